"""Checking what a method returns."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from afteach.core import Mask, Signal
from afteach.extractors.declaration import Estimate
from afteach.recording import Recording
from afteach.result import Result


def checked_answer(answer: Any, name: str, ecg: Recording, lead: str, missing: Mask) -> Estimate:
    """An array, `Estimate` or `Result` as an estimate of our own, which is NaN where `missing`."""
    given = answer if isinstance(answer, Estimate | Result) else Estimate(answer)

    def series(values: Any, what: str) -> Signal:
        x = np.asarray(values)
        if x.shape == ecg.signals.shape:
            x = x[:, ecg.index(lead)]
        if x.shape != (len(ecg),) or x.dtype.kind not in "iuf":
            got = "None" if values is None else f"{x.dtype} of shape {x.shape}"
            raise ValueError(
                f"{name} must return {what}{len(ecg)} numbers, one per sample, not {got}."
            )
        if not (np.isfinite(x) | missing).all():
            raise ValueError(
                f"{name} diverged: it returned {what}NaN or infinity. Try other parameters."
            )
        return np.where(missing, np.nan, x).astype(float, copy=False)

    atrial, uncertainty = series(given.atrial, ""), given.uncertainty
    if uncertainty is not None:
        if np.ndim(uncertainty) == 0:
            uncertainty = np.full(len(ecg), uncertainty)
        uncertainty = series(uncertainty, "an uncertainty of ")
        if (uncertainty < 0).any():
            raise ValueError(f"{name} returned a negative uncertainty; it is an SD in mV.")
    details = {} if given.details is None else given.details
    if not isinstance(details, Mapping):
        raise ValueError(f"The details of {name} must be a dict, not {type(details).__name__}.")
    notes: Any = () if given.notes is None else given.notes
    notes = [notes] if isinstance(notes, str) or not isinstance(notes, Iterable) else [*notes]
    if not all(isinstance(note, str) for note in notes):
        raise ValueError(f"The notes of {name} must be a sentence or a list of sentences.")
    return Estimate(atrial, uncertainty, details, [note for note in notes if note])
