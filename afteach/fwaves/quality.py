"""How far a lead's atrial rate and amplitude can be believed: two logistic regressions.

Lesson 10 builds a small one. `tools/fit_quality.py` fits these on known f-waves in recorded noise.
"""

from __future__ import annotations

import json
from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import expit

from afteach.core import Mask, Signal
from afteach.fwaves.strips import F_BAND, Measures, power_in
from afteach.rhythms.model import log_odds

WEIGHTS_FILE = Path(__file__).with_name("quality.json")
RIGHT_RATE, RIGHT_SIZE = 1.0, 1.5  # Hz, and a factor: within these a figure counts as right
LIKELY = 0.5  # a figure that is less likely than this to be right is withheld
DOUBTFUL = 0.6  # a lower quality draws a warning; a higher limit would warn of much clean AF
CLEAR = 0.65  # f-waves stand clear if their power exceeds this share of their variance
KINDS = ("plain", "with a band")  # of method
_MOTION, _MUSCLE = (1.0, 2.75), (15.0, 32.0)  # Hz
_LINE = 0.75  # Hz on each side of the rate
_PLAIN_PEAK = 0.35  # of the band's power lies there in the plain residual of a usual patient
_BY_CHANCE = 0.21  # of it: white noise puts a sixth there, give or take a quarter of that
UNSEEN = 0.4  # the most chance that waves have if only the method sees them, or not even that
_LOUDER = 4.5  # V1 often has so many times the f-wave power of the other leads
_WITH_QRS = 1.6  # an answer has up to so much more power than a residual without its QRS
_WILDEST = 5.0  # no one feature, a logarithm, counts for more
_SILENT = 1e-15  # mV²


def features(answer: Measures, plain: Measures, lead: int, rate: Signal) -> dict[str, Signal]:
    """The signs of trouble in each strip. Each is a ratio, so that no unit matters."""
    given, own = answer.power[:, 0], plain.power[:, lead]
    in_band, in_answer = power_in(plain.power, *F_BAND), power_in(given, *F_BAND)
    others = (in_band > _SILENT) & (np.arange(in_band.shape[1]) != lead)
    usual = np.sum(np.log(in_band) * others, axis=1) / np.maximum(others.sum(axis=1), 1)
    level, (in_peak, shares) = in_band[:, lead], _shares(answer, plain, rate)
    found = {
        "answer_peak": np.log(in_peak),
        "weak_peak": np.log(_PLAIN_PEAK / shares[:, lead]).clip(0),
        "motion": np.log(power_in(own, *_MOTION) / level),
        "muscle": np.log(power_in(own, *_MUSCLE) / level),
        "bursts": np.log(plain.bursts[:, lead]),
        "uneven": np.log(answer.bursts[:, 0]),
        "support": (np.max(shares * others, axis=1) - _PLAIN_PEAK) * others.any(axis=1),
        "louder": np.log(level / np.exp(usual) / _LOUDER).clip(0) * others.any(axis=1),
        "shrunk": np.log(level / in_answer).clip(0),
        "swollen": np.log(in_answer / level / _WITH_QRS).clip(0),
    }
    return {name: value.clip(-_WILDEST, _WILDEST) for name, value in found.items()}


def _shares(answer: Measures, plain: Measures, rate: Signal) -> tuple[Signal, Signal]:
    """The share of the band's power at the answer's highest harmonic: in it, and in each lead."""
    given = answer.power[:, 0]
    lines = np.minimum(np.outer([1, 2, 3], rate), F_BAND[1])
    highest = np.argmax([power_in(given, at - _LINE, at + _LINE) for at in lines], axis=0)
    peak = lines[highest, np.arange(len(rate))]
    own, each = (
        power_in(power, peak - _LINE, peak + _LINE) / power_in(power, *F_BAND)
        for power in (given, plain.power)
    )
    return own, each


def chances(
    answer: Measures, plain: Measures, lead: int, rate: Signal, is_flutter: Mask, has_band: bool
) -> Signal:
    """2 × strips: the chance that `rate` is right, and that the amplitude is right too.

    `answer` was taken from column `lead`. A method that gives a band holds back what it doubts, so
    it has weights of its own.
    """
    found, weights = features(answer, plain, lead, rate), _weights()[KINDS[has_band]]
    both = np.minimum.accumulate([expit(log_odds(found, each)) for each in weights.values()])
    # Flutter that keeps step with the beats leaves the plain residuals with their mean beats.
    is_seen = is_flutter | (_shares(answer, plain, rate)[1].max(axis=1) > _BY_CHANCE)
    is_there = power_in(answer.power[:, 0], *F_BAND) > _SILENT
    return np.minimum(both, np.where(is_seen, 1, UNSEEN)) * is_there


@cache
def _weights() -> dict[str, dict[str, dict[str, float]]]:
    return json.loads(WEIGHTS_FILE.read_text(encoding="utf-8"))


better_lead = None  # until extraction/screening.py no longer imports the name
