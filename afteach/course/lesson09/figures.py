"""The figures of lesson 09. Those that take a step draw with the student's own."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from scipy.special import expit

from afteach.beats import detect_beats
from afteach.core import Mask, Rhythm, Signal
from afteach.course.lesson09 import clinic
from afteach.course.lesson09.clinic import KINDS, SECONDS, Strip
from afteach.display.overview import RHYTHM_COLORS, RHYTHM_WORDS
from afteach.display.style import COLORS
from afteach.display.widgets import Slider, widget
from afteach.evaluation.records import load_each
from afteach.metrics import peak_frequency
from afteach.recording import Recording
from afteach.result import Result
from afteach.rhythms import ATRIAL, detect_rhythms, names_at

Step = Callable[..., Any]

RECORDS = {
    "mitdb/106": "ventricular ectopics",
    "mitdb/209": "early atrial beats",
    "mitdb/221": "AF with ectopics",
    "mitdb/201": "AF, then other rhythms",
    "mitdb/222": "AF, flutter, other rhythms",
}
_LOOKS = {
    "sinus rhythm": ("ventricular", "o"),
    "AF": ("atrial", "x"),
    "deep breathing": ("reference", "s"),
    "early atrial beats": ("truth", "^"),
    "ventricular ectopics": ("ectopic", "D"),
}
_TOLERANCE = 0.04


def problem(ecg: Recording) -> None:
    """The RR intervals of the whole recording, over three strips of it."""
    times = detect_beats(ecg).positions / ecg.fs
    _, axes = plt.subplot_mosaic("TTT;ABC", figsize=(9, 4.2))
    axes["T"].plot(times[1:] / 60, np.diff(times), ".", ms=3, color=COLORS["ventricular"])
    axes["T"].set(xlim=(0, ecg.duration / 60), ylim=(0.2, 1.5), xlabel="time (min)")
    axes["T"].set(ylabel="RR interval (s)", title="Every beat of the recording")
    for letter, start in zip("ABC", (30, 200, 480), strict=True):
        part = ecg.crop(start, 6)
        axes["T"].text(start / 60, 0.24, letter, ha="center", weight="bold")
        axes[letter].plot(part.time, part.lead(0), color=COLORS["ecg"], lw=0.7)
        axes[letter].set(ylim=(-1, 2), xlabel="time (s)", title=letter)
    axes["A"].set_ylabel("II (mV)")
    plt.show()


@cache
def _minute(kind: str, heart_rate: float = 75) -> list[Strip]:
    return clinic.strips(clinic.example(kind, 60, heart_rate))


def poincare(irregularity: Step | None = None) -> None:
    """Each RR interval against the one before; with a step, also its band and its value."""
    kinds = tuple(KINDS)[:2] if irregularity is None else tuple(KINDS)[::-1]

    @widget(rows="AAB")
    def pairs(axes: Any, rhythm: Any = kinds, intervals: Any = Slider(60, 2, 60)) -> None:
        times = np.concatenate([SECONDS * n + s.times for n, s in enumerate(_minute(rhythm))])
        rr, ends = np.diff(times)[:intervals], np.array([0.3, 1.5])
        left, right = axes["A"], axes["B"]
        left.plot(np.arange(1, len(rr) + 1), rr, ".-", color=COLORS["ventricular"], lw=0.5)
        left.plot([len(rr) - 1, len(rr)], rr[-2:], "o", color=COLORS["atrial"])
        left.set(xlim=(0, 61), ylim=ends, xlabel="interval number", ylabel="RR interval (s)")
        left.set_title("The last two intervals, in orange, make one point")
        band = np.outer([1 - _TOLERANCE, 1 + _TOLERANCE], ends)
        right.fill_between(ends, *band, color=COLORS["muted"], alpha=0.3, lw=0)
        right.plot(rr[:-1], rr[1:], ".", color=COLORS["ventricular"])
        right.plot(rr[-2], rr[-1], "o", color=COLORS["atrial"])
        right.set(xlim=ends, ylim=ends, xlabel="this interval (s)", ylabel="the next (s)")
        right.set_title("Poincaré plot")
        if irregularity:
            right.set_title(f"irregularity {irregularity(rr, _TOLERANCE):.2f}")


def before_the_beats() -> None:
    """The stretches before the beats of one strip, laid over one another."""

    @widget(columns=3, height=2.9)
    def stacked(axes: Any, heart_rate: Any = Slider(70, 50, 150, "per minute", step=20)) -> None:
        for ax, kind in zip(axes, ("sinus rhythm", "early atrial beats", "AF"), strict=True):
            rows = _minute(kind, heart_rate)[1].before
            rows = 1000 * (rows - rows.mean(axis=1, keepdims=True))
            time = 1000 * np.linspace(*clinic.BEFORE, rows.shape[1])
            ax.plot(time, rows.T, color=COLORS["atrial"], lw=0.7, alpha=0.6)
            ax.plot(time, rows.mean(axis=0), color=COLORS["ecg"], lw=2)
            ax.set(xlim=(-260, -60), ylim=(-250, 300), xlabel="time from the beat (ms)", title=kind)
        axes[0].set_ylabel("II (µV)")


def _clouds(ax: Axes, X: Signal, kinds: Any) -> None:
    for kind, (color, marker) in _LOOKS.items():
        ax.plot(*X[kinds == kind, 1:].T, marker, color=COLORS[color], ms=4, label=kind)
    ax.set(xlim=(-0.05, 1.05), ylim=(-0.15, 1.05), xlabel="irregularity", ylabel="P-wave score")


def clouds(X: Signal, kinds: Any) -> None:
    """Each strip of the clinic as a point."""
    _, ax = plt.subplots(figsize=(7, 3.4))
    _clouds(ax, X, kinds)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    plt.show()


def learning(fit: Step, X: Signal, y: Mask, kinds: Any) -> None:
    """The boundary after so many steps, and the chance that it gives each strip."""

    @cache
    def after(steps: int) -> Signal:
        return np.asarray(fit(X, y, 2.0, steps))

    @widget(columns=2, height=3.6)
    def boundary(axes: Any, steps: Any = (500, 100, 30, 10, 3, 1)) -> None:
        left, right = axes
        weights, ends, grid = after(steps), np.array([-0.05, 1.05]), np.linspace(-12, 7, 100)
        line, z = -(weights[0] + weights[1] * ends) / weights[2], X @ weights
        af_side = np.sign(weights[2]) * 1e3
        left.fill_between(ends, line, af_side, color=COLORS["atrial"], alpha=0.12, lw=0)
        left.plot(ends, line, color=COLORS["ecg"])
        _clouds(left, X, kinds)
        left.set_title(f"Shaded is called AF: {np.sum((z > 0) != y)} of {len(y)} wrong")
        right.plot(grid, expit(grid), color=COLORS["ecg"])
        for kind, (color, marker) in _LOOKS.items():
            own = kinds == kind
            right.plot(z[own], 1.0 * y[own], marker, color=COLORS[color], ms=4, label=kind)
        right.set(xlim=(-12, 7), ylim=(-0.1, 1.1), xlabel="z", ylabel="chance, and label y")
        right.set_title("z = {:.1f} {:+.1f} irregularity {:+.1f} P".format(*weights))
        right.legend(loc="upper left")


def restless(features: Step, weights: Signal) -> None:
    """Sinus rhythm under more and more noise, and what the classifier makes of it."""
    ecg = clinic.example("sinus rhythm", 30)
    parts = [clinic.strips(clinic.jostled(ecg, 0.05 * n, 10, 20))[1] for n in range(7)]
    rows = [features(strip) if len(strip.times) >= 3 else None for strip in parts]

    @widget(height=2.6)
    def noisy(ax: Axes, noise: Any = Slider(0.2, 0, 0.3, "mV RMS", step=0.05)) -> None:
        strip, row = parts[round(noise / 0.05)], rows[round(noise / 0.05)]
        ax.plot(np.arange(len(strip.x)) / ecg.fs, strip.x, color=COLORS["ecg"], lw=0.8)
        ax.plot(strip.times, np.full(len(strip.times), 1.8), "v", color=COLORS["ventricular"])
        ax.set(xlim=(0, SECONDS), ylim=(-1.2, 2), xlabel="time (s)", ylabel="II (mV)")
        if row is None:
            ax.set_title("No beats are found")
            return
        chance = expit(weights @ row)
        ax.set_title(
            f"irregularity {row[1]:.2f}, P-wave score {row[2]:.2f}: chance of AF {chance:.0%}"
        )


def thousand_people(predictive_value: Step) -> None:
    """Who gets an alarm, among a thousand people of whom few or many have AF."""
    row, column = np.divmod(np.arange(1000), 50)

    @widget(height=3.4)
    def screened(
        ax: Axes,
        prevalence: Any = Slider(1, 1, 50, "%"),
        specificity: Any = Slider(95, 80, 100, "%", step=0.5),
    ) -> None:
        ill = round(10 * prevalence)
        found, false = round(0.9 * ill), round((1 - specificity / 100) * (1000 - ill))
        groups = {
            "AF, missed": (0, ill - found, "x", "atrial"),
            "AF, alarm": (ill - found, ill, "o", "atrial"),
            "no AF, alarm": (ill, ill + false, "s", "ventricular"),
            "no AF, no alarm": (ill + false, 1000, ".", "muted"),
        }
        for label, (first, end, marker, color) in groups.items():
            part = slice(first, end)
            ax.plot(column[part], -row[part], marker, color=COLORS[color], ms=5, label=label)
        value = predictive_value(0.9, specificity / 100, prevalence / 100)
        ax.set(xlim=(-1, 62), ylim=(-20, 1), xticks=[], yticks=[])
        ax.spines[:].set_visible(False)
        ax.set_title(f"Sensitivity 90%: {found} true alarms, {false} false; {value:.0%} are right")
        ax.legend()


def by_strip(rhythms: Sequence[Rhythm], count: int) -> list[str]:
    """The rhythm that holds for most of each strip."""
    seconds = names_at(rhythms, np.arange(count * SECONDS) + 0.5).reshape(count, SECONDS).tolist()
    return [max(names, key=names.count) for names in seconds]


def timeline(ecg: Recording, calls: Mapping[str, Sequence[str]]) -> None:
    """The rhythms that were put in, over those that the student and the package find."""
    lines: dict[str, Sequence[tuple[str, float, float]]] = {"put in": ecg.rhythms}
    for label, names in calls.items():
        lines[label] = [(name, SECONDS * n, SECONDS * (n + 1)) for n, name in enumerate(names)]
    lines["af.detect_rhythms"] = detect_rhythms(ecg)
    figure, ax = plt.subplots(figsize=(9, 2.6))
    for row, line in enumerate(lines.values()):
        spans = [(start / 60, (end - start) / 60) for _, start, end in line]
        colors = [RHYTHM_COLORS[name] for name, *_ in line]
        ax.broken_barh(spans, (row - 0.4, 0.8), facecolors=colors, antialiased=False)
    ax.text(np.mean(clinic.RESTLESS) / 60, 0, "restless", ha="center", va="center")
    ax.set_yticks(range(len(lines)), lines)
    ax.set(xlim=(0, ecg.duration / 60), ylim=(len(lines) - 0.5, -0.5), xlabel="time (min)")
    ax.set_title("Estimates, not a diagnosis")
    ax.grid(False)
    names = sorted({name for line in lines.values() for name, *_ in line})
    patches = [Patch(color=RHYTHM_COLORS[name], label=RHYTHM_WORDS[name]) for name in names]
    figure.legend(handles=patches, loc="outside right center")
    plt.show()


def true_rates(result: Result) -> Signal:
    """The peak frequency of the true f-waves, for each row of the trend that lies in AF."""
    parts = clinic.strips(result.recording)
    truth = np.reshape(np.asarray(result.truth), (len(parts), -1))
    rates = [peak_frequency(x, result.fs) for x in truth]
    return np.where([strip.is_af for strip in parts], rates, np.nan)


def atrial_rate(result: Result) -> None:
    """The trend's atrial rate over the truth, and one peak for all the AF and for the whole."""
    trend, whole = result.trend(), peak_frequency(result.atrial, result.fs)
    in_af = np.isin(names_at(result.rhythms, result.time), ATRIAL)
    of_af = peak_frequency(np.where(in_af, result.atrial, np.nan), result.fs)
    minutes = (trend.start + trend.end) / 120
    figure, ax = plt.subplots(figsize=(9, 2.9))
    ax.plot(minutes, true_rates(result), color=COLORS["truth"], lw=4, alpha=0.4, label="truth")
    ax.plot(minutes, trend.atrial_rate, ".", color=COLORS["atrial"], label="trend")
    ax.axhline(of_af, color=COLORS["muted"], ls="--", label="peak of all the AF")
    ax.axhline(whole, color=COLORS["ecg"], ls=":", label="peak of the whole recording")
    ax.set(
        xlim=(0, result.recording.duration / 60),
        ylim=(3.5, max(8, whole + 0.5)),
        xlabel="time (min)",
    )
    ax.set_ylabel("atrial rate (Hz)")
    figure.legend(ncols=4, loc="outside upper center")
    plt.show()


def real_patients(rhythm_of: Step) -> pd.DataFrame:
    """How many strips of each of `RECORDS` are called AF, by the student and by the package."""
    rows = {}
    for name, ecg in load_each(RECORDS):
        parts = clinic.strips(ecg)
        labelled = np.array([strip.is_af for strip in parts])
        yours = np.isin([rhythm_of(strip) for strip in parts], ATRIAL)
        package = np.isin(by_strip(detect_rhythms(ecg), len(parts)), ATRIAL)
        rows[f"{name}: {RECORDS[name]}"] = [
            count
            for these in (labelled, ~labelled)
            for count in (these.sum(), yours[these].sum(), package[these].sum())
        ]
    columns = [["strips in AF", "other strips"], ["all", "you: AF", "package: AF"]]
    return pd.DataFrame(list(rows.values()), list(rows), pd.MultiIndex.from_product(columns))


def endings(peaks: pd.DataFrame) -> None:
    """The atrial rate of each episode that lasts and of each that ends, by method and lead."""
    groups = peaks.groupby(["method", "lead"], sort=False)
    _, axes = plt.subplots(1, len(groups), sharey=True, figsize=(9, 2.7))
    for ax, ((method, lead), rows) in zip(axes, groups, strict=True):
        for ends, color in ((False, "ventricular"), (True, "atrial")):
            rates = rows[rows.ends == ends].peak_frequency
            ax.plot(ends + np.linspace(-0.2, 0.2, len(rates)), rates, "o", color=COLORS[color])
        ax.set_xticks([0, 1], ["lasts", "ends"])
        ax.set(xlim=(-0.5, 1.5), title=f"{method}, lead {lead}")
    axes[0].set_ylabel("peak frequency (Hz)")
    plt.show()
