"""A second try at step 1, for beats that large flutter waves hide."""

from __future__ import annotations

import numpy as np
from scipy.signal import correlate

from afteach.beats.locate import CLEAR, Located, filtered, locate
from afteach.beats.shapes import cut
from afteach.core import Signal

LEAST_CONTRAST = 2.6  # with less, the peaks are usually the waves themselves
FAINT = 3.6  # a usual contrast below this calls for a second try
_CYCLES = (0.14, 0.32)  # s: the shortest and the longest flutter wave
_NOTHING = 0.02  # of the signal's RMS: with less left over, it was nothing but waves
_LEFT = 0.4  # of a peak's height: with less left over, it was one of the waves
_PIECE = 10.0  # s over which their length holds
_NEIGHBOURS = np.arange(-2, 3)  # cycles: from 3:1 on, at most two of these five hold a QRS


def locate_among_waves(x: Signal, fs: float) -> Located:
    """`locate`, and if the beats are faint, once more without what repeats as flutter does."""
    found = locate(x, fs)
    if _contrast(found) >= FAINT:
        return found
    whole = np.column_stack([filtered(lead, fs, 1.5, 40, 2) for lead in x.T])
    pieces = np.array_split(whole, max(1, round(len(x) / fs / _PIECE)))
    rest = np.concatenate([piece - _repeating(piece, fs) for piece in pieces])
    if rest.std() < _NOTHING * x.std(axis=0).max():
        return found
    again = locate(rest, fs)
    has_lost_beats = len(again.samples) < len(found.samples) and _contrast(found) > LEAST_CONTRAST
    if _contrast(again) <= CLEAR or has_lost_beats:
        return found
    half = round(0.06 * fs)
    left, before = (np.ptp(cut(y, again.samples, half, half), axis=2) for y in (rest, whole))
    return again if np.any(np.median(left, axis=0) > _LEFT * np.median(before, axis=0)) else found


def _contrast(found: Located) -> float:
    return float(np.median(found.contrast)) if len(found.samples) else 0


def _repeating(x: Signal, fs: float) -> Signal:
    """At each sample, the median of the same moment in the cycles around it."""
    shortest, longest = (round(seconds * fs) for seconds in _CYCLES)
    alike = np.sum([correlate(lead, lead)[len(x) - 1 :] for lead in x.T], axis=0)
    cycle = shortest + np.argmax(alike[shortest:longest])
    around = np.arange(len(x))[:, None] + cycle * _NEIGHBOURS
    span = cycle * len(_NEIGHBOURS)  # near an end, take cycles from the other side
    around += span * (around < 0) - span * (around >= len(x))
    return np.median(x.take(around, axis=0, mode="clip"), axis=1)
