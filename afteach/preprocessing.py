"""Zero-phase filters and changes of rate. Arrays are samples first; nothing is delayed."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import Literal

import numpy as np
from scipy import signal

import afteach.core.compiled  # noqa: F401  (here, because every compiled loop comes after a filter)
from afteach.core import Mask, Signal
from afteach.core.leadwise import runs
from afteach.recording import Recording

FLAT_SECONDS = 2.0  # no living lead stands still for so long


def preprocess(
    ecg: Recording,
    baseline: float | None = 0.5,
    low_pass: float | None = 70.0,
    mains: float | Literal["auto"] | None = "auto",
) -> Recording:
    """Remove baseline wander, high-frequency noise and mains hum. Gaps stay NaN.

    Parameters
    ----------
    baseline, low_pass
        Cut-off frequencies in Hz; None leaves that filter out, and so does a `low_pass` that the
        sampling rate cannot hold.
    mains
        The mains frequency in Hz. "auto" notches 50 or 60 Hz only where the spectrum shows hum,
        because a notch rings after every QRS.

    Examples
    --------
    >>> offset = Recording(np.full(1000, 300.0), fs=250)
    >>> bool(abs(preprocess(offset).signals).max() < 1e-9)
    True
    """
    gaps = ~np.isfinite(ecg.signals)
    x = bridge(ecg.signals, gaps)
    hum = find_mains(x, ecg.fs) if mains == "auto" else mains
    x = band_pass(x, ecg.fs, baseline, low_pass)
    if hum is not None:
        x = notch(x, ecg.fs, hum)
    x[gaps] = np.nan
    return replace(ecg, signals=x)


def band_pass(
    x: Signal, fs: float, low: float | None, high: float | None, order: int = 4
) -> Signal:
    """A Butterworth filter run forwards and backwards; None leaves an edge open."""
    if low is not None and not 0 < low < min(fs / 2, high or np.inf):
        raise ValueError(f"The lower cut-off, {low} Hz, must lie between 0 and the upper one.")
    if high is not None and not high > 0:
        raise ValueError(f"The upper cut-off, {high} Hz, must be positive.")
    if high is not None and high >= 0.48 * fs:
        high = None
    if low is None and high is None:
        return np.array(x, dtype=float)
    return zero_phase(_butterworth(fs, low, high, order), x, round(3 * fs))


def zero_phase(sos: Signal, x: Signal, padding: int) -> Signal:
    """Filter forwards and backwards, with `padding` mirrored samples at each end.

    A plain mirror keeps the baseline level even when the signal ends inside a QRS.
    """
    padding = min(padding, len(x) - 1)
    if x.ndim == 1 or x.size < 5_000_000:
        y = np.concatenate([x[padding:0:-1], x, x[-2 : -padding - 2 : -1]])
        rest = _at_rest(np.asarray(sos, float).tobytes()).reshape(-1, 2, *[1] * (x.ndim - 1))
        for _ in range(2):  # `sosfiltfilt`, which would work out the state at rest at each call
            y = signal.sosfilt(sos, y, axis=0, zi=rest * y[0])[0][::-1]
        return y[padding : padding + len(x)]
    filtered = np.empty(x.shape)
    for column in range(x.shape[1]):  # lead by lead, so that a Holter fits in memory
        filtered[:, column] = zero_phase(sos, x[:, column], padding)
    return filtered


def notch(x: Signal, fs: float, frequency: float) -> Signal:
    """Remove a band 1.5 Hz wide at `frequency`, if the sampling rate can hold it."""
    if not frequency > 0:
        raise ValueError(f"The mains frequency must be positive, not {frequency}.")
    if frequency > fs / 2:
        return x
    frequency = min(frequency, fs / 2 - 0.01)
    sos = signal.tf2sos(*signal.iirnotch(frequency, frequency / 1.5, fs))
    return zero_phase(sos, x, round(fs))


def find_mains(x: Signal, fs: float) -> float | None:
    """50 or 60, whichever stands clear of the spectrum around it, or None."""
    n = round(2 * fs)
    if len(x) < n:
        return None
    starts = np.linspace(0, len(x) - n, min(len(x) // n, 60)).astype(int)
    pieces = x.reshape(len(x), -1)[starts[:, None] + np.arange(n)]
    pieces = (pieces - pieces.mean(axis=1, keepdims=True)) * np.hanning(n)[:, None]
    power = (abs(np.fft.rfft(pieces, axis=1)) ** 2).mean(axis=0)
    frequencies = np.fft.rfftfreq(n, 1 / fs)
    best, clearance = None, 8.0
    for candidate in (50.0, 60.0):
        distance = abs(frequencies - candidate)
        if candidate <= fs / 2:
            around = power[(distance > 1) & (distance < 6)].mean(axis=0)
            ratio = np.max(power[distance <= 0.5].max(axis=0) / (around + 1e-30))
            if ratio > clearance:
                best, clearance = candidate, ratio
    return best


def bridge(x: Signal, gaps: Mask) -> Signal:
    """Draw a straight line across the gaps of each lead. A lead that is all gap becomes 0."""
    if not gaps.any():
        return x
    x = x.copy()
    for lead, gap in zip(x.reshape(len(x), -1).T, gaps.reshape(len(x), -1).T, strict=True):
        change = np.flatnonzero(gap[1:] != gap[:-1])
        shores = np.unique(change + gap[change])
        lead[gap] = np.interp(np.flatnonzero(gap), shores, lead[shores]) if len(shores) else 0
    return x


def resample(x: Signal, fs: float, new_fs: float, length: int | None = None) -> Signal:
    """Change the rate, keeping sample 0 in place. `length` fixes the number of samples.

    Going there and back with the same two rates restores the timing exactly.
    """
    ratio = Fraction(max(fs, new_fs) / min(fs, new_fs)).limit_denominator(1000)
    up, down = ratio.as_integer_ratio() if new_fs > fs else ratio.as_integer_ratio()[::-1]
    y = signal.resample_poly(x, up, down, axis=0, window=_anti_alias(max(up, down)), padtype="edge")
    if length is None or length <= len(y):
        return y[:length]
    return np.concatenate([y, np.repeat(y[-1:], length - len(y), axis=0)])


@lru_cache(maxsize=16)
def _anti_alias(factor: int) -> Signal:
    """The filter that `resample_poly` would design, which on a short signal is most of its work."""
    return (
        signal.firwin(20 * factor + 1, 1 / factor, window=("kaiser", 8.0))
        if factor > 1
        else np.ones(1)
    )


@lru_cache(maxsize=128)
def _at_rest(sos: bytes) -> Signal:
    return signal.sosfilt_zi(np.frombuffer(sos).reshape(-1, 6))


@lru_cache(maxsize=128)
def _butterworth(fs: float, low: float | None, high: float | None, order: int) -> Signal:
    edges = ((low, "highpass"), (high, "lowpass"))
    return np.vstack([signal.butter(order, f, kind, fs=fs, output="sos") for f, kind in edges if f])


def find_gaps(ecg: Recording) -> Mask:
    """Samples × leads: True where a lead is not a number, or stands still for 2 s or more."""
    gaps = ~np.isfinite(ecg.signals)
    shortest = FLAT_SECONDS * ecg.fs - 1
    still = ecg.signals[1:] == ecg.signals[:-1]
    for column in np.flatnonzero(still.sum(axis=0) >= shortest):
        starts, ends = runs(still[:, column])
        long = ends - starts >= shortest
        for start, end in zip(starts[long], ends[long], strict=True):
            gaps[start : end + 1, column] = True
    return gaps
