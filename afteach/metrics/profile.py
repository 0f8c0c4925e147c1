"""The shape of the f-waves, whatever their rate; and their spread over the leads."""

from __future__ import annotations

import numpy as np

from afteach.core import Signal
from afteach.core.frames import frame_power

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
    x, starts = np.asarray(x, dtype=float), np.arange(0, len(x) - length + 1, round(fs))
    gaps = np.flatnonzero(~np.isfinite(x))
    starts = starts[np.searchsorted(gaps, starts) == np.searchsorted(gaps, starts + length)]
    starts = starts[:: 1 + len(starts) // _MOST_FRAMES]
    if not (rate > 0 and any(np.ptp(x[start : start + length]) for start in starts)):
        return _MULTIPLES.copy(), np.full(len(_MULTIPLES), np.nan)
    frequencies, profile = np.fft.rfftfreq(size, 1 / fs), np.zeros(len(_MULTIPLES))
    for magnitude in np.sqrt(frame_power(x, starts, np.hamming(length), size, centred=True)):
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
