"""What an extraction returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from afteach.core import Beats, Rhythm, Signal
from afteach.fwaves.quality import Verdict, judge
from afteach.fwaves.rate import cycle_rate
from afteach.fwaves.strips import Strips
from afteach.metrics import f_wave_amplitude, harmonic_decay, measure
from afteach.recording import Recording
from afteach.rhythms import read_rhythms
from afteach.rhythms.intervals import readable_intervals

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from afteach.display.viewer import Viewer

_GLIMPSE = 97  # samples: so few tell whether a signal has been edited


@dataclass(eq=False, repr=False)
class Result:
    """The atrial signal of one lead, and how it was obtained.

    Attributes
    ----------
    atrial, preprocessed
        1-D, in mV, with the rate and length of the recording. Gaps are NaN.
    method, lead, reference, beats, parameters
        What was used, whether given or chosen. `reference` is None if the method takes none.
    recording
        The input, untouched.
    uncertainty
        The standard deviation of each sample of `atrial`, if the method knows it.
    details
        The method's inner workings, listed in its docstring.
    notes
        The warnings that were given.
    rhythms, quality
        The episodes of `af.detect_rhythms`, which are not a diagnosis, and for each second the
        chance that it can be read.
    """

    atrial: Signal
    preprocessed: Signal
    method: str
    lead: str
    reference: str | None
    beats: Beats
    parameters: Mapping[str, Any]
    recording: Recording
    uncertainty: Signal | None
    details: Mapping[str, Any]
    notes: Sequence[str]
    rhythms: Sequence[Rhythm] = ()
    quality: Signal | None = None
    _strips: Strips | None = field(default=None, init=False)  # shared by the leads of one recording
    _judged: tuple[int, Verdict] | None = field(default=None, init=False)

    @property
    def fs(self) -> float:
        """Sampling rate in Hz."""
        return self.recording.fs

    @property
    def time(self) -> Signal:
        """The time of each sample, in seconds."""
        return self.recording.time

    @property
    def ventricular(self) -> Signal:
        """All that was taken away: `atrial + ventricular` is the preprocessed lead."""
        return self.preprocessed - self.atrial

    @property
    def truth(self) -> Signal | None:
        """The true f-waves of this lead, where the recording holds them."""
        truth = self.recording.truth
        return None if truth is None else truth[:, self.recording.index(self.lead)]

    @property
    def band(self) -> tuple[Signal, Signal] | None:
        """The lower and upper edge of the 95% band, if the method gives an uncertainty."""
        if self.uncertainty is None:
            return None
        return self.atrial - 1.96 * self.uncertainty, self.atrial + 1.96 * self.uncertainty

    def metrics(self) -> dict[str, float]:
        """Every index, and the error against the truth where that is known (docs/indices.md).

        `atrial_rate` is the fundamental in Hz, or NaN where it cannot be told. `f_wave_quality` is
        the chance that this lead's rate and amplitude are right. Both cover the time in AF or
        flutter, and are NaN without any. All other indices cover the whole recording.
        """
        x, fs, unsure = self.atrial, self.fs, self.uncertainty
        indices = measure(x, self.preprocessed, fs, self.beats, self.truth, unsure)
        rate, quality = self._verdict().whole()
        cycles = cycle_rate(indices["peak_frequency"], rate)
        indices["f_wave_amplitude"] = f_wave_amplitude(x, fs, cycles, unsure)
        shape = {"cycle_length": 1 / rate, "harmonic_decay": harmonic_decay(x, fs, rate)}
        return {"atrial_rate": rate, "f_wave_quality": quality} | indices | shape

    def trend(self) -> DataFrame:
        """A row for every 10 s: `start` and `end` (s), `rhythm`, `quality` and `heart_rate`.

        In AF and flutter a row also has the `atrial_rate` (Hz), `amplitude` (mV), `concentration`
        and `f_wave_quality` of the atrial signal; elsewhere these are NaN. It is not a diagnosis.

        Examples
        --------
        >>> import afteach as af
        >>> af.extract(af.simulate(30), "abs").trend().atrial_rate.round().tolist()
        [6.0, 6.0, 6.0]
        """
        from afteach.fwaves.trend import trend

        return trend(
            self.atrial, self.fs, self._all_leads().beats, *self._reading(), self.uncertainty,
            intervals=self._intervals(), verdict=self._verdict(),
        )  # fmt: skip

    def _reading(self) -> tuple[Sequence[Rhythm], Signal]:
        if self.quality is not None:
            return self.rhythms, self.quality
        found, quality = read_rhythms(self.recording, self.beats)  # `extract` did not make this
        return self.rhythms or found, quality

    def _all_leads(self) -> Strips:
        """The recording's strips, with its beats also where this lead is off."""
        if self._strips is None or self._strips.ecg is not self.recording:
            self._strips = Strips(self.recording, self.beats)
        return self._strips

    def _intervals(self) -> Signal:
        return readable_intervals(self.recording, self._all_leads().beats, self._reading()[0])

    def _verdict(self) -> Verdict:
        """Kept until the signal or the episodes are changed: a viewer asks for it at each move."""
        rhythms = self.rhythms or self._reading()[0]
        state = hash((self.atrial[::_GLIMPSE].tobytes(), self.lead, *rhythms))
        if self._judged is None or self._judged[0] != state:
            lead, unsure = self.recording.index(self.lead), self.uncertainty
            self._judged = state, judge(self._all_leads(), self.atrial, lead, rhythms, unsure)
        return self._judged[1]

    def plot(self, start: float = 0, duration: float = 10, ax: Axes | None = None) -> Figure:
        """Draw a stretch of the lead and its f-waves, beside the spectrum of the whole."""
        from afteach.display.plots import plot_result

        return plot_result(self, start, duration, ax)

    def view(self, start: float = 0, duration: float = 10) -> Viewer:
        """An overview of the whole to click or drag on, over the strip at that place.

        `start` and `duration` (s) give the first strip. See docs/long-recordings.md.
        """
        from afteach.display.viewer import Viewer

        return Viewer(self, start, duration)

    def report(self, path: str | Path, overwrite: bool = False) -> Path:
        """Write one self-contained web page: AF burden, episodes, trends, strips and warnings."""
        from afteach.display.report import write_report

        return write_report(self, path, overwrite)

    def save(self, path: str | Path, overwrite: bool = False) -> Path:
        """Write the signals as CSV, EDF or WFDB, by the ending of `path`; `af.load` reads them."""
        from afteach.io import save_result

        return save_result(self, path, overwrite)

    def __repr__(self) -> str:
        reference = f", reference {self.reference}" if self.reference else ""
        return (
            f"Result({self.method} on lead {self.lead}{reference}, "
            f"{self.recording.duration:g} s, {len(self.beats)} beats)"
        )
