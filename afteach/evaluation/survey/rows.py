"""One recording's rows of a survey. Its leads share their beats, rhythms and plain residuals."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from afteach.core.warning import unwarned
from afteach.evaluation.comparison import Source, read_source
from afteach.evaluation.failures import failure_reason
from afteach.extraction import screening
from afteach.extraction.doubts import check_episodes
from afteach.extraction.pipeline import run_leads
from afteach.extraction.prepared import Prepared
from afteach.extraction.registry import MethodLike, find_method
from afteach.metrics import (
    spatial_complexity,
    spectral_indices,
    spectrum,
)
from afteach.provenance import VERSION, Provenance
from afteach.recording import Recording
from afteach.result import Result
from afteach.rhythms import ATRIAL, NAMES, burden
from afteach.rhythms.episodes import af_lengths, seconds_in

Row = dict[str, Any]

TEXTS = (
    "recording",
    "lead",
    "sex",
    "diagnoses",
    "rhythm",
    "method",
    "filters",
    "afteach",
    "notes",
    "failure",
)
COLUMNS = (
    *("recording", "lead", "age", "sex", "diagnoses", "duration", "rhythm", "af_burden"),
    *("episodes", "longest_episode"),
    *("heart_rate", "patient_rate", "spatial_complexity", "atrial_rate", "f_wave_amplitude"),
    *("f_wave_quality", "cycle_length", "harmonic_decay", "peak_frequency"),
    *("spectral_concentration", "usable", "method", "filters", "afteach", "notes", "failure"),
)
_ARTEFACT = "signal is poor"  # in a note: the waves may not be atrial, whatever their quality


class Settings(NamedTuple):
    """All that decides a survey's figures."""

    method: MethodLike
    parameters: Mapping[str, Any]
    leads: Sequence[str] | None
    reference: str | int | None
    reading: Mapping[str, Any]  # for `load`


def rows_of(source: Source, name: str, settings: Settings) -> list[Row]:
    """A row for each lead, or one that says why there is none."""
    try:
        with unwarned():
            rows = _rows(read_source(source, **settings.reading), settings)
    except Exception as error:  # a user's method may raise anything
        rows = [{"failure": failure_reason(error)}]
    blank = dict.fromkeys(COLUMNS, np.nan) | dict.fromkeys(TEXTS, "") | {"usable": False}
    values = ", ".join(f"{key}={value}" for key, value in settings.parameters.items())
    done = {"method": f"{find_method(settings.method).name}({values})", "afteach": VERSION}
    return [blank | row | done | {"recording": name} for row in rows]


def _rows(ecg: Recording, settings: Settings) -> list[Row]:
    prepared = Prepared(ecg, find_method(settings.method))
    present = {name.lower(): name for name in ecg.leads}
    leads = [present.get(name.lower(), name) for name in settings.leads or ecg.leads]
    rhythms, quality = prepared.reading
    is_plain = len(prepared.beats) >= screening.MIN_BEATS and set(leads) <= set(ecg.leads)
    if is_plain and not prepared.oversized and not seconds_in(rhythms, ATRIAL):
        notes = [*ecg.notes, *prepared.pauses, *check_episodes(rhythms, quality)]
        return [_patient(prepared) | {"lead": lead, "notes": " ".join(notes)} for lead in leads]

    outcomes = run_leads(prepared, leads, settings.reference, settings.parameters)
    results = {lead: found for lead, found in outcomes.items() if isinstance(found, Result)}
    if not results:
        raise outcomes[leads[0]]  # type: ignore[misc]
    rows = [
        _lead(found) if isinstance(found, Result) else {"failure": failure_reason(found)}
        for found in outcomes.values()
    ]
    waves = [result.assessment.described(result.atrial) for result in results.values()]
    shared = _patient(prepared) | {
        "patient_rate": _of_all_leads(rows),
        "spatial_complexity": spatial_complexity(np.column_stack(waves)),
    }
    return [shared | row | {"lead": lead} for lead, row in zip(leads, rows, strict=True)]


def _patient(prepared: Prepared) -> Row:
    ecg, (rhythms, _) = prepared.ecg, prepared.reading
    seconds = {name: seconds_in(rhythms, [name]) for name in NAMES}
    lengths = af_lengths(rhythms)
    return {
        "age": np.nan if ecg.age is None else ecg.age,
        "sex": ecg.sex,
        "diagnoses": "; ".join(ecg.diagnoses),
        "duration": ecg.duration,
        "rhythm": max(ATRIAL if burden(rhythms) > 0 else NAMES, key=seconds.__getitem__),
        "af_burden": burden(rhythms),
        "filters": Provenance(prepared.clean.filters).filter_words,
        "episodes": len(lengths),
        "longest_episode": max(lengths, default=np.nan),
        "heart_rate": prepared.strips.heart_rate(0, ecg.duration),
    }


def _lead(result: Result) -> Row:
    claims, notes = result.assessment.claims(), " ".join([*result.recording.notes, *result.notes])
    indices = spectral_indices(*spectrum(result.assessment.described(result.atrial), result.fs))
    return claims | {
        "peak_frequency": indices["peak_frequency"],
        "spectral_concentration": indices["spectral_concentration"],
        "usable": claims["f_wave_amplitude"] > 0 and _ARTEFACT not in notes,
        "notes": notes,
    }


def _of_all_leads(rows: Sequence[Row]) -> float:
    """The median of the usable leads' rates, each weighted by its quality."""
    usable = sorted((r["atrial_rate"], r["f_wave_quality"]) for r in rows if r.get("usable"))
    if not usable:
        return np.nan
    rates, weights = np.transpose(usable)
    return float(rates[np.searchsorted(np.cumsum(weights), weights.sum() / 2)])
