"""Which channels show the heartbeats that were found."""

from __future__ import annotations

import numpy as np

from afteach.core import Beats, Mask, Signal
from afteach.core.leadwise import stretches
from afteach.preprocessing import band_pass

_MOST = 300  # beats that are looked at
_CHANCE = 4  # times the power that the mean of as many stretches of noise would keep
_LATER = 0.2  # of the steepest that follows: a pulse wave keeps step with the heart, but comes late
_STEEPER = 2  # times the usual power: beats of opposite signs leave no mean, but are still steep


def shows_beats(signals: Signal, fs: float, beats: Beats) -> Mask:
    """For each column of `signals`, whether its mean beat has a QRS. Gaps (NaN) are ignored."""
    samples = beats.samples[:: 1 + len(beats) // _MOST]
    qrs = slice(round(0.07 * fs), round(0.23 * fs))
    shows = np.zeros(signals.shape[1], bool)
    for column, lead in enumerate(signals.T):
        rows = stretches(lead, fs, samples, -0.15, 0.45)
        rows = rows[np.isfinite(rows).all(axis=1)]
        if len(rows):
            slopes = np.diff(band_pass(rows.T, fs, None, 25, 2), axis=0)
            slopes -= slopes.mean(axis=0)
            slopes /= slopes.std(axis=0) + 1e-30  # so that a burst of noise counts as one beat
            power = slopes.mean(axis=1) ** 2
            by_chance = slopes[qrs].var(axis=1).mean() / len(rows)
            is_there = power[qrs].mean() > _CHANCE * by_chance
            is_there &= power[qrs].max() > _LATER**2 * power.max()
            shows[column] = is_there or np.mean(slopes[qrs] ** 2) > _STEEPER
    return shows
