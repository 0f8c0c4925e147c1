"""The shape of the f-waves, whatever their rate; and their spread over the leads."""

from __future__ import annotations

import numpy as np
from scipy.fft import rfft

from afteach.core import Signal

_FRAME = 2.56  # s, as in Stridh et al. (IEEE Trans Biomed Eng 51:100, 2004)
_MOST_FRAMES = 300  # spread evenly over a long recording
_SPACING = 0.05  # Hz
_MULTIPLES = np.arange(0.5, 4.5, 0.02)  # of the fundamental
_STRAYING = np.geomspace(0.8, 1.25, 45)  # of the rate: where a frame's own fundamental may lie
_HARMONICS = np.arange(1, 4)  # beyond the third, noise is mostly higher


def spectral_profile(x: Signal, fs: float, rate: float) -> tuple[Signal, Signal]:
    """Multiples of the fundamental, and the waves' magnitude at each, with 1 at the fundamental.

    After Stridh and Sörnmo: each short spectrum is stretched until its own fundamental, sought near
    `rate` (Hz), lies at 1. So a rate that wanders does not smear the harmonics. The paper updates
    its profile frame by frame; this is the mean of all frames that have no gap.

    Examples
    --------
    >>> t = np.arange(2500) / 250
    >>> multiples, profile = spectral_profile(np.sin(38 * t) + 0.5 * np.sin(76 * t), 250, 6)
    >>> round(float(np.interp(2, multiples, profile)), 2)
    0.5
    """
    length, size = round(_FRAME * fs), round(fs / _SPACING)
    count = int(np.clip(1 + (len(x) - length) / fs, 0, _MOST_FRAMES))
    starts = np.linspace(0, len(x) - length, count).astype(int)
    frames = np.asarray(x)[starts[:, None] + np.arange(length)]
    frames = frames[np.isfinite(frames).all(axis=1) & frames.any(axis=1)]
    if not (len(frames) and rate > 0):
        return _MULTIPLES.copy(), np.full(len(_MULTIPLES), np.nan)
    frames = (frames - frames.mean(axis=1, keepdims=True)) * np.hamming(length)
    frequencies, profile = np.fft.rfftfreq(size, 1 / fs), np.zeros(len(_MULTIPLES))
    for magnitude in abs(rfft(frames, size)):
        combs = np.interp(np.outer(rate * _STRAYING, _HARMONICS), frequencies, magnitude)
        own = rate * _STRAYING[(combs**2).sum(axis=1).argmax()]
        profile += np.interp(own * _MULTIPLES, frequencies, magnitude)
    return _MULTIPLES.copy(), profile / np.interp(1, _MULTIPLES, profile)


def harmonic_decay(x: Signal, fs: float, rate: float) -> float:
    """γ, if the first three harmonics of `spectral_profile` fall as exp(-γ k). Spiky waves: low."""
    heights = np.interp(_HARMONICS, *spectral_profile(x, fs, rate))
    return float(np.log(heights[0] / heights[-1]) / np.ptp(_HARMONICS))  # the least-squares slope


def spatial_complexity(leads: Signal, components: int = 3) -> float:
    """The share of the power of `leads` (samples × leads) beyond its first principal components.

    One dipole fills three, so with three this is the non-dipolar component index of Meo et al.
    (Front Physiol 9:929, 2018). It is NaN without more leads than `components`.
    """
    leads = leads[:, np.isfinite(leads).any(axis=0)]
    leads = leads[np.isfinite(leads).all(axis=1)]
    if leads.shape[1] <= components or len(leads) < 2 or not leads.any():
        return np.nan
    powers = np.linalg.eigvalsh(np.cov(leads.T))[::-1].clip(0)
    return float(powers[components:].sum() / powers.sum())
