"""Spectra of each 10 s: what the atrial rate and the quality index are read from.

Beside a method's answer stands the plain residual of every lead: the ECG less its mean beats, with
the QRS faded out. No method has touched that, so none can make it look better than it is.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft

from afteach.core import Beats, Signal
from afteach.preprocessing import band_pass, bridge, find_gaps, resample
from afteach.recording import Recording
from afteach.rhythms import waves
from afteach.rhythms.seconds import RATE

STRIP = 10  # s: a clinical strip, and enough for a spectrum
FREQUENCIES = np.arange(0, 32, 0.125)  # Hz
_FRAME, _FRAMES = 4 * RATE, 4  # samples in each of so many half-overlapping frames of a strip
_BLOCK, _MARGIN = 600, 10  # s handled at a time, and seen beyond each end: bounds the memory
_BAND = (0.5, 35.0)  # Hz: no wander and no hum
_F_BAND = (3.0, 12.0)  # Hz
_MOMENT = RATE // 4  # samples: about one jolt of an electrode


class Measures(NamedTuple):
    """Of each strip (rows) and lead (columns)."""

    power: Signal  # mV² at each of `FREQUENCIES`, along a third axis
    bursts: Signal  # the mean power in the f-waves' band over its median from moment to moment


class Strips:
    """A recording in strips. The last reaches back, so as to be as long as the others."""

    def __init__(self, ecg: Recording, beats: Beats) -> None:
        self.ecg, self.beats = ecg, beats
        self.promise: list[Signal] | None = None  # each plain residual's quality, once it is known
        starts = np.arange(0, np.ceil(ecg.duration), STRIP)
        self.starts = np.minimum(starts, max(ecg.duration - STRIP, 0))

    @cached_property
    def plain(self) -> Measures:
        """Of the plain residual of every lead."""
        return self._in_blocks(self.ecg.signals, find_gaps(self.ecg), is_plain=True)

    def of(self, atrial: Signal) -> Measures:
        """Of a method's answer, as one column."""
        return self._in_blocks(atrial[:, None], ~np.isfinite(atrial[:, None]), is_plain=False)

    def _in_blocks(self, signals: Signal, gaps: np.ndarray, is_plain: bool) -> Measures:
        fs, times, parts = self.ecg.fs, self.beats.positions / self.ecg.fs, []
        for row in range(0, len(self.starts), _BLOCK // STRIP):
            starts = self.starts[row : row + _BLOCK // STRIP]
            first, last = max(0, int(starts[0]) - _MARGIN), starts[-1] + STRIP + _MARGIN
            span, near = (
                slice(round(first * fs), round(last * fs)),
                (times >= first) & (times < last),
            )
            x = resample(bridge(signals[span], gaps[span]), fs, RATE)
            x, at = band_pass(x - x[0], RATE, *_BAND), times[near] - first
            shapes = np.unique(self.beats.shapes[near], return_inverse=True)[1]
            if is_plain and len(at):
                outside = waves.between_beats(len(x), at, waves.qrs_onsets(x, at, shapes))
                x = band_pass(waves.without_beats(x, at, shapes), RATE, 1, None, 2)
                x *= outside[:, None]
            there = ~gaps[span].take((np.arange(len(x)) * fs / RATE).astype(int), 0, mode="clip")
            parts.append(_measure(x * there, np.round((starts - first) * RATE)))
        return Measures(*map(np.concatenate, zip(*parts, strict=True)))


def _measure(x: Signal, starts: Signal) -> Measures:
    length = min(len(x), STRIP * RATE)
    starts = np.minimum(starts.astype(int), len(x) - length)

    def strips(values: Signal) -> Signal:
        return sliding_window_view(values, length, axis=0)[starts]

    frame = min(length, _FRAME)
    offsets = np.linspace(0, length - frame, _FRAMES).astype(int)
    taper = np.hamming(frame).astype(np.float32)
    frames = sliding_window_view(strips(x.astype(np.float32)), frame, axis=-1)[:, :, offsets]
    size = round(RATE / FREQUENCIES[1])
    power = (abs(rfft(frames * taper, size)[..., : len(FREQUENCIES)]) ** 2).mean(axis=2)

    squares = strips(band_pass(x, RATE, *_F_BAND, 2) ** 2)
    moments = squares[..., : length // _MOMENT * _MOMENT].reshape(*squares.shape[:2], -1, _MOMENT)
    moments = moments.mean(axis=-1) + 1e-20
    bursts = moments.mean(axis=-1) / np.median(moments, axis=-1)
    return Measures(2 * power / (size * taper @ taper) + np.float32(1e-20), bursts)


def power_in(power: Signal, low: float | Signal, high: float | Signal) -> Signal:
    """The sum between two frequencies, which may differ from strip to strip."""
    low, high = (np.reshape(edge, (-1, *[1] * (power.ndim - 1))) for edge in (low, high))
    return np.sum(power * ((low <= FREQUENCIES) & (high > FREQUENCIES)), axis=-1, dtype=float)
