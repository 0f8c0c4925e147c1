"""The one source of the figures about a patient's f-waves, and the rule that withholds them.

Each strip of AF or flutter has a rate, an amplitude, and the chances that these are right. Any
longer time, be it a row of the trend, an episode or the whole, pools its strips in the same way.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from afteach.beats import shows_beats
from afteach.core import Signal
from afteach.fwaves.quality import DOUBTFUL, KINDS, chances, features
from afteach.fwaves.rate import atrial_rates
from afteach.fwaves.strips import SHORTEST, Strips
from afteach.metrics import f_wave_amplitude, harmonic_decay

_SILENT = 1e-12  # mV², summed over a strip
_SMALLEST = 0.01  # mV: two steps of a usual recorder. Cancelling leaves as much where no waves are
_LEAST_SHARE = 1 / 3  # of the time must have a figure, if that is to stand for all of it


class Figures(NamedTuple):
    """Of some time in AF or flutter. NaN is a figure that is withheld."""

    rate: float = np.nan  # Hz
    amplitude: float = np.nan  # mV, peak to peak
    quality: float = np.nan  # the chance that both are right


class Assessment:
    """The figures of `atrial`, which a method took from column `lead` with the SD `unsure`.

    Attributes
    ----------
    rates, sizes, signs, clearness
        Of each strip, right or not: its rate, its amplitude, the `features` that they are judged
        by, and its power over its variance.
    figures
        Strips × 3: the `Figures` that may be given.
    """

    def __init__(self, strips: Strips, atrial: Signal, lead: int, unsure: Signal | None) -> None:
        self.strips, self.atrial, self.unsure, self.fs = strips, atrial, unsure, strips.ecg.fs
        self.figures = np.empty((0, 3))
        if not strips.episodes:
            return
        answer, plain, episodes = strips.of(atrial), strips.plain, strips.episodes
        parts = [self.samples(*window) for window in strips.windows]
        self.rates = atrial_rates(answer[:, 0], plain, lead, episodes.values())
        self.sizes = np.array([*map(self.amplitude, parts, self.rates)])
        seconds = np.array([np.isfinite(atrial[part]).sum() / self.fs for part in parts])
        self.clearness = np.array([*map(self._clearness, parts)])
        self.signs = features(answer, plain, lead, self.rates, self.clearness, seconds.clip(1))
        is_flutter = np.array(
            [name == "AFL" for (name, *_), rows in episodes.items() for _ in rows]
        )
        of_rate, quality = chances(
            self.signs, self.clearness, is_flutter, KINDS[unsure is not None]
        )
        is_ecg = shows_beats(strips.ecg.signals[:, [lead]], self.fs, strips.beats)[0]
        is_there = is_ecg & (self.sizes > _SMALLEST * strips.ecg.calibrated)
        of_rate, quality = of_rate * is_there, quality * is_there
        rates = np.where(of_rate >= DOUBTFUL, self.rates, np.nan)
        sizes = np.where((quality >= DOUBTFUL) & strips.ecg.calibrated, self.sizes, np.nan)
        self.figures = np.where(seconds >= SHORTEST - 0.01, [rates, sizes, quality], np.nan).T

    def _clearness(self, part: slice) -> float:
        variance = 0 if self.unsure is None else np.nansum(self.unsure[part] ** 2)
        return float(np.nansum(self.atrial[part] ** 2) / (variance + _SILENT))

    def samples(self, start: float, end: float) -> slice:
        """Those from `start` to `end` (s)."""
        return slice(round(start * self.fs), round(end * self.fs))

    def amplitude(self, part: slice, rate: float) -> float:
        """The amplitude in mV of some samples, be it right or not."""
        unsure = None if self.unsure is None else self.unsure[part]
        return f_wave_amplitude(self.atrial[part], self.fs, rate, unsure)

    def between(self, start: float = 0, end: float = np.inf) -> Figures:
        """The figures from `start` to `end` (s). Each strip counts by its seconds in that time.

        The quality is the mean of all strips. The rate is the median of those that have one, if a
        third do, and so is the amplitude, if the quality is not doubtful.
        """
        spans = self.strips.spans
        rows = slice(
            np.searchsorted(spans[:, 1], start, "right"), np.searchsorted(spans[:, 0], end)
        )
        tenths = np.ceil(10 * np.diff(spans[rows].clip(start, end))[:, 0]).astype(int)
        figures = np.repeat(self.figures[rows], tenths * np.isfinite(self.figures[rows, 2]), axis=0)
        if not len(figures):
            return Figures()
        rate, size = (
            float(np.median(told)) if len(told) >= _LEAST_SHARE * len(figures) else np.nan
            for told in (values[np.isfinite(values)] for values in figures.T[:2])
        )
        quality = float(figures[:, 2].mean())
        return Figures(rate, size if quality >= DOUBTFUL else np.nan, quality)

    def claims(self) -> dict[str, float]:
        """All that is said of the patient, under the names of `Result.metrics`."""
        rate, amplitude, quality = self.between()
        shown = rate if quality >= DOUBTFUL else np.nan  # the shape is no surer than the size
        return {
            "atrial_rate": rate,
            "f_wave_amplitude": amplitude,
            "f_wave_quality": quality,
            "cycle_length": 1 / rate,
            "harmonic_decay": harmonic_decay(self.described(self.atrial), self.fs, shown),
        }

    def described(self, x: Signal) -> Signal:
        """A signal with NaN outside AF and flutter; or all of it, if the lead shows none."""
        if not np.isfinite(self.figures).any():
            return x
        kept = np.full(len(x), np.nan)
        for part in (self.samples(start, end) for _, start, end in self.strips.episodes):
            kept[part] = x[part]
        return kept
