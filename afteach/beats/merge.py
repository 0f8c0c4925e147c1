"""The end of step 2 of `detect_beats`: undo the splits that only the background caused.

Large f-waves ride on the QRS, so that equal beats fall into groups by the phase of the wave. A
template per group would then cancel the f-waves too.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from afteach.beats.shapes import HALF_WIDTH, REACH, cut, mean_beats
from afteach.core import Indices, Signal

_BACKGROUND = 4  # two waves in opposite phase differ by four times the power of one
_SLACK = 0.06  # equal beats differ by this share of their power, through breathing and timing


def merge(
    x: Signal, fs: float, samples: Indices, weights: Signal, groups: Indices
) -> tuple[Indices, Indices]:
    """Groups and samples, after the commonest group has taken in those that are no different.

    No different means in every lead, in the waves and in their slopes.
    """
    half, reach = round(HALF_WIDTH * fs), round(REACH * fs)
    means = mean_beats(x, samples, weights, groups, half + reach)
    first = int(np.bincount(groups).argmax())
    chosen = samples[:: 1 + len(samples) // 400]
    quiet = cut(x, chosen, round(0.25 * fs), -round(0.09 * fs))
    quiet = quiet - np.median(quiet, axis=0)  # P waves repeat, and are no background

    excess = np.zeros((len(means), 2 * reach + 1))
    for order in (0, 1):
        core = np.diff(means[first, :, reach:-reach], order)
        shifted = sliding_window_view(np.diff(means, order), core.shape[1], axis=2)
        background = np.median(np.diff(quiet, order).var(axis=2), axis=0)
        allowed = _BACKGROUND * background + _SLACK * core.var(axis=1) + 1e-30
        for shift in range(2 * reach + 1):
            difference = (shifted[:, :, shift] - core).var(axis=2)
            excess[:, shift] = np.maximum(excess[:, shift], (difference / allowed).max(axis=1))
    joins = (excess.min(axis=1) < 1)[groups]
    moved = samples + joins * (excess.argmin(axis=1) - reach)[groups]
    return np.unique(np.where(joins, first, groups), return_inverse=True)[1], moved
