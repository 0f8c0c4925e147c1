"""Real heartbeats with known f-waves and recorded noise, for the scripts that fit constants.

Case number n is the same on every run. No case holds a patient or noise that is held out.
`AFTEACH_DATA` must name a folder that holds qtdb.
"""

from __future__ import annotations

import os
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import get_args

import numpy as np
from held_out import NOISE_FROM, is_held_out

import afteach as af
from afteach.core import Signal
from afteach.io import available, recordings
from afteach.preprocessing import band_pass, resample
from afteach.simulation.atria import Shape
from afteach.simulation.hybrid import add_f_waves
from afteach.simulation.recorded import TUNING_DONORS, add_recorded_f_waves, recorded_f_waves

MITDB = (100, 101, 103, 106, 112, 115, 117, 119, 122, 200, 208, 220, 228)  # none has AF
SINUS = {"426783006", "426177001", "427084000"}  # SNOMED: normal, slow and fast
FIBRILLATION, FLUTTER = "164889003", "164890007"
ATRIAL_LEADS = ("V1", "V1", "V1", "II", "aVF", "V2")  # as often as they are used
RECORDED_SHARE = 0.65  # of the cases have a patient's f-waves, and the rest a formula's
SIZES = (0.010, 0.060)  # mV RMS: from the first decile of resting ECGs to beyond the ninth


@cache
def chapman(*codes: str) -> list[af.Recording]:
    """Chapman's ECGs that have one of these diagnoses, and are not held out."""
    ecgs = (af.load(name) for name in available("ecg-arrhythmia") if not is_held_out(name))
    return [ecg for ecg in ecgs if set(codes) & set(ecg.diagnoses)]


@cache
def _holters() -> list[str]:
    qtdb = recordings(Path(os.environ["AFTEACH_DATA"], "qtdb"))
    return [f"mitdb/{n}" for n in MITDB] + [name for name in qtdb if not is_held_out(name)]


@cache
def _donors() -> list[af.Recording]:
    return [recorded_f_waves(af.load(name), lead) for name, lead in TUNING_DONORS.items()]


@cache
def _noise(kind: str, fs: float) -> Signal:
    if kind == "flat":  # no recorded noise is as like f-waves as this, yet some must be expected
        return band_pass(np.random.default_rng(0).normal(size=round(NOISE_FROM * fs)), fs, 1, 15)
    record = af.load(f"nstdb/{kind}", duration=NOISE_FROM)
    return band_pass(resample(record.signals, record.fs, fs), fs, 0.5, None).T.ravel()


def with_noise(
    ecg: af.Recording, size: float, leads: list[int], rng: np.random.Generator
) -> af.Recording:
    """`size` mV RMS of motion, muscle or flat noise, another stretch in each of `leads`."""
    noise, signals = _noise(str(rng.choice(["em", "em", "ma", "flat"])), ecg.fs), ecg.signals.copy()
    for lead in leads:
        part = noise[(at := rng.integers(len(noise) - len(ecg))) : at + len(ecg)]
        signals[:, lead] += size * part / part.std()
    return replace(ecg, signals=signals)


def case(number: int, seconds: float = 30) -> tuple[af.Recording, int]:
    """A recording with its `truth`, and the column in which that is largest.

    Odd numbers are resting ECGs of twelve leads, and even ones `seconds` of a Holter.
    """
    rng = np.random.default_rng(number)
    if number % 2:
        hosts = chapman(*sorted(SINUS))
        host, weights = hosts[rng.integers(len(hosts))], None
    else:
        host = af.load(str(rng.choice(_holters())), start=rng.integers(800), duration=seconds)
        weights = {host.leads[0]: rng.uniform(0, 0.6), host.leads[-1]: 1.0}
    host = replace(host, calibrated=True)  # whatever its gain, the waves that are added are in mV
    size = float(np.exp(rng.uniform(*np.log(SIZES))))
    remove_p = host.annotations is None or np.sum(host.annotations.labels == "N") >= 3
    options = {"weights": weights, "remove_p": remove_p, "seed": number}
    if rng.random() < RECORDED_SHARE:
        ecg = add_recorded_f_waves(host, _donors()[rng.integers(len(_donors()))], size, **options)
    else:
        ecg = add_f_waves(host, size, rng.uniform(4, 8.5), rng.choice(get_args(Shape)), **options)
    return ecg, int(ecg.truth.std(axis=0).argmax())


@cache
def _own_waves(number: int, lead: str) -> Signal | None:
    ecg = chapman(FIBRILLATION, FLUTTER)[number]
    result = af.extract(ecg, lead=lead, rhythms=[("AFIB", 0, ecg.duration)])
    return result.atrial if np.mean(result.atrial**2) > np.mean(result.uncertainty**2) else None


def patient(number: int) -> tuple[af.Recording, int]:
    """A resting ECG in AF or flutter, and a column in which its own waves stand clear.

    The `truth` is what `bayes` finds there, so it only serves to tell what added noise has done.
    Unlike added waves, a patient's own differ in rate from lead to lead.
    """
    rng, ecgs, waves = np.random.default_rng(number), chapman(FIBRILLATION, FLUTTER), None
    while waves is None:
        chosen, lead = int(rng.integers(len(ecgs))), str(rng.choice(ATRIAL_LEADS))
        waves = _own_waves(chosen, lead)
    ecg = ecgs[chosen]
    return replace(ecg, truth=np.outer(waves, np.array(ecg.leads) == lead)), ecg.index(lead)
