"""The twelve leads as mixtures of the eight independent ones: I, II and V1 to V6."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from afteach.core import TWELVE_LEADS, Signal, unknown
from afteach.core.arrays import LIMB_WEIGHTS

V1 = 2  # its place among the eight

_MIXTURES = np.block([[LIMB_WEIGHTS, np.zeros((6, 6))], [np.zeros((6, 2)), np.eye(6)]])
_BY_USE = ("V1", "II", "V6", "I", "V2", "V5", "V3", "V4", "III", "aVF", "aVL", "aVR")


def lead_names(leads: int | str | Sequence[str]) -> list[str]:
    """Standard names: the given ones, or the most useful `leads` of the twelve."""
    if isinstance(leads, int | np.integer):
        if not 1 <= leads <= 12:
            raise ValueError(f"leads={leads} is not allowed; ask for 1 to 12 leads, or name them.")
        return [name for name in TWELVE_LEADS if name in _BY_USE[:leads]]
    standard = {name.lower(): name for name in TWELVE_LEADS}
    names = [leads] if isinstance(leads, str) else list(leads)
    for name in names or [""]:
        if str(name).lower() not in standard:
            raise unknown("lead", name, TWELVE_LEADS)
    return [standard[name.lower()] for name in names]


def projection(names: Sequence[str]) -> Signal:
    """The 8 × leads matrix that turns the independent leads into the named ones."""
    return _MIXTURES[[TWELVE_LEADS.index(name) for name in names]].T
