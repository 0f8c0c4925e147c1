"""Overtones that keep step with the f-waves: a mean f-wave, as the template is a mean beat.

If the waves repeat a shape, the fundamental tells where each overtone must be, even inside a QRS
and above the band of the covariance model. If they do not, the fit comes out as zero.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.fft import fft, fftfreq, ifft, next_fast_len
from scipy.ndimage import gaussian_filter1d

from afteach.core import Signal
from afteach.extractors.bayes.covariances import Atria
from afteach.extractors.bayes.timing import FAST, SLOW, plateau

Complex = NDArray[np.complex128]

_ORDERS = np.arange(2, 7)
_OVER_CHANCE = 3  # how far an overtone's power must exceed what chance would give
_FASTEST = 10  # Hz: no atria fire faster, so a peak above is itself an overtone
_FUNDAMENTAL = (0.75, 1.25, 0.08)  # its band, as multiples of the rate: start, end and edge
_PHASE_SPAN = 0.1  # s: the SD of the window over which the phase is corrected
_PHASE_PRIOR_COUNT = 2  # times the mean misfit: holds the phase still where overtones are weak
_VOTE = FAST // 2  # fast samples that cast one vote: long enough to be nearly independent


def overtones(atrial: Signal, atria: Atria, residual: Signal, reliability: Signal) -> Signal:
    """The part of `residual` (fast) that is locked to the fundamental of `atrial` (slow)."""
    spectrum = gaussian_filter1d(atria.power.mean(axis=0), 1)
    rate = atria.frequencies[np.argmax(spectrum * (atria.frequencies <= _FASTEST))]
    length = next_fast_len(len(atrial) + 2 * SLOW)
    frequencies = fftfreq(length, 1 / SLOW)
    near = plateau(frequencies / rate, *_FUNDAMENTAL)
    near *= np.interp(frequencies, atria.frequencies, spectrum / spectrum.max())
    # The analytic signal, at the fast rate: its angle is the phase of the f-waves.
    step = FAST // SLOW
    wave = 2 * step * ifft(fft(atrial, length) * near, step * length)[: len(residual)]
    slopes = np.gradient(residual - wave.real)  # slopes, to be rid of slow noise
    locked = _fit(wave, slopes, reliability)

    # The overtones tell the phase more sharply than the fundamental does: take one Newton step.
    turning = np.gradient(-_ORDERS @ locked.imag)
    misfit = slopes - np.gradient(locked.real.sum(axis=0))
    products = reliability * turning * [misfit, turning]
    pull, firmness = gaussian_filter1d(products, _PHASE_SPAN * FAST, truncate=3)
    wave *= np.exp(
        1j * pull / (firmness + _PHASE_PRIOR_COUNT * np.mean(reliability * misfit**2) + 1e-12)
    )
    return _fit(wave, slopes, reliability).real.sum(axis=0)


def _fit(wave: Complex, slopes: Signal, reliability: Signal) -> Complex:
    """Overtones × samples, complex: each as large as the weighted `slopes` bear out."""
    waves = wave * np.cumprod(np.tile(wave / (abs(wave) + 1e-12), (len(_ORDERS), 1)), axis=0)
    basis = np.gradient(waves, axis=1)
    # Each half second casts a vote; an overtone is believed as far as the votes agree.
    votes = np.add.reduceat(reliability * slopes * basis.conj(), range(0, len(wave), _VOTE), axis=1)
    total, scatter = votes.sum(axis=1), votes.var(axis=1) * votes.shape[1]
    belief = np.maximum(1 - _OVER_CHANCE * scatter / (abs(total) ** 2 + 1e-30), 0)
    return waves * (2 * belief * total / (abs(basis) ** 2 @ reliability + 1e-30))[:, None]
