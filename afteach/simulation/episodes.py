"""A recording that goes in and out of AF: which rhythm holds when."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from numbers import Real

import numpy as np

from afteach.core import Rhythm, Signal, unknown
from afteach.simulation.rhythm import NextInterval

Episode = tuple[str, float, float]

NAMES = ("AFIB", "AFL", "N", "NOISE")
_FADE = 0.2  # s: about one atrial cycle, so that waves do not start with a step


def timeline(episodes: Sequence[Episode], between: str, duration: float) -> list[Rhythm]:
    """The episodes in order, cut at `duration`, with the rhythm `between` wherever none is."""
    for episode in episodes:
        whole = isinstance(episode, Sequence) and len(episode) == 3
        if not (whole and all(isinstance(time, Real) for time in episode[1:])):
            raise ValueError(
                "episodes must be (name, start, end) in s, such as [('AFIB', 20, 50)]."
            )
        if episode[0] not in NAMES:
            raise unknown("rhythm", episode[0], NAMES)
    line, now = [], 0.0
    for name, start, end in sorted(episodes, key=lambda episode: episode[1]):
        if not now <= start < min(end, duration):
            raise ValueError(
                f"The episode {name} from {start:g} to {end:g} s must start within the "
                f"{duration:g} s of the recording, end after it starts, and overlap no other."
            )
        line += [Rhythm(between, now, start), Rhythm(name, start, min(end, duration))]
        now = line[-1].end
    return [part for part in (*line, Rhythm(between, now, duration)) if part.end > part.start]


def beneath_noise(line: Sequence[Rhythm], first: str) -> list[Rhythm]:
    """What the heart does: under noise it goes on as before."""
    heart: list[Rhythm] = []
    for name, start, end in line:
        if heart and name in ("NOISE", heart[-1].name):
            heart[-1] = heart[-1]._replace(end=end)
        else:
            heart.append(Rhythm(first if name == "NOISE" else name, start, end))
    return heart


def in_turn(line: Sequence[Rhythm], intervals: Mapping[str, NextInterval]) -> NextInterval:
    """Each RR interval comes from the rhythm in which it begins."""
    starts = [part.start for part in line]
    return lambda time: intervals[line[bisect_right(starts, time) - 1].name](time)


def gate(time: Signal, line: Sequence[Rhythm], name: str) -> Signal:
    """1 during the episodes of that name and 0 outside them, as a column."""
    opened = np.zeros((len(time), 1))
    for part in line:
        if part.name == name:
            inside = slice(*np.searchsorted(time, [part.start, part.end]))
            since = time[inside] - part.start if part is not line[0] else np.inf
            until = part.end - time[inside] if part is not line[-1] else np.inf
            opened[inside, 0] = np.clip(np.minimum(since, until) / _FADE, 0, 1)
    return opened
