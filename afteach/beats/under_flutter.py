"""A second try at step 1, for beats that large flutter waves hide."""

from __future__ import annotations

import numpy as np
from scipy.signal import correlate

from afteach.beats.locate import Located, filtered, locate
from afteach.core import Signal

LEAST_CONTRAST = 2.6  # with less, the peaks are usually the waves themselves
_FAINT, _CLEAR = 3.6, 5.0  # usual contrasts: one that calls for a second try, and one that ends it
_CYCLES = (0.14, 0.32)  # s: the shortest and the longest flutter wave
_LEFT = 0.02  # of the signal's RMS: with less left over, it was nothing but waves
_PIECE = 10.0  # s over which their length holds
_NEIGHBOURS = np.arange(-2, 3)  # cycles: from 3:1 on, at most two of these five hold a QRS


def locate_among_waves(x: Signal, fs: float) -> Located:
    """`locate`, and if the beats are faint, once more without what repeats as flutter does."""
    found = locate(x, fs)
    if _contrast(found) >= _FAINT:
        return found
    calm = np.column_stack([filtered(lead, fs, 1.5, 40, 2) for lead in x.T])
    for piece in np.array_split(calm, max(1, round(len(x) / fs / _PIECE))):
        piece -= _repeating(piece, fs)
    if calm.std() < _LEFT * x.std(axis=0).max():
        return found
    again = locate(calm, fs)
    has_lost_beats = len(again.samples) < len(found.samples) and _contrast(found) > LEAST_CONTRAST
    return again if _contrast(again) > _CLEAR and not has_lost_beats else found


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
