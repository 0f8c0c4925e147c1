"""The arithmetic that all features share: from a value per beat to a value per second."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import uniform_filter1d

from afteach.core import Signal

RATE = 100  # Hz at which the waves are looked at: P waves and f-waves lie below 20 Hz
WINDOW = 9  # s around each second: about ten beats, yet short enough to see a brief episode
_DOUBT = 0.5  # beats' worth of the default value in each mean, which decides where beats lack


def soft_count(value: Signal, scale: float) -> Signal:
    """Near 0 below `scale` and near 1 above it, so that no one wild beat outvotes the rest."""
    return value**2 / (value**2 + scale**2)


def running_sum(values: Signal, length: int) -> Signal:
    """The sum of the `length` rows around each row."""
    return length * uniform_filter1d(values, length, 0, float, "constant")


def per_second(times: Signal, values: Signal, seconds: int, default: float) -> Signal:
    """For each second, the mean of the values at the `times` in its window. NaN is left out."""
    known, second = np.isfinite(values), np.clip(times, 0, seconds - 1).astype(int)
    total, count = np.zeros((2, seconds, *values.shape[1:]))
    np.add.at(total, second, np.where(known, values, 0))
    np.add.at(count, second, known * 1.0)
    return (running_sum(total, WINDOW) + _DOUBT * default) / (running_sum(count, WINDOW) + _DOUBT)
