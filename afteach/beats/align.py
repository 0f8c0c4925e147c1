"""Step 3 of `detect_beats`: mark the same instant in every beat of a group."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from afteach.beats.shapes import HALF_WIDTH, MEMORY, REACH, cut, distances, group_means, mean_beats
from afteach.core import Indices, Signal

HALF_QRS = 0.08  # s


def centre(x: Signal, fs: float, samples: Indices, weights: Signal, groups: Indices) -> Indices:
    """Move each group as a whole, so that its beats are marked at their largest deflection."""
    half = round(HALF_QRS * fs)
    means = mean_beats(x, samples, weights, groups, 2 * half)
    means -= np.median(means, axis=2, keepdims=True)
    power = np.einsum("glk,gl->gk", means**2, group_means(weights, groups))
    return samples + (power * np.hanning(4 * half + 1))[:, half:-half].argmax(axis=1)[groups] - half


def families(
    x: Signal, fs: float, samples: Indices, weights: Signal, groups: Indices, normal: int
) -> tuple[Indices, Indices]:
    """For each group, the commoner group that it resembles (or itself), and the shift onto it."""
    half, reach = round(HALF_WIDTH * fs), round(REACH * fs)
    means = mean_beats(x, samples, weights, groups, half + reach)
    cores, weight = means[:, :, reach:-reach].copy(), group_means(weights, groups)
    heads, shifts = np.arange(len(means)), np.zeros(len(means), int)
    founders = [normal]
    for member in np.argsort(-np.bincount(groups), kind="stable"):
        fits = np.array([distances(means[member], cores[k], weight[member]) for k in founders])
        nearest, place = np.unravel_index(fits.argmin(), fits.shape)
        if fits.min() < 0.4:
            heads[member], shifts[member] = founders[nearest], place - reach
        elif len(founders) < MEMORY:
            founders.append(int(member))
    return heads, shifts


def align(x: Signal, fs: float, samples: Indices, weights: Signal, groups: Indices) -> Signal:
    """Fractional positions at which each beat's slopes best match its group's mean beat.

    Slopes, because f-waves and wander are slow, and would pull the match of the levels aside.
    """
    half, reach = round(HALF_QRS * fs), 3
    mean_slopes = np.diff(mean_beats(x, samples, weights, groups, half))
    templates = mean_slopes * np.hanning(2 * half)
    match = np.zeros((len(samples), 2 * reach + 1))
    for lead in range(x.shape[1]):
        slopes = np.diff(cut(x[:, lead : lead + 1], samples, half + reach, half + reach)[:, 0])
        shifted = sliding_window_view(slopes, 2 * half, axis=1)
        match += weights[:, [lead]] * np.einsum("bsk,bk->bs", shifted, templates[groups, lead])

    # The part of a template that hangs over an end of the recording must not count as a mismatch.
    for i in np.flatnonzero((samples < half + reach) | (samples >= len(x) - half - reach)):
        rows = samples[i] + np.arange(-reach, reach + 1)[:, None] + np.arange(-half, half)
        energy = weights[i] @ (mean_slopes[groups[i]] * templates[groups[i]])
        match[i] += ((rows < 0) | (rows >= len(x) - 1)) @ energy / 2

    # Between samples: the top of a cosine through the best match and its two neighbours.
    top = match[:, 1:-1].argmax(axis=1) + 1
    left, middle, right = (match[np.arange(len(top)), top + k] for k in (-1, 0, 1))
    turn = np.arccos(np.clip((left + right) / (2 * abs(middle) + 1e-30), -0.99, 0.9999))
    fraction = np.arctan2(right - left, 2 * abs(middle) * np.sin(turn)) / turn
    return samples + top - reach + np.clip(fraction, -1, 1)
