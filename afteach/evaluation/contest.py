"""A contest of methods on recordings whose f-waves are known. Lessons 07 and 08 use it.

Every method gets the same recordings, finds its own beats, and keeps its default parameters. Two
baselines always run too: an output of all zeros, and ABS followed by a band-pass filter.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from afteach.core import Beats, Signal, SignalWarning
from afteach.evaluation.comparison import Entry, compare, named_entries
from afteach.extraction import extract
from afteach.io import available, load
from afteach.preprocessing import band_pass
from afteach.recording import Recording
from afteach.simulation import simulate
from afteach.simulation.atria import Shape
from afteach.simulation.hybrid import add_f_waves

Entries = Entry | Iterable[Entry] | Mapping[str, Entry]

RIVALS = ("abs", "esn", "bayes")
_SHAPES: tuple[Shape, ...] = ("irregular", "noise", "sawtooth", "irregular", "flutter")
_HOLTER = {
    "real, regular": (100, 101, 103, 112, 115, 117, 122, 205, 209, 220, 230),
    "real, ectopic": (105, 106, 108, 119, 200, 208, 213, 228),
    "real, paced or blocked": (102, 104, 109, 118, 124, 207),
}
_RESTING = range(53, 83)  # LUDB records, none of them in AF or flutter


def zero(ecg: Recording) -> Signal:
    """Answer with silence. A method that scores worse does more harm than good."""
    return np.zeros(len(ecg))


def abs_band_pass(ecg: Recording, lead: str, beats: Beats) -> Signal:
    """Average beat subtraction, then a 3-30 Hz band-pass: the cheap trick to beat."""
    atrial = extract(ecg.select(lead), "abs", beats=beats, preprocess=False).atrial
    return band_pass(np.nan_to_num(atrial), ecg.fs, 3, 30)


BASELINES: dict[str, Entry] = {"all zeros": zero, "abs + band-pass": abs_band_pass}


def enter(methods: Entries, rivals: Sequence[str] = RIVALS, quick: bool = True) -> pd.DataFrame:
    """The leaderboard of your `methods` against the `rivals` and the baselines.

    `methods` is a function, or anything else that `af.compare` takes. The quick contest needs no
    download and takes a few seconds; `quick=False` adds patients from PhysioNet.

    Examples
    --------
    >>> def inverted(ecg):
    ...     return -ecg.signals[:, 0]
    >>> enter(inverted, rivals=[]).index[-1]
    'inverted'
    """
    mine = named_entries(methods)
    everyone = {**{name: name for name in rivals}, **mine}
    table = run(everyone, cases(quick), progress=not quick)
    failed = table[table.method.isin(list(mine)) & (table.failure != "")]
    for label, rows in failed.groupby("method"):
        message = f"{label} failed on {len(rows)} recordings, which score as all zeros. "
        message += rows.failure.iloc[0]
        warnings.warn(message, SignalWarning, stacklevel=2)
    return leaderboard(table)


def cases(quick: bool = True) -> dict[str, list[Recording]]:
    """The recordings of the contest, by set. Records that cannot be had are left out."""
    count, duration = (3, 20) if quick else (10, 60)
    sets = {
        "simulated": [_simulated(i, duration, leads=2) for i in range(count)],
        "simulated, ectopic": [
            _simulated(100 + i, duration, leads=2, ectopics=0.15, ectopic_shapes=3, muscle=0.015)
            for i in range(count)
        ],
        "simulated, 12 leads": [_simulated(200 + i, 10, leads=12) for i in range(count)],
    }
    if quick:
        hosts = [load("example", start=60 * i, duration=duration) for i in range(count)]
        return sets | {"real, 1 lead": [_planted(ecg, i) for i, ecg in enumerate(hosts)]}
    at_hand = {*available("mitdb"), *available("ludb")}
    for name, numbers in _HOLTER.items():
        sets[name] = [
            _planted(load(f"mitdb/{number}", start=start, duration=duration), number + start)
            for number in numbers
            for start in (811, 1622)
            if f"mitdb/{number}" in at_hand
        ]
    sets["real, 12 leads"] = [
        _planted(load(f"ludb/{number}"), number)
        for number in _RESTING
        if f"ludb/{number}" in at_hand
    ]
    sets = {name: recordings for name, recordings in sets.items() if recordings}
    if not any(name.startswith("real") for name in sets):
        raise OSError("The full contest needs mitdb or ludb: go online, or set AFTEACH_DATA.")
    return sets


def run(
    methods: Entries | None = None,
    sets: Mapping[str, Sequence[Recording]] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """`af.compare`'s table for the methods and the baselines, with a column `set`.

    Left out, `methods` is every method and `sets` the quick cases. `options` go to `af.compare`.
    """
    sets = cases() if sets is None else sets
    recordings = [ecg for group in sets.values() for ecg in group]
    if any(ecg.truth is None for ecg in recordings):
        raise ValueError("The contest needs known f-waves: use af.simulate or af.add_f_waves.")
    entries = {**named_entries(methods), **BASELINES}
    with warnings.catch_warnings(action="ignore", category=SignalWarning):
        table = compare(recordings, entries, **{"progress": False, **options})
    names = [name for name, group in sets.items() for _ in group]
    table.insert(0, "set", np.repeat(names, len(entries)))
    return table


def leaderboard(table: pd.DataFrame) -> pd.DataFrame:
    """Mean RMS error in µV by method and set, best first, from the table of `run`.

    A recording that a method refused or failed on is scored as an answer of all zeros, and counted
    in `refusals`. `against zeros` ranks the methods: the error as a share of that of all zeros,
    averaged geometrically over all sets. `correlation` is a mean over the sets.
    """
    errors, correlations = means(table, "rms_error"), means(table, "correlation")
    board = (1000 * errors).round(1)
    board["against zeros"] = np.exp(np.log(errors / errors.loc["all zeros"]).mean(axis=1))
    board["correlation"] = correlations.mean(axis=1)
    board["refusals"] = (table.failure != "").groupby(table["method"]).sum()
    return board.sort_values("against zeros").round(2)


def means(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """The mean of one column by method and set; a refusal takes the value of all zeros."""
    values = table[column].fillna(0)  # silence has no correlation
    recording = [table["set"], table.groupby(["method", "set"]).cumcount()]
    silence = values.where(table["method"] == "all zeros").groupby(recording).transform("first")
    values = values.where(table.failure == "", silence)
    groups = values.groupby([table["method"], table["set"]], sort=False)
    wide = groups.agg(lambda group: group.mean(skipna=False)).unstack()
    return wide[table["set"].unique()].rename_axis(columns=None)


def _atria(seed: int) -> tuple[float, float, Shape]:
    """Size (mV RMS), rate (Hz) and shape."""
    rng, shape = np.random.default_rng(seed), _SHAPES[seed % len(_SHAPES)]
    rates = (4.0, 5.5) if shape == "flutter" else (4.5, 8.5)
    return rng.uniform(0.02, 0.06), rng.uniform(*rates), shape


def _simulated(seed: int, duration: float, **settings: Any) -> Recording:
    size, rate, shape = _atria(seed)
    settings |= {"f_amplitude": size, "f_frequency": rate, "f_shape": shape}
    return simulate(duration, heart_rate=(70, 95, 120)[seed % 3], seed=1000 + seed, **settings)


def _planted(host: Recording, seed: int) -> Recording:
    """A wholly paced stretch has no normal beat to find P waves by, so it keeps those it has."""
    conducted = host.annotations is None or np.sum(host.annotations.labels == "N") >= 3
    return add_f_waves(host, *_atria(seed), remove_p=bool(conducted), seed=seed)
