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
from afteach.fwaves.strips import F_BAND, STRIP, power_in
from afteach.rhythms.model import log_odds

WEIGHTS_FILE = Path(__file__).with_name("quality.json")
RIGHT_SIZE = 1.5  # within this factor an amplitude counts as right, as a rate does within 1 Hz
DOUBTFUL = 0.5  # a figure that is less likely than this to be right is withheld
KINDS = ("plain", "with a band")  # of method
_MOTION, _MUSCLE = (1.0, 2.75), (15.0, 32.0)  # Hz
_LINE = 0.75  # Hz on each side of the rate
_PLAIN_PEAK = 0.35  # of the band's power lies there in the plain residual of a usual patient
_BY_CHANCE = 0.21  # of it: white noise puts a sixth there, give or take a quarter of that
_AT_MOST = 0.4  # the chance of a figure that one sign alone speaks against
_LOST = 0.5  # power over variance: below this the method itself disowns its waves
CLEAR = 1.0  # from here on they stand clear. Flutter that may be the T wave is kept just below
_PLAINLY = 1.5  # and from here on even if no plain residual shows their peak
_UNAIDED = 0.6  # under this quality, waves that do not stand clear may be other leads' or noise
_SLOW = 4.0  # Hz: below this, a peak is more often an electrode's or the T waves' than the atria's
_LOUDER = 4.5  # V1 often has so many times the f-wave power of the other leads
_WITH_QRS = 1.6  # an answer has up to so much more power than a residual without its QRS
_WILDEST = 5.0  # no one feature, a logarithm, counts for more
_SILENT = 1e-15  # mV²


def features(
    answer: Signal, plain: Signal, lead: int, rate: Signal, clearness: Signal, seconds: Signal
) -> dict[str, Signal]:
    """The signs of trouble in each strip. Each is a ratio, so that no unit matters.

    `answer` and `plain` are spectra, and the answer was taken from column `lead`. `clearness` is
    its power over its variance, which is huge if the method gives none. A strip lasts `seconds`.
    """
    given, own = answer[:, 0], plain[:, lead]
    in_band, in_answer = power_in(plain, *F_BAND), power_in(given, *F_BAND)
    others = (in_band > _SILENT) & (np.arange(in_band.shape[1]) != lead)
    usual = np.sum(np.log(in_band) * others, axis=1) / np.maximum(others.sum(axis=1), 1)
    level, (peak, in_peak, shares) = in_band[:, lead], _shares(answer, plain, rate)
    found = {
        "answer_peak": np.log(in_peak),
        "weak_peak": np.log(_PLAIN_PEAK / shares[:, lead]).clip(0),
        "strong_peak": np.log(shares[:, lead] / _PLAIN_PEAK).clip(0),
        "any_peak": shares.max(axis=1),
        "slow": np.log(_SLOW / peak).clip(0),
        "short": np.log(STRIP / seconds),
        "clear": np.log(clearness + 0.01),
        "leads": others.any(axis=1) * 1.0,
        "motion": np.log(power_in(own, *_MOTION) / level),
        "muscle": np.log(power_in(own, *_MUSCLE) / level),
        "support": (np.max(shares * others, axis=1) - _PLAIN_PEAK) * others.any(axis=1),
        "louder": np.log(level / np.exp(usual) / _LOUDER).clip(0) * others.any(axis=1),
        "shrunk": np.log(level / in_answer).clip(0),
        "missed": np.log(level * shares[:, lead] / (in_answer * in_peak)).clip(0),
        "swollen": np.log(in_answer / level / _WITH_QRS).clip(0),
    }
    return {name: value.clip(-_WILDEST, _WILDEST) for name, value in found.items()}


def _shares(answer: Signal, plain: Signal, rate: Signal) -> tuple[Signal, Signal, Signal]:
    """The answer's highest harmonic, and the share of the power there: in it, and in each lead."""
    given = answer[:, 0]
    lines = np.minimum(np.outer([1, 2, 3], rate), F_BAND[1])
    highest = np.argmax([power_in(given, at - _LINE, at + _LINE) for at in lines], axis=0)
    peak = lines[highest, np.arange(len(rate))]
    own, each = (
        power_in(power, peak - _LINE, peak + _LINE) / power_in(power, *F_BAND)
        for power in (given, plain)
    )
    return peak, own, each


def chances(signs: dict[str, Signal], clearness: Signal, is_flutter: Mask, kind: str) -> Signal:
    """2 × strips: the chance that the rate is right, and that the amplitude is right too.

    A method that gives a band holds back what it doubts, so that `kind` has weights of its own.
    """
    of_rate, of_both = (expit(log_odds(signs, weights)) for weights in _weights()[kind].values())
    # Where a lead's waves are drowned, other leads set the rate, and patients' leads differ in it.
    is_borrowed = (signs["leads"] > 0) & (of_both < _UNAIDED)
    is_lost = clearness < np.where(is_borrowed, CLEAR, _LOST)
    of_rate[is_lost] = of_rate[is_lost].clip(max=_AT_MOST)
    # Flutter that keeps step with the beats leaves the plain residuals with their mean beats.
    is_unsure = clearness < np.where(
        is_flutter, CLEAR, _PLAINLY * (signs["any_peak"] <= _BY_CHANCE)
    )
    if kind == "plain":  # with no band, nothing restores what the answer lacks of the lead's peak
        is_unsure = signs["missed"] > 2 * np.log(RIGHT_SIZE)
    of_both[is_unsure] = of_both[is_unsure].clip(max=_AT_MOST)
    return np.minimum.accumulate([of_rate, of_both])


@cache
def _weights() -> dict[str, dict[str, dict[str, float]]]:
    return json.loads(WEIGHTS_FILE.read_text(encoding="utf-8"))
