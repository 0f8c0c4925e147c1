"""The part of the ventricular signal that repeats: one mean beat per shape.

The sharp QRS is taken out first, at the fast rate. The rest is a sum of smooth bumps whose heights
are fitted under the covariance model, so that noisy beats count less and f-waves stay out.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg
from scipy.signal.windows import tukey

from afteach.core import Signal
from afteach.extractors.bayes import banded
from afteach.extractors.bayes.timing import FAST, SLOW, Schedule, plateau
from afteach.preprocessing import band_pass

_QRS_LAGS = np.arange(-24, 29)  # fast samples: -0.12 to 0.14 s
_STIFFNESS = 3000  # how firmly each QRS is held to its template, in units of the noise

# Rows of bumps: first centre, spacing and SD (s), number, expected height as a share of the QRS.
_ROWS = (
    (-0.10, 0.020, 0.014, 12, 0.3),  # what is left of the QRS
    (-0.28, 0.035, 0.026, 6, 0.01),  # a P wave, of which AF has none
    (0.14, 0.035, 0.026, 14, 0.08),  # the detail of the T wave
    (-0.10, 0.080, 0.060, 10, 0.12),  # its bulk
)
_ROW = np.repeat(np.arange(len(_ROWS)), [row[3] for row in _ROWS])
_CENTRES = np.concatenate([first + step * np.arange(n) for first, step, _, n, _ in _ROWS])
_, _, _WIDTHS, _, _HEIGHTS = np.array(_ROWS)[_ROW].T
_HEIGHTS = _HEIGHTS * np.where(_ROW >= 2, plateau(_CENTRES, 0, 0.4, 0.08), 1)
_GRID = np.arange(-0.5, 1, 0.002)
_BUMPS = np.exp(-0.5 * ((_GRID[:, None] - _CENTRES) / _WIDTHS) ** 2)
_BUMPS[_BUMPS < 1e-6] = 0


def cancel_qrs(x: Signal, beats: Schedule) -> Signal:
    """`x` (fast) less each group's mean QRS, scaled, shifted and stretched to fit each beat."""
    rest, width = x.copy(), len(_QRS_LAGS)
    for group in range(beats.n_groups):
        at = beats.times[beats.groups == group] * FAST
        rows = _between(x, at[:, None] + _QRS_LAGS)
        rows -= np.linspace(rows[:, :5].mean(axis=1), rows[:, -5:].mean(axis=1), width, axis=1)
        misfit = np.mean((rows - np.median(rows, axis=0)) ** 2, axis=1)
        mean = np.average(rows, axis=0, weights=1 / (misfit + np.median(misfit) + 1e-20))
        mean *= tukey(width, 0.45)

        # Fit to the slopes: they are steep in a QRS and gentle in f-waves.
        slope = np.gradient(mean)
        changes = np.stack([mean, slope, slope * _QRS_LAGS / 8])
        basis, wanted = np.diff(changes), np.diff(rows - mean)
        ridge = (_STIFFNESS * np.median(wanted**2) + 1e-20) * np.eye(3)
        fitted = mean + np.linalg.solve(basis @ basis.T + ridge, basis @ wanted.T).T @ changes

        whole = np.round(at).astype(int)
        starts = np.arange(len(at)) * (width + 4) + 2 + whole - at
        moved = _between(np.pad(fitted, ((0, 0), (2, 2))).ravel(), starts[:, None] + range(width))
        samples = whole[:, None] + _QRS_LAGS
        inside = (samples >= 0) & (samples < len(x))
        np.subtract.at(rest, samples[inside], moved[inside])
    return rest


def bumps(n: int, beats: Schedule) -> Signal:
    """Slow samples × bumps. Each column repeats one bump at every beat of one group."""
    columns = np.zeros((n, beats.n_groups, len(_CENTRES)))
    for time, group in zip(beats.times, beats.groups, strict=True):
        first, end = max(0, round((time - 0.4) * SLOW)), min(n, round((time + 0.9) * SLOW))
        if group >= 0 and end > first:
            since = np.arange(first, end) / SLOW - time
            columns[first:end, group] += _BUMPS[np.round((since - _GRID[0]) / 0.002).astype(int)]
    return columns.reshape(n, -1)


def unexplained(x: Signal, columns: Signal) -> Signal:
    """What plain least squares on `columns` leaves of `x`: average beat subtraction, in effect."""
    gram = columns.T @ columns + 0.01 * np.eye(columns.shape[1])
    return x - columns @ np.linalg.solve(gram, columns.T @ x)


class Templates:
    """The columns H, and the prior SD of the weight of each."""

    def __init__(self, columns: Signal, beats: Schedule, sizes: Signal) -> None:
        typical = [np.median(sizes[beats.groups == group]) for group in range(beats.n_groups)]
        self.columns = columns
        self.prior = np.hypot(np.outer(typical, _HEIGHTS).ravel(), 0.05)
        self.p_wave = np.flatnonzero(_ROW == 1) if typical else np.zeros(0, int)

    def add(self, columns: Signal) -> None:
        """Take on columns from `other_leads`."""
        self.columns = np.column_stack([self.columns, columns])
        self.prior = np.r_[self.prior, np.full(columns.shape[1], 0.5)]

    def fit(self, x: Signal, root: Signal) -> Signal:
        """H β, with β = (Hᵀ C⁻¹ H + prior⁻²)⁻¹ Hᵀ C⁻¹ x; `root` is the Cholesky factor of C."""
        if not len(self.prior):
            return np.zeros(len(x))
        white = banded.whiten(root, np.column_stack([self.columns, x]))
        gram = white.T @ white
        precision = gram[:-1, :-1] * (1 + 1e-9 * np.eye(len(self.prior))) + np.diag(self.prior**-2)
        weights = linalg.cho_solve(linalg.cho_factor(precision), gram[:-1, -1])
        if len(self.p_wave):  # if there is a P wave after all, make room for it next time
            seen = abs(weights[self.p_wave]).max()
            self.prior[self.p_wave] = np.maximum(self.prior[self.p_wave], seen)
        return self.columns @ weights


def other_leads(
    leads: Signal, columns: Signal, atrial: Signal, trust: Signal, beats: Schedule
) -> Signal:
    """Two more columns: the QRS and the T wave of each beat, as the other leads saw them.

    Column 0 of `leads` is the lead in question. So much of it is taken from each other lead that
    their f-waves cancel; otherwise the fit would use them to remove the f-waves too.
    """
    near = band_pass(np.column_stack([atrial, unexplained(leads, columns)]), SLOW, 4, 10, 2)
    shares = (near[:, 0] * trust) @ near[:, 1:]
    blocked = leads[:, 1:] - np.outer(leads[:, 0], shares[1:] / (shares[0] or 1))
    strongest = blocked @ np.linalg.eigh(blocked.T @ blocked)[1][:, -1]
    _, since = beats.locate(np.arange(len(leads)) / SLOW)
    qrs = plateau(since, -0.05, 0.07, 0.025)
    return strongest[:, None] * np.column_stack([qrs, plateau(since, 0.1, 0.35, 0.05) * (1 - qrs)])


def _between(x: Signal, at: Signal) -> Signal:
    """`x` at fractional sample numbers, by cubic (Catmull-Rom) interpolation."""
    whole = np.floor(at).astype(int)
    u = at - whole
    a, b, c, d = (x.take(whole + k, mode="clip") for k in (-1, 0, 1, 2))
    return b + 0.5 * u * (c - a + u * (2 * a - 5 * b + 4 * c - d + u * (3 * (b - c) + d - a)))
