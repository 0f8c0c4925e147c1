"""The figures of lesson 02. Those that take a step draw with the student's own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from scipy.signal import lfilter

from afteach.beats import detect_beats
from afteach.core import Beats, Indices, Mask, Signal
from afteach.core.leadwise import rms
from afteach.course.figures import quietly as quietly
from afteach.course.figures import read_only
from afteach.display.diagrams import block_diagram
from afteach.display.style import COLORS
from afteach.display.widgets import Slider, widget
from afteach.extraction.pipeline import extract_for_scoring
from afteach.preprocessing import preprocess
from afteach.recording import Recording
from afteach.simulation import simulate

Step = Callable[..., Any]

T_WAVE_VALUES = np.random.default_rng(1).normal(200, 50, 40)  # µV: a T wave's top, plus f-waves
TWO_SAMPLE_BEAT = np.array([1.0, -0.6])  # mV
_PERIOD = 8  # samples between the beats of the two-weight filter
_TURN, _GROWTH = 30, 1.6  # when the patient turns over (s), and by what factor the beats grow
_SETTLED = 15  # s


def steady_patient(seed: int = 1) -> Recording:
    """A minute of V1 at 1000 Hz, with beats that hardly change, and none cut off by the end."""
    return read_only(
        preprocess(simulate(60, fs=1000, leads=1, breathing=0.3, pauses=[(59.3, 2)], seed=seed))
    )


def turned_over(steady: Recording) -> Recording:
    """The same f-waves, under beats that grow halfway through."""
    truth = _truth(steady)
    gain = np.where(steady.time < _TURN, 1.0, _GROWTH)
    return replace(steady, signals=gain * (steady.lead(0) - truth) + truth)


def mixed_patient(seed: int = 2) -> tuple[Recording, Beats, Mask]:
    """AF with ectopics of one shape: the ECG, the detected beats, and which truly are ectopic."""
    ecg = preprocess(simulate(120, leads=1, ectopics=0.15, ectopic_shapes=1, seed=seed))
    beats, made = detect_beats(ecg), ecg.annotations
    assert made is not None
    nearest = abs(beats.samples[:, None] - made.samples).argmin(axis=1)
    return ecg, beats, made.labels[nearest] == "V"


def problem(steady: Recording) -> None:
    """ABS on a patient whose beats change."""
    ecg = turned_over(steady)
    _, (top, bottom) = plt.subplots(2, sharex=True, figsize=(9, 3.6))
    top.plot(ecg.time, ecg.lead(0), color=COLORS["ecg"])
    top.set(ylabel="V1 (mV)", title=f"The beats change at {_TURN} s")
    _over_truth(bottom, ecg, extract_for_scoring(ecg, "abs").atrial, "ABS", 24, 36)
    bottom.set(ylim=(-500, 600), title="One template fits neither half")
    plt.show()


def one_weight() -> None:
    """One weight on its error bowl, and against time."""
    values, guesses = T_WAVE_VALUES, np.linspace(-150, 550, 141)

    def bowl(weights: Signal) -> Signal:
        return np.mean((values - weights[:, None]) ** 2, axis=1) / 1000

    @widget(columns=2)
    def sliding(
        axes: Any,
        mu: Any = Slider(0.2, 0.05, 2.1, step=0.05, label="learning rate μ"),
        beats_seen: Any = Slider(5, 0, 40),
    ) -> None:
        left, right = axes
        path = np.r_[0, lfilter([mu], [1, mu - 1], values)][: beats_seen + 1]
        left.plot(guesses, bowl(guesses), color=COLORS["muted"], lw=2)
        left.plot(path, bowl(path), "o-", color=COLORS["ventricular"], ms=3, lw=0.7)
        left.plot(path[-1], bowl(path)[-1], "o", color=COLORS["atrial"], ms=10)
        left.set(xlim=(-150, 550), ylim=(0, 110), xlabel="weight h (µV)")
        left.set(ylabel="mean squared error (1000 µV²)", title="The error bowl")
        right.axhline(200, color=COLORS["truth"], label="T wave")
        right.plot(range(1, len(values) + 1), values, ".", color=COLORS["muted"], label="values")
        right.plot(path, "o-", color=COLORS["ventricular"], ms=3, label="weight")
        right.plot(beats_seen, path[-1], "o", color=COLORS["atrial"], ms=10)
        right.set(xlim=(-1, 41), ylim=(-150, 550), xlabel="beat", ylabel="µV")
        right.set_title(f"h = {path[-1]:.0f} µV after {beats_seen} beats")
        right.legend(ncols=3, loc="lower right")


def two_weight_signals(width: int) -> tuple[Signal, Signal]:
    """The rows [c(n), c(n-1)] for pulses of that width, and the ECG that they make."""
    c = (np.arange(20 * _PERIOD) % _PERIOD < width).astype(float)
    recent = np.column_stack([c, np.r_[0, c[:-1]]])
    return recent, recent @ TWO_SAMPLE_BEAT + np.random.default_rng(0).normal(0, 0.05, len(c))


def descent(lms_step: Step, mu: float, width: int) -> Signal:
    """The two weights at the start, and after each sample."""
    path = [np.zeros(2)]
    for recent, sample in zip(*two_weight_signals(width), strict=True):
        path.append(lms_step(path[-1].copy(), recent, sample, mu)[1])
    return np.array(path)


def two_weights(lms_step: Step) -> None:
    """Two weights on their bowl, seen from above."""
    grid = np.stack(np.meshgrid(np.linspace(-0.4, 1.8, 45), np.linspace(-1.3, 0.6, 39)), axis=-1)

    @widget(rows=[["signal", "bowl"], ["input", "bowl"]], height=3.6)
    def descending(
        axes: Any,
        samples_seen: Any = Slider(18, 0, 80),
        mu: Any = Slider(0.3, 0.05, 0.95, step=0.05, label="learning rate μ"),
        width: Any = Slider(1, 1, 6, label="pulse width"),
    ) -> None:
        (recent, x), path = two_weight_signals(width), descent(lms_step, mu, width)
        output, n = np.sum(recent * path[:-1], axis=1), np.arange(len(x))
        signal, pulses, bowl = axes["signal"], axes["input"], axes["bowl"]
        signal.plot(n, x, color=COLORS["muted"], label="ECG x")
        signal.plot(output[:samples_seen], ".-", color=COLORS["ventricular"], label="output")
        signal.set(xlim=(-1, 80), ylim=(-0.9, 1.9), ylabel="mV")
        signal.legend(ncols=2)
        pulses.vlines(n, 0, recent[:, 0], color=COLORS["ecg"])
        pulses.axvline(samples_seen - 0.5, color=COLORS["atrial"])
        pulses.set(xlim=(-1, 80), ylim=(0, 1.2), xlabel="sample n", ylabel="input c")

        away = grid - TWO_SAMPLE_BEAT
        height = np.sum(away @ (recent.T @ recent) * away, axis=-1) / recent[:, 0].sum()
        rings = np.arange(0.15, 2.5, 0.2) ** 2
        bowl.contour(grid[..., 0], grid[..., 1], height, rings, colors="0.75", linewidths=0.8)
        bowl.plot(*TWO_SAMPLE_BEAT, "+", color=COLORS["truth"], ms=14, mew=2, label="the true beat")
        bowl.plot(*path[: samples_seen + 1].T, ".-", color=COLORS["ventricular"])
        bowl.plot(*path[samples_seen], "o", color=COLORS["atrial"], ms=9)
        bowl.set(xlim=(-0.4, 1.8), ylim=(-1.3, 0.6), xlabel="h₀ (mV)", ylabel="h₁ (mV)")
        bowl.set(title="The bowl from above", aspect="equal")
        bowl.legend()


def diagram() -> None:
    """The filter as a block diagram."""
    ecg, detector, weights, out = (
        "ECG  x(n)",
        "beat\ndetector",
        "filter\nweights h",
        "f-waves  â(n)",
    )
    block_diagram(
        boxes={detector: (2.2, 0), weights: (5.6, 0), "−": (5.6, 1.3)},
        labels={ecg: (0.4, 1.3), out: (9, 1.3)},
        arrows=[
            (ecg, "−", ""),
            (ecg, detector, ""),
            (detector, weights, "impulses c(n)"),
            (weights, "−", r"$\hat v$(n)"),
            ("−", out, ""),
            (out, weights, "adjusts h"),
        ],
    )


def learning_rate(esaf: Step, steady: Recording, peaks: Indices) -> None:
    """The learning rate, on the patient who turns over."""
    ecg = turned_over(steady)

    @widget(rows=2, height=4.2)
    def learning(
        axes: Any, mu: Any = Slider(0.2, 0.02, 1.0, step=0.02, label="learning rate μ")
    ) -> None:
        atrial = _filtered(esaf, ecg, peaks, 50, 500, mu)
        _over_truth(axes[0], ecg, atrial, "ESAF", 26, 38)
        axes[0].set(ylim=(-700, 600), title="Around the change")
        error = 1000 * (atrial - _truth(ecg))
        axes[1].stairs(np.sqrt((error.reshape(30, -1) ** 2).mean(axis=1)), range(0, 61, 2), lw=1.5)
        axes[1].set(xlim=(0, 60), ylim=(0, 200), xlabel="time (s)", ylabel="RMS error (µV)")
        before, after = rms(error[20_000:30_000]), rms(error[30_000:35_000])
        axes[1].set_title(f"10 s before the change: {before:.0f} µV; 5 s after it: {after:.0f} µV")


def window(esaf: Step, ecg: Recording, peaks: Indices) -> None:
    """Where the filter acts, and what it leaves."""

    @widget(rows=2, height=4.2)
    def coverage(
        axes: Any,
        n_taps: Any = Slider(120, 40, 600, "ms", 10, label="window N"),
        delay: Any = Slider(50, 0, 150, "ms", 5, label="delay D"),
    ) -> None:
        atrial = _filtered(esaf, ecg, peaks, delay, n_taps, 0.2)
        for start in (peaks[(peaks > 39_400) & (peaks < 44_200)] - delay) / 1000:
            axes[0].axvspan(start, start + n_taps / 1000, color=COLORS["ventricular"], alpha=0.15)
        shown = slice(40_000, 44_000, 2)
        axes[0].plot(ecg.time[shown], ecg.lead(0)[shown], color=COLORS["ecg"])
        axes[0].set(xlim=(40, 44), ylim=(-1.2, 0.6), ylabel="V1 (mV)")
        axes[0].set_title("The filter acts in the shaded windows")
        _over_truth(axes[1], ecg, atrial, "ESAF", 40, 44)
        error = 1000 * rms((atrial - _truth(ecg))[ecg.time >= _SETTLED])
        axes[1].set(ylim=(-400, 500), title=f"Error once settled: {error:.0f} µV")


def sorting(is_early: Step, eesaf: Step) -> None:
    """Two ways to sort the beats, with the mistakes counted against what the simulator made."""
    ecg, beats, ectopic = mixed_patient()
    intervals = np.diff(beats.samples) / np.diff(beats.samples).mean()
    bins, n_taps, delay = np.arange(0.4, 1.9, 0.05), round(0.5 * ecg.fs), round(0.05 * ecg.fs)

    @cache
    def run(second: tuple[bool, ...]) -> Signal:
        x, onsets = np.pad(ecg.lead(0), n_taps), beats.samples + n_taps - delay
        return np.asarray(eesaf(x, onsets, np.array(second), n_taps, 0.2))[n_taps:-n_taps]

    @widget(rows="ABB")
    def sorted_beats(
        axes: Any, threshold: Any = Slider(0.8, 0.4, 1.2, step=0.02), sort_by_shape: bool = False
    ) -> None:
        early = np.asarray(is_early(beats.samples, threshold), bool)
        second = beats.labels == "V" if sort_by_shape else early
        left, right = axes["A"], axes["B"]
        kinds = {"normal": (~ectopic, "ventricular"), "ectopic": (ectopic, "ectopic")}
        for label, (which, color) in kinds.items():
            counts = np.histogram(intervals[which[1:]], bins)[0]
            left.stairs(counts, bins, fill=True, alpha=0.6, color=COLORS[color], label=label)
        left.axvline(threshold, color="0.8" if sort_by_shape else COLORS["ecg"], ls="--")
        left.set(
            xlim=(0.35, 1.9),
            ylim=(0, 15),
            yticks=range(0, 16, 5),
            xlabel="RR / mean RR",
            ylabel="beats",
        )
        left.set_title(f"{np.sum(second != ectopic)} of {len(second)} in the wrong filter")
        left.legend()
        atrial = run(tuple(second))
        _over_truth(right, ecg, atrial, "eESAF", 100, 115)
        error = 1000 * rms((atrial - _truth(ecg))[ecg.time >= 60])
        right.set(ylim=(-1500, 1500), title=f"Error in the second minute: {error:.0f} µV")


def _filtered(
    esaf: Step, ecg: Recording, peaks: Indices, delay: int, n_taps: int, mu: float
) -> Signal:
    """The output of a filter that needs every window to fit."""
    margin = max(delay, n_taps)
    atrial = esaf(np.pad(ecg.lead(0), margin), peaks + margin - delay, n_taps, mu)
    return np.asarray(atrial)[margin:-margin]


def _over_truth(
    ax: Axes, ecg: Recording, atrial: Signal, label: str, start: float, end: float
) -> None:
    shown = slice(round(start * ecg.fs), round(end * ecg.fs), round(ecg.fs / 250))
    ax.plot(ecg.time[shown], 1000 * atrial[shown], color=COLORS["atrial"], label=label)
    ax.plot(ecg.time[shown], 1000 * _truth(ecg)[shown], color=COLORS["truth"], label="truth")
    ax.set(xlim=(start, end), xlabel="time (s)", ylabel="f-waves (µV)")
    ax.legend(ncols=2)


def _truth(ecg: Recording) -> Signal:
    assert ecg.truth is not None
    return ecg.truth[:, 0]
