"""An assessment as tables: a row for each step of time, or for each episode."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from afteach.core import Rhythm, Signal
from afteach.fwaves.assessment import Assessment
from afteach.fwaves.rate import rate_near, rate_sd
from afteach.fwaves.strips import SHORTEST, STRIP, window_in
from afteach.metrics import spectral_indices, spectrum
from afteach.rhythms.episodes import ATRIAL, NOT_A_DIAGNOSIS

BRIEFEST = 4.0  # s that a rate is read from: a shorter window would blur the peak
TREND = ["start", "end", "rhythm", "quality", "heart_rate"]
TREND += ["atrial_rate", "rate_sd", "amplitude", "concentration", "f_wave_quality"]
EPISODES = ["episode", "rhythm", "start", "end", "duration", "heart_rate"]
EPISODES += ["atrial_rate", "amplitude", "f_wave_quality", "first_rate", "last_rate"]


def trend(
    found: Assessment, quality: Signal, step: float, first: float, last: float
) -> pd.DataFrame:
    """The table of `Result.trend` from `first` to `last` s, given each second's `quality`."""
    if not (isinstance(step, Real) and 1 <= step < np.inf):
        raise ValueError(f"step is the length of a row in s, and must be 1 or more, not {step!r}.")
    strips, rows = found.strips, []
    edges = np.append(np.arange(first, last - 1e-6, step), last)
    for start, end, rhythm in zip(edges, edges[1:], _rhythm_of_each(found, edges), strict=False):
        own = max(start, rhythm.start), min(end, rhythm.end)
        window = window_in(rhythm, *own, max(min(step, STRIP), BRIEFEST, own[1] - own[0]))
        heart_rate = strips.heart_rate(*window, since=rhythm.start)
        readable = quality[int(start) : int(np.ceil(end))].mean()
        atrial = _in_window(found, own, window, step < STRIP) if rhythm in strips.episodes else {}
        rows.append(
            dict(zip(TREND, (start, end, rhythm.name, readable, heart_rate), strict=False)) | atrial
        )
    return _table(rows, TREND)


def _rhythm_of_each(found: Assessment, edges: Signal) -> list[Rhythm]:
    """The stretch that fills most of each row. An episode that fills none gets its middle's row."""
    rhythms, most = found.strips.rhythms, np.zeros(len(edges) - 1)
    chosen = np.zeros(len(most), int)
    for number, (_, start, end) in enumerate(rhythms):
        seconds = np.diff(edges.clip(start, end))
        chosen[seconds > most], most = number, np.maximum(seconds, most)
    for number in np.setdiff1d(np.arange(len(rhythms)), chosen):
        name, start, end = rhythms[number]
        row = np.searchsorted(edges, (start + end) / 2) - 1
        if name in ATRIAL and 0 <= row < len(most) and rhythms[chosen[row]].name not in ATRIAL:
            chosen[row] = number
    return [rhythms[number] for number in chosen]


def _in_window(
    found: Assessment, span: tuple[float, float], window: tuple[float, float], is_brief: bool
) -> dict[str, float]:
    """The figures of a `span`. A brief one is measured anew, where its strip's figures are told."""
    (rate, amplitude, quality), part = found.between(*span), found.samples(*window)
    if np.isfinite(found.atrial[part]).sum() < SHORTEST * found.fs:
        return {}
    frequencies, power = spectrum(found.atrial[part], found.fs)
    if is_brief and rate > 0:
        rate = rate_near(frequencies, power, rate)
        amplitude = found.amplitude(part, rate) if amplitude > 0 else np.nan
    return {
        "atrial_rate": rate,
        "rate_sd": rate_sd(frequencies, power, rate) if rate > 0 else np.nan,
        "amplitude": amplitude,
        "concentration": spectral_indices(frequencies, power)["spectral_concentration"],
        "f_wave_quality": quality,
    }


def episodes(found: Assessment) -> pd.DataFrame:
    """The table of `Result.episodes`."""
    table = _table(
        [stretch_figures(found, r) for r in found.strips.rhythms if r.name in ATRIAL], EPISODES
    )
    return table.assign(episode=np.cumsum(table.start != table.end.shift()))


def stretch_figures(found: Assessment, rhythm: Rhythm) -> dict[str, Any]:
    """A row of `episodes`. Outside AF and flutter its atrial figures are NaN."""
    name, start, end = rhythm
    first, last = (
        _in_window(found, second, window_in(rhythm, *second, BRIEFEST), True).get(
            "atrial_rate", np.nan
        )
        for second in ((start, min(start + 1, end)), (max(end - 1, start), end))
    )
    heart_rate = found.strips.heart_rate(start, end, since=start)
    values = name, start, end, end - start, heart_rate, *found.between(start, end), first, last
    return dict(zip(EPISODES[1:], values, strict=True))


def _table(rows: list[dict[str, Any]], columns: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=columns).astype({c: float for c in columns if c != "rhythm"})
    table.attrs["note"] = NOT_A_DIAGNOSIS
    table.columns.name = "(not a diagnosis)"  # shown in the corner of the table
    return table
