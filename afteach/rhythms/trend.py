"""A long result as a table, with a row for every 10 s."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from afteach.core import Beats, Rhythm, Signal
from afteach.metrics import f_wave_amplitude, spectral_indices, spectrum
from afteach.rhythms.episodes import ATRIAL, NAMES, NOT_A_DIAGNOSIS, names_at

STEP = 10  # s: a clinical strip, and enough for a spectrum
COLUMNS = ["start", "end", "rhythm", "quality", "heart_rate"]
ATRIAL_COLUMNS = ["atrial_rate", "amplitude", "concentration"]
_SHORTEST = 2.0  # s of atrial signal: a dozen waves


def trend(
    atrial: Signal,
    fs: float,
    beats: Beats,
    rhythms: Sequence[Rhythm],
    quality: Signal,
    uncertainty: Signal | None = None,
) -> pd.DataFrame:
    """The table of `Result.trend`, from the atrial signal and the quality of each second."""
    duration, times = len(atrial) / fs, beats.positions / fs
    seconds = np.arange(len(quality))
    names = names_at(rhythms, (seconds + np.minimum(seconds + 1, duration)) / 2)
    rr = _readable_intervals(times, names == "NOISE")
    rows = []
    for start in range(0, len(quality), STEP):
        end, part = min(start + STEP, duration), slice(start, start + STEP)
        rhythm = max(NAMES, key=names[part].tolist().count)
        intervals = rr[slice(*np.searchsorted(times, [start, end]))]
        readable = rhythm != "NOISE" and np.isfinite(intervals).any()
        heart_rate = 60 / np.nanmean(intervals) if readable else np.nan
        figures = [np.nan] * len(ATRIAL_COLUMNS)
        if rhythm in ATRIAL:
            span = slice(round(start * fs), round(end * fs))
            x, unsure = atrial[span], None if uncertainty is None else uncertainty[span]
            second = np.minimum(np.arange(len(x)) // fs, len(names[part]) - 1).astype(int)
            figures = _atrial_figures(
                np.where((names[part] == rhythm)[second], x, np.nan), fs, unsure
            )
        rows.append((float(start), float(end), rhythm, quality[part].mean(), heart_rate, *figures))
    table = pd.DataFrame(rows, columns=COLUMNS + ATRIAL_COLUMNS)
    table.attrs["note"] = NOT_A_DIAGNOSIS
    table.columns.name = "(not a diagnosis)"  # shown in the corner of the table
    return table


def _readable_intervals(times: Signal, noisy: np.ndarray) -> Signal:
    """The RR interval before each beat; NaN if noise or a gap may hide a beat in it."""
    second, so_far = np.clip(times, 0, len(noisy) - 1).astype(int), np.r_[0, np.cumsum(noisy)]
    clean = so_far[second[1:] + 1] == so_far[second[:-1]]
    return np.r_[np.nan, np.where(clean, np.diff(times), np.nan)]


def _atrial_figures(x: Signal, fs: float, uncertainty: Signal | None) -> list[float]:
    if np.isfinite(x).sum() < _SHORTEST * fs:
        return [np.nan] * len(ATRIAL_COLUMNS)
    indices = spectral_indices(*spectrum(x, fs))
    rate = indices["peak_frequency"]
    return [rate, f_wave_amplitude(x, fs, rate, uncertainty), indices["spectral_concentration"]]
