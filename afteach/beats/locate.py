"""Step 1 of `detect_beats`: where are the beats?

Each lead's energy in two bands is scaled to run from 0 (its background) to 1 (its typical beat).
Then they all vote, each with the trust that it has earned in the last few seconds.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, percentile_filter, uniform_filter1d
from scipy.signal import find_peaks

from afteach.core import Indices, Mask, Signal
from afteach.preprocessing import band_pass

LOW_BAND = (4.0, 14.0, 2)  # Hz, Hz, order: holds wide beats, and escapes muscle noise
HIGH_BAND = (12.0, 28.0, 3)  # holds narrow beats, and escapes f-waves and T waves
TICK = 0.25  # s between updates of the levels
REFRACTORY = 0.23  # s


class Located(NamedTuple):
    """The beats found, before their shapes have had a say."""

    samples: Indices
    contrast: Signal  # the envelope at each beat, as a multiple of the background
    weights: Signal  # beats × leads: how far to believe each lead there; rows sum to 1


class _Ballot(NamedTuple):
    height: Signal  # the envelope above the background, 1 at a typical beat
    floor: Signal  # the background on that scale, per tick
    doubt: Signal  # near 0 for a clean lead with steady beats, per tick
    size: float  # the envelope of a typical beat


def locate(x: Signal, fs: float) -> Located:
    """The peaks of QRS energy in `x` (samples × leads), to about 20 ms."""
    pool = int(fs / 50)  # envelopes are smooth, so every pool-th sample will do
    tick = round(TICK * fs / pool)
    n_ticks = -(-len(x) // (pool * tick))
    heights = np.zeros((2, n_ticks, tick), np.float32)
    floors, votes = np.zeros((2, 2, n_ticks, 1))
    variances = np.zeros((n_ticks, x.shape[1]))
    for column, lead in enumerate(x.T):
        for band, edges in enumerate((LOW_BAND, HIGH_BAND)):
            power = filtered(lead, fs, *edges) ** 2
            power = uniform_filter1d(power, round(0.1 * fs) | 1)[::pool]
            power = np.pad(power, (0, n_ticks * tick - len(power)), "reflect").reshape(-1, tick)
            ballot = _scale(np.sqrt(np.maximum(power, 0)))
            vote = ballot.doubt[:, None] ** -4.0
            heights[band] += vote * ballot.height
            floors[band] += vote * ballot.floor[:, None]
            votes[band] += vote
            variances[:, column] += ballot.size**2 * ballot.doubt**4
    votes += 1e-12
    floor = floors.sum(axis=0) / votes.sum(axis=0)
    both = heights.sum(axis=0) / votes.sum(axis=0)
    wide = 0.8 * (heights[0] - 0.8 * floors[0]) / votes[0]  # a wide beat shows in one band only
    strength = np.maximum(both, wide).ravel()[: -(-len(x) // pool)]

    peaks = find_peaks(np.pad(strength, 1), distance=round(REFRACTORY * fs / pool))[0] - 1
    contrast = 1 + strength[peaks] / (floor[peaks // tick, 0] + 1e-9)
    steep = maximum_filter1d((heights[1] / votes[1]).ravel(), 5)[peaks]
    is_beat = _decide(peaks * pool / fs, strength[peaks], steep, contrast)
    peaks = peaks[is_beat]
    weights = 1 / variances[peaks // tick]
    return Located(peaks * pool, contrast[is_beat], weights / weights.sum(axis=1, keepdims=True))


def filtered(lead: Signal, fs: float, low: float, high: float, order: int) -> Signal:
    """`band_pass` in single precision and in pieces, so that a Holter needs little memory."""
    result, piece, margin = np.empty(len(lead), np.float32), 2**16, round(3 * fs)
    for start in range(0, len(lead), piece):
        first = max(0, start - margin)
        part = band_pass(lead[first : start + piece + margin], fs, low, high, order)
        result[start : start + piece] = part[start - first :][:piece]
    return result


def _scale(envelope: Signal) -> _Ballot:
    """Measure one envelope, given as one row per tick, against its own beats and background."""
    ranked = np.sort(envelope, axis=1)
    tops = maximum_filter1d(ranked[:, -1], 8).astype(float)  # any 2 s hold a beat, mostly
    alive = tops > 1e-3 * tops.max() + 1e-6
    if not alive.any():
        return _Ballot(envelope, np.zeros(len(tops)), np.full(len(tops), np.inf), 1.0)
    size = float(np.percentile(tops[alive], 60))
    level = percentile_filter(tops, 60, min(81, len(tops) | 1))  # over 20 s, to outlast a pause
    level = np.maximum(level, size / 4)
    floor = median_filter(ranked[:, ranked.shape[1] // 4], 9)
    unsteady = uniform_filter1d(np.minimum(abs(np.log(tops / level + 1e-3)), 2), 9)
    doubt = np.sqrt((2 * floor / level) ** 2 + (0.6 * unsteady) ** 2 + 0.25**2)
    doubt[ranked[:, -1] < 1e-4 * size] = 100  # a gap, or a lead that stands still
    span = np.maximum(level - floor, level / 2)
    return _Ballot((envelope - floor[:, None]) / span[:, None], floor / span, doubt, size)


def _decide(times: Signal, height: Signal, steep: Signal, contrast: Signal) -> Mask:
    """Which peaks are beats. A lower peak needs a quieter background, or a gap to fill."""
    possible = height > 0.15
    close = np.diff(times) < 0.33
    possible[1:] &= ~close | (height[1:] > 0.45 * np.minimum(height[:-1], 1.5))  # else a T wave
    possible[:-1] &= ~close | (height[:-1] > 0.45 * np.minimum(height[1:], 1))  # else a P wave
    # A tall T wave is blunt, and unlike a blunt ectopic beat it follows beat after beat.
    is_blunt = (steep[1:] < 0.17 * np.minimum(steep[:-1], 1)) & (np.diff(times) < 0.38)
    habit = uniform_filter1d(1.0 * (is_blunt & (height[1:] > 0.15)), 31)
    possible[1:] &= ~is_blunt | (habit < 0.2)
    sure = possible & (height > 0.3) & (height * (contrast - 1) > 0.8)
    if sure.sum() < 3 or sure.all():
        return sure

    rr = np.diff(times[sure])
    gap = np.clip(np.searchsorted(times[sure], times) - 1, 0, len(rr) - 1)
    room = np.minimum(times - times[sure][gap], times[sure][gap + 1] - times)
    usual = median_filter(rr, 9)[gap]
    clutter = np.interp(times, times[~sure], median_filter(height[~sure], 9))
    stands_alone = (contrast > 6) & (room > 0.45) & (height > 2 * clutter)
    is_overdue = (contrast > 2) & (abs(rr[gap] / usual - 2) < 0.5) & (room > usual / 2)
    return sure | possible & (stands_alone | is_overdue & (height > 1.5 * clutter))
