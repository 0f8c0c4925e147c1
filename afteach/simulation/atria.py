"""The atrial half of the model: f-waves, flutter waves and P waves."""

from __future__ import annotations

from typing import Literal, get_args

import numpy as np
from scipy.interpolate import CubicSpline

from afteach.core import Signal, unknown
from afteach.preprocessing import band_pass

Shape = Literal["irregular", "sawtooth", "noise", "flutter"]

# How strongly each of I, II, V1, ... V6 sees the atria.
FIBRILLATION_GAINS = np.array([0.2, 0.55, 1.0, 0.75, 0.5, 0.32, 0.2, 0.12])
FLUTTER_GAINS = np.array([-0.15, -1.6, 1.0, 0.5, -0.2, -0.4, -0.5, -0.5])
_P_WAVE = (  # right atrium, then left: time from the middle of the wave (s), size (mV)
    (-0.018, np.array([0.04, 0.10, 0.07, 0.06, 0.05, 0.04, 0.03, 0.03])),
    (0.018, np.array([0.07, 0.09, -0.05, 0.01, 0.04, 0.05, 0.05, 0.05])),
)


def f_waves(
    time: Signal,
    frequency: float = 6.0,
    shape: Shape = "irregular",
    variation: float = 0.5,
    memory: float = 0.5,
    seed: int | np.random.Generator = 0,
) -> Signal:
    """One atrial source with an RMS of 1, at the evenly spaced times `time` (s).

    Parameters
    ----------
    shape
        "irregular": rate and size wander at random, as in most patients. "sawtooth": the slowly
        modulated sawtooth of Petrėnas et al., with 1.8-6.2 Hz noise of a tenth of its power.
        "noise": band-limited noise with no repeating shape. "flutter": a steady sawtooth.
    variation, memory
        The SD of the rate of "irregular" waves (Hz), and the time over which it changes (s).

    Examples
    --------
    >>> round(float(f_waves(np.arange(2500) / 250).std()), 6)
    1.0
    """
    if shape not in get_args(Shape):
        raise unknown("f-wave shape", shape, get_args(Shape))
    rng, fs = np.random.default_rng(seed), 1 / (time[1] - time[0])
    phase = 2 * np.pi * frequency * time
    if shape == "flutter":
        wave = _sawtooth(phase, frequency, fs, fading=1.3)
    elif shape == "sawtooth":
        phase += rng.uniform(0, 2 * np.pi) + 2 * np.sin(2 * np.pi * 0.1 * time)
        wave = _sawtooth(phase, frequency, fs) * (1 + np.sin(2 * np.pi * 0.08 * time) / 3)
        wave = wave / wave.std() + np.sqrt(0.1) * band_noise(len(time), fs, 1.8, 6.2, rng)
    elif shape == "noise":
        wave = band_noise(len(time), fs, 0.8 * frequency, 1.2 * frequency, rng)
    else:
        phase += rng.uniform(0, 2 * np.pi)
        size = np.exp(0.3 * wobble(time, 0.7, rng))
        phase += 2 * np.pi * variation * np.cumsum(wobble(time, memory, rng)) / fs
        wave = size * _sawtooth(phase, frequency, fs, fading=1.8)
    return (wave - wave.mean()) / wave.std()


def p_waves(time: Signal, firings: Signal, projection: Signal) -> Signal:
    """The response of the atria to each impulse of the sinus node; samples × leads."""
    atrial = np.zeros((len(time), projection.shape[1]))
    for firing in firings:
        near = slice(*np.searchsorted(time, [firing - 0.1, firing + 0.1]))
        for delay, size in _P_WAVE:
            bump = np.exp(-0.5 * ((time[near] - firing - delay) / 0.018) ** 2)
            atrial[near] += np.outer(bump, size @ projection)
    return atrial


def wobble(time: Signal, memory: float, rng: np.random.Generator) -> Signal:
    """A smooth random curve with an SD near 1, which forgets its value in `memory` seconds."""
    knots = time[0] + memory * np.arange(-1, (time[-1] - time[0]) // memory + 3)
    return CubicSpline(knots, np.random.default_rng(rng.integers(2**32)).normal(size=len(knots)))(
        time
    )


def band_noise(n: int, fs: float, low: float, high: float, rng: np.random.Generator) -> Signal:
    """`n` samples of Gaussian noise between two frequencies, with an RMS of 1."""
    lead_in = round(2 * fs)  # keeps the filter's transients out
    noise = band_pass(rng.normal(size=n + 2 * lead_in), fs, low, high)[lead_in:-lead_in]
    return noise / noise.std()


def _sawtooth(phase: Signal, frequency: float, fs: float, fading: float = 1.0) -> Signal:
    """Up to five harmonics, the k-th of size 1 / k**fading."""
    wave = np.sin(phase)
    for k in range(2, 6):
        if k * frequency < 0.45 * fs:
            wave += np.sin(k * phase) / k**fading
    return wave
