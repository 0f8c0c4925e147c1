"""Flutter, step 1: the ways in which the intervals between beats could be whole cycles of it."""

from __future__ import annotations

from collections.abc import Iterator
from math import ceil

import numpy as np
from scipy.ndimage import median_filter

from afteach.core import Signal

RATES = (3.2, 6.2)  # Hz: from flutter slowed by drugs to the fastest
SLOWEST_TWO_TO_ONE = 3.9  # Hz: two slower waves per beat are far more often a T and a P wave
_MIN_BEATS = 5
_CYCLE_TOLERANCE = 0.2  # cycles by which an interval may miss a whole number of them
_INTERVAL_TOLERANCE = 0.15  # or, at a fixed conduction, the share by which it may miss the usual
_SHARE_IN_STEP = 0.7  # of the intervals must be within a tolerance; in AF, 0.4 are by chance


def possible_phases(times: Signal) -> Iterator[Signal]:
    """For each way, the number of cycles that have passed at each of the beats' `times`."""
    if len(times) < _MIN_BEATS:
        return
    rr = np.diff(times)
    usual = np.quantile(rr, 0.5, method="lower")
    multiples = np.maximum(np.round(rr / usual), 1)
    fixed = np.mean(abs(rr / usual - multiples) < _INTERVAL_TOLERANCE) >= _SHARE_IN_STEP
    fewest = 2 if 2 / usual > SLOWEST_TWO_TO_ONE else 3
    for per_beat in range(max(fewest, ceil(RATES[0] * usual)), int(RATES[1] * usual) + 1):
        cycles = per_beat * rr / usual
        whole = np.round(cycles)
        varying = np.mean(abs(cycles - whole) < _CYCLE_TOLERANCE) >= _SHARE_IN_STEP
        if varying:  # the conduction may change from beat to beat
            yield np.r_[0, np.cumsum(whole)]
        if fixed and not (varying and np.array_equal(whole, per_beat * multiples)):
            yield np.r_[0, np.cumsum(per_beat * multiples)]


def steadied(times: Signal, phase: Signal) -> Signal:
    """`phase`, if single beats that come early or late do not bend it."""
    clock = np.median(np.diff(phase) / np.diff(times)) * times
    return clock + median_filter(phase - clock, _MIN_BEATS, mode="mirror")
