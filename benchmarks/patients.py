"""Real patients: the rate against a catheter, figures under noise, and the rhythms found.

Needs iafdb, nstdb and Chapman's ECGs. The held-out patients are reported apart; tune nothing on it.
"""

from __future__ import annotations

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import afteach as af
from afteach.core import Signal
from afteach.course.lesson10.catheter import rates
from afteach.io import available
from afteach.preprocessing import band_pass, resample
from tools.held_out import NOISE_FROM, is_held_out

NOISE_SIZES = (0.1, 0.2, 0.5, 1.0)  # mV RMS


def catheter() -> None:
    table = rates()
    error = abs(table.atrial_rate - table.inside)
    shares = pd.DataFrame({"right": error <= 0.5, "wrong": error > 1, "cannot tell": error.isna()})
    for groups in (
        table.patient,
        table.patient.map(is_held_out).rename("held out"),
        lambda _: "all",
    ):
        grouped = shares.groupby(groups)
        print((100 * grouped.mean()).round().assign(readings=grouped.size()), "\n")


def reading(ecg: af.Recording) -> tuple[float, float]:
    """The rate and the amplitude in V1; NaN where they are withheld or refused."""
    try:
        return af.extract(ecg, lead="V1").assessment.between()[:2]
    except ValueError:
        return np.nan, np.nan


def spoilt(ecg: af.Recording, noise: Signal) -> af.Recording:
    signals = ecg.signals.copy()
    signals[:, ecg.index("V1")] += noise
    return replace(ecg, signals=signals)


def under_noise(ecgs: dict[str, af.Recording]) -> None:
    motion, fs = af.load("nstdb/em", start=NOISE_FROM), next(iter(ecgs.values())).fs
    noise = band_pass(resample(motion.lead(0), motion.fs, fs), fs, 0.5, None)
    rng, clean, noisy = np.random.default_rng(0), [], []
    for name, ecg in ecgs.items():
        rate, size = reading(ecg)
        clean.append((is_held_out(name), np.isnan(size)))
        for level in () if np.isnan(size) else NOISE_SIZES:
            part = noise[(at := rng.integers(len(noise) - len(ecg))) : at + len(ecg)]
            new_rate, new_size = reading(spoilt(ecg, level * part / part.std()))
            moved = abs(new_rate - rate) > 1 or abs(np.log(new_size / size)) > np.log(1.5)
            noisy.append((is_held_out(name), moved))
    for words, rows in (("withheld as they are", clean), ("spoilt and given", noisy)):
        held, hit = np.transpose(rows)
        print(f"{words}: {hit.sum()} of {len(hit)}; held out, {hit[held].sum()} of {held.sum()}")


def rhythms(ecgs: dict[str, af.Recording]) -> None:
    rows = [
        (ecg.rhythms[0].name, "+".join(sorted({e.name for e in af.detect_rhythms(ecg)})))
        for name, ecg in ecgs.items()
        if is_held_out(name) and ecg.rhythms
    ]
    labels, found = zip(*rows, strict=True)
    print(pd.crosstab(pd.Series(labels, name="held out"), pd.Series(found, name="found")))


def main() -> None:
    catheter()
    ecgs = {name: af.load(name) for name in available("ecg-arrhythmia")}
    under_noise({name: ecg for name, ecg in ecgs.items() if "164889003" in ecg.diagnoses})
    rhythms(ecgs)


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        main()
