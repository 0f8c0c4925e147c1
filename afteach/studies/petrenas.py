"""Petrėnas et al.'s Figures 3 to 5, recomputed (lesson 03).

The paper's 36 test segments are not listed. Ours follow a rule: from each of nine mitdb records in
sinus rhythm, the first four whole minutes that hold only normal beats. The paper's "amplitude" is
taken as the RMS, and the f-waves go into the second lead, with the first as reference.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from afteach.beats import detect_beats
from afteach.core import Beats
from afteach.extraction import extract
from afteach.extractors.esn.reservoir import FS
from afteach.io import load
from afteach.metrics import correlation, peak_frequency, rms_error
from afteach.preprocessing import resample
from afteach.recording import Recording
from afteach.result import Result
from afteach.simulation.hybrid import add_f_waves

PUBLISHED = {"esn": (24.8, 7.3), "abs": (34.2, 17.9)}  # error in µV: mean, SD; p < 0.001
SINUS_RECORDS = tuple(f"mitdb/{n}" for n in (100, 101, 103, 112, 115, 117, 122, 205, 220))
AF_RECORD, ECTOPIC_RECORD = "ludb/96", "ludb/110"
AMPLITUDES = (10, 20, 30, 40, 50)  # µV
FREQUENCY = 6.0  # Hz


def sinus_segments(per_record: int = 4) -> list[Recording]:
    """One-minute segments without ectopics, at 250 Hz."""
    segments = []
    for record in SINUS_RECORDS:
        ecg = load(record)
        minutes = (ecg.crop(60 * minute, 60) for minute in range(30))
        clean = [(m, b) for m in minutes if (b := m.annotations) and np.all(b.symbols == "N")]
        for minute, beats in clean[:per_record]:
            signals = resample(minute.signals, ecg.fs, FS)
            marks = Beats(np.floor(beats.samples * FS / ecg.fs))
            segments.append(Recording(signals, FS, ecg.leads, marks, name=record))
    return segments


def trials(
    segments: Iterable[Recording] | None = None, amplitudes: Sequence[float] = AMPLITUDES
) -> pd.DataFrame:
    """One row for each segment, amplitude (µV) and method, with "zeros" as the baseline."""
    rows = []
    for number, segment in enumerate(sinus_segments() if segments is None else segments):
        beats = detect_beats(segment)
        for amplitude in amplitudes:
            weights = {segment.leads[1]: 1.0}
            ecg = add_f_waves(
                segment, amplitude / 1e3, FREQUENCY, "sawtooth", weights=weights, seed=number
            )
            assert ecg.truth is not None
            truth = ecg.truth[:, 1]
            estimates = {m: extract(ecg, m, 1, 0, beats).atrial for m in ("esn", "abs")}
            for method, atrial in (estimates | {"zeros": np.zeros(len(ecg))}).items():
                rows.append(
                    {
                        "segment": number,
                        "record": segment.name,
                        "amplitude": amplitude,
                        "method": method,
                        "error": 1e3 * rms_error(atrial, truth, ecg.fs),
                        "correlation": correlation(atrial, truth, ecg.fs),
                        "frequency": peak_frequency(atrial, ecg.fs),
                    }
                )
    return pd.DataFrame(rows)


def figure_3(table: pd.DataFrame, column: str = "error") -> pd.DataFrame:
    """The mean of a column of `trials` by method and amplitude, and half its 95% interval."""
    groups = table.groupby(["method", "amplitude"])[column].agg(["mean", "sem", "size"])
    groups["interval"] = groups["sem"] * stats.t.ppf(0.975, groups["size"] - 1)
    return groups[["mean", "interval"]]


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """The error in µV over all of `trials`, beside the published one."""
    errors = table.groupby("method", sort=False).error
    published = pd.DataFrame(PUBLISHED, index=["published", "published SD"]).T
    ours = {
        "ours": errors.mean(),
        "our SD": errors.std(),
        "correlation": table.groupby("method", sort=False).correlation.mean(),
    }
    return published.reindex(ours["ours"].index).assign(**ours)


def t_tests(table: pd.DataFrame) -> dict[str, float]:
    """p-values for ESN against ABS.

    The paper's two-sample test counts every trial as independent, although each patient appears
    many times. The paired test compares one mean per patient.
    """
    esn, average = (table[table.method == method] for method in ("esn", "abs"))
    patients = (part.groupby("record").error.mean() for part in (esn, average))
    return {
        "two-sample, all trials": float(stats.ttest_ind(esn.error, average.error).pvalue),
        "paired, by patient": float(stats.ttest_rel(*patients).pvalue),
    }


def figure_4(record: str = AF_RECORD) -> dict[str, list[Result]]:
    """ABS and the ESN on leads I and V1 of a patient in AF, with V6 as reference."""
    ecg = load(record)
    return {lead: [extract(ecg, m, lead, "V6") for m in ("abs", "esn")] for lead in ("I", "V1")}


def figure_5(record: str = ECTOPIC_RECORD) -> list[Result]:
    """ABS and the ESN on lead V1 of a patient in AF with a single ectopic beat."""
    return figure_4(record)["V1"]


if __name__ == "__main__":
    scores = trials()
    print(summary(scores).round(2), t_tests(scores), sep="\n")
    for quantity in ("error", "frequency"):
        print(f"\n{quantity}\n{figure_3(scores, quantity).unstack(0).round(2).to_string()}")
