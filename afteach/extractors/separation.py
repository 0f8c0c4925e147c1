"""What the source separation methods share: filters, whitening, and the way back to mV."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, special

from afteach.core import Beats, Mask, Signal
from afteach.extractors.declaration import Estimate
from afteach.extractors.tq_intervals import quiet_mask
from afteach.metrics import kurtosis
from afteach.preprocessing import find_mains, without_overtones
from afteach.recording import Recording

MIN_LEADS = 3
MAX_RANK = 20
RANK_FLOOR = 2e-3  # of the strongest direction's RMS; below it lies the rounding of derived leads
WORKING_FS = 200.0  # Hz
LEARNING_SECONDS = 300
VENTRICULAR_KURTOSIS = 1.5


class Whitened(NamedTuple):
    """`z` (samples × rank, at `fs` Hz) is the ECG times `matrix` (leads × rank)."""

    z: Signal
    fs: float
    matrix: Signal


def prepare(ecg: Recording) -> Recording:
    """The chapter's 0.5-40 Hz band: Chebyshev of 8 coefficients, Butterworth of 3.

    It states neither ripple nor direction: here 0.01 dB, and forwards and backwards. Scaling the
    cosine transform by |H|² does that in one go, as if the signal were mirrored at both ends.
    """
    frequencies = np.arange(1, len(ecg)) * ecg.fs / (2 * len(ecg))
    chebyshev = special.eval_chebyt(7, 0.5 / frequencies)
    high_pass = 1 / (1 + (10 ** (0.01 / 10) - 1) * chebyshev**2)
    low_pass = 1 / (1 + (frequencies / 40) ** 4)
    transform = fft.dct(
        without_overtones(ecg.signals, ecg.fs, find_mains(ecg.signals, ecg.fs)), axis=0
    )
    transform *= np.append(0, high_pass * low_pass)[:, None]
    filters = (*ecg.filters, "zero-phase high-pass at 0.5 Hz", "zero-phase low-pass at 40 Hz")
    return replace(ecg, signals=fft.idct(transform, axis=0, overwrite_x=True), filters=filters)


def whiten(ecg: Recording, missing: Mask) -> Whitened:
    """Uncorrelated components of unit power, strongest first, as many as the true rank.

    They cover the first five minutes outside the gaps, thinned to about the chapter's 200 Hz.
    """
    step = max(1, round(ecg.fs / WORKING_FS))
    x = ecg.signals[np.flatnonzero(~missing)[: round(LEARNING_SECONDS * ecg.fs) : step]]
    x = x - x.mean(axis=0)
    powers, directions = np.linalg.eigh(x.T @ x / len(x))
    rank = min(int(np.sum(powers > RANK_FLOOR**2 * powers[-1])), MAX_RANK)
    if rank < MIN_LEADS:
        raise ValueError(
            f"Separating sources needs at least {MIN_LEADS} independent leads, and these "
            f"{len(ecg.leads)} hold only {rank}: the others are copies or sums, as all limb leads "
            "are of I and II. Add chest leads, or use a single-lead method such as 'bayes'."
        )
    matrix = directions[:, ::-1][:, :rank] / np.sqrt(powers[::-1][:rank])
    z = x @ matrix
    signs = np.where((z * z * z).sum(axis=0) < 0, -1, 1)  # the same z whatever the polarity
    return Whitened(z * signs, ecg.fs / step, matrix * signs)


def lagged_covariances(z: Signal, fs: float, max_lag: float) -> Signal:
    """R_τ = E[z(t) z(t - τ)ᵀ], made symmetric, for τ from 0 to `max_lag` s in steps of 10 ms."""
    lags = np.unique(np.round(np.arange(0, max_lag + 1e-9, 0.01) * fs).astype(int))
    products = np.array([z[lag:].T @ z[: len(z) - lag] for lag in lags]) / len(z)
    return (products + products.transpose(0, 2, 1)) / 2


def project(
    ecg: Recording,
    lead: str,
    beats: Beats,
    missing: Mask,
    unmixing: Signal,
    notes: Sequence[str],
    **details: Any,
) -> Estimate:
    """The source y = bᵀx (eq. 6) in the millivolts of `lead`.

    Each lead's weight is its regression on the source in the TQ intervals. Over the whole signal,
    a trace of QRS in the source would meet the lead's own QRS and could even turn the sign.
    """
    source = ecg.signals @ unmixing
    scale = source[~missing].std()
    source = (source - source[~missing].mean()) / scale
    quiet = quiet_mask(beats, ecg.fs, missing)
    notes = list(notes)
    if not quiet.any():
        quiet = ~missing
        notes.append("The beats leave no TQ intervals, so the size and sign are uncertain.")
    regressor = np.where(quiet, source - source[quiet].mean(), 0)
    weights = regressor @ ecg.signals / (regressor @ regressor)
    sign = -1 if weights[ecg.index(lead)] < 0 else 1
    source[missing] = np.nan
    if (peakedness := kurtosis(source)) > 2 * VENTRICULAR_KURTOSIS:
        notes.append(
            f"The source has a kurtosis of {peakedness:.1f}, where f-waves have about 0, so it "
            "probably holds QRS complexes or artefacts. More leads or another method may help."
        )
    if np.sum(~missing) > LEARNING_SECONDS * ecg.fs + 1:
        notes.append(
            f"The leads' weights were learnt from the first {LEARNING_SECONDS} s. They go stale "
            "when the patient moves: analyse a long recording in parts."
        )
    details |= {
        "source": sign * source,
        "weights": dict(zip(ecg.leads, (sign * weights).tolist(), strict=True)),
        "unmixing": dict(zip(ecg.leads, (sign * unmixing / scale).tolist(), strict=True)),
    }
    return Estimate(weights[ecg.index(lead)] * np.nan_to_num(source), None, details, notes)
