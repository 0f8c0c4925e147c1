"""Checks that keep a bad signal from turning into a plausible result."""

from __future__ import annotations

import numpy as np

from afteach.core import Beats, Mask, Signal
from afteach.core.leadwise import runs, stretches

MIN_SECONDS = 3.0
MIN_BEATS = 3
PLAUSIBLE_QRS = (0.005, 50.0)  # mV of QRS: one of 1 mV read in V or in µV lies beyond
_PAUSE = 5.0  # s: in AF, shorter ones are common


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
    sizes, typical = qrs_sizes(x, fs, beats)
    if not PLAUSIBLE_QRS[0] < typical < PLAUSIBLE_QRS[1]:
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


def qrs_sizes(x: Signal, fs: float, beats: Beats) -> tuple[Signal, float]:
    """The height of each QRS, and a usual one."""
    sizes = np.ptp(stretches(x, fs, beats.samples, -0.06, 0.06), axis=1)
    return sizes, float(np.percentile(sizes, 75))


def check_clipping(x: Signal, beats: Beats, lead: str) -> list[str]:
    """A note if the raw lead rests at its highest or lowest value again and again."""
    for limit in (np.nanmin(x), np.nanmax(x)):
        starts, ends = runs(x == limit)
        if np.sum(ends - starts >= 2) >= max(3, 0.05 * len(beats)):
            return [f"Lead {lead} is clipped at {limit:.3g} mV; f-waves are lost wherever it is."]
    return []


def check_pauses(intervals: Signal, times: Signal) -> list[str]:
    if not np.any(intervals >= _PAUSE):
        return []
    last = np.nanargmax(intervals)
    return [
        f"There is no beat for {intervals[last]:.1f} s from {times[last - 1]:.1f} s, the longest "
        "pause. A loose electrode can look the same. This is not a diagnosis."
    ]
