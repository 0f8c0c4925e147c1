"""Simulated patients with a catheter in the atrium, and a simulated cohort to survey."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from afteach.core import Signal
from afteach.course.figures import quietly
from afteach.metrics import spectrum
from afteach.preprocessing import band_pass
from afteach.recording import Recording
from afteach.simulation import simulate

FS, CATHETER_FS = 250, 1000  # Hz
SLOPE = -0.025  # Hz a year: how the cohort's atrial rate falls with age
_ROUND, _SPIKY = (1, 0.3, 0.1), (0.6, 1, 0.4)  # the heights of three harmonics
_MOTION = (1.5, 12.0)  # Hz: the band of a moving electrode
_WEAK = 0.08  # the share of activations that the catheter hardly picks up


class Strip(NamedTuple):
    """Ten seconds from the skin and from inside."""

    ecg: Recording
    electrogram: Signal  # mV, at `CATHETER_FS`
    frequencies: Signal
    power: Signal  # of what `bayes` extracts


def _motion(size: float, rng: np.random.Generator) -> Signal:
    noise = band_pass(rng.normal(size=10 * FS), FS, *_MOTION)
    return size * noise / noise.std()


@cache
def strip(seed: int, rate: float = 6.0, spiky: bool = False, noise: float = 0.0) -> Strip:
    """One phase drives both the spikes under the catheter and the waves on the skin."""
    rng, time = np.random.default_rng(seed), np.arange(10 * CATHETER_FS) / CATHETER_FS
    sway = band_pass(rng.normal(size=len(time)), CATHETER_FS, None, 1.0, 2)
    turns = np.cumsum(rate + (0.1 if spiky else 0.35) * sway / sway.std()) / CATHETER_FS
    electrogram = 0.02 * rng.normal(size=len(time))
    for moment in time[1:][np.diff(np.floor(turns)) > 0]:
        height = 0.1 if rng.random() < _WEAK else rng.uniform(0.7, 1.3)
        for delay, share in (
            (0, 1),
            (0.025, -0.6),
        ):  # the wave passes one electrode, then the other
            lag = (time - moment - delay) / 0.004
            electrogram += height * share * np.exp(-(lag**2)) * np.cos(2 * lag)
    phase, heights = 2 * np.pi * turns[:: CATHETER_FS // FS], _SPIKY if spiky else _ROUND
    waves = 0.05 * np.sin(np.outer(phase, [1, 2, 3])) @ heights
    host = simulate(10, leads=1, f_amplitude=0, seed=seed)
    ecg = Recording(host.lead(0) + waves + _motion(noise, rng), FS, ["V1"], host.annotations)
    return Strip(ecg, electrogram, *spectrum(quietly(ecg, beats=host.annotations).atrial, FS))


@cache
def clinic(seed: int, size: int = 50) -> list[Strip]:
    """A quarter have slow and spiky waves, and half have an electrode that moves."""
    rng, strips = np.random.default_rng(seed), []
    for number in range(size):
        spiky = number % 4 == 0
        rate = rng.uniform(3.5, 4.8) if spiky else rng.uniform(4.5, 8)
        noise = rng.uniform(0.05, 0.3) if rng.random() < 0.5 else 0.0
        strips.append(strip(1000 * seed + number, rate, spiky, noise))
    return strips


def cohort(seed: int = 0, size: int = 60) -> list[Recording]:
    """Resting ECGs with an age. The sizes of the f-waves and of the noise are unrelated."""
    rng, ecgs = np.random.default_rng(seed), []
    for number in range(size):
        age = float(rng.integers(45, 90))
        ecg = simulate(
            10,
            leads=1,
            f_frequency=6.3 + SLOPE * (age - 70) + rng.normal(0, 0.7),
            f_amplitude=np.exp(rng.uniform(*np.log([0.01, 0.07]))),
            seed=1000 * seed + number,
        )
        ecg.lead(0)[:] += _motion(rng.uniform(0, 0.05), rng)
        ecg.name, ecg.age = f"patient {number + 1}", age
        ecgs.append(ecg)
    return ecgs
