"""When the ventricles fire: the impulse train of the model."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from afteach.core import Mask, Signal

Pattern = Literal["random", "bigeminy", "couplets"]
NextInterval = Callable[[float], float]  # from the time of a beat to the RR interval after it

REFRACTORY = 0.28  # s; the shortest interval that the AV node conducts


def fibrillation(rr: float, rng: np.random.Generator) -> NextInterval:
    """The AV node recovers, then waits for the next atrial impulse that is strong enough."""
    recovery = max(REFRACTORY, 0.5 * rr)
    return lambda time: recovery + rng.gamma(5, (rr - recovery) / 5)


def sinus(
    rr: float, breath_rate: float, rng: np.random.Generator, sway: float = 0.03
) -> NextInterval:
    """Nearly regular: faster on breathing in, by the share `sway`."""
    return lambda time: (
        rr * (1 - sway * np.sin(2 * np.pi * breath_rate * time) + rng.normal(0, 0.01))
    )


def with_early_beats(usual: NextInterval, share: float, rng: np.random.Generator) -> NextInterval:
    """Now and then a focus in the atria fires early, and the sinus node starts afresh."""

    def interval(time: float) -> float:
        due, chance, earliness = usual(time), rng.uniform(), rng.uniform(0.6, 0.85)
        return max(REFRACTORY, earliness * due) if chance < share else due

    return interval


def flutter(rr: float, frequency: float, rng: np.random.Generator) -> NextInterval:
    """Every second, third, fourth ... flutter wave gets through, so beats keep to their phase."""

    def interval(time: float) -> float:
        cycles = max(np.ceil(REFRACTORY * frequency), np.floor(rr * frequency + rng.uniform()))
        return (round(time * frequency) + cycles) / frequency - time

    return interval


def beat_times(
    duration: float,
    rr: float,
    next_interval: NextInterval,
    ectopics: float,
    pattern: Pattern,
    pauses: Sequence[tuple[float, float]],
    rng: np.random.Generator,
) -> tuple[Signal, Mask]:
    """The time of every beat, and which of them are ectopic.

    An ectopic beat comes early and blocks the beat that was due. A pause (start, length) is an
    RR interval of that length from the last beat before `start`.
    """
    times, ectopic = [0.5], [False]
    pending = sorted(pauses)
    last_conducted = times[0]
    while times[-1] < duration:
        due = last_conducted + next_interval(last_conducted)
        chance, earliness = rng.uniform(), rng.uniform(0.55, 0.7)
        if pending and due > pending[0][0]:
            last_conducted = times[-1] + pending.pop(0)[1]
        else:
            run = {
                "random": int(chance < ectopics / (1 - ectopics)),
                "bigeminy": 1,
                "couplets": 2 * int(chance < ectopics / (2 - 2 * ectopics)),
            }[pattern]
            for _ in range(run):
                times.append(times[-1] + max(0.36, earliness * rr))
                ectopic.append(True)
            while run and due < times[-1] + max(0.45, 0.7 * rr):
                due += next_interval(due)
            last_conducted = due
        times.append(last_conducted)
        ectopic.append(False)
    return np.array(times), np.array(ectopic)
