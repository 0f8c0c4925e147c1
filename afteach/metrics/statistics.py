"""Statistics that skip gaps, and answer NaN without a warning where they are undefined."""

from __future__ import annotations

import numpy as np

from afteach.core import Signal


def finite(x: Signal) -> Signal:
    """The samples outside the gaps; no copy if there are none."""
    x = np.asarray(x, dtype=float)
    present = np.isfinite(x)
    return x if present.all() else x[present]


def ratio(above: float, below: float) -> float:
    return float(above / below) if below > 0 else np.nan


def mean(x: Signal) -> float:
    x = finite(x)
    return ratio(x.sum(), x.size)


def mean_square(x: Signal) -> float:
    x = finite(x)
    return ratio(float(x @ x), x.size)


def pearson(x: Signal, y: Signal) -> float:
    """Correlation over the samples that both have: 0 if either is constant."""
    both = np.isfinite(x) & np.isfinite(y)
    if both.sum() < 2:
        return np.nan
    x, y = np.asarray(x, dtype=float)[both], np.asarray(y, dtype=float)[both]
    if np.ptp(x) == 0 or np.ptp(y) == 0:
        return 0.0
    x -= x.mean()
    y -= y.mean()
    return float(np.clip(x @ y / (np.linalg.norm(x) * np.linalg.norm(y)), -1, 1))
