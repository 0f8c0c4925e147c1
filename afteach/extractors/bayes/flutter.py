"""Flutter: waves that keep step with the beats, and would be cancelled as part of the mean beat.

What repeats with every beat is explained twice: by a mean beat with a P wave, and by a mean beat
without one plus a wave that runs on through the whole cycle, so many times per beat. The evidence
(the marginal likelihood) decides. The wave is then taken out before the rest of the model is
learnt, and put back afterwards.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import ceil
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter
from scipy.signal import detrend

from afteach.core import Indices, Mask, Signal
from afteach.core.leadwise import stretches
from afteach.extractors.bayes import banded, templates
from afteach.extractors.bayes.first_subtraction import first_look, qrs_sizes
from afteach.extractors.bayes.model import Model
from afteach.extractors.bayes.templates import Basis, Regression, regress
from afteach.extractors.bayes.timing import FAST, RARE, SLOW, Schedule, plateau
from afteach.preprocessing import resample

# A mean beat, in more detail than elsewhere: any part that it lacked would count for flutter.
_BEAT = Basis(
    (-0.09, 0.014, 0.012, 17, 0.5),  # the QRS
    (-0.36, 0.020, 0.014, 16, 0.002),  # ripples before it
    (0.10, 0.020, 0.014, 30, 0.002),  # and after it
    (-0.25, 0.150, 0.120, 7, 0.05),  # the level between beats, which the baseline filter bends
    (-0.30, 0.028, 0.020, 10, 0.1),  # a P wave
    (0.12, 0.035, 0.026, 13, 0.02),  # the detail of the T wave
    (-0.02, 0.070, 0.055, 10, 0.12),  # its bulk
)
_P_ROW = 4  # from this row on, heights are learnt
_QRS = (-0.04, 0.06, 0.02)  # s: start, end and edge
_BLUR = 0.01  # s: the SD of a smoothing that, unlike a sharp low-pass, does not ring around a QRS
_T_END, _T_EDGE = 0.3, 0.06  # s at 60 beats a minute; they shrink as √RR (Bazett's rule)

_RATES = (3.2, 6.2)  # Hz: from flutter slowed by drugs to the fastest
_SLOWEST_TWO_TO_ONE = 3.9  # Hz: two slower waves per beat are far more often a T and a P wave
_MIN_BEATS = 5
_RIM = 0.15  # s: a beat nearer to an end of the block may be cut off, and its time wrong
_SLIP = 0.2  # cycles by which an RR interval may miss a whole number of them
_SWAY = 0.15  # or the share by which it may differ from the usual one, at a fixed conduction
_IN_STEP = 0.7  # the share of intervals that must do so; in AF, 0.4 do by chance
_ORDERS = np.arange(1, 8)  # the harmonics of one wave
_FADING = 1.3  # the k-th is expected at 1 / k to this power: between a sawtooth and a triangle
_START = 0.1  # of the QRS: where learning the size of a P wave or a flutter wave starts
_STEPS = 3  # of that learning
_GROWTH = 3.0  # the most that it may raise a height: a T wave must not be free to be anything
_EVIDENCE = (30.0, 12.0)  # nats by which flutter must win: so many, and so many more per lead
# No model of a T wave is exact, and its misfit also adds up, beat by beat. In paced and other wide
# beats it passes for up to 5 nats of flutter each. At 2:1 true flutter has little more, but there
# the answer comes with a doubt.
_EVIDENCE_PER_BEAT, _AT_TWO_TO_ONE = 6.0, 4.0
_SAMPLE = 10.0  # s: flutter that has no evidence in so much is not sought in all of a block
_FUNDAMENTAL = 0.4  # its least share of the power; a train of P waves has less
_BEFORE = (-0.32, -0.07)  # s around a beat: a whole wave, and no QRS
_LOCKED = 0.8  # the least power that repeats there, as a multiple of what does not
_SMALLEST = 0.022  # mV RMS in the best lead: less is the misfit of a T wave
_DOUBT = 0.3  # of the waves: their usual error, as real T waves stray from what is expected of them
_UNSURE = 0.25  # of the waves: with a posterior SD above this they cannot be told from the T wave
_CROWDED = 0.6  # s between beats: the QRS and the T wave leave no moment to the atria alone
_STEADY = 0.02  # of the interval: the beats of 2:1 flutter stray less, and those of AF more

MIXED = (
    "The waves keep step with the beats, as in flutter, but cannot be told from the T wave. Their "
    "size and shape are unsure, and they may be T and P waves. This is not a diagnosis."
)
HIDDEN = (
    "The beats are fast and regular. Flutter waves would fall on the same part of every T wave, "
    "cannot be told from it, and would be cancelled with it. This is not a diagnosis."
)


class Flutter(NamedTuple):
    """Flutter waves (samples × leads) and each lead's SD, in mV; their rate in Hz; any doubt."""

    waves: Signal
    deviation: Signal
    rate: float = np.nan  # there is no flutter, and the waves are 0
    doubt: str = ""

    def spectrum(self, frequencies: Signal) -> Signal:
        """The power in column 0, placed at the nearest of `frequencies` to the rate."""
        power = np.zeros(len(frequencies))
        if np.isfinite(self.rate):
            power[abs(frequencies - self.rate).argmin()] = self.waves[:, 0].var()
        return power


def find(signals: Signal, fs: float, beats: Schedule, missing: Mask) -> Flutter:
    """The waves that keep step with the commonest kind of beat, if the evidence is for them."""
    time, times = np.arange(len(signals)) / fs, _common_times(beats, len(signals) / fs)
    none = Flutter(np.zeros(signals.shape), np.zeros(signals.shape[1]))
    if not any(True for _ in _cycle_counts(times)) or not _any_wave_before(signals, fs, times):
        return none
    rr = np.diff(times)
    is_fast, is_crowded = np.median(rr) < 2 / _SLOWEST_TWO_TO_ONE, np.median(rr) < _CROWDED
    if is_fast and np.median(abs(rr / np.median(rr) - 1)) < _STEADY:
        none = none._replace(doubt=HIDDEN)
    if time[-1] > 2 * _SAMPLE:
        first = max(0, round((np.median(times) - _SAMPLE / 2) * fs))
        part = slice(first, first + round(_SAMPLE * fs))
        near = (beats.times > time[first] - 1) & (beats.times < time[first] + _SAMPLE)
        few = Schedule(beats.times[near] - time[first], beats.groups[near])
        if (sample := _weighed(signals[part], fs, few, missing[part])) and sample[0] < 0:
            return none

    found = _weighed(signals, fs, beats, missing)
    if found is None:
        return none
    gain, turns, (_, weights, deviation) = found
    strongest = (weights**2).sum(axis=0).argmax()
    power = (weights[:, strongest].reshape(2, -1) ** 2).sum(axis=0) / 2  # of each harmonic
    if (
        gain < _EVIDENCE[0] + _EVIDENCE[1] * signals.shape[1]
        or gain < len(times) * (_AT_TWO_TO_ONE if is_fast else _EVIDENCE_PER_BEAT)
        or power[0] < _FUNDAMENTAL * power.sum()
        or power.sum() < _SMALLEST**2
    ):
        return none

    waves = _harmonics(time, times, turns) @ weights
    is_mixed = is_crowded or deviation[strongest] > _UNSURE * np.sqrt(power.sum())
    deviation = np.hypot(deviation, (1 if is_mixed else _DOUBT) * waves.std(axis=0))
    return Flutter(
        waves, deviation, float(np.ptp(turns) / np.ptp(times)), MIXED if is_mixed else ""
    )


def _common_times(beats: Schedule, duration: float) -> Signal:
    return beats.times[(beats.groups == 0) & (beats.times > _RIM) & (beats.times < duration - _RIM)]


def _weighed(
    signals: Signal, fs: float, beats: Schedule, missing: Mask
) -> tuple[float, Signal, _Wave] | None:
    """`_best_wave` for a stretch, or None if its intervals are no whole cycles."""
    time, times = np.arange(len(signals)) / fs, _common_times(beats, len(signals) / fs)
    choices = [np.r_[0.0, np.cumsum(counts)] for counts in _cycle_counts(times)]
    if not choices:
        return None
    outside = (time < times[0] + _RIM) | (time > times[-1] - _RIM)  # unseen beats reach in there
    return _best_wave(_Trial(signals, fs, beats, missing | outside, times), choices)


def _any_wave_before(signals: Signal, fs: float, times: Signal) -> bool:
    """Whether, in some lead, what repeats before the beats outweighs what does not."""
    for lead in signals.T:
        before = detrend(stretches(lead, fs, np.round(times * fs).astype(int), *_BEFORE))
        mean = np.median(before, axis=0)
        if mean.var() > max(_LOCKED * np.median((before - mean).var(axis=1)), _SMALLEST**2 / 4):
            return True
    return False


class _Wave(NamedTuple):
    """One way to explain what repeats with the beats."""

    evidence: float
    weights: Signal  # harmonics × leads, in mV
    deviation: Signal  # of each lead, in mV


class _Trial:
    """A block, prepared so that any number of explanations can be weighed on it."""

    def __init__(
        self, signals: Signal, fs: float, beats: Schedule, hidden: Mask, times: Signal
    ) -> None:
        # In principal components the T wave gathers in a few, and leaves the others to the atria.
        self.axes = np.linalg.eigh(signals.T @ signals)[1][:, ::-1]
        components = signals @ self.axes
        beats = Schedule(beats.times, np.where(beats.groups == 0, 0, RARE))
        look = first_look(components[:, :1], fs, beats, hidden)
        fast = resample(components, fs, FAST) / look.unit
        slow = gaussian_filter1d(fast, _BLUR * FAST, axis=0)[:: FAST // SLOW]
        self.times, self.unit, self.root = times, look.unit, Model(look).root
        self.sizes = np.median(qrs_sizes(slow, beats), axis=0) + 1e-9
        self.leads = banded.whiten(self.root, np.ascontiguousarray(slow))
        self.bumps = banded.whiten(self.root, templates.bumps(len(slow), beats, _BEAT))
        rest = templates.unexplained(self.leads, self.bumps)
        self.noise = np.sum(rest**2, axis=0) / np.sum(~look.hidden) + 1e-18
        self.heights = _expected_heights(float(np.median(np.diff(times))))

    def explain(self, turns: Signal | None) -> _Wave:
        """By a wave that has made so many `turns` at each beat, or with None by a P wave."""
        both, first = self.bumps, len(self.heights)
        if turns is not None:
            wave = _harmonics(np.arange(len(both)) / SLOW, self.times, turns, _BLUR)
            both = np.column_stack([both, banded.whiten(self.root, wave)])
        gram, parts = both.T @ both, zip(self.leads.T @ both, self.noise, self.sizes, strict=True)
        fits = [_fit(gram / var, moment / var, self.heights, size) for moment, var, size in parts]
        weights = np.array([fit.weights[first:] for fit in fits]).T @ self.axes.T
        variances = self.axes**2 @ [fit.variances[first:].sum() / 2 for fit in fits]
        evidence = sum(fit.evidence for fit in fits)
        return _Wave(evidence, self.unit * weights, self.unit * np.sqrt(variances))


def _expected_heights(rr: float) -> Signal:
    """Of each bump of a mean beat, as a share of the QRS: none after the T wave has ended."""
    t_wave = plateau(_BEAT.centres / np.sqrt(rr), -np.inf, _T_END, _T_EDGE)
    heights = _BEAT.heights * np.where(_BEAT.row > _P_ROW, t_wave, 1)
    return heights * np.where(_BEAT.row == 0, plateau(_BEAT.centres, *_QRS), 1)


def _best_wave(trial: _Trial, choices: list[Signal]) -> tuple[float, Signal, _Wave]:
    """The best of `choices`: its gain in evidence over a P wave, its turns, and the wave."""
    without = trial.explain(None).evidence
    wave, turns = max(((trial.explain(c), c) for c in choices), key=lambda x: x[0].evidence)
    if wave.evidence > without:  # the atria may keep better time than the beats do
        steady = _steadied(trial.times, turns)
        if (other := trial.explain(steady)).evidence > wave.evidence:
            wave, turns = other, steady
    return wave.evidence - without, turns, wave


def _steadied(times: Signal, turns: Signal) -> Signal:
    """`turns`, if single beats that come early or late do not bend the phase of the waves."""
    clock = np.median(np.diff(turns) / np.diff(times)) * times
    return clock + median_filter(turns - clock, _MIN_BEATS, mode="mirror")


def _cycle_counts(times: Signal) -> Iterator[Indices]:
    """Each way in which the intervals between `times` could be whole cycles of flutter."""
    if len(times) < _MIN_BEATS:
        return
    rr = np.diff(times)
    usual = np.quantile(rr, 0.5, method="lower")
    multiples = np.maximum(np.round(rr / usual), 1).astype(int)
    fewest = 2 if 2 / usual > _SLOWEST_TWO_TO_ONE else 3
    for per_beat in range(max(fewest, ceil(_RATES[0] * usual)), int(_RATES[1] * usual) + 1):
        cycles = per_beat * rr / usual
        whole = np.round(cycles).astype(int)
        varying = np.mean(abs(cycles - whole) < _SLIP) >= _IN_STEP
        if varying:  # the conduction may change from beat to beat
            yield whole
        fixed = np.mean(abs(rr / usual - multiples) < _SWAY) >= _IN_STEP
        if fixed and not (varying and np.array_equal(whole, per_beat * multiples)):
            yield per_beat * multiples


def _harmonics(moments: Signal, times: Signal, turns: Signal, blur: float = 0) -> Signal:
    """Cosines, then sines, of a phase that has made so many `turns` at each of `times`."""
    rate = np.ptp(turns) / np.ptp(times)
    ahead = turns - rate * times
    angles = 2 * np.pi * np.outer(rate * moments + np.interp(moments, times, ahead), _ORDERS)
    gains = np.exp(-0.5 * (2 * np.pi * _ORDERS * rate * blur) ** 2)
    return np.column_stack([np.cos(angles), np.sin(angles)]) * np.tile(gains, 2)


def _fit(gram: Signal, moments: Signal, heights: Signal, size: float) -> Regression:
    """Fit a mean beat and the harmonics that follow its bumps, or a P wave if none follow."""
    pool = np.where(_BEAT.row >= _P_ROW, _BEAT.row, 0)
    if len(gram) > len(heights):  # the harmonics take the place of the P wave
        is_p_wave = _BEAT.row == _P_ROW
        waves = np.tile(_START * _ORDERS**-_FADING, 2)
        heights = np.r_[np.where(is_p_wave, 0, heights), waves]
        pool = np.r_[np.where(is_p_wave, 0, pool), np.full(len(waves), _P_ROW)]
    start = size * (heights + 1e-9)
    fit = regress(gram, moments, start)
    for _ in range(_STEPS):
        fit = regress(gram, moments, np.minimum(fit.learnt(pool), _GROWTH * start))
    return fit
