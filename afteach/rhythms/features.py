"""A few named numbers for each second of a recording, from the 9 s around it."""

from __future__ import annotations

import numpy as np

from afteach.core import Beats, Mask, Signal
from afteach.preprocessing import band_pass, bridge, find_gaps, resample
from afteach.recording import Recording
from afteach.rhythms import intervals, waves
from afteach.rhythms.seconds import RATE, per_second, soft_count

FEATURES = {
    "irregularity": "the share of RR intervals that differ from the one before by over 4%",
    "p_wave": "how alike the stretches before the beats are, in a good lead",
    "irregular_without_p": "irregularity × (1 - p_wave)",
    "disorder": "the share of RR intervals that no repeating pattern or smooth swing foretells",
    "disorder_without_p": "disorder × (1 - p_wave), and less where most beats have a lone wave",
    "swing": "how far irregularity exceeds twice what a smooth swing leaves of it",
    "lone_wave": "the share of beats that follow one wave on a still line, in a good lead",
    "fast": "the logarithm of the heart rate over 66 a minute, or 0 if it is slower",
    "ventricular": "the share of beats that are labelled V",
    "f_band": "the share of 5-9 Hz in what is left without the beats, over all leads",
    "f_peak": "how far one peak in that band stands out, where there is no P wave",
    "no_f_waves": "how far that share falls short of 0.4 in the best lead, if there are several",
    "sawtooth": "how well the line between the beats repeats at a rate of flutter",
    "sawtooth_of_fast": "the same, where the beats are steady and fast enough to mimic it",
    "steady_waves": "the share of a sharp line and its harmonics in what the beats leave",
    "qrs_match": "the share of QRS complexes that have a twin nearby, in the best lead",
    "slope_match": "the same for their slopes, in which the blunt jolts of an electrode differ",
    "missing": "1 if every lead is flat or missing for most of this second",
}
RR_CHANGE = 0.04  # breathing changes most sinus intervals by less, and AF most by more
_RESTING_RR = 0.905  # s. AF is often fast, but a slow rate must not count against it
_RR_RANGE = (0.33, 1.5)  # s: beyond these, a beat was more likely added or missed
_BLOCK, _MARGIN = 600, 30  # s measured at a time, and seen beyond each end: bounds the memory
_BAND = (0.5, 35.0)  # Hz: no wander and no hum
_ROOM_FOR_P = 0.68  # s of RR: after less, the last T wave lies on the P wave
_CHANCE_PEAK = 0.45  # the share of the power that noise puts near its highest peak, at most
_USUAL_F_BAND = 0.4  # most AF reaches it in one of two leads; one alone may miss the f-waves
_BETWEEN_RATIOS = (0.48, 0.7)  # s of RR: slower than most flutter at 2:1, and faster than at 4:1
_JUMP, _FEW_JUMPS = 0.2, 0.15  # a change of ratio alters RR by more; the share of such beats
_PAUSE = 3.0  # s without a beat
_FREE_OF_P = 0.4  # a lead whose `p_wave` is lower by this than the best ignores the P waves


def rhythm_features(ecg: Recording, beats: Beats) -> dict[str, Signal]:
    """Each of `FEATURES`, with one value for each second that the recording begins."""
    seconds, times, gaps = int(np.ceil(ecg.duration)), beats.positions / ecg.fs, find_gaps(ecg)
    found: dict[str, Signal] = {name: np.zeros(seconds) for name in FEATURES}
    for start in range(0, seconds, _BLOCK):
        first, last = max(0, start - _MARGIN), min(seconds, start + _BLOCK + _MARGIN)
        span = slice(round(first * ecg.fs), round(last * ecg.fs))
        near = beats[slice(*np.searchsorted(times, [first, last]))].shifted(-span.start)
        block = _measure(ecg.signals[span], gaps[span], ecg.fs, near, last - first)
        for name, values in block.items():
            found[name][start : start + _BLOCK] = values[start - first :][:_BLOCK]
    return found


def _measure(
    signals: Signal, gaps: Mask, fs: float, beats: Beats, seconds: int
) -> dict[str, Signal]:
    edges = np.minimum(np.arange(seconds) * fs, len(gaps) - 1).astype(int)
    absent, lengths = np.add.reduceat(gaps, edges, dtype=int).T, np.diff(edges, append=len(gaps))
    lost = 2 * absent > lengths
    found = {"missing": lost.all(axis=0) * 1.0}
    if len(beats) < 3 or lost.all():
        return found
    times, shapes = beats.positions / fs, np.unique(beats.shapes, return_inverse=True)[1]
    rr = intervals.true_intervals(signals, gaps, fs, beats).clip(0.1)
    alike = shapes == np.r_[shapes[0], shapes[:-1]]

    # An interval that begins or ends with an ectopic beat says nothing about the atria.
    change = np.diff(np.log(np.where(alike, rr, np.nan)), prepend=np.nan)
    found["irregularity"] = per_second(times, soft_count(change, RR_CHANGE), seconds, default=0.2)
    disorder, rough = intervals.disorder(times, np.where(alike, rr, np.nan), RR_CHANGE, seconds)
    found["disorder"] = np.minimum(disorder, found["irregularity"])
    found["swing"] = (found["irregularity"] - 2 * rough).clip(0)
    speed = np.log(_RESTING_RR / rr.clip(*_RR_RANGE))
    found["fast"] = per_second(times, speed, seconds, default=0.1).clip(0)
    found["ventricular"] = per_second(times, 1.0 * (beats.labels == "V"), seconds, default=0)

    alive = ~lost.all(axis=1)
    leads = resample(bridge(signals[:, alive], gaps[:, alive]), fs, RATE)
    leads = band_pass(leads - leads[0], RATE, *_BAND)
    onsets = waves.qrs_onsets(leads, times, shapes)
    outside = waves.between_beats(len(leads), times, onsets)
    roomy = _with_room_for_p(np.diff(times, prepend=np.nan), beats.labels == "N")
    rest = outside[:, None] * waves.without_beats(leads, times, shapes)
    measures = (
        waves.qrs_match(leads, times, seconds),
        waves.p_wave(leads, onsets[roomy], seconds),
        waves.sawtooth(leads, outside > 0, seconds),
        waves.lone_wave(leads, times, onsets, seconds),
        waves.qrs_match(np.gradient(leads, axis=0), times, seconds),
        waves.steady_waves(rest, seconds),
        *waves.atrial_spectrum(rest, seconds),
    )
    there = ~lost[alive]
    match, p_wave, sawtooth, lone, sharp, steady, band, peak = (
        measure.T * there for measure in measures
    )
    found["p_wave"], found["lone_wave"] = _of_good_lead(p_wave), _of_good_lead(lone)
    found["steady_waves"] = steady.max(axis=0)
    # No beat is there to be judged in a pause, and yet it can be read.
    in_pause = np.nan_to_num(rr).take(np.searchsorted(times, np.arange(seconds)), mode="clip")
    is_pause = (in_pause > _PAUSE) & (np.arange(seconds) < times[-1])
    for name, value in (("qrs_match", match.max(axis=0)), ("slope_match", sharp.max(axis=0))):
        found[name] = np.where(is_pause, np.maximum(value, np.median(value[~is_pause])), value)
    found["f_band"] = band.sum(axis=0) / np.maximum(there.sum(axis=0), 1)
    found["no_f_waves"] = (_USUAL_F_BAND - band.max(axis=0)).clip(0) * (there.sum(axis=0) > 1)

    # P waves explain away both irregular beats (early ones, breathing) and a peak (a tremor).
    no_p_wave = 1 - found["p_wave"].clip(0)
    found["irregular_without_p"] = found["irregularity"] * no_p_wave
    found["disorder_without_p"] = (
        found["disorder"] * no_p_wave * (2 - 2 * found["lone_wave"]).clip(0, 1)
    )
    found["f_peak"] = (peak.max(axis=0) - _CHANCE_PEAK).clip(0) * no_p_wave**2
    best = (sawtooth * (p_wave > found["p_wave"] - _FREE_OF_P)).max(axis=0)
    is_mimicked = _like_fast_sinus(times, rr, change, seconds)
    found["sawtooth"], found["sawtooth_of_fast"] = best * ~is_mimicked, best * is_mimicked
    return found


def _of_good_lead(values: Signal) -> Signal:
    """The best of up to four leads, or the third best of twelve: more tries must not score more."""
    return np.sort(values, axis=0)[len(values) * 3 // 4]


def _like_fast_sinus(times: Signal, rr: Signal, change: Signal, seconds: int) -> Mask:
    """Steady beats at a rate that flutter seldom gives. Their T and P waves mimic a sawtooth."""
    usual = per_second(times, rr, seconds, default=sum(_BETWEEN_RATIOS) / 2)
    jumps = per_second(times, 1.0 * (abs(change) > _JUMP), seconds, default=0)
    return (usual > _BETWEEN_RATIOS[0]) & (usual < _BETWEEN_RATIOS[1]) & (jumps < _FEW_JUMPS)


def _with_room_for_p(rr: Signal, conducted: Mask) -> Mask:
    """The conducted beats that come late enough for a P wave to show, or as late as any nearby."""
    nearby = np.lib.stride_tricks.sliding_window_view(np.pad(rr[1:], (5, 4), "edge"), 9)
    roomy = conducted & (rr >= np.minimum(_ROOM_FOR_P, 0.97 * np.median(nearby, axis=1)))
    return roomy if roomy.sum() >= 3 else np.ones(len(rr), bool)
