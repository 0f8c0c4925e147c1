"""Checks that keep a bad signal from turning into a plausible result."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import median_filter

from afteach.beats import shows_beats
from afteach.beats.artefacts import FASTEST
from afteach.core import Beats, Mask, Signal
from afteach.core.leadwise import runs, stretches

MIN_SECONDS = 3.0
MIN_BEATS = 3
NO_HEARTBEAT = "without a heartbeat"
PLAUSIBLE_QRS = (0.005, 50.0)  # mV of QRS: one of 1 mV read in V or in µV lies beyond
_VANISHED, _IN_A_ROW = 0.1, 8  # of the usual QRS, and beats: the electrode has come off
_CLIPPED, _STRETCH = 0.15, 2.0  # of the time between beats, in so many s: the f-waves are cut
_SLOWEST_HIT, _FEWEST_HITS = 0.1, 4  # mV/s, and in a second
_PAUSE = 5.0  # s: in AF, shorter ones are common


def describe_gaps(gaps: Mask, fs: float) -> str:
    """Such as "2.5 s (first at 10.0 s)"."""
    return f"{gaps.sum() / fs:.3g} s (first at {gaps.argmax() / fs:.1f} s)"


def find_faults(x: Signal, fs: float, beats: Beats) -> dict[str, Mask]:
    """Where a raw lead (NaN in its gaps) holds no f-waves to measure, under words that say why."""
    if not shows_beats(x[:, None], fs, beats)[0]:
        return {NO_HEARTBEAT: np.isfinite(x)}
    vanished = np.zeros(len(x), bool)
    sizes = np.ptp(stretches(x, fs, beats.samples, -0.06, 0.06), axis=1)
    usual = np.percentile(median_filter(sizes[np.isfinite(sizes)], _IN_A_ROW + 1), 90)
    edges = np.r_[0, np.maximum(beats.samples - round(0.12 * fs), 0), len(x)]  # before each QRS
    for first, end in zip(*runs(sizes < _VANISHED * usual), strict=True):
        if end - first >= _IN_A_ROW and not shows_beats(x[:, None], fs, beats[first:end])[0]:
            vanished[edges[first] : edges[end + 1]] = True

    width = round(_STRETCH * fs)
    rows = np.pad(x, (0, -len(x) % width), constant_values=np.nan).reshape(-1, width)
    at_limit = (rows == np.fmin.reduce(rows, 1)[:, None]) | (
        rows == np.fmax.reduce(rows, 1)[:, None]
    )
    at_limit &= (rows == np.roll(rows, 1, axis=1)) | (rows == np.roll(rows, -1, axis=1))
    # An amplifier's limit is hit at speed, while a made ECG without noise glides to its baseline.
    row, column = np.nonzero(np.diff(at_limit))
    speed = abs(rows[row, column + 1] - rows[row, column]) * fs
    hits = np.bincount(row, np.sign(np.nan_to_num(speed) - _SLOWEST_HIT), len(rows))
    # If it has corners, it still leaves its baseline of 0 less often than f-waves would.
    at_limit &= hits[:, None] > np.where(rows == 0, _FEWEST_HITS * _STRETCH, 0)
    in_qrs = beats.samples[:, None] + np.arange(-round(0.08 * fs), round(0.08 * fs))
    at_limit.put(in_qrs, False, mode="clip")
    clipped = np.repeat(at_limit.mean(axis=1) > _CLIPPED, width)[: len(x)]
    return {"without a heartbeat (as if it came off)": vanished, "clipped": clipped}


def check_beats(x: Signal, fs: float, beats: Beats, lead: str) -> None:
    """Refuse a lead with too few beats, too fast ones, or the wrong unit."""
    if len(beats) < MIN_BEATS:
        raise ValueError(
            f"Found {len(beats)} usable beats, and cancelling needs at least {MIN_BEATS}. "
            "Take a longer stretch, and check that this is an ECG and that fs is right."
        )
    if (rate := 60 * fs / np.median(np.diff(beats.samples))) > 1.05 * FASTEST:
        raise ValueError(
            f"The beats come {rate:.0f} times a minute, and the limit is {FASTEST}. "
            "Check that fs is right and that this is a human ECG."
        )
    typical = qrs_size(x, fs, beats)
    if not PLAUSIBLE_QRS[0] < typical < PLAUSIBLE_QRS[1]:
        raise ValueError(
            f"The QRS of lead {lead} measures {typical:.3g} mV, which is implausible. Signals must "
            "be in mV: rescale the array, or pass units='uV' or units='V' to af.load."
        )


def qrs_size(x: Signal, fs: float, beats: Beats) -> float:
    """The height of a usual QRS."""
    return float(np.percentile(np.ptp(stretches(x, fs, beats.samples, -0.06, 0.06), axis=1), 75))


def check_clipping(x: Signal, beats: Beats, lead: str) -> list[str]:
    """A note if the raw lead rests at its highest or lowest value again and again."""
    for limit in (np.nanmin(x), np.nanmax(x)):
        starts, ends = runs(x == limit)
        if np.sum(ends - starts >= 2) >= max(3, 0.05 * len(beats)):
            return [f"Lead {lead} is clipped at {limit:.3g} mV; f-waves are lost wherever it is."]
    return []


def check_pauses(intervals: Signal, times: Signal) -> list[str]:
    """A note on the longest of the `intervals`, which end at `times`, if it is a pause."""
    if not np.any(intervals >= _PAUSE):
        return []
    last = np.nanargmax(intervals)
    return [
        f"There is no beat for {intervals[last]:.1f} s from {times[last - 1]:.1f} s, the longest "
        "pause. A loose electrode can look the same. This is not a diagnosis."
    ]
