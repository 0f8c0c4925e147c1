"""What all leads of a recording share on their way to a method: gaps, filters, beats, rhythms."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from afteach.beats import detect_beats
from afteach.beats.detect import sort_beats
from afteach.core import Beats, Mask, Rhythm, Signal
from afteach.core.leadwise import clear_of, runs
from afteach.extraction import screening
from afteach.extractors.declaration import Method
from afteach.fwaves.strips import Strips
from afteach.preprocessing import bridge, find_gaps
from afteach.recording import Recording, require_recording
from afteach.rhythms import ATRIAL, Episodes, read_rhythms

_BRIEF = 0.012  # s: a straight line across so short a gap is nearly right even within a QRS
_STRAY = 0.003  # s, SD: more than rounding to a sample explains, even at 100 Hz


class Prepared:
    """A recording on its way to one method. Each step is taken once, when it is first needed."""

    def __init__(
        self,
        ecg: Recording,
        method: Method,
        beats: Beats | ArrayLike | None = None,
        rhythms: Iterable[Rhythm] | None = None,
        preprocess: bool = True,
        align: bool = False,
        named: str | int | None = None,
    ) -> None:
        require_recording(ecg)
        self.ecg, self.method, self.preprocess = ecg, method, preprocess
        self._beats = None if beats is None else _given_beats(beats, len(ecg))
        self._is_labelled = isinstance(beats, Beats)
        align = align and beats is not None
        done = {"beats": beats is not None, "rhythms": rhythms is not None, "aligned": align}
        self.given = tuple(name for name, is_so in done.items() if is_so)
        # Noise can bury a real QRS, so the lead that the user names is analysed even without one.
        self._named = None if named is None else ecg.leads[ecg.index(named)]
        self.notes: list[str] = []
        self._causes: dict[str, list[str]] = {}
        self._rhythms = None if rhythms is None else _given_rhythms(rhythms, ecg.duration)

    @cached_property
    def gaps(self) -> Mask:
        """Samples × leads: where a lead is flat, missing, clipped or without a heartbeat."""
        ecg, gaps = self.ecg, find_gaps(self.ecg)
        for name, x, gap in zip(ecg.leads, ecg.signals.T, gaps.T, strict=True):
            causes = self._causes[name] = ["flat or missing"] * bool(gap.any())
            if len(clear_of(gap, self.beats, ecg.fs)) >= screening.MIN_BEATS:
                faults = screening.find_faults(np.where(gap, np.nan, x), ecg.fs, self.beats)
                if name == self._named and faults.pop(screening.NO_HEARTBEAT, None) is not None:
                    self.notes.append(
                        f"Lead {name} shows no heartbeat: it is buried in noise, or is no ECG. "
                        "What is returned may be no f-waves at all."
                    )
                for cause, where in faults.items():
                    causes += [cause] * bool(where.any())
                    gap |= where
        return gaps

    def cause(self, lead: str) -> str:
        """Words for what `lead` is in its `gaps`."""
        at = "heartbeat at the given beats" if "beats" in self.given else "heartbeat"
        return " or ".join(self._causes[lead]).replace("heartbeat", at)

    @cached_property
    def holes(self) -> Mask:
        """The gaps that are too long to be mended by a line."""
        holes = self.gaps.copy()
        for column in np.flatnonzero(holes.any(axis=0)):
            starts, ends = runs(holes[:, column])
            is_hole = ends - starts > max(1, _BRIEF * self.ecg.fs)
            holes[self.gaps[:, column], column] = np.repeat(is_hole, ends - starts)
        return holes

    @cached_property
    def clean(self) -> Recording:
        """A fresh Recording, so that no method can see the truth or the annotations."""
        ecg = self.ecg
        signals = bridge(ecg.signals, self.gaps)
        clean = Recording(signals, ecg.fs, ecg.leads, name=ecg.name, filters=ecg.filters)
        return self.method.prepare(clean) if self.preprocess else clean

    @cached_property
    def beats(self) -> Beats:
        """Those of all leads together: detected, or the user's."""
        if self._beats is None:
            return detect_beats(self.ecg)
        beats, fs = self._beats, self.ecg.fs
        if "aligned" in self.given or not self._is_labelled:
            found = sort_beats(self.ecg, beats.samples)
            placed = found if "aligned" in self.given else beats
            if len(beats) and (stray := np.std(found.positions - placed.positions) / fs) > _STRAY:
                self.notes.append(
                    f"The given beats stray by {1000 * stray:.0f} ms from the same instant of "
                    "their QRS, which leaves residue. Pass align=True to have them aligned."
                )
            labels, symbols = (
                (beats.labels, beats.symbols) if self._is_labelled else (found.labels, None)
            )
            beats = Beats(placed.samples, labels, placed.offsets, found.shapes, symbols)
        # Methods keep a template for each shape, so a beat relabelled by hand must leave its own.
        is_odd = np.zeros(len(beats), bool)
        for shape in np.unique(beats.shapes):
            ectopic = beats.labels[beats.shapes == shape] == "V"
            is_odd[beats.shapes == shape] = ectopic != (ectopic.mean() > 0.5)
        if not is_odd.any():
            return beats
        shapes = beats.shapes + is_odd * (1 + np.ptp(beats.shapes))
        return Beats(beats.samples, beats.labels, beats.offsets, shapes, beats.symbols)

    @cached_property
    def oversized(self) -> list[str]:
        """The leads whose QRS cannot be in mV."""
        clean, large = self.clean, screening.PLAUSIBLE_QRS[1]
        suspects = [name for name in clean.leads if np.ptp(clean.lead(name)) >= large]
        return [
            n for n in suspects if screening.qrs_size(clean.lead(n), clean.fs, self.beats) >= large
        ]

    @cached_property
    def reading(self) -> tuple[Episodes, Signal]:
        """The episodes, detected or the user's, and the chance that each second can be read."""
        found, quality = read_rhythms(self.ecg, self.beats)
        return found if self._rhythms is None else self._rhythms, quality

    @cached_property
    def strips(self) -> Strips:
        """What the verdict on each lead's answer is read from."""
        return Strips(self.ecg, self.beats, self.reading[0])

    @cached_property
    def pauses(self) -> list[str]:
        """A note on the longest pause, if there is any."""
        return screening.check_pauses(self.strips.intervals, self.strips.times)


def _given_beats(given: Beats | ArrayLike, n_samples: int) -> Beats:
    """The user's beats, checked to lie in the recording."""
    beats = given if isinstance(given, Beats) else Beats(given)
    if not isinstance(given, Beats) and np.size(given) not in (len(beats), n_samples):
        raise ValueError(
            f"The column of 0 and 1 that marks the beats has {np.size(given)} rows, and this "
            f"recording has {n_samples} samples. Pass the beats of this very recording."
        )
    if len(beats) and (beats.samples[0] < 0 or beats.samples[-1] >= n_samples):
        raise ValueError(
            f"The beats run from sample {beats.samples[0]} to {beats.samples[-1]}, outside this "
            f"recording's {n_samples} samples. Pass the beats of this very recording."
        )
    return beats


def _given_rhythms(given: Iterable[Rhythm], duration: float) -> Episodes:
    """The user's episodes under our four names, with "N" for the time that they leave out."""
    form = 'Pass rhythms as a list of (name, start, end) in s, such as [("AFIB", 0, 10)].'
    try:
        stated = [Rhythm(name.strip("( ").upper(), float(a), float(b)) for name, a, b in given]
    except (TypeError, ValueError, AttributeError):
        raise ValueError(form) from None
    if not stated:
        raise ValueError(f"The list of rhythms is empty; leave it out to have them found. {form}")
    found, reached = Episodes(), 0.0

    def go_on(name: str, end: float) -> None:
        if found and found[-1].name == name:
            found[-1] = found[-1]._replace(end=end)
        elif end > reached:
            found.append(Rhythm(name, reached, end))

    for name, start, end in sorted(stated, key=lambda rhythm: rhythm.start):
        if name in ("AF", "FIBRILLATION", "FLUTTER", "AFLUTTER"):
            raise ValueError(f'Write "AFIB" or "AFL" for {name!r}; other names count as not AF.')
        if not reached - 1e-6 <= start <= end <= duration + 1 or start > duration:
            raise ValueError(
                f"The episode {name} from {start:g} to {end:g} s overlaps another, runs backwards "
                f"or lies outside this recording's {duration:g} s. {form}"
            )
        if start > reached + 1e-6:
            go_on("N", start)
            reached = start
        go_on(name if name in (*ATRIAL, "NOISE") else "N", min(end, duration))
        reached = min(end, duration)
    if reached < duration:
        go_on("N", duration)
    return found
