"""The figures of lesson 06. Those that take a step draw with the student's own."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from afteach.core import Signal
from afteach.core.warning import unwarned
from afteach.course.figures import read_only
from afteach.course.patient import patient
from afteach.display.style import COLORS
from afteach.display.widgets import Slider, widget
from afteach.evaluation.pauses import Pause, pure_vs_cancelled
from afteach.extraction.pipeline import extract_for_scoring
from afteach.extraction.registry import MethodLike
from afteach.io import load
from afteach.metrics import spectrum
from afteach.preprocessing import preprocess
from afteach.recording import Recording
from afteach.simulation import simulate
from afteach.studies import xi

Step = Callable[..., Any]

_COLORS = {"before": COLORS["atrial"], "pure": COLORS["other"], "after": COLORS["atrial"]}
TWO_TONES = (5.8, 6.2)  # Hz


def paced_patient(seed: int = 2, **settings: Any) -> Recording:
    """V1 in paced AF with one pause, at 1000 Hz unless `settings` say otherwise."""
    usual: dict[str, Any] = {"fs": 1000, "leads": 1, "f_amplitude": 0.07, "pauses": [(11, 3.7)]}
    return read_only(simulate(24, paced=True, seed=seed, **usual | settings))


def pause_of(method: MethodLike = "median", seed: int = 2, **settings: Any) -> Pause:
    """The test on a `paced_patient`, quickly: at 250 Hz, and with the simulator's beats."""
    ecg = paced_patient(seed, fs=250, **settings)
    with unwarned():  # regular beats
        return pure_vs_cancelled(ecg, method, beats=ecg.annotations)[0]


def uncancelled(ecg: Recording) -> Signal:
    """The method that does nothing."""
    return ecg.lead(0)


def periodogram(x: Signal, fs: float) -> tuple[Signal, Signal]:
    """The paper's spectrum up to 15 Hz, in µV²/Hz."""
    frequencies, power = spectrum(1000 * x, fs, len(x) / fs, 0.05, "boxcar")
    return frequencies[frequencies <= 15], power[frequencies <= 15]


def problem(ecg: Recording) -> None:
    """The pause."""
    _, ax = plt.subplots(figsize=(9, 2.8))
    ax.plot(ecg.time, ecg.lead(0), color=COLORS["ecg"])
    ax.set(xlim=(7, 18), xlabel="time (s)", ylabel="V1 (mV)")
    ax.set_title("The pacemaker is stopped for a moment")
    plt.show()


def segments(three: Sequence[Signal], fs: float) -> None:
    """The paper's Figure 1: before, pure and after, with their spectra."""
    _, axes = plt.subplots(2, 3, figsize=(9, 3.8), sharex="row", sharey="row")
    for (top, bottom), x, (name, color) in zip(axes.T, three, _COLORS.items(), strict=True):
        top.plot(np.arange(len(x)) / fs, 1000 * x, color=color)
        top.set(title=name, xlabel="time (s)")
        bottom.plot(*periodogram(x, fs), color=color)
        bottom.axvspan(4, 9, color=COLORS["muted"], alpha=0.15, lw=0)
        bottom.set(xlim=(0, 15), xlabel="frequency (Hz)")
    axes[0, 0].set_ylabel("remainder (µV)")
    axes[1, 0].set_ylabel("power (µV²/Hz)")
    plt.show()


def two_tones(length: float, padding: int) -> tuple[Signal, Signal, Signal]:
    """`TWO_TONES` for `length` s, padded, at 100 Hz; and the frequencies and relative power."""
    time = np.arange(0, length, 1 / 100) - length / 2
    padded = np.pad(
        40 * np.cos(2 * np.pi * np.outer(time, TWO_TONES)).sum(axis=1), (0, 100 * padding)
    )
    power = abs(np.fft.rfft(padded)) ** 2
    return padded, np.fft.rfftfreq(len(padded), 1 / 100), power / power.max()


def resolution() -> None:
    """What padding does, and what it does not."""

    @widget(columns=2, height=2.9)
    def padded(
        axes: Any,
        padding: Any = Slider(0, 0, 30, "s", label="zeros added"),
        length: Any = Slider(1.5, 1, 8, "s", step=0.25, label="pause length"),
    ) -> None:
        (left, right), (x, frequencies, power) = axes, two_tones(length, padding)
        left.plot(np.arange(len(x)) / 100, x, color=COLORS["other"])
        left.set(xlim=(0, 10), ylim=(-90, 90), xlabel="time (s)", ylabel="µV")
        left.set_title("The first 10 s")
        right.plot(frequencies, power, ".-", color=COLORS["other"])
        right.vlines(TWO_TONES, 0, 1.1, color=COLORS["truth"])
        right.set(xlim=(4, 8), ylim=(0, 1.1), xlabel="frequency (Hz)", ylabel="relative power")
        right.set_title(f"spacing {frequencies[1]:.2f} Hz; 1 / length = {1 / length:.2f} Hz")


def following(peak_per_second: Step) -> None:
    """The peak of each second, in AF that changes more or less."""
    test, methods = cache(pause_of), ("median beat", "perfect", "none")

    @widget(rows=2, height=4.2)
    def follow(
        axes: Any,
        variation: Any = Slider(0.5, 0, 1.2, "Hz", step=0.1, label="SD of the atrial rate"),
        seed: Any = Slider(2, 1, 10, label="patient"),
        method: Any = methods,
    ) -> None:
        pause, means = test("median", seed, f_variation=variation), []
        for name, color in _COLORS.items():
            part = getattr(pause, name)
            x = dict(zip(methods, (part.remainder, part.truth, part.ecg), strict=True))[method]
            axes[0].plot(part.start + np.arange(len(x)) / pause.fs, 1000 * x, color=color)
            peaks, true = (peak_per_second(y.copy(), round(pause.fs)) for y in (x, part.truth))
            middles = part.start + 0.5 + np.arange(len(true))
            axes[1].plot(middles, true, color=COLORS["truth"], label="true f-waves")
            axes[1].plot(middles, peaks, "o", color=color, ms=5, label="measured")
            means.append(np.mean(peaks))
        axes[0].set(xlim=(2, 23), ylim=(-400, 400), ylabel="µV", title="before, pure, after")
        axes[1].set(xlim=(2, 23), ylim=(2.5, 11), xlabel="time (s)", ylabel="peak (Hz)")
        cancelled = (means[0] + means[2]) / 2
        axes[1].set_title(f"Means: pure {means[1]:.2f} Hz, cancelled {cancelled:.2f} Hz")
        axes[1].legend(handles=axes[1].lines[:2], ncols=2)


def locked_pause(rate: float, seed: int = 2) -> Pause:
    """Steady f-waves at 6 Hz, under a pacemaker that fires `rate` times a minute."""
    return pause_of("median", seed, heart_rate=rate, f_frequency=6, f_variation=0, breathing=0.3)


def locking(size_ratio: Step) -> None:
    """What the pacing rate does to steady f-waves."""

    @widget(height=2.8)
    def locked(ax: Any, rate: Any = Slider(60, 55, 80, "per minute", label="pacing rate")) -> None:
        pause = locked_pause(rate)
        before, time = pause.before, np.arange(len(pause.before.ecg)) / pause.fs
        assert before.truth is not None
        ax.plot(time, 1000 * before.truth, color=COLORS["truth"], label="truth")
        ax.plot(time, 1000 * before.remainder, color=COLORS["atrial"], label="cancelled")
        ax.set(xlim=(0, 5), ylim=(-200, 280), xlabel="time (s)", ylabel="V1 (µV)")
        size = size_ratio(before.remainder, pause.pure.remainder, pause.after.remainder)
        ax.set_title(f"{6 * 60 / rate:.2f} f-waves per beat; size ratio {size:.2f}")
        ax.legend(ncols=2)


def made_up(slope: float, spread: float, seed: int = 0) -> tuple[Signal, Signal]:
    """Pure and cancelled readings of eleven patients, whose rates span `spread` Hz around 6."""
    pure = 6 + spread * np.linspace(-0.5, 0.5, 11)
    return pure, 6 + slope * (pure - 6) + np.random.default_rng(seed).normal(0, 0.3, 11)


def r_squared(limits: Step) -> None:
    """R² beside the limits of agreement, on made-up patients."""

    @widget(columns=2, height=3.2)
    def fooling(
        axes: Any,
        spread: Any = Slider(2.5, 0.5, 5.0, "Hz", 0.5, label="range of the patients"),
        slope: Any = Slider(1.0, 0.4, 2.0, step=0.1, label="the method's slope"),
    ) -> None:
        _agreement(axes[0], axes[1], *made_up(slope, spread), limits)
        ends = (0.5, 11.5)  # Hz: room for the widest range at the steepest slope
        axes[0].set(xlim=ends, ylim=ends)
        axes[1].set(xlim=ends)


def _agreement(scatter: Axes, gaps: Axes, pure: Any, cancelled: Any, limits: Step) -> None:
    _scatter(scatter, pure, cancelled)
    bias, limit = limits(np.array(pure), np.array(cancelled))
    gaps.plot((pure + cancelled) / 2, cancelled - pure, "o", color=COLORS["atrial"])
    for level, style in ((bias - limit, "--"), (bias, "-"), (bias + limit, "--")):
        gaps.axhline(level, color=COLORS["ecg"], linestyle=style)
    gaps.set(xlim=(3, 9), ylim=(-4, 4), xlabel="mean of both (Hz)", ylabel="cancelled − pure (Hz)")
    gaps.set_title(f"bias {bias:.2f} Hz, limits ± {limit:.2f} Hz")


def _scatter(ax: Axes, pure: Any, cancelled: Any) -> None:
    ax.plot([0, 12], [0, 12], ":", color=COLORS["muted"], label="equal")
    ax.plot(pure, cancelled, "o", color=COLORS["atrial"])
    ax.set(xlim=(3, 9), ylim=(3, 9), xlabel="pure (Hz)", ylabel="cancelled (Hz)")
    ax.set_title(f"R² = {np.corrcoef(pure, cancelled)[0, 1] ** 2:.2f}")


def cohort(points: pd.DataFrame, limits: Step) -> None:
    """The paper's Figures 3a and 5 for our patients, and a Bland-Altman plot."""
    _, (left, middle, right) = plt.subplots(1, 3, figsize=(9, 3))
    peaks, paper = points["peak_frequency"], xi.PUBLISHED.loc["peak_frequency"]
    _agreement(left, middle, peaks["pure"], peaks["cancelled"], limits)
    left.axline((0, paper.intercept), slope=paper.slope, color=COLORS["ecg"], label="paper's fit")
    left.legend(loc="upper left")
    right.plot(
        ["pure", "cancelled"], points["band_share"].T, "o-", color=COLORS["atrial"], alpha=0.6
    )
    right.set(xlim=(-0.3, 1.3), ylim=(0, 1), ylabel="share of power in 4–9 Hz")
    plt.show()


def end_of_af() -> None:
    """A long pause that is no pure segment."""
    stretch = preprocess(load("mitdb/201", start=372, duration=13))
    _, ax = plt.subplots(figsize=(9, 2.4))
    ax.plot(372 + stretch.time, stretch.lead("V1"), color=COLORS["ecg"])
    ax.set(ylim=(-0.5, 0.3), xlabel="time (s)", ylabel="V1 (mV)", title="mitdb/201, QRS cut off")
    plt.show()


@cache
def _episodes() -> xi.Episodes:
    return xi.af_episodes(xi.WITH_PAUSES)


@cache
def natural(method: MethodLike = "median") -> xi.Cohort:
    """The natural pauses after a method, kept for the next cell."""
    return xi.cohort_of(_episodes(), method)


def records() -> None:
    """The natural pauses, a dot for each record; and the first pause of the one chosen."""
    pauses = natural()
    peaks = xi.pairs(pauses)["peak_frequency"]
    names = tuple(peaks.index)

    @widget(rows="ABB;ACC", height=4.2)
    def looking(axes: Any, record: Any = names) -> None:
        dots = axes["A"]
        _scatter(dots, peaks["pure"], peaks["cancelled"])
        dots.plot(*peaks.loc[record], "o", color=COLORS["ecg"], ms=11, fillstyle="none")
        for name, (x, y) in peaks.iterrows():
            gaps = [a - x for a, b in peaks.to_numpy() if 0 < abs(a - x) < 1 and abs(b - y) < 0.15]
            if all(gap < 0 for gap in gaps):
                x, side = x + 0.25, "left"
            elif all(gap > 0 for gap in gaps):
                x, side = x - 0.25, "right"
            else:
                y, side = y - 0.25, "center"
            dots.text(x, y, str(name).split("/")[1], size=8, ha=side, va="center")
        _pause(axes["B"], axes["C"], record, pauses[record][0])


def odd_records() -> None:
    """The first pause of each of the two records that disagree most."""
    found = {name: natural()[name][0] for name in xi.ODD if natural().get(name)}
    if not found:
        raise OSError(f"Neither of {' and '.join(xi.ODD)} can be had.")
    _, axes = plt.subplots(len(found), 2, figsize=(9, 4.4), width_ratios=[2, 1], squeeze=False)
    for (left, right), (name, pause) in zip(axes, found.items(), strict=True):
        _pause(left, right, name, pause)
    plt.show()


def _pause(waves: Axes, spectra: Axes, record: str, pause: Pause) -> None:
    for name, color in _COLORS.items():
        part = getattr(pause, name)
        time = part.start - pause.pure.start + np.arange(len(part.ecg)) / pause.fs
        waves.plot(time, part.ecg, color="0.75", lw=0.8)
        waves.plot(time, part.remainder, color=color, lw=0.9)
        frequencies, power = spectrum(1000 * part.remainder, pause.fs, window=1)
        spectra.semilogy(frequencies, power, color=color)
    waves.set(xlim=(-7.5, 9), ylim=(-1.1, 0.8), xlabel="time from the pause (s)", ylabel="mV")
    waves.set_title(f"{record}: ECG (grey), cancelled, and pure (yellow)")
    spectra.set(xlim=(1, 12), ylim=(0.003, 3e4), xlabel="frequency (Hz)", ylabel="µV²/Hz")
    spectra.minorticks_off()


@cache
def residue_and_truth() -> tuple[Signal, Signal]:
    """What the median beat wrongly leaves in the running patient, and the true f-waves."""
    result = extract_for_scoring(patient(1), "median")
    assert result.truth is not None
    return result.atrial - result.truth, result.truth


def drowning(peak_frequency: Step) -> None:
    """The running patient's f-waves, made smaller under an unchanged residue."""
    (residue, truth), fs = residue_and_truth(), round(patient(1).fs)
    unit, pieces = truth / truth.std() / 1000, len(truth) // (8 * fs)

    @widget(columns=2, height=3)
    def drowned(
        axes: Any,
        size: Any = Slider(160, 10, 200, "µV", 10, label="f-waves' RMS"),
        low: Any = Slider(3.0, 2.0, 4.0, "Hz", 0.5, label="search starts at"),
    ) -> None:
        (left, right), x = axes, residue + size * unit
        for part, label, color in (
            (residue, "residue", "ventricular"),
            (size * unit, "f-waves", "truth"),
        ):
            left.plot(*spectrum(1000 * part, fs), color=COLORS[color], label=label)
        left.axvspan(low, 10, color=COLORS["muted"], alpha=0.15, lw=0)
        left.set(xlim=(0, 12), ylim=(0, 40_000), xlabel="frequency (Hz)", ylabel="power (µV²/Hz)")
        left.legend()
        peaks = [peak_frequency(piece, fs, low, 10) for piece in np.array_split(x, pieces)]
        right.axhline(low, color=COLORS["muted"], linestyle="--")
        right.plot(8 * np.arange(pieces) + 4, peaks, "o", color=COLORS["atrial"])
        right.set(xlim=(0, 120), ylim=(1.5, 8), xlabel="time (s)", ylabel="peak of each 8 s (Hz)")
        right.set_title(f"Median: {np.median(peaks):.1f} Hz")
