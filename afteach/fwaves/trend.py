"""A long result as a table, with a row for every 10 s."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from afteach.core import Beats, Rhythm, Signal
from afteach.fwaves.quality import Verdict
from afteach.fwaves.rate import cycle_rate
from afteach.fwaves.strips import STRIP
from afteach.metrics import f_wave_amplitude, spectral_indices, spectrum
from afteach.rhythms.episodes import ATRIAL, NAMES, NOT_A_DIAGNOSIS, names_at
from afteach.rhythms.intervals import outside_noise

STEP = STRIP
COLUMNS = ["start", "end", "rhythm", "quality", "heart_rate"]
ATRIAL_COLUMNS = ["atrial_rate", "amplitude", "concentration", "f_wave_quality"]
_SHORTEST = 2.0  # s of atrial signal: a dozen waves
_LEAST_COVER = 0.4  # of a step: intervals that fill less give no heart rate


def trend(
    atrial: Signal,
    fs: float,
    beats: Beats,
    rhythms: Sequence[Rhythm],
    quality: Signal,
    uncertainty: Signal | None = None,
    *,
    intervals: Signal | None = None,
    verdict: Verdict | None = None,
) -> pd.DataFrame:
    """The table of `Result.trend`, from the atrial signal and the quality of each second.

    `intervals` and `verdict` take the ECG to make. Without them every interval outside noise
    counts, the rate is the highest peak, and the f-waves' quality is NaN.
    """
    duration, times = len(atrial) / fs, beats.positions / fs
    seconds = np.arange(len(quality))
    names = names_at(rhythms, (seconds + np.minimum(seconds + 1, duration)) / 2)
    if intervals is None:
        intervals = outside_noise(np.diff(times, prepend=np.nan), times, rhythms, duration)
    rows = []
    for row, start in enumerate(range(0, len(quality), STEP)):
        end, part = min(start + STEP, duration), slice(start, start + STEP)
        rhythm = max(NAMES, key=names[part].tolist().count)
        rr = intervals[slice(*np.searchsorted(times, [start, end]))]
        is_read = rhythm != "NOISE" and np.nansum(rr) >= _LEAST_COVER * min(STEP, duration)
        heart_rate = 60 / np.nanmean(rr) if is_read else np.nan
        figures = [np.nan] * len(ATRIAL_COLUMNS)
        span = slice(round(start * fs), round(end * fs))
        if rhythm in ATRIAL:
            x, unsure = atrial[span], None if uncertainty is None else uncertainty[span]
            second = np.minimum(np.arange(len(x)) // fs, len(names[part]) - 1).astype(int)
            x = np.where(np.isin(names[part], ATRIAL)[second], x, np.nan)
            if np.isfinite(x).sum() >= _SHORTEST * fs:
                figures = _atrial_figures(x, fs, unsure, verdict, row)
        rows.append((float(start), float(end), rhythm, quality[part].mean(), heart_rate, *figures))
    table = pd.DataFrame(rows, columns=COLUMNS + ATRIAL_COLUMNS)
    table.attrs["note"] = NOT_A_DIAGNOSIS
    table.columns.name = "(not a diagnosis)"  # shown in the corner of the table
    return table


def _atrial_figures(
    x: Signal, fs: float, uncertainty: Signal | None, verdict: Verdict | None, row: int
) -> list[float]:
    indices = spectral_indices(*spectrum(x, fs))
    peak = indices["peak_frequency"]
    rate, quality = (peak, np.nan) if verdict is None else verdict.whole(slice(row, row + 1))
    amplitude = f_wave_amplitude(x, fs, cycle_rate(peak, rate), uncertainty)
    return [rate, amplitude, indices["spectral_concentration"], quality]
