"""Checks that keep a bad signal from turning into a plausible result."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from afteach.core import Beats, Mask, Rhythm, Signal
from afteach.core.leadwise import runs, stretches
from afteach.fwaves.quality import DOUBTFUL, better_lead
from afteach.result import Result
from afteach.rhythms import ATRIAL, names_at
from afteach.rhythms.episodes import seconds_in

MIN_SECONDS = 3.0
MIN_BEATS = 3
PLAUSIBLE_QRS = (0.005, 50.0)  # mV of QRS: one of 1 mV read in V or in µV lies beyond
_OUTSIDE_SHARE, _OUTSIDE_SECONDS = 0.3, 60.0  # outside AF: less is often the detector's own slip
_PAUSE = 5.0  # s: in AF, shorter ones are common
_POOR_QUALITY = 0.8  # one AF strip in 25 is poorer, and most artefacts that pass for AF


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


def check_episodes(rhythms: Sequence[Rhythm], quality: Signal) -> list[str]:
    """A note if enough of the recording is not AF, or unreadable, to spoil figures of the whole."""
    duration = rhythms[-1].end
    if seconds_in(rhythms, ["N", "NOISE"]) < min(_OUTSIDE_SHARE * duration, _OUTSIDE_SECONDS):
        in_af = np.isin(names_at(rhythms, np.arange(len(quality))), ATRIAL)
        if quality[in_af].mean() >= _POOR_QUALITY:
            return []
        return [
            "This looks like AF, but the signal is poor, and its waves may be an artefact. Look at "
            "the ECG before you use them. This is not a diagnosis."
        ]
    parts = []
    for name, verdict in (
        ("N", "does not look like AF"),
        ("NOISE", "is missing or too noisy to read"),
    ):
        seconds = seconds_in(rhythms, [name])
        if seconds == duration:
            parts.append(f"This {verdict}")
        elif seconds:
            first = next(start for kind, start, _ in rhythms if kind == name)
            parts.append(f"{seconds:.0f} s of {duration:.0f} {verdict} (first at {first:.0f} s)")
    advice = (
        "What is returned there may be no f-waves. The trend leaves it out; "
        "the indices of the whole do not."
        if seconds_in(rhythms, ATRIAL)
        else "What is returned may be no f-waves at all."
    )
    return [f"{', and '.join(parts)}. {advice} This is not a diagnosis."]


def check_rhythms(result: Result) -> list[str]:
    """`check_episodes`, unless the method has found flutter where the detector has found none."""
    rates = result.details.get("flutter_rate", ()) if result.method == "bayes" else ()
    if np.isfinite(rates).any() and not seconds_in(result.rhythms, ATRIAL):
        return [
            "The rhythm does not look like AF, yet waves keep step with the beats as in flutter. "
            "Whether they are flutter, or T and P waves, cannot be told. This is not a diagnosis."
        ]
    return check_episodes(*result._reading())


def check_figures(result: Result) -> list[str]:
    """A note if the atrial rate or the amplitude is likely to be wrong."""
    verdict = result._verdict()
    rate, quality = verdict.whole()
    if not quality < DOUBTFUL:
        return []
    better = better_lead(result._all_leads(), result.recording.index(result.lead), verdict)
    about = "just under " if round(quality, 2) >= DOUBTFUL else ""
    return [
        f"The f-waves' rate and size in lead {result.lead} are doubtful: "
        f"their f_wave_quality is {about}{quality:.2f}."
        + (" The rate cannot be told." if np.isnan(rate) else "")
        + (f" Lead {better} looks better." if better else "")
    ]


def check_pauses(intervals: Signal, times: Signal) -> list[str]:
    if not np.any(intervals >= _PAUSE):
        return []
    last = np.nanargmax(intervals)
    return [
        f"There is no beat for {intervals[last]:.1f} s from {times[last - 1]:.1f} s, the longest "
        "pause. A loose electrode can look the same. This is not a diagnosis."
    ]
