"""The posterior of the f-waves in about a minute of ECG. `learnt` holds the steps of lesson 07."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from afteach.core import Mask, Signal
from afteach.extractors.bayes.first_subtraction import FirstSubtraction, first_subtractions
from afteach.extractors.bayes.model import VARIANCE_STEP, Model
from afteach.extractors.bayes.timing import FAST, SLOW, Schedule
from afteach.preprocessing import resample

# The posterior variance takes the learnt model for the true one, and so holds the truth about 80%
# of the time instead of 95%. The band uses WIDEN times that variance, plus FLOOR times the power of
# the answer in that rhythm, for noise that has passed for f-waves. Both were fitted on known waves.
WIDEN, FLOOR = 1.6, 0.045

# The mean beats settle sooner than the variances and cost more, so they are fitted in the first
# round, this one and the last. The overtones wait for a sharp estimate of the fundamental.
_REFIT_ROUND, _OVERTONES_ROUND = 2, 3


class Posterior(NamedTuple):
    """The f-waves and their SD in mV, and their mean spectrum in mV² per frequency of `Atria`."""

    mean: Signal
    deviation: Signal
    spectrum: Signal


def learnt(first: FirstSubtraction, rounds: int, with_overtones: bool) -> Model:
    """The model of a lead, after so many `rounds` of learning."""
    model = Model(first)  # a broad atrial spectrum, and much residue in every QRS
    model.fit_mean_beats()  # average beat subtraction, in which noisy beats count less
    for turn in range(rounds + 1):
        if turn > 0:
            model.learn()  # each variance, times seen over expected
        if turn > 0 and turn in (_REFIT_ROUND, rounds):
            model.add_other_leads()  # what shows where the f-waves cancel is no f-wave
            model.fit_mean_beats()
        if with_overtones and turn == min(_OVERTONES_ROUND, rounds):
            model.fit_overtones()
    return model


def posteriors(
    signals: Signal,
    columns: Sequence[int],
    fs: float,
    beats: Schedule,
    missing: Mask,
    in_af: Mask,
    rounds: int,
    with_overtones: bool,
) -> Iterator[Posterior]:
    for first in first_subtractions(signals, columns, fs, beats, missing, in_af):
        model = learnt(first, rounds, with_overtones)
        mean = model.mean()
        rhythm = first.in_af.astype(int)
        power = np.bincount(rhythm, mean[:: FAST // SLOW] ** 2) / np.bincount(rhythm).clip(1)
        variance = WIDEN * model.variance() + FLOOR * power[rhythm[::VARIANCE_STEP]]
        known_at = np.arange(len(variance)) * VARIANCE_STEP / SLOW
        yield Posterior(
            first.unit * resample(mean, FAST, fs, len(signals)),
            first.unit * np.interp(np.arange(len(signals)) / fs, known_at, np.sqrt(variance)),
            first.unit**2 * model.atria.power.mean(axis=0),
        )
