"""f-waves recorded in one patient, added to the heartbeats of another.

No formula is as broad and as fickle as a patient's f-waves. Where they are large and the QRS is
small, plain subtraction of the mean beat lays them bare. They keep the donor's noise.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from afteach.beats import detect_beats
from afteach.core import Indices, Signal
from afteach.preprocessing import band_pass, resample
from afteach.recording import Recording
from afteach.simulation.hybrid import add_f_waves, second_pattern

# Records of aftdb, and the column in which the f-waves exceed 25 µV RMS and subtraction leaves no
# QRS behind. The constants of `bayes` were set with the first group, and never with the second.
TUNING_DONORS = {
    "aftdb/n04": 1, "aftdb/n05": 1, "aftdb/n09": 1, "aftdb/s02": 0, "aftdb/s03": 0,
    "aftdb/s06": 0, "aftdb/s08": 0, "aftdb/t02": 1, "aftdb/t08": 0, "aftdb/t10": 1,
}  # fmt: skip
HELD_OUT_DONORS = {
    "aftdb/a01": 0, "aftdb/a03": 0, "aftdb/a07": 0, "aftdb/a08": 1, "aftdb/a15": 0,
    "aftdb/a16": 0, "aftdb/a17": 1, "aftdb/a18": 0, "aftdb/a19": 0, "aftdb/a22": 1,
    "aftdb/a23": 0, "aftdb/a25": 1, "aftdb/a27": 0, "aftdb/a30": 1,
}  # fmt: skip

_RATE = 256  # Hz: fine enough to place a QRS
_BEAT = (-0.1, 0.46)  # s around a beat that the mean beat covers
_HALF_QRS = 0.06  # s
_BAND = (2.5, 25.0)  # Hz: below lies what is left of the T waves, above lies muscle noise


def recorded_f_waves(donor: Recording, lead: str | int = 0) -> Recording:
    """One lead of a patient in AF less its mean beat, from the second beat to the last but one.

    No method of the package touches the waves, so they favour none but average beat subtraction.
    """
    x = donor.lead(lead)
    if not np.isfinite(x).all():
        raise ValueError("The donor's lead has gaps (NaN). Crop it to a stretch without any.")
    beats = detect_beats(donor)
    if len(beats) < 10:
        raise ValueError(f"A donor needs ten beats for a mean beat; this one has {len(beats)}.")
    x = band_pass(resample(x, donor.fs, _RATE), _RATE, 0.7, 40)
    at = np.round(beats.positions * _RATE / donor.fs).astype(int)
    waves = band_pass(_less_mean_beat(x, at), _RATE, *_BAND)[at[1] : at[-2]]
    return Recording(waves, _RATE, ["f-waves"], name=f"f-waves of {donor.name}")


def add_recorded_f_waves(
    ecg: Recording,
    waves: Recording,
    amplitude: float = 0.05,
    *,
    weights: Mapping[str, float] | None = None,
    remove_p: bool = True,
    seed: int = 0,
) -> Recording:
    """As `add_f_waves`, but with the `waves` of `recorded_f_waves`.

    `seed` picks where they start; past their end they run backwards. With three leads or more and
    no `weights`, another stretch of them is a second, weaker source with a pattern of its own,
    because the atria are no single dipole.

    Examples
    --------
    >>> import afteach as af
    >>> waves = recorded_f_waves(af.simulate(30, f_amplitude=0.1), "V1")
    >>> ecg = add_recorded_f_waves(af.load("example", duration=20), waves, amplitude=0.04)
    >>> round(float(ecg.truth.std()), 3)
    0.04
    """
    if not amplitude >= 0:
        raise ValueError("amplitude is an RMS in mV, and must not be negative.")
    made = add_f_waves(ecg, 1.0, weights=weights, remove_p=remove_p)
    assert made.truth is not None
    pattern = made.truth[abs(made.truth).sum(axis=1).argmax()]
    rng, x = np.random.default_rng(seed), resample(waves.lead(0), waves.fs, ecg.fs)
    loop = np.r_[x, x[::-1]]
    rows = rng.integers(max(1, len(x) - len(ecg))) + np.arange(len(ecg))
    truth = np.outer(loop.take(rows, mode="wrap"), pattern / pattern[abs(pattern).argmax()])
    if len(ecg.leads) >= 3 and weights is None:
        truth += np.outer(loop.take(rows + len(x) // 2, mode="wrap"), second_pattern(ecg, rng))
    truth *= amplitude / truth[:, abs(pattern).argmax()].std()
    name = f"{ecg.name} with {waves.name or 'recorded f-waves'}".strip()
    return replace(made, signals=made.signals - made.truth + truth, truth=truth, name=name)


def _less_mean_beat(x: Signal, at: Indices) -> Signal:
    """Take out the mean beat by least squares, and then each QRS's change of size and time."""
    lags = np.arange(round(_BEAT[0] * _RATE), round(_BEAT[1] * _RATE))
    rows, columns = np.broadcast_arrays(at[:, None] + lags, np.arange(len(lags)))
    inside = (rows >= 0) & (rows < len(x))
    places = (rows[inside], columns[inside])
    copies = sparse.csr_array((np.ones(inside.sum()), places), (len(x), len(lags)))
    mean = lsqr(copies, x)[0]
    rest: Signal = x - copies @ mean

    qrs = mean * np.exp(-((lags / (_HALF_QRS * _RATE)) ** 6))
    changes = np.stack([qrs, np.gradient(qrs)])
    for row in rows[inside.all(axis=1)]:  # fitted to the slopes, which f-waves hardly have
        rest[row] -= np.linalg.lstsq(np.diff(changes).T, np.diff(rest[row]), None)[0] @ changes
    return rest
