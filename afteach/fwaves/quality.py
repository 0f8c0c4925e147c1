"""How far a lead's atrial rate and amplitude can be believed: two logistic regressions.

Lesson 10 builds a small one. `tools/fit_quality.py` fits these on known f-waves in recorded noise.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from afteach.core import Mask, Rhythm, Signal
from afteach.fwaves.rate import atrial_rates
from afteach.fwaves.strips import STRIP, Measures, Strips, power_in
from afteach.rhythms.episodes import ATRIAL, names_at
from afteach.rhythms.model import log_odds

WEIGHTS_FILE = Path(__file__).with_name("quality.json")
RIGHT_RATE, RIGHT_SIZE = 1.0, 1.5  # Hz, and a factor: within these a figure counts as right
DOUBTFUL = 0.6  # a lower quality draws a warning; a higher limit would warn of much clean AF
CLEAR = 0.65  # f-waves stand clear if their power exceeds this share of their variance
_CLEAR_OF_T = 1.0  # flutter that may be the T wave is given its own power as its variance
_UNTOLD = 0.5  # a rate that is less likely than this is withheld
_F_BAND, _MOTION, _MUSCLE = (3.0, 12.0), (1.0, 2.75), (15.0, 32.0)  # Hz
_LINE = 0.75  # Hz on each side of the rate
_PLAIN_PEAK = 0.35  # of the band's power lies there in the plain residual of a usual patient
_BY_CHANCE = 0.21  # of it: white noise puts a sixth there, give or take a quarter of that
_UNSEEN = 0.5  # the most chance that a peak has if only the method sees it
_LOUDER = 4.5  # V1 often has so many times the f-wave power of the other leads
_WITH_QRS = 1.6  # an answer has up to so much more power than a residual without its QRS
_WILDEST = 5.0  # no one feature, a logarithm, counts for more
_SILENT = 1e-15  # mV²
_CLEARLY, _PROMISING = 0.15, 0.4  # the least gain in quality, and quality, of a better lead
_SHORTEST = 2.0  # s of atrial signal: a dozen waves


class Verdict(NamedTuple):
    """For each strip; all NaN outside AF and flutter."""

    rate: Signal  # Hz, also where it is doubtful
    rate_chance: Signal  # that the rate is right
    quality: Signal  # the chance that the rate and the amplitude are

    @property
    def told(self) -> Signal:
        """The rates, with NaN for those that are more likely wrong than right."""
        return np.where(self.rate_chance >= _UNTOLD, self.rate, np.nan)

    def whole(self, rows: slice = slice(None)) -> tuple[float, float]:
        """The median of the rates that can be told, if a third can, and the mean quality."""
        known, told = np.isfinite(self.quality[rows]), self.told[rows]
        if not known.any():
            return np.nan, np.nan
        is_enough = 3 * np.isfinite(told).sum() >= known.sum()
        quality = float(self.quality[rows][known].mean())
        return float(np.nanmedian(told)) if is_enough else np.nan, quality


def judge(
    strips: Strips, atrial: Signal, lead: int, rhythms: Sequence[Rhythm], unsure: Signal | None
) -> Verdict:
    """The verdict on `atrial`, which some method took from column `lead`.

    A method that gives its SD, `unsure`, holds back what it doubts, so it has weights of its own.
    """
    in_af = _in_af(strips, rhythms, np.isfinite(atrial))
    if not in_af.any():
        return Verdict(*np.full((3, len(in_af)), np.nan))
    answer = strips.of(atrial)
    rate = atrial_rates(answer.power[:, 0], strips.plain.power, lead, in_af)
    kind = "plain" if unsure is None else "with a band"
    chances = _chances(answer, strips.plain, lead, rate, kind)
    # Flutter that keeps step with the beats leaves the plain residuals with their mean beats.
    is_flutter = names_at(rhythms, strips.starts + min(STRIP, strips.ecg.duration) / 2) == "AFL"
    is_seen = is_flutter | (_shares(answer, strips.plain, rate)[1].max(axis=1) > _BY_CHANCE)
    capped = np.where(is_seen, chances, np.minimum(chances, _UNSEEN))
    if unsure is not None:  # the index must not vouch for a size that the method itself doubts
        least = np.where(is_flutter, _CLEAR_OF_T, CLEAR) * _energies(strips, unsure)
        capped[1] = np.minimum(capped[1], np.where(_energies(strips, atrial) < least, _UNSEEN, 1))
    return Verdict(*np.where(in_af, [rate, *capped], np.nan))


def _energies(strips: Strips, x: Signal) -> Signal:
    fs = strips.ecg.fs
    parts = (x[round(at * fs) : round((at + STRIP) * fs)] for at in strips.starts)
    return np.array([np.nansum(part**2) for part in parts])


def features(answer: Measures, plain: Measures, lead: int, rate: Signal) -> dict[str, Signal]:
    """The signs of trouble in each strip. Each is a ratio, so that no unit matters."""
    given, own = answer.power[:, 0], plain.power[:, lead]
    in_band, in_answer = power_in(plain.power, *_F_BAND), power_in(given, *_F_BAND)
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
    lines = np.minimum(np.outer([1, 2, 3], rate), _F_BAND[1])
    highest = np.argmax([power_in(given, at - _LINE, at + _LINE) for at in lines], axis=0)
    peak = lines[highest, np.arange(len(rate))]
    own, each = (
        power_in(power, peak - _LINE, peak + _LINE) / power_in(power, *_F_BAND)
        for power in (given, plain.power)
    )
    return own, each


def better_lead(strips: Strips, lead: int, verdict: Verdict) -> str | None:
    """The lead whose plain residual promises most, if it is clearly better than `lead`'s."""
    in_af = np.isfinite(verdict.quality)
    if strips.promise is None:
        plain, strips.promise = strips.plain, []
        for column in range(plain.power.shape[1]):
            own = Measures(*(part[:, [column]] for part in plain))
            rate = atrial_rates(own.power[:, 0], plain.power, column, in_af)
            strips.promise.append(_chances(own, plain, column, rate, "plain")[1])
    scores = [quality[in_af].mean() for quality in strips.promise]
    best = int(np.argmax(scores))
    is_better = scores[best] > max(scores[lead] + _CLEARLY, _PROMISING)
    return strips.ecg.leads[best] if is_better else None


def _chances(
    answer: Measures, plain: Measures, lead: int, rate: Signal, kind: str
) -> tuple[Signal, Signal]:
    found = features(answer, plain, lead, rate)
    is_there = power_in(answer.power[:, 0], *_F_BAND) > _SILENT
    of_rate, of_both = (expit(log_odds(found, w)) * is_there for w in _weights()[kind].values())
    return of_rate, np.minimum(of_rate, of_both)


def _in_af(strips: Strips, rhythms: Sequence[Rhythm], present: Mask) -> Mask:
    """The strips that lie mostly in AF or flutter, and in which the lead has some signal."""
    duration, fs = strips.ecg.duration, strips.ecg.fs
    seconds = np.arange(np.ceil(duration))
    names = names_at(rhythms, (seconds + np.minimum(seconds + 1, duration)) / 2)
    firsts = np.arange(0, len(seconds), STRIP)
    share = np.add.reduceat(np.isin(names, ATRIAL), firsts, dtype=int) / np.diff(
        [*firsts, len(names)]
    )
    samples = [present[round(at * fs) : round((at + STRIP) * fs)].sum() for at in strips.starts]
    return (share >= 0.5) & (np.array(samples) >= _SHORTEST * fs)


@cache
def _weights() -> dict[str, dict[str, dict[str, float]]]:
    return json.loads(WEIGHTS_FILE.read_text(encoding="utf-8"))
