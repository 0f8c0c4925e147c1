"""What each lead shows between and at its beats. Each measure ignores scale and polarity.

Signals and measures have a column for each lead. On a short strip, a call for each lead would
cost more than the arithmetic.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft
from scipy.ndimage import uniform_filter1d

from afteach.core import Indices, Mask, Signal
from afteach.preprocessing import band_pass
from afteach.rhythms.seconds import RATE, WINDOW, per_second, running_sum, soft_count

QRS = np.arange(-10, 11) / RATE  # s from the beat
BEFORE_QRS = np.arange(-25, -1) / RATE  # s from the onset of the QRS: holds a P wave up to PR 0.25
BEAT = np.arange(-30, 50) / RATE  # s from the beat: from the P wave to the end of the T wave
_STEEP = 0.25  # of the steepest slope: the QRS has begun. P waves stay below a tenth
_QRS_END = 0.07  # s after the beat
_FADE = 0.03  # s over which the QRS is faded out, so that cutting it adds no frequencies
_NEIGHBOURS = 5  # beats on each side that a beat is compared with
_MISMATCH = 0.1  # a QRS this unlike its best neighbour is half counted as spoilt
_FRAME = 2 * RATE  # samples in one spectrum, for steps of 0.5 Hz
_LONG_FRAME = 5 * RATE  # samples: long enough to tell a line from a narrow peak
_FREQUENCIES = np.fft.rfftfreq(_FRAME, 1 / RATE)
_ALL = (_FREQUENCIES >= 1.5) & (_FREQUENCIES < 30)  # above wander, below hum
_F_WAVES = (_FREQUENCIES >= 5) & (_FREQUENCIES <= 9)  # above most of what T waves leave behind
_FLUTTER_CYCLES = np.arange(17, 31)  # samples: 200 to 350 waves a minute
_T_OVER = 0.48  # s after a beat: all but the longest T waves have ended
_DIASTOLE = np.arange(-60, -1) / RATE  # s from the onset of the QRS: holds a P wave at any PR
_LONE = 7.0  # a P wave is so much steeper than the line around it, and one f-wave seldom is
_TALLEST = 0.5  # of the lead's span: atrial flutter is near 0.25, and ventricular flutter 0.6


def cut(x: Signal, times: Signal) -> Signal:
    """`x` at `times` (s, of any shape), which may fall between its samples."""
    return _interpolate(times * RATE, np.arange(len(x)), x)


def _interpolate(at: Signal | Indices, known: Signal | Indices, rows: Signal) -> Signal:
    """`np.interp` for every column of `rows`."""
    position = np.interp(at, known, np.arange(len(known)))
    below = position.astype(int)
    low, high = rows.take(below, axis=0), rows.take(below + 1, axis=0, mode="clip")
    return low + (position - below)[..., None] * (high - low)


def qrs_onsets(leads: Signal, times: Signal, shapes: Indices) -> Signal:
    """When each QRS, or the pacing spike before it, begins: one lead-in for each shape."""
    grid = np.arange(-16, 7) / RATE
    slopes = np.diff(cut(leads, times[:, None] + grid), axis=1)
    onsets = times.copy()
    for shape in np.unique(shapes):
        steepness = np.linalg.norm(slopes[shapes == shape].mean(axis=0), axis=1)
        onsets[shapes == shape] += min(
            grid[np.argmax(steepness >= _STEEP * steepness.max())], -0.04
        )
    return onsets


def qrs_match(x: Signal, times: Signal, seconds: int) -> Signal:
    """1 where each QRS has a twin among its neighbours, as ectopic beats do, unlike artefacts."""
    qrs = cut(x, times[:, None] + QRS)
    qrs -= qrs.mean(axis=1, keepdims=True)
    energy, nearest = np.sum(qrs**2, axis=1), np.ones((len(qrs), x.shape[1]))
    for step in range(1, _NEIGHBOURS + 1):
        apart = np.sum((qrs[step:] - qrs[:-step]) ** 2, axis=1) + 1e-30
        apart /= energy[step:] + energy[:-step] + 1e-30
        nearest[step:] = np.minimum(nearest[step:], apart)
        nearest[:-step] = np.minimum(nearest[:-step], apart)
    return per_second(times, 1 - soft_count(nearest, _MISMATCH), seconds, default=0)


def p_wave(x: Signal, onsets: Signal, seconds: int) -> Signal:
    """The mean correlation between the stretches before nearby beats: 1 with P waves, 0 without."""
    rows = uniform_filter1d(cut(x, onsets[:, None] + BEFORE_QRS), 3, axis=1)
    lines = np.linalg.qr(np.vander(BEFORE_QRS, 2))[0]
    rows -= lines @ lines.T @ rows  # a level or a slope is the end of a T wave, not a P wave
    rows /= np.linalg.norm(rows, axis=1, keepdims=True) + 1e-30
    reach = 4 * _NEIGHBOURS + 1  # early beats are left out, so look twice as far
    others = running_sum(rows, reach) - rows
    count = np.maximum(running_sum(np.ones((len(rows), 1)), reach) - 1, 1)
    return per_second(onsets, np.sum(rows * others, axis=1) / count, seconds, default=0.2)


def lone_wave(x: Signal, times: Signal, onsets: Signal, seconds: int) -> Signal:
    """The share of beats that follow one wave on a still line: a P wave, however far ahead."""
    grid = onsets[:, None] + _DIASTOLE
    slopes = np.diff(uniform_filter1d(cut(x, grid), 3, axis=1), axis=1)
    steepness = uniform_filter1d(abs(slopes), 5, axis=1)
    free = grid[:, 1:] > np.r_[0, times[:-1] + _T_OVER][:, None]
    ranked, count = np.sort(np.where(free[..., None], steepness, np.inf), axis=1), free.sum(axis=1)
    seen = np.flatnonzero(count > len(_DIASTOLE) / 2)
    low, high = ranked[seen, count[seen] // 4], ranked[seen, count[seen] - 1]
    return per_second(onsets[seen], soft_count(high / (low + 1e-30), _LONE), seconds, default=0.2)


def between_beats(n: int, times: Signal, onsets: Signal) -> Signal:
    """For each of `n` samples: 0 during a QRS, fading to 1 outside it."""
    clock = np.arange(n) / RATE
    following = np.searchsorted(times, clock)
    to_next = np.r_[onsets, np.inf][following] - clock
    from_last = clock - np.r_[-np.inf, times + _QRS_END][following]
    return np.clip(np.minimum(to_next, from_last) / _FADE, 0, 1)


def without_beats(x: Signal, times: Signal, shapes: Indices) -> Signal:
    """`x` less, at each beat, the mean of the nearby beats of the same shape."""
    grid = times[:, None] + BEAT
    handover = times[1:] - np.clip(0.35 * np.diff(times), 0.1, 0.3)  # from a T wave to a P wave
    own = (grid >= np.r_[-np.inf, handover][:, None]) & (grid < np.r_[handover, np.inf][:, None])
    rows = cut(x, grid) * own[..., None]
    templates, reach = np.zeros(rows.shape), 3 * _NEIGHBOURS + 2
    for shape in np.flatnonzero(np.bincount(shapes) > 1):
        alike = shapes == shape
        count = (running_sum(own[alike] * 1.0, reach) - own[alike])[..., None]
        templates[alike] = (running_sum(rows[alike], reach) - rows[alike]) / np.maximum(count, 1)
    return x - _interpolate(np.arange(len(x)) / RATE, grid[own], templates[own])


def atrial_spectrum(rest: Signal, seconds: int) -> tuple[Signal, Signal]:
    """The share of the power of `rest` within 5-9 Hz, and within 1 Hz of its best peak there."""
    rest = np.pad(band_pass(rest, RATE, 1.5, None, 2), ((RATE // 2, 0), (0, 0)))
    frames = _by_second(rest, seconds, _FRAME) * np.hanning(_FRAME)
    power = abs(np.fft.rfft(frames)) ** 2
    power /= power[..., _ALL].sum(axis=-1, keepdims=True) + 1e-30  # so that a jolt is one vote
    power = uniform_filter1d(power, WINDOW, axis=0)
    near_peak = 5 * uniform_filter1d(power, 5, axis=-1)
    return power[..., _F_WAVES].sum(axis=-1), near_peak[..., _F_WAVES].max(axis=-1)


def sawtooth(x: Signal, outside: Mask, seconds: int) -> Signal:
    """How well the line between the beats repeats itself at a rate of flutter, up to 1.

    It must match itself one cycle on and two cycles on, and not half a cycle on, as a wave of
    twice the rate would. A wave half as tall as the lead is the ventricles' own, and scores 0.
    """
    if not outside.any():
        return np.zeros((seconds, x.shape[1]))
    bridged = _interpolate(np.arange(len(x)), np.flatnonzero(outside), x[outside])
    wave = band_pass(bridged, RATE, 3, 15, 2) * outside[:, None]
    spans = [running_sum(np.ptp(_by_second(part, seconds), axis=-1), WINDOW) for part in (wave, x)]
    return np.where(spans[0] < _TALLEST * spans[1], _repeats(wave, outside, seconds), 0)


def steady_waves(rest: Signal, seconds: int) -> Signal:
    """The share of `rest` in one sharp line of 3-6.5 Hz and its harmonics, beyond their sides."""
    rest = np.pad(band_pass(rest, RATE, 2.5, None, 2), ((_LONG_FRAME // 2, 0), (0, 0)))
    frames = _by_second(rest, seconds, _LONG_FRAME)[::2] * np.hanning(_LONG_FRAME)
    power = abs(rfft(frames.astype(np.float32), 8 * RATE)[..., : 8 * 25]) ** 2  # steps of 1/8 Hz
    power /= power.sum(axis=-1, keepdims=True) + 1e-30
    power = uniform_filter1d(power, WINDOW // 2 + 1, axis=0)
    lines = 5 * (uniform_filter1d(power, 5, axis=-1) - uniform_filter1d(power, 17, axis=-1))
    comb = sum(lines[..., (k * np.arange(24, 52, 0.5)).round().astype(int)] for k in (1, 2, 3))
    return np.repeat(np.max(comb, axis=-1), 2, axis=0)[:seconds]


def _repeats(wave: Signal, outside: Mask, seconds: int) -> Signal:
    seen = outside[:, None] * 1.0

    def lagged(a: Signal, b: Signal) -> Signal:
        later = _by_second(b, seconds, RATE + 2 * _FLUTTER_CYCLES[-1])
        shifted = sliding_window_view(later, RATE, axis=-1)
        return running_sum(np.einsum("...k,...lk->...l", _by_second(a, seconds), shifted), WINDOW)

    power = wave**2
    match = 2 * lagged(wave, wave) / (abs(lagged(power, seen) + lagged(seen, power)) + 1e-30)
    one, two, half = (match[..., (k * _FLUTTER_CYCLES).astype(int)] for k in (1, 2, 0.5))
    return np.minimum(np.minimum(one, two), 0.5 - half).max(axis=-1)


def _by_second(x: Signal, seconds: int, length: int = RATE) -> Signal:
    """The `length` samples from the start of each second, as seconds × leads × samples."""
    padded = np.zeros((x.shape[1], len(x) + length))  # each lead's samples lie side by side
    padded[:, : len(x)] = x.T
    return sliding_window_view(padded.T, length, axis=0)[::RATE][:seconds]
