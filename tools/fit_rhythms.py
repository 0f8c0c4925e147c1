"""Fit the weights of `af.detect_rhythms`, and score them on patients that they never saw.

    python tools/fit_rhythms.py STRIPS HOLTERS [--write]

STRIPS holds recordings of the PhysioNet/CinC Challenge 2017 and a `labels.csv` (record,label).
HOLTERS holds WFDB records of the China Physiological Signal Challenge 2021. Of mitdb, aftdb and
ludb, all records at hand are used. docs/rhythms.md says which ones gave the package's weights.
"""

from __future__ import annotations

import argparse
import csv
import json
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

import afteach as af
from afteach.core import Mask, Signal
from afteach.extraction.screening import check_episodes
from afteach.io import available
from afteach.rhythms import ATRIAL, names_at, rhythm_features
from afteach.rhythms.model import WEIGHTS_FILE, Weights, episodes, quality

INPUTS = {
    "AF": [
        *("irregular_without_p", "p_wave", "fast", "ventricular"),
        *("f_band", "f_peak", "no_f_waves", "qrs_match"),
    ],
    "NOISE": ["qrs_match"],
}
STRIPS = {"A": "strips, AF", "N": "strips, normal", "O": "strips, other", "~": "strips, noise"}
# What each kind of second weighs in all, if it is AF and if not, however many there are of it.
SHARES = {
    "strips, AF": (2.2, 0),
    "strips, normal": (0, 1.2),
    "strips, other": (0, 1.0),
    "strips, noise": (0, 0.3),
    "Holters": (0.3, 1.7),
    "aftdb": (0.2, 0),
    "ludb": (0.03, 0.15),
    "simulated": (0.1, 0.03),
}
NOISE_SHARE = 0.5  # what the noisy strips weigh against all others (7) in the fit of "NOISE"
HELD_OUT_HOLTERS = {"mitdb": (105, 109, 117, 201, 205, 209, 221), "cpsc": (21,)}
FOLDS = 5


class Case(NamedTuple):
    """One recording, second by second."""

    name: str
    kind: str
    patient: str
    held_out: bool
    features: dict[str, Signal]
    is_af: Mask


def measure(name: str, kind: str, ecg: af.Recording, beats: af.Beats | None = None) -> Case:
    """`name` is "database/record". Patients numbered 1, 5, 9, ... are held out."""
    database, record = name.split("/")
    letters, number = re.findall(r"(\D*)(\d+)", record)[0]
    patient = f"{database}/{letters.replace('t', 's')}{number}"  # aftdb's t01 continues s01
    held_out = int(number) % 4 == 1 and kind != "simulated"
    if kind == "Holters":
        held_out = int(number) in HELD_OUT_HOLTERS[database]
    features = rhythm_features(ecg, af.detect_beats(ecg) if beats is None else beats)
    labels = names_at(ecg.rhythms, np.arange(int(ecg.duration)) + 0.5)
    is_af = np.isin(labels, ATRIAL) | (kind == STRIPS["A"])
    whole = {feature: values[: len(labels)] for feature, values in features.items()}
    return Case(name, kind, patient, held_out, whole, is_af)


def recorded(strips: Path, holters: Path) -> Iterator[tuple[str, str, af.Recording]]:
    with open(strips / "labels.csv", newline="") as file:
        for row in csv.DictReader(file):
            ecg = af.load(strips / f"{row['record']}.hea")
            yield f"strips/{row['record']}", STRIPS[row["label"]], ecg
    for header in sorted(holters.glob("*.hea")):
        yield f"cpsc/{header.stem}", "Holters", af.load(header)
    for database, kind in (("mitdb", "Holters"), ("aftdb", "aftdb"), ("ludb", "ludb")):
        for name in available(database):
            yield name, kind, af.load(name)


def simulated() -> Iterator[tuple[str, str, af.Recording]]:
    """What the databases are short of: AF under regular beats, as in a paced heart."""
    rng = np.random.default_rng(0)
    for seed in range(1000, 1090):
        ecg = af.simulate(
            30,
            leads=int(rng.choice([1, 2, 3])),
            rhythm="sinus" if seed % 3 == 0 else "af",
            paced=seed % 3 == 1,
            heart_rate=rng.uniform(50, 130),
            f_amplitude=rng.uniform(0.03, 0.1),
            f_frequency=rng.uniform(4.5, 8.5),
            ectopics=rng.choice([0, 0, 0.1, 0.25]),
            seed=seed,
        )
        yield f"simulated/{seed}", "simulated", ecg


def fit(cases: Sequence[Case]) -> dict[str, dict[str, float]]:
    """Both regressions."""
    some = slice(1, None, 3)  # neighbouring seconds share nearly all their beats
    table = pd.DataFrame(
        {f: np.concatenate([case.features[f][some] for case in cases]) for f in cases[0].features}
    )
    kinds = np.repeat([case.kind for case in cases], [len(case.is_af[some]) for case in cases])
    is_af, is_noise = np.concatenate([case.is_af[some] for case in cases]), kinds == STRIPS["~"]
    share = np.zeros(len(kinds))
    for kind, both in SHARES.items():
        for label, total in zip((True, False), both, strict=True):
            these = (kinds == kind) & (is_af == label)
            share[these] = total / max(these.sum(), 1)
    targets = {
        "AF": (is_af, share),
        "NOISE": (is_noise, np.where(is_noise, NOISE_SHARE / is_noise.sum(), share)),
    }
    fitted = {}
    for name, (target, weight) in targets.items():
        model = LogisticRegression(C=1e4, solver="newton-cholesky")
        model.fit(table[INPUTS[name]], target, sample_weight=weight)
        values = np.round([*model.intercept_, *model.coef_[0]], 2).tolist()
        fitted[name] = dict(zip(["constant", *INPUTS[name]], values, strict=True))
    return fitted


def called_af(case: Case, fitted: Weights) -> Mask:
    found = episodes(case.features, fitted, len(case.is_af))
    return np.isin(names_at(found, np.arange(len(case.is_af)) + 0.5), ATRIAL)


def cross_validate(cases: Sequence[Case]) -> list[Mask]:
    """Each case's calls, by weights fitted without its patient."""
    patients = sorted({case.patient for case in cases})
    folds = [patients.index(case.patient) % FOLDS for case in cases]
    fits = [
        fit([case for case, fold in zip(cases, folds, strict=True) if fold != left_out])
        for left_out in range(FOLDS)
    ]
    return [called_af(case, fits[fold]) for case, fold in zip(cases, folds, strict=True)]


def shares_called(cases: Sequence[Case], calls: Sequence[Mask]) -> pd.Series:
    """The share called AF: of strips, each by its majority, and of the seconds of all else."""
    votes: dict[str, list[bool]] = {}
    for case, called in zip(cases, calls, strict=True):
        if case.kind in STRIPS.values():
            votes.setdefault(case.kind, []).append(called.mean() > 0.5)
        else:
            votes.setdefault(f"{case.kind}, AF seconds", []).extend(called[case.is_af])
            votes.setdefault(f"{case.kind}, other seconds", []).extend(called[~case.is_af])
    return pd.Series({k: f"{np.mean(v):.1%} of {len(v)}" for k, v in sorted(votes.items()) if v})


def shares_unwarned(cases: Sequence[Case], fitted: Weights) -> pd.Series:
    """The share of the short recordings for which `af.extract` does not doubt the rhythm."""
    short = [case for case in cases if case.kind in (*STRIPS.values(), "aftdb")]
    quiet = [
        not check_episodes(episodes(c.features, fitted, len(c.is_af)), quality(c.features, fitted))
        for c in short
    ]
    return pd.Series(quiet).groupby([case.kind for case in short]).mean().map("{:.1%}".format)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("strips", type=Path)
    parser.add_argument("holters", type=Path)
    parser.add_argument("--write", action="store_true", help="replace the package's weights")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", af.SignalWarning)  # the noisy strips are meant to be so
    sources = (recorded(arguments.strips, arguments.holters), simulated())
    cases = [measure(*entry) for source in sources for entry in source]
    tuning, held_out = ([c for c in cases if c.held_out == out] for out in (False, True))
    fitted = fit(tuning)
    print(pd.DataFrame(fitted).to_string(na_rep=""), "\n\nCalled AF")
    scores = {
        "cross-validated": shares_called(tuning, cross_validate(tuning)),
        "held out": shares_called(held_out, [called_af(case, fitted) for case in held_out]),
        "all": shares_called(cases, [called_af(case, fitted) for case in cases]),
    }
    print(pd.DataFrame(scores).to_string(na_rep=""))
    groups = {"held out": held_out, "all": cases}
    print("\nNo warning")
    print(pd.DataFrame({name: shares_unwarned(group, fitted) for name, group in groups.items()}))
    print("\nHolters with a minute or more wrong, in s")
    for case in cases:
        called = called_af(case, fitted)
        if case.kind == "Holters" and np.sum(called != case.is_af) >= 60:
            missed, false = np.sum(case.is_af & ~called), np.sum(called & ~case.is_af)
            print(f"{case.name}: {missed} of {case.is_af.sum()} missed, {false} false")
    if arguments.write:
        WEIGHTS_FILE.write_text(json.dumps(fitted, indent=2) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
