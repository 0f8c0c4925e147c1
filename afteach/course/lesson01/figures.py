"""The figures of lesson 01. Those that take a step draw with the student's own."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from afteach.core import Signal
from afteach.core.leadwise import rms
from afteach.course.figures import quietly, read_only
from afteach.course.lesson00 import figures as lesson00
from afteach.course.lesson00.figures import listen as listen
from afteach.display.diagrams import block_diagram
from afteach.display.style import COLORS
from afteach.display.widgets import Slider, widget
from afteach.metrics import correlation, rms_error, spectrum
from afteach.preprocessing import preprocess
from afteach.recording import Recording
from afteach.result import Result
from afteach.simulation import f_waves, simulate

Step = Callable[..., Any]

BEAT_TIME = np.arange(-100, 400)  # ms from the peak: the window of a beat, at 1000 Hz
F_RMS = 50  # µV, of the f-waves in `leaks`
MOST_BEATS = 64
_SPARE = 60  # ms after the last window, so that it fits even if its mark is late
HARD_CASES: dict[str, dict[str, Any]] = {
    "ectopic beats": {"ectopics": 0.2, "ectopic_shapes": 1},
    "flutter": {"rhythm": "flutter", "f_amplitude": 0.1},
    "typical": {},
}


def qrst() -> Signal:
    """A schematic beat of V1 in mV, at the times `BEAT_TIME`."""
    waves = ((-30, 8, 0.25), (0, 14, -1.0), (250, 45, 0.2))  # centre and width in ms, and size
    return np.sum([size * np.exp(-0.5 * ((BEAT_TIME - at) / sd) ** 2) for at, sd, size in waves], 0)


def calm_patient(breathing: float = 0.3, seed: int = 0) -> Recording:
    """A minute of V1 at 1000 Hz, slow and with no beat cut off by the end."""
    ecg = preprocess(simulate(60, fs=1000, leads=1, heart_rate=60, breathing=breathing, seed=seed))
    assert ecg.annotations is not None
    ends = ecg.annotations.samples + BEAT_TIME[-1] + _SPARE
    return read_only(ecg.crop(0, ends[ends < len(ecg)][-1] / ecg.fs))


def problem(ecg: Recording) -> None:
    """All the beats on top of one another."""
    assert ecg.annotations is not None
    stack = ecg.lead(0)[ecg.annotations.samples[:, None] + BEAT_TIME]
    _, ax = plt.subplots()
    ax.plot(BEAT_TIME, stack.T, color=COLORS["muted"], lw=0.4, alpha=0.5)
    ax.plot(BEAT_TIME, stack.mean(axis=0), color=COLORS["ventricular"], lw=2.5, label="average")
    ax.set(xlabel="time from the beat (ms)", ylabel="V1 (mV)")
    ax.set_title(f"{len(stack)} beats: the f-waves average away, the QRST stays")
    ax.legend(loc="lower right")
    plt.show()


def diagram() -> None:
    """Lee et al.'s model of the ECG."""
    atrial, ventricular = "atrial\ntransfer function", "ventricular\ntransfer function"
    fast, slow, ecg = "atrial impulses", "ventricular impulses", "ECG  x(n)"
    block_diagram(
        boxes={"AV node": (1, 0.75), atrial: (4.6, 1.5), ventricular: (4.6, 0), "+": (7.6, 0.75)},
        labels={fast: (1, 1.5), slow: (1, 0), ecg: (9.5, 0.75)},
        arrows=[
            (fast, atrial, ""),
            (fast, "AV node", ""),
            ("AV node", slow, ""),
            (slow, ventricular, "c(n)"),
            (atrial, "+", "a(n)"),
            (ventricular, "+", "v(n)"),
            ("+", ecg, ""),
        ],
    )


def model(place_beats: Step) -> None:
    """An ECG made of two trains of waves, with the stretches free of beats shaded."""
    rng, n, t = np.random.default_rng(0), 8000, np.arange(-100, 150)
    wave = 0.08 * np.exp(-0.5 * ((t + 30) / 25) ** 2) - 0.05 * np.exp(-0.5 * ((t - 30) / 40) ** 2)
    firings = np.cumsum(rng.normal(1000 / 6, 15, 44)).astype(int)  # ms: about six a second
    a, time = np.asarray(place_beats(wave, firings, n)), np.arange(n) / 1000
    irregular = rng.uniform(0.7, 1.3, 30)

    @widget(rows=3, height=4.2)
    def two_sources(axes: Any, heart_rate: Any = Slider(60, 40, 160, "per minute", 5)) -> None:
        onsets = np.cumsum(irregular * 60_000 / heart_rate).astype(int)
        onsets = onsets[onsets < n - len(BEAT_TIME)]
        v = np.asarray(place_beats(qrst(), onsets, n))
        axes[0].plot(time, 1000 * a, color=COLORS["truth"])
        axes[0].vlines(firings / 1000, 80, 110, color=COLORS["muted"])
        axes[0].set(ylabel="a (µV)", ylim=(-70, 120), title="Each impulse (grey) starts one wave")
        axes[1].plot(time, v, color=COLORS["ventricular"])
        axes[1].vlines(onsets / 1000, 0.4, 0.65, color=COLORS["muted"])
        axes[1].set(ylabel="v (mV)", ylim=(-1.2, 0.7))
        free = np.asarray(place_beats(np.ones(len(BEAT_TIME)), onsets, n)) < 0.5
        axes[2].plot(time, a + v, color=COLORS["ecg"])
        for end, start in zip(onsets[:-1] + len(BEAT_TIME), onsets[1:], strict=True):
            if start > end:
                axes[2].axvspan(end / 1000, start / 1000, color=COLORS["truth"], alpha=0.2, lw=0)
        axes[2].set(ylabel="x = a + v (mV)", ylim=(-1.2, 0.7), xlabel="time (s)")
        share = free[onsets[0] : onsets[-1]].mean()
        axes[2].set_title(f"TQ intervals (shaded): {share:.0%} of the time")
        for ax in axes:
            ax.set_xlim(1.5, 7)


@cache
def leaks(patients: int = 100) -> Signal:
    """The f-waves' average under 1, 2, ... beats in µV: patients × beats × every fourth ms."""
    time, averages = np.arange(0, 75, 0.004), []
    for seed in range(patients):
        waves = F_RMS * f_waves(time, 6.0, "irregular", seed=seed)
        intervals = np.random.default_rng(seed).uniform(0.55, 1.1, MOST_BEATS)
        stack = waves[np.searchsorted(time, intervals.cumsum())[:, None] + np.arange(125)]
        averages.append(stack.cumsum(axis=0) / np.arange(1, MOST_BEATS + 1)[:, None])
    return np.array(averages)


def averaging() -> None:
    """The leak of f-waves into the template, in one patient and in a hundred."""
    leaked, counts = leaks(), np.arange(1, MOST_BEATS + 1)
    sizes = rms(leaked, 2)
    low, high = np.percentile(sizes, [5, 95], axis=0)
    overall = rms(sizes, 0)

    @widget(columns=2, height=3.4)
    def leaking(
        axes: Any,
        m: Any = Slider(4, 1, MOST_BEATS, label="beats averaged, M"),
        patient: Any = Slider(1, 1, 100),
    ) -> None:
        left, right = axes
        beat, own = 1000 * qrst()[::4], sizes[patient - 1]
        left.plot(BEAT_TIME[::4], beat, color=COLORS["muted"], lw=2, label="true beat")
        template = beat + leaked[patient - 1, m - 1]
        left.plot(BEAT_TIME[::4], template, color=COLORS["atrial"], label="template")
        left.set(xlim=(-100, 400), ylim=(-250, 400), xlabel="time from the beat (ms)", ylabel="µV")
        left.set_title(f"This patient's leak: {own[m - 1]:.0f} µV")
        left.legend(loc="lower right")
        blue = COLORS["ventricular"]
        right.fill_between(counts, low, high, color=blue, alpha=0.2, lw=0, label="9 patients in 10")
        right.plot(counts, overall, color=blue, lw=2, label="RMS of all 100")
        right.plot(counts, F_RMS / np.sqrt(counts), "--", color=COLORS["ecg"], label="50 µV / √M")
        right.plot(counts, own, color=COLORS["atrial"], label="this patient")
        right.plot(m, own[m - 1], "o", color=COLORS["atrial"])
        right.set(xlim=(0, 65), ylim=(0, 65), xlabel="beats averaged, M", ylabel="leak (µV RMS)")
        spread = f"{low[m - 1]:.0f} to {high[m - 1]:.0f}"
        right.set_title(f"All patients: {overall[m - 1]:.0f} µV; 9 in 10: {spread}")
        right.legend()


def against_truth(ecg: Recording, outputs: dict[str, Signal]) -> None:
    """Each output over the true f-waves, scored."""
    assert ecg.truth is not None
    height = 0.7 + 1.5 * len(outputs)
    _, axes = plt.subplots(len(outputs), sharex=True, figsize=(9, height), squeeze=False)
    for ax, (label, atrial) in zip(axes[:, 0], outputs.items(), strict=True):
        _over_truth(ax, ecg.time, atrial, ecg.truth[:, 0], ecg.fs, label)
        ax.set(xlim=(10, 17), ylim=(-400, 400))
        print(f"{label}: {_score(atrial, ecg.truth[:, 0], ecg.fs)}")
    axes[-1, 0].set_xlabel("time (s)")
    print(f"all zeros: error {1000 * rms_error(0 * atrial, ecg.truth[:, 0], ecg.fs):.0f} µV")
    plt.show()


def alignment() -> None:
    """One beat less a template that is early or late."""
    beat = 1000 * qrst()

    @widget(columns=2, height=3)
    def shifting(axes: Any, shift: Any = Slider(4, -12, 12, "ms")) -> None:
        left, right = axes
        template = np.roll(beat, shift)
        left.plot(BEAT_TIME, beat, color=COLORS["ecg"], label="beat")
        left.plot(BEAT_TIME, template, color=COLORS["ventricular"], label="template")
        left.set(xlim=(-70, 70), ylim=(-1100, 400), xlabel="time (ms)", ylabel="µV")
        left.legend(loc="lower right")
        right.axhspan(-70, 70, color=COLORS["truth"], alpha=0.2, lw=0, label="size of f-waves")
        right.plot(BEAT_TIME, beat - template, color=COLORS["atrial"], label="beat − template")
        right.set(xlim=(-100, 400), ylim=(-800, 800), xlabel="time (ms)", ylabel="µV")
        right.set_title(f"Largest residue: {abs(beat - template).max():.0f} µV")
        right.legend()


def turned(degrees: float) -> Signal:
    """The dipole of lesson 00, with the heart turned about the body's long axis."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return lesson00.dipole() @ np.array([[cos, 0, -sin], [0, 1, 0], [sin, 0, cos]])


def breathing() -> None:
    """What breathing does to the beat in V1, and how much of that a gain undoes."""
    time, v1 = lesson00.BEAT_TIME, lesson00.DIRECTIONS["V1"]
    template = 1000 * turned(0) @ v1

    @widget(columns=3, height=3.1)
    def turning(
        axes: Any,
        size: Any = Slider(1.2, 0.8, 1.2, step=0.1, label="beat's size"),
        turn: Any = Slider(0, -15, 15, "degrees"),
        gain: Any = Slider(1.0, 0.6, 1.4, step=0.02, label="template's gain"),
    ) -> None:
        arrows = size * turned(turn)
        lesson00.draw_view(axes[0], arrows, int(np.searchsorted(time, 4)), 2, ["V1"])
        beat = 1000 * arrows @ v1
        axes[1].plot(time, beat, color=COLORS["ecg"], label="beat")
        axes[1].plot(time, gain * template, color=COLORS["ventricular"], label="gain × template")
        axes[1].set(xlim=(-60, 80), ylim=(-1400, 700), xlabel="time (ms)", ylabel="V1 (µV)")
        axes[1].legend()
        left = (beat - gain * template)[time >= -100]
        axes[2].plot(time[time >= -100], left, color=COLORS["atrial"])
        axes[2].set(xlim=(-100, 400), ylim=(-450, 450), xlabel="time (ms)", ylabel="residue (µV)")
        axes[2].set_title(f"{rms(left):.0f} µV RMS")


def hard_case(name: str, method: str, seed: int = 0) -> Result:
    """One of `HARD_CASES` after a method."""
    return quietly(simulate(60, leads="V1", seed=seed, **HARD_CASES[name]), method)


def failures() -> None:
    """The mean and the median beat on patients who break the model."""
    run, cases = cache(hard_case), tuple(HARD_CASES)

    @widget(rows=2, height=4)
    def failing(axes: Any, case: Any = cases, template: Any = ("mean", "median")) -> None:
        result = run(case, "abs" if template == "mean" else template)
        axes[0].plot(result.time, result.preprocessed, color=COLORS["ecg"])
        axes[0].set(xlim=(20, 28), ylim=(-1.8, 0.9), ylabel="V1 (mV)")
        _over_truth(axes[1], result.time, result.atrial, result.truth, result.fs, template)
        axes[1].set(xlim=(20, 28), ylim=(-800, 800), xlabel="time (s)")


def spectra(result: Result) -> None:
    """The spectrum of a lead before and after cancellation."""
    _, ax = plt.subplots(figsize=(9, 2.6))
    for x, label, color in (
        (result.preprocessed, "ECG", "ecg"),
        (result.atrial, "after", "atrial"),
    ):
        frequencies, power = spectrum(x, result.fs)
        ax.semilogy(frequencies, 1e6 * power, color=COLORS[color], label=label)
    ax.set(xlim=(0, 20), ylim=(0.5, 500), xlabel="frequency (Hz)", ylabel="power (µV²/Hz)")
    ax.legend()
    plt.show()


def _over_truth(ax: Axes, time: Signal, atrial: Signal, truth: Any, fs: float, label: str) -> None:
    ax.plot(time, 1000 * atrial, color=COLORS["atrial"], label="output")
    ax.plot(time, 1000 * truth, color=COLORS["truth"], label="truth")
    ax.set(ylabel="f-waves (µV)", title=f"{label}: {_score(atrial, truth, fs)}")
    ax.legend(ncols=2)


def _score(atrial: Signal, truth: Signal, fs: float) -> str:
    error, r = rms_error(atrial, truth, fs), correlation(atrial, truth, fs)
    return f"error {1000 * error:.0f} µV, correlation {r:.2f}"
