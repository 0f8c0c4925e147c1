"""The running patient: real beats and ectopics over known f-waves, with no download."""

from __future__ import annotations

from collections.abc import Sequence
from copy import deepcopy
from functools import cache

import numpy as np
from scipy.signal import hilbert

from afteach.beats import detect_beats
from afteach.core import TWELVE_LEADS, Beats, Indices, Rhythm, Signal
from afteach.core.leadwise import rms
from afteach.io import load
from afteach.preprocessing import band_pass, preprocess, resample
from afteach.recording import Recording
from afteach.simulation import add_f_waves, f_waves
from afteach.simulation.leads import projection

LEAD = "II"  # the recorded lead
REFERENCE = "V6"  # a made lead, with little of the f-waves
SETTLING = 10  # s left out of a score, while adaptive methods learn
_FS = 250
_SECONDS = 120
_START = 110  # s into the example: the longest stretch in which no electrode slips
_AMPLITUDE, _RATE = 0.08, 6.2  # mV RMS in lead II, and Hz: coarse AF
_WAIT = 0.3  # s: the mean delay added before a normal beat, for a rate near 75 per minute
_QUIET = 0.11  # s before a beat, where the line is flat once the P wave is gone
_NOISE = 0.008  # mV RMS, of each electrode's own
_SWAY = 0.1  # the share by which each made lead grows and shrinks, in a way of its own
_SWAY_BAND = (0.1, 1.0)  # Hz: from breath to breath, and from beat to beat
_ATRIAL_SHARES = np.array([0.3, 1, 1.2, 0.9, 0.6, 0.4, 0.2, 0.1])  # of I, II and V1 to V6


def settled_error(atrial: Signal, truth: Signal, fs: float) -> float:
    """The RMS error in µV, after the first `SETTLING` seconds."""
    return 1000 * float(rms((atrial - truth)[round(SETTLING * fs) :]))


def patient(leads: int | Sequence[str] = 2) -> Recording:
    """Two minutes of AF with frequent ectopics, the same in every lesson.

    Lead II is record 208 of the MIT-BIH Arrhythmia Database (Moody and Mark), which is in sinus
    rhythm. Its P waves are taken out, each normal beat is held back by a random time, and made
    f-waves are added. That is the only lead that needs no download, so the others are made from it
    by filters. They fit together better than real leads, which flatters methods that use several.

    Parameters
    ----------
    leads
        1 for II, 2 for II and V6, 12 for all; or their names.

    Examples
    --------
    >>> patient()
    Recording(the running patient: 120 s at 250 Hz, II, V6)
    """
    by_count = {1: [LEAD], 2: [LEAD, REFERENCE], 12: TWELVE_LEADS}
    if isinstance(leads, int) and leads not in by_count:
        raise ValueError(f"leads must be 1, 2, 12 or a list of names, not {leads}.")
    return deepcopy(_twelve_leads().select(by_count[leads] if isinstance(leads, int) else leads))


@cache
def _twelve_leads() -> Recording:
    rng = np.random.default_rng(0)
    host = add_f_waves(load("example", start=_START, duration=100), amplitude=0)
    host = Recording(resample(host.signals, host.fs, _FS), _FS)
    found = detect_beats(host)
    order = _held_back(len(host), found, rng)[: _SECONDS * _FS]
    found = found[found.samples < order[-1]]
    beats = Beats(np.searchsorted(order, found.samples), found.labels, found.offsets, found.shapes)
    recorded = preprocess(Recording(host.signals[order], _FS), low_pass=None, mains=None)

    mix, time = projection(TWELVE_LEADS), recorded.time
    truth = np.outer(f_waves(time, _RATE, "irregular", seed=0), _AMPLITUDE * _ATRIAL_SHARES @ mix)
    electrodes = _made_leads(recorded.lead(0), rng) + _NOISE * rng.normal(size=(len(time), 8))
    return Recording(
        electrodes @ mix + truth, _FS, TWELVE_LEADS, beats, truth, "the running patient",
        [Rhythm("AFIB", 0, _SECONDS)],
    )  # fmt: skip


def _held_back(n: int, beats: Beats, rng: np.random.Generator) -> Indices:
    """Sample numbers from 0 to n, with one repeated before each normal beat to delay it."""
    places = beats.samples[beats.labels == "N"] - round(_QUIET * _FS)
    places = places[places >= 0]
    repeats = np.ones(n, int)
    repeats[places] += np.round(rng.gamma(2, _WAIT / 2, len(places)) * _FS).astype(int)
    return np.repeat(np.arange(n), repeats)


def _made_leads(x: Signal, rng: np.random.Generator) -> Signal:
    """I, II and V1 to V6: shadows of a dipole made of `x` and two filtered copies of it."""
    sharp = band_pass(x, _FS, 5, 40)  # the QRS without the T wave
    turned = np.imag(hilbert(sharp))
    shadows = np.array(
        [
            [0.4, 1, -0.4, -0.3, 0.1, 0.5, 0.7, 0.7],
            [0.2, 0, -0.2, -0.4, -0.3, 0.1, 0.2, 0.15],
            [0.2, 0, -0.3, -0.6, -0.6, -0.4, -0.1, 0.15],
        ]
    )
    sway = band_pass(rng.normal(size=(len(x), 8)), _FS, *_SWAY_BAND)
    sway *= _SWAY / sway.std(axis=0)
    sway[:, TWELVE_LEADS.index(LEAD)] = 0
    return np.column_stack([x, sharp, turned]) @ shadows * (1 + sway)
