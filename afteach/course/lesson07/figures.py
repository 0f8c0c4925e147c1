"""The figures of lesson 07. Those that take a step draw with the student's own."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from functools import cache
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.linalg import toeplitz

from afteach.beats import detect_beats
from afteach.core import Beats, Indices, Mask, Signal
from afteach.core.warning import unwarned
from afteach.course.figures import quietly
from afteach.course.patient import patient
from afteach.display.style import COLORS
from afteach.display.widgets import Slider, widget
from afteach.extraction import extract_leads
from afteach.extractors.bayes import templates
from afteach.extractors.bayes.timing import SLOW, Schedule
from afteach.io import load
from afteach.metrics import rms_error
from afteach.preprocessing import band_pass, preprocess, resample
from afteach.recording import Recording
from afteach.result import Result
from afteach.simulation import add_f_waves, simulate

Step = Callable[..., Any]

_PLACES, _STEP = 14, 0.04  # places in a beat, and the length of each in s
_LAGS = 50  # samples: the autocovariance is faded out over this second
_VIEW = (22, 26)  # s of the running patient, with two ectopic beats
_START = 20  # s: where the piece that holds them begins


def subtract(x: Signal, fs: float, times: Signal, beats: Beats) -> tuple[Signal, Indices, Mask]:
    """At 50 Hz: `x` less a mean beat per shape and less drift; each sample's place; the quiet ones.

    Normal and ectopic beats have places of their own.
    """
    schedule, slow = Schedule.of(times, beats.shapes), resample(x, fs, SLOW)
    residual = templates.unexplained(slow, templates.bumps(len(slow), schedule))
    beat, since = schedule.locate(np.arange(len(slow)) / SLOW)
    is_odd = schedule.groups[beat] != 0
    place = np.clip((since + 0.12) // _STEP, 0, _PLACES - 1).astype(int) + _PLACES * is_odd
    quiet = since > np.where(is_odd, 0.45, 0.15)
    return band_pass(residual, SLOW, 2.5, None, 2), place, quiet


def pieces(ecg: Recording, lead: str, beats: Beats) -> list[tuple[Signal, Indices, Mask]]:
    """The output of `subtract`, in pieces of about 20 s."""
    whole = subtract(ecg.lead(lead), ecg.fs, beats.positions / ecg.fs, beats)
    parts = (np.array_split(series, max(1, round(ecg.duration / 20))) for series in whole)
    return list(zip(*parts, strict=True))


def as_matrix(autocovariance: Any, n: int) -> Signal:
    """K for `n` samples. Long lags fade out, and any negative power is set to zero."""
    faded = np.zeros(2 * n)
    faded[:_LAGS] = np.asarray(autocovariance) * np.exp(-0.5 * (3 * np.arange(_LAGS) / _LAGS) ** 2)
    spectrum = 2 * np.fft.rfft(faded).real - faded[0]
    return toeplitz(np.fft.irfft(np.maximum(spectrum, 0))[:n])


@cache
def one_piece() -> tuple[Signal, Indices, Mask, Signal]:
    """The second of the running patient's `pieces`, and its true f-waves."""
    ecg = preprocess(patient(1))
    assert ecg.truth is not None
    residual, place, quiet = pieces(ecg, "II", detect_beats(ecg))[1]
    truth = resample(ecg.truth[:, 0], ecg.fs, SLOW)[_START * SLOW :]
    return residual, place, quiet, truth[: len(residual)]


def _waves(ax: Axes, time: Signal, truth: Any, mean: Signal, sd: Any = None) -> None:
    if sd is not None:
        edges = 1000 * (mean - 1.96 * sd), 1000 * (mean + 1.96 * sd)
        ax.fill_between(time, *edges, color=COLORS["atrial"], alpha=0.25, lw=0, label="95% band")
    if truth is not None:
        ax.plot(time, 1000 * truth, color=COLORS["truth"], label="truth")
    ax.plot(time, 1000 * mean, color=COLORS["atrial"], label="estimate")
    ax.set_ylabel("f-waves (µV)")


def _legend(ax: Axes) -> None:
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0)


def problem() -> None:
    """The running patient, by subtraction and by inference."""
    ecg = patient(1).crop(0, 30)
    plain, result = quietly(ecg, "abs"), quietly(ecg)
    _, axes = plt.subplots(3, sharex=True, figsize=(9, 4.6))
    axes[0].plot(ecg.time, result.preprocessed, color=COLORS["ecg"])
    axes[0].set(ylabel="II (mV)", title="The running patient")
    for ax, each, title in zip(axes[1:], (plain, result), ("ABS", "This lesson"), strict=True):
        _waves(ax, ecg.time, each.truth, each.atrial, each.uncertainty)
        ax.set(ylim=(-400, 400), title=title)
    axes[2].set(xlim=_VIEW, xlabel="time (s)")
    _legend(axes[2])
    plt.show()


def one_sample() -> None:
    """Prior times likelihood, for one number."""
    a = np.linspace(-200, 300, 501)

    @widget(height=2.8)
    def bells(
        ax: Axes,
        residual: Any = Slider(150, -150, 250, "µV", 10),
        mistake_sd: Any = Slider(50, 5, 300, "µV", 5),
    ) -> None:
        prior = np.exp(-0.5 * (a / 50) ** 2)
        likelihood = np.exp(-0.5 * ((residual - a) / mistake_sd) ** 2)
        product = prior * likelihood / np.max(prior * likelihood)
        ax.plot(a, prior, color=COLORS["truth"], label="prior")
        ax.plot(a, likelihood, "--", color=COLORS["ventricular"], label="likelihood")
        ax.fill_between(a, product, color=COLORS["atrial"], alpha=0.4, lw=0, label="posterior")
        ax.set(xlim=(-200, 300), ylim=(0, 1.3), xlabel="the f-wave's value a (µV)")
        ax.set(ylabel="belief (peak = 1)", title=f"Best guess: {a[product.argmax()]:.0f} µV")
        ax.legend(ncols=3)


def two_samples() -> None:
    """The same for a clean sample and a smudged neighbour."""
    residual, distrust = np.array([70.0, -90.0]), np.array([15.0, 150.0]) ** 2

    @widget(columns=3, height=3.2)
    def clouds(axes: Any, correlation: Any = Slider(0.8, -0.95, 0.95, "", 0.05)) -> None:
        prior = 50**2 * np.array([[1, correlation], [correlation, 1]])
        gain = prior @ np.linalg.inv(prior + np.diag(distrust))
        mean = gain @ residual
        panels = [
            ("Prior", np.zeros(2), prior, "truth"),
            ("Likelihood", residual, np.diag(distrust), "ventricular"),
            (f"Posterior: a₂ = {mean[1]:.0f} µV", mean, prior - gain @ prior, "atrial"),
        ]
        turn = np.linspace(0, 2 * np.pi, 90)
        for ax, (title, centre, covariance, color) in zip(axes, panels, strict=True):
            ring = np.linalg.cholesky(covariance) @ [np.cos(turn), np.sin(turn)]
            for size in (1, 2):
                ax.fill(*(centre[:, None] + size * ring), color=COLORS[color], alpha=0.25, lw=0)
            ax.plot(*residual, "x", color=COLORS["ecg"])
            ax.set(xlim=(-160, 160), ylim=(-160, 160), title=title, xlabel="a₁, clean (µV)")
        axes[0].set_ylabel("a₂, smudged (µV)")


def gap_model(gap: float, memory: float, rate: float) -> tuple[Signal, Signal, Signal, Signal]:
    """Three seconds of clean f-waves with a gap: the time, K, the distrust, and the waves."""
    waves = one_piece()[3][:150]
    time = np.arange(len(waves)) / SLOW
    prior = waves.var() * toeplitz(np.exp(-time / memory) * np.cos(2 * np.pi * rate * time))
    return time, prior, np.where(abs(time - 1.5) < gap / 2, 1e3, 0.02 * waves.var()), waves


def bridge(posterior_mean: Step, posterior_sd: Step) -> None:
    """How far the prior reaches into a gap."""

    @widget(height=3)
    def across(
        ax: Axes,
        gap: Any = Slider(0.2, 0.05, 2.0, "s", 0.05),
        memory: Any = Slider(0.4, 0.05, 3.0, "s", 0.05),
        rate: Any = Slider(6.25, 3.0, 10.0, "Hz", 0.25),
    ) -> None:
        time, prior, distrust, waves = gap_model(gap, memory, rate)
        mean, sd = posterior_mean(prior, distrust, waves), posterior_sd(prior, distrust)
        inside = np.mean((abs(mean - waves) < 1.96 * sd)[distrust > 1])
        ax.axvspan(1.5 - gap / 2, 1.5 + gap / 2, color=COLORS["muted"], alpha=0.15, lw=0)
        _waves(ax, time, waves, mean, sd)
        ax.set(xlim=(0.2, 2.8), ylim=(-260, 330), xlabel="time (s)")
        ax.set_title(f"In the gap, the band holds {inside:.0%} of the true samples")
        ax.legend(ncols=3)


def learnt(prior: Signal, distrust: Signal, mean: Signal, sd: Signal) -> None:
    """K, D and the posterior on the running patient's `one_piece`."""
    residual, _, _, truth = one_piece()
    time = _START + np.arange(len(residual)) / SLOW
    _, axes = plt.subplot_mosaic("ABB;CCC", figsize=(9, 4.6))
    axes["A"].plot(time[:_LAGS] - _START, 1e6 * prior[0, :_LAGS], color=COLORS["truth"])
    axes["A"].set(xlabel="lag (s)", ylabel="autocovariance (µV²)", title="K: the first row")
    axes["B"].semilogy(time, 1e6 * distrust, color=COLORS["ventricular"], label="distrust")
    axes["B"].axhline(1e6 * prior[0, 0], color=COLORS["truth"], label="power of the f-waves")
    axes["B"].set(xlim=_VIEW, xlabel="time (s)", ylabel="variance (µV²)", title="D: the diagonal")
    axes["C"].plot(time, 1000 * residual, color="0.7", lw=0.8)
    _waves(axes["C"], time, truth, mean, sd)
    axes["C"].set(xlim=_VIEW, ylim=(-400, 400), xlabel="time (s)", title="Grey: the residual")
    for name in "BC":
        _legend(axes[name])
    plt.show()


@cache
def twenty_results() -> list[Result]:
    """`bayes` on twenty stretches of real beats, each with other f-waves added."""
    whole = load("example")
    hosts = (whole.crop(15 * i, 15) for i in range(20))
    return [quietly(add_f_waves(x, 0.05, 4.5 + i % 4, seed=i)) for i, x in enumerate(hosts)]


def spread(table: pd.DataFrame, label: str, mark: float | None = None, log: bool = False) -> None:
    """A row of dots for each column, and a bar at its mean."""
    _, ax = plt.subplots(figsize=(9, 1.1 + 0.36 * table.shape[1]))
    rows = np.arange(table.shape[1])
    ax.plot(table, rows + np.linspace(-0.2, 0.2, len(table))[:, None], "o", ms=3, color="0.55")
    ax.plot(table.mean(), rows, "|", ms=20, mew=3, color=COLORS["atrial"])
    if mark is not None:
        ax.axvline(mark, color=COLORS["ecg"], linestyle="--")
    if log:
        ax.set_xscale("log")
        ax.set_xticks([3, 10, 30, 100, 300], ["3", "10", "30", "100", "300"])
    ax.set_yticks(rows, [f"{name}: {mean:.1f}" for name, mean in table.mean().items()])
    ax.set(xlabel=label, ylim=(len(rows) - 0.5, -0.5), title=f"{len(table)} dots; bars are means")
    plt.show()


def rounds() -> None:
    """The package's learning, with a burst of noise that it is not told of."""
    calm = simulate(12, leads=1, seed=3)
    beats = detect_beats(calm)
    burst = band_pass(np.random.default_rng(0).normal(size=len(calm)), calm.fs, 5, 70)
    burst *= (abs(calm.time - 6) < 1) / burst.std()

    @widget(rows="AAB", height=3.2)
    def learning(
        axes: Any, rounds: Any = Slider(4, 0, 6), muscle: Any = Slider(150, 0, 400, "µV", 25)
    ) -> None:
        noisy = Recording(calm.lead(0) + muscle / 1000 * burst, calm.fs, truth=calm.truth)
        result = quietly(noisy, beats=beats, rounds=rounds)
        assert result.uncertainty is not None and result.truth is not None
        series = (calm.time, result.truth, result.atrial, result.uncertainty)
        _waves(axes["A"], *(x[875:2125:2] for x in series))
        axes["A"].set(xlim=(3.5, 8.5), ylim=(-220, 280), xlabel="time (s)")
        axes["A"].set_title(f"Error {1000 * np.std(result.atrial - result.truth):.1f} µV")
        axes["A"].legend(ncols=3)
        power = 1e6 * result.details["spectrum"][0]
        axes["B"].plot(result.details["frequencies"], power, color=COLORS["atrial"])
        axes["B"].set(xlim=(2, 16), ylim=(0, 1200), xlabel="frequency (Hz)", ylabel="power (µV²)")
        axes["B"].set_title("The prior's spectrum")


def twelve_leads(seed: int, ectopics: float = 0.0) -> Recording:
    """A simulated resting ECG whose f-waves have no shape that repeats."""
    return simulate(10, leads=12, f_shape="noise", ectopics=ectopics, seed=seed)


def pattern() -> None:
    """One set of f-waves, seen in four leads."""
    ecg = twelve_leads(0)
    assert ecg.truth is not None
    with unwarned():  # of the leads that hardly see the atria
        atrial = extract_leads(ecg)
    _, axes = plt.subplots(2, 2, sharex=True, sharey=True, figsize=(9, 3.6))
    for ax, lead in zip(axes.flat, ("II", "aVR", "V1", "V6"), strict=True):
        _waves(ax, ecg.time, ecg.truth[:, ecg.index(lead)], atrial.lead(lead))
        ax.set(xlim=(4, 6), title=lead)
        ax.label_outer()
    axes[1, 0].set_xlabel("time (s)")
    axes[1, 1].set_xlabel("time (s)")
    _legend(axes[0, 1])
    plt.show()


def errors(ectopics: float) -> pd.DataFrame:
    """The error in V1 (µV) of a method from each family, on twenty `twelve_leads`."""
    rows = []
    for seed in range(20):
        ecg = twelve_leads(seed, ectopics)
        beats = detect_beats(preprocess(ecg))
        runs = {name: (ecg, name) for name in ("abs", "ectopic_svd", "esn", "csad")}
        runs |= {"bayes, V1 alone": (ecg.select("V1"), "bayes"), "bayes": (ecg, "bayes")}
        results = {label: quietly(*run, beats=beats) for label, run in runs.items()}
        rows.append({label: error(result) for label, result in results.items()})
    return pd.DataFrame(rows)


def error(result: Result) -> float:
    """The RMS error after the first second, in µV."""
    assert result.truth is not None
    return 1000 * rms_error(result.atrial, result.truth, result.fs)


def hard_cases(seed: int = 1) -> dict[str, Recording]:
    """Flutter at 4:1 and 2:1, and a tremor in a patient without f-waves."""
    still = simulate(15, leads=1, f_amplitude=0, seed=seed)
    shaking = still.lead(0) + 0.04 * np.sin(2 * np.pi * 5 * still.time)
    return {
        "Flutter, 4 waves per beat": simulate(
            15, leads=1, rhythm="flutter", heart_rate=67.5, seed=seed
        ),
        "Flutter, 2 waves per beat": simulate(
            15, leads=1, rhythm="flutter", heart_rate=135, seed=seed
        ),
        "No f-waves, but a tremor": Recording(shaking, still.fs, truth=still.truth),
    }


def break_it() -> None:
    """ABS and `bayes` on the `hard_cases`."""
    _, axes = plt.subplots(3, 2, sharex=True, sharey=True, figsize=(9, 5))
    for row, (title, ecg) in zip(axes, hard_cases().items(), strict=True):
        for ax, method in zip(row, ("abs", "bayes"), strict=True):
            result = quietly(ecg, method)
            _waves(ax, ecg.time, result.truth, result.atrial, result.uncertainty)
            ax.set(xlim=(8, 10), ylim=(-200, 200), title=f"{title}: {method}", xlabel="time (s)")
            ax.label_outer()
        doubts = [note for note in result.notes if "T wave" in note]
        said = f"{title}: {doubts[0] if doubts else 'bayes has no doubts.'}"
        print(textwrap.fill(said, 80, subsequent_indent="  "))
    axes[2, 1].legend(ncols=3)
    plt.show()


def real(ecg: Recording, lead: str, start: float, limit: float) -> None:
    """Five seconds of a patient, by ABS and by `bayes`."""
    plain, result = (quietly(ecg, name, lead=lead) for name in ("abs", "bayes"))
    shown = (ecg.time >= start) & (ecg.time < start + 5)
    _, axes = plt.subplots(3, sharex=True, figsize=(9, 4.4))
    axes[0].plot(ecg.time[shown], result.preprocessed[shown], color=COLORS["ecg"])
    axes[0].set(ylabel=f"{lead} (mV)", title=ecg.name)
    for ax, each in zip(axes[1:], (plain, result), strict=True):
        sd = None if each.uncertainty is None else each.uncertainty[shown]
        _waves(ax, ecg.time[shown], None, each.atrial[shown], sd)
        peak = each.metrics()["peak_frequency"]
        ax.set(ylim=(-limit, limit), title=f"{each.method}: the spectrum peaks at {peak:.1f} Hz")
    axes[2].set_xlabel("time (s)")
    plt.show()
