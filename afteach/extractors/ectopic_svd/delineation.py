"""Detection and delineation with the phasor transform (Martínez et al., sections 3.1 and 3.2).

The paper cites the transform without describing it. The windows and limits here are ours.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter
from scipy.signal import find_peaks

from afteach.core import Beats, Indices, Mask, Signal
from afteach.core.leadwise import one_lead
from afteach.preprocessing import band_pass

NEIGHBOURS = 15  # beats on each side, among which a beat's look-alikes are sought
ALIKE = 0.8  # the least correlation of two QRS complexes of one shape
T_LEEWAY = 0.04  # s between a T peak and that of its look-alikes: a quarter of an f-wave


class Boundaries(NamedTuple):
    """One sample number per beat for each landmark."""

    qrs_onset: Indices
    qrs_end: Indices
    t_peak: Indices
    t_end: Indices


def phasor(x: ArrayLike, rv: ArrayLike) -> Signal:
    """The phase in radians of Rv + jx. It lifts small waves, and levels all that exceed Rv.

    Examples
    --------
    >>> phasor([0.0, 0.01, 0.1, 1.0], rv=0.01).round(2).tolist()
    [0.0, 0.79, 1.47, 1.56]
    """
    return np.arctan2(x, rv)


def detect(x: Signal, fs: float) -> Beats:
    """The R peaks of one preprocessed lead: the largest magnitude where the phase nears π/2.

    The transform sees the 5-30 Hz band, so that T waves stay low, scaled in windows of 2 s.
    `af.detect_beats` uses all leads and makes fewer mistakes. Taught in lesson 04.

    Examples
    --------
    >>> t = np.arange(1000) / 250
    >>> x = sum(-np.exp(-(((t - beat) / 0.015) ** 2)) for beat in (0.5, 1.3, 2.4, 3.2))
    >>> detect(x, 250).samples.tolist()
    [125, 325, 600, 800]
    """
    x = checked_lead(x, fs)
    size, window = abs(band_pass(x, fs, 5, 30, order=2)), round(2 * fs)
    tops = median_filter(np.maximum.reduceat(size, np.arange(0, len(x), window)), 5, mode="mirror")
    scale = np.repeat(np.maximum(tops, np.median(tops) / 4), window)[: len(x)]
    phase = phasor(size, 0.001 * scale + 1e-12)
    peaks = find_peaks(phase, np.pi / 2 - 0.003, distance=round(0.25 * fs))[0]
    is_t_wave = (np.diff(peaks) < 0.4 * fs) & (size[peaks[1:]] < size[peaks[:-1]] / 2)
    return Beats(np.unique(r_peaks(x, fs, np.delete(peaks, 1 + np.flatnonzero(is_t_wave)))))


def delineate(x: Signal, fs: float, beats: Beats) -> Boundaries:
    """Where the QRS and the T wave of each beat begin and end, in one preprocessed lead.

    The QRS lasts while the phase of the slope stays above π/4. An f-wave can be as large as a T
    wave, so the mean of the nearby beats of the same shape says which wave to take. It ends where
    the tangent at the steepest fall of its phase reaches zero. Taught in lesson 04.

    Examples
    --------
    >>> t = np.arange(1000) / 500
    >>> x = np.interp(t, [0.46, 0.5, 0.54, 0.7, 0.8, 0.9], [0, 1, 0, 0, 0.3, 0])
    >>> [round(mark[0] / 500, 1) for mark in np.array(delineate(x, 500, Beats([250]))).tolist()]
    [0.5, 0.5, 0.8, 0.9]
    """
    x = checked_lead(x, fs, beats)
    return boundaries_of(x, fs, beats.samples, np.arange(len(beats)))


def boundaries_of(x: Signal, fs: float, samples: Indices, wanted: Indices) -> Boundaries:
    """`delineate` for the beats numbered `wanted` alone, among all those at `samples`."""
    if not len(wanted):
        return Boundaries(wanted, wanted, wanted, wanted)
    reach, calm = round(0.14 * fs), max(2, round(0.016 * fs))
    slope = abs(np.gradient(band_pass(x, fs, None, 40, order=2)))
    slopes = windows(slope, samples, reach, reach + calm)
    rv = np.maximum(0.05 * slopes.max(axis=1, keepdims=True), 2 * np.median(slope))
    is_steep = phasor(slopes, rv) > np.pi / 4
    busy = sliding_window_view(is_steep, calm, axis=1).max(axis=2)  # anything steep in 16 ms
    onsets = samples - first_false(busy[:, reach - calm :: -1])
    ends = samples + first_false(busy[:, reach : 2 * reach])

    # The T wave is sought until the next beat, or a long QT for this rate (Bazett: QT ∝ √RR).
    rr = np.diff(samples) / fs
    usual = np.median(rr) if len(rr) else 1.0
    longest = np.minimum(0.55 * np.sqrt((np.r_[usual, rr] + usual) / 2), 0.6)
    stops = samples + np.round(fs * np.minimum(longest, np.r_[rr, 1] - 0.1)).astype(int)
    smooth, starts = band_pass(x, fs, None, 12, order=2), ends + round(0.06 * fs)
    typical = _typical(smooth, x, fs, samples, starts, stops, wanted)
    t_waves = [
        _t_wave(smooth[a : max(a, b)], guide, round(T_LEEWAY * fs))
        for a, b, guide in zip(starts[wanted], stops[wanted], typical, strict=True)
    ]
    marks = [onsets[wanted], ends[wanted], *(starts[wanted] + np.array(t_waves).T)]
    return Boundaries(*np.clip(marks, 0, len(x) - 1))


def _typical(
    smooth: Signal,
    x: Signal,
    fs: float,
    samples: Indices,
    starts: Indices,
    stops: Indices,
    wanted: Indices,
) -> Iterator[Signal]:
    """For each wanted beat the mean of itself and its look-alikes, from its start to its stop."""
    qrs = windows(x, samples, round(0.06 * fs), round(0.06 * fs))
    qrs -= qrs.mean(axis=1, keepdims=True)
    qrs /= np.linalg.norm(qrs, axis=1, keepdims=True) + 1e-12
    for i in wanted:
        near = np.arange(max(0, i - NEIGHBOURS), min(len(samples), i + NEIGHBOURS + 1))
        alike = near[(qrs[near] @ qrs[i] >= ALIKE) | (near == i)]
        rows = samples[alike, None] + np.arange(starts[i], min(stops[i], len(x))) - samples[i]
        before_next = rows < stops[alike, None]
        total = (smooth[np.clip(rows, 0, len(x) - 1)] * before_next).sum(axis=0)
        yield total / before_next.sum(axis=0)


def _t_wave(stretch: Signal, typical: Signal, leeway: int) -> tuple[int, int]:
    """The peak and the end of the wave in `stretch` that is the largest in `typical`."""
    if len(stretch) < 4:
        return 0, 0
    wave = typical - np.linspace(typical[0], typical[-1], len(typical))
    expected = int(abs(wave[:-2]).argmax())
    sign, first = np.sign(wave[expected]), max(0, expected - leeway)
    peak = first + int((sign * stretch[:-2])[first : expected + leeway + 1].argmax())
    descent = sign * stretch[peak:][: max(3, len(stretch) // 3)]
    descent -= descent.min()
    phase = phasor(descent, 0.6 * descent[0])
    fall = -np.gradient(phase)
    steepest = int(fall.argmax())
    end = peak + steepest + phase[steepest] / max(fall[steepest], 1e-12)
    return peak, round(min(end, len(stretch) - 1))


def r_peaks(x: Signal, fs: float, samples: Indices) -> Indices:
    """The sample of largest magnitude within 50 ms of each of `samples`."""
    reach = round(0.05 * fs)
    peaks = samples - reach + abs(windows(x, samples, reach, reach)).argmax(axis=1)
    return np.clip(peaks, 0, len(x) - 1)


def windows(x: Signal, samples: Indices, before: int, after: int) -> Signal:
    """One row per beat, from `before` samples ahead of it to `after` samples past it."""
    return x.take(samples[:, None] + np.arange(-before, after + 1), mode="clip")


def first_false(rows: Mask) -> Indices:
    """How many True each row starts with."""
    return np.logical_and.accumulate(rows, axis=1).sum(axis=1)


def checked_lead(x: ArrayLike, fs: float, beats: Beats | None = None) -> Signal:
    """`x` as one lead without gaps that holds all of `beats`; otherwise a ValueError."""
    lead = one_lead(
        x,
        fs,
        "Pass one lead of at least 1 s with no NaN, such as prepare(ecg).lead('II'). "
        "af.extract and af.cancel_ectopics handle several leads and gaps.",
    )
    if beats is not None:
        if not isinstance(beats, Beats):
            raise ValueError("Pass the beats as af.Beats(samples), or from af.detect_beats.")
        if np.any((beats.samples < 0) | (beats.samples >= len(lead))):
            raise ValueError("Some beats lie outside the signal. Pass those of this very signal.")
    return lead
