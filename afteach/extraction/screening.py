"""Checks that keep a bad signal from turning into a plausible result."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import find_peaks

from afteach._moved import released_names
from afteach.core import Beats, Mask, Signal
from afteach.core.leadwise import runs, stretches
from afteach.recording import Recording

if not TYPE_CHECKING:
    __getattr__ = released_names(__name__)

MIN_SECONDS = 3.0
MIN_BEATS = 3


def describe_gaps(gaps: Mask, fs: float) -> str:
    """Such as "2.5 s (first at 10.0 s)"."""
    return f"{gaps.sum() / fs:.3g} s (first at {gaps.argmax() / fs:.1f} s)"


def check_beats(x: Signal, fs: float, beats: Beats, lead: str) -> list[str]:
    """Refuse a lead with too few beats or the wrong unit; note if its QRS disappears."""
    if len(beats) < MIN_BEATS:
        raise ValueError(
            f"Found {len(beats)} usable beats, and cancelling needs at least {MIN_BEATS}. "
            "Take a longer stretch, and check that this is an ECG and that fs is right."
        )
    sizes = np.ptp(stretches(x, fs, beats.samples, -0.06, 0.06), axis=1)
    typical = np.percentile(sizes, 75)
    if not 0.005 < typical < 50:
        raise ValueError(
            f"The QRS of lead {lead} measures {typical:.3g} mV, which is implausible. Signals must "
            "be in mV: rescale the array, or pass units='uV' or units='V' to af.load."
        )
    starts, ends = runs(sizes < 0.1 * typical)
    silent = np.flatnonzero(ends - starts >= 8)
    if not len(silent):
        return []
    return [
        f"Lead {lead} shows almost no QRS from {beats.samples[starts[silent[0]]] / fs:.1f} s. "
        "If it came off, analyse only the part before."
    ]


def check_clipping(x: Signal, beats: Beats, lead: str) -> list[str]:
    """A note if the raw lead rests at its highest or lowest value again and again."""
    for limit in (np.nanmin(x), np.nanmax(x)):
        starts, ends = runs(x == limit)
        if np.sum(ends - starts >= 2) >= max(3, 0.05 * len(beats)):
            return [f"Lead {lead} is clipped at {limit:.3g} mV; f-waves are lost wherever it is."]
    return []


def check_rhythm(ecg: Recording, beats: Beats) -> list[str]:
    """A note if the RR intervals are steady and, in any lead, a P wave survives averaging."""
    normal = beats.labels == "N"
    rr = np.diff(beats.samples)[normal[1:] & normal[:-1]] / ecg.fs
    if len(rr) < 3 or np.median(abs(np.diff(rr))) > 0.06 * np.median(rr):
        return []
    start = -np.clip(0.45 * np.median(rr), 0.22, 0.32)  # clear of the T wave before
    for x in ecg.signals.T:
        before = stretches(x, ecg.fs, beats.samples[normal][:200], start, -0.03)
        before = before - before.mean(axis=1, keepdims=True)
        wave = np.median(before, axis=0)
        height = max(0.04, 4.5 * np.median((before - wave).std(axis=1)))
        wave = median_filter(wave, round(0.03 * ecg.fs) | 1, mode="nearest")  # no pacing spike
        if any(
            len(find_peaks(w, prominence=height, width=0.03 * ecg.fs)[0]) for w in (wave, -wave)
        ):
            return [
                "This does not look like AF: the rhythm is regular and a P wave precedes the "
                "beats. Atrial waves that are locked to the beats are cancelled along with them."
            ]
    return []
