"""The patients of lesson 09: strips of 10 s with known rhythms, and one long recording."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from afteach.beats import detect_beats
from afteach.core import Indices, Mask, Signal
from afteach.core.leadwise import stretches
from afteach.preprocessing import band_pass
from afteach.recording import Recording
from afteach.rhythms import ATRIAL, names_at
from afteach.simulation import simulate
from afteach.simulation.atria import band_noise

SECONDS = 10
RESTLESS = (440, 520)  # s of `holter`
BEFORE, QRS = (-0.26, -0.06), (-0.1, 0.1)  # s from the beat
KINDS: dict[str, dict[str, Any]] = {
    "sinus rhythm": {"rhythm": "sinus"},
    "AF": {},
    "deep breathing": {"rhythm": "sinus", "sinus_arrhythmia": 0.12},
    "early atrial beats": {"rhythm": "sinus", "atrial_ectopics": 0.3},
    "ventricular ectopics": {"rhythm": "sinus", "ectopics": 0.25},
}
_WAITING_ROOM = ["AF", "sinus rhythm", "AF", "early atrial beats", "AF", "ventricular ectopics"]
_WAITING_ROOM += ["AF", "sinus rhythm", "deep breathing", "early atrial beats"]
_BAND = (1.0, 25.0)  # Hz: keeps P waves, and drops wander and most muscle noise
_MOTION = (1.0, 15.0)  # Hz: where no filter can tell it from the heart


class Strip(NamedTuple):
    """Ten seconds of one lead. `before`, `qrs` and `ectopic` have a row for each beat."""

    x: Signal
    times: Signal
    rr: Signal
    before: Signal
    qrs: Signal
    ectopic: Mask
    is_af: bool


def strips(ecg: Recording) -> list[Strip]:
    """The first lead, strip by strip. `is_af` is what `ecg.rhythms` says of most of a strip."""
    x, beats = band_pass(ecg.lead(0), ecg.fs, *_BAND), detect_beats(ecg)
    times = beats.positions / ecg.fs
    before, qrs = (stretches(x, ecg.fs, beats.samples, *span) for span in (BEFORE, QRS))
    ectopic = beats.labels == "V"
    in_af = np.isin(names_at(ecg.rhythms, np.arange(ecg.duration) + 0.5), ATRIAL)
    found = []
    for start in range(0, int(ecg.duration) - SECONDS + 1, SECONDS):
        inside = slice(*np.searchsorted(times, [start, start + SECONDS]))
        lead = x[round(start * ecg.fs) : round((start + SECONDS) * ecg.fs)]
        own, is_af = times[inside] - start, bool(in_af[start : start + SECONDS].mean() > 0.5)
        found.append(
            Strip(lead, own, np.diff(own), before[inside], qrs[inside], ectopic[inside], is_af)
        )
    return found


def example(kind: str, duration: float = 10, heart_rate: float = 75, seed: int = 3) -> Recording:
    """Lead II of one patient with a rhythm of `KINDS`."""
    settings = {"heart_rate": heart_rate, "muscle": 0.02, **KINDS[kind]}
    return simulate(duration, leads="II", seed=seed, **settings)


def jostled(ecg: Recording, size: float, start: float = 0, end: float = np.inf) -> Recording:
    """With the noise of moving electrodes, of `size` mV RMS, from `start` to `end`."""
    rng, moving = np.random.default_rng(0), (ecg.time >= start) & (ecg.time < end)
    noise = [moving * band_noise(len(ecg), ecg.fs, *_MOTION, rng) for _ in ecg.leads]
    return replace(ecg, signals=ecg.signals + size * np.column_stack(noise))


def clinic(seed: int = 0, patients: int = 40) -> tuple[list[Strip], Indices, NDArray[np.str_]]:
    """A minute of each patient: all the strips, and the patient and the kind of each."""
    rng, found, who = np.random.default_rng(seed), [], []
    kinds = np.resize(_WAITING_ROOM, patients)
    for patient, kind in enumerate(kinds):
        ecg = simulate(
            60,
            leads="II",
            heart_rate=rng.uniform(55, 125),
            f_amplitude=rng.uniform(0.02, 0.08),
            muscle=rng.uniform(0.01, 0.15),
            seed=int(rng.integers(2**32)),
            **KINDS[kind],
        )
        own = strips(ecg)
        found += own
        who += [patient] * len(own)
    return found, np.array(who), kinds[who]


def holter(seed: int = 0) -> Recording:
    """A day in small: three episodes of AF, early beats, a loose electrode and a restless spell."""
    ecg = simulate(
        840,
        leads=["II", "V1"],
        rhythm="sinus",
        episodes=[("AFIB", 90, 300), ("NOISE", 350, 390), ("AFIB", 570, 600), ("AFIB", 660, 790)],
        heart_rate=65,
        episode_rate=90,
        atrial_ectopics=0.15,
        f_variation=0.6,
        f_memory=60,
        muscle=0.02,
        seed=seed,
    )
    return jostled(ecg, 0.25, *RESTLESS)
