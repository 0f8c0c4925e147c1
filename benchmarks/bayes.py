"""`bayes`: speed, a 24-hour Holter, coverage of the band, silence, and AF termination.

Needs mitdb, LUDB and aftdb, and about five minutes; `--hours 2` shortens the Holter.
"""

from __future__ import annotations

import argparse
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import get_args

import numpy as np
from threadpoolctl import threadpool_limits

import afteach as af
from afteach.core import Signal
from afteach.evaluation import contest
from afteach.simulation.atria import Shape
from afteach.studies import termination
from benchmarks.report import HEADER, peak_gigabytes, row, seconds

Row = tuple[str, str, str, bool | None]


def rms(x: Signal) -> float:
    return 1000 * float(np.sqrt(np.mean(x**2)))


def speed() -> Iterator[Row]:
    for leads, fs in ((2, 250), (12, 500)):
        ecg = af.simulate(60, fs=fs, leads=leads, ectopics=0.1)
        runs = [partial(af.extract, ecg, method) for method in ("bayes", "esn")]
        bayes, esn = np.median([[seconds(run) for run in runs] for _ in range(11)], axis=0)
        measure = f"one minute, {leads} leads at {fs} Hz: time against `esn`"
        yield measure, f"{bayes / esn:.2f} ({bayes:.2f} s)", "at most 2", bayes <= 2 * esn


def holter(hours: float) -> Iterator[Row]:
    """The recording repeats a simulated stretch whose length is no multiple of the blocks'."""
    piece = af.simulate(1807, ectopics=0.05)
    assert piece.truth is not None
    ecg = af.Recording(np.resize(piece.signals, (round(hours * 3600 * 250), 2)), 250, piece.leads)
    tenth = seconds(partial(af.extract, ecg.crop(0, hours * 360)))
    began = time.process_time()
    result = af.extract(ecg)
    whole = time.process_time() - began
    gigabytes = peak_gigabytes()
    name = f"{hours:g} h of two leads at 250 Hz"
    yield f"{name}: time", f"{whole:.0f} s", "", None
    yield f"{name}: peak memory of the process", f"{gigabytes:.2f} GB", "under 3", gigabytes < 3
    yield "time for ten times the length", f"{whole / tenth:.1f}", "at most 12", whole <= 12 * tenth

    error = result.atrial - np.resize(piece.truth[:, piece.index(result.lead)], len(ecg))
    joins = np.round(250 * result.details["blocks"][1:, :1]).astype(int)
    seam = rms(error[joins + np.arange(-500, 500)]) / rms(error)
    yield "error within 2 s of a join, against overall", f"{seam:.2f}", "under 1.1", seam < 1.1


def coverage() -> Iterator[Row]:
    sets = contest.cases(quick=False)
    for size in (0.01, 0.2):
        sets[f"simulated, {1000 * size:.0f} µV"] = [
            af.simulate(f_amplitude=size, f_shape=shape, seed=seed)
            for seed, shape in enumerate(get_args(Shape) * 2, start=300)
        ]
    for name, recordings in sets.items():
        inside = []
        for result in map(af.extract, recordings):
            assert result.band is not None and result.truth is not None
            inside.append(
                np.mean((result.band[0] < result.truth) & (result.truth < result.band[1]))
            )
        share = float(np.mean(inside))
        value = f"{share:.1%} (worst {min(inside):.0%})"
        yield f"truth inside the 95% band: {name}", value, "90-98%", 0.9 <= share <= 0.98

    real = [ecg for name in sets if name.startswith("real") for ecg in sets[name]]
    hosts = [replace(e, signals=e.signals - e.truth) for e in real if e.truth is not None]
    sizes = [rms(af.extract(ecg).atrial) for ecg in hosts]
    typical = float(np.median(sizes))
    value = f"{typical:.1f} µV (90th percentile {np.percentile(sizes, 90):.1f})"
    yield "median output on real beats without f-waves", value, "under 5", typical < 5


def prediction() -> Iterator[Row]:
    areas = termination.summary(termination.frequencies(["bayes"]))["AUC"]["bayes"]
    yield "AF termination, AUC on the first lead", f"{areas[1]:.3f}", "", None
    yield "AF termination, AUC on the second lead", f"{areas[2]:.3f}", "0.95", areas[2] >= 0.95


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24, help="of Holter; at least 0.5")
    hours = max(parser.parse_args().hours, 0.5)
    print(HEADER)
    with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=af.SignalWarning):
        for rows in (speed(), holter(hours), coverage(), prediction()):
            for cells in rows:
                row(*cells)


if __name__ == "__main__":
    main()
