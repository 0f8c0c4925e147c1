"""The figures of lesson 05."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from afteach import metrics
from afteach.core import Signal
from afteach.course.lesson05 import tasks as steps
from afteach.course.lesson05.tasks import ANGLES, FS, direction, kurtoses, twelve_leads, two_leads
from afteach.display.style import COLORS
from afteach.extraction.pipeline import extract_for_scoring
from afteach.recording import Recording
from afteach.studies import llinares

BY_USE = ("V1", "II", "V6", "I", "V2", "V5", "V3", "V4", "III", "aVF", "aVL", "aVR")
_SHOWN = slice(5 * FS)


def against_truth(ecg: Recording, estimates: Mapping[str, Signal], limit: float = 300) -> None:
    """Lead V1, and under it each estimate over the true f-waves, within ± `limit` µV."""
    rows = 1 + len(estimates)
    _, axes = plt.subplots(rows, figsize=(9, 0.5 + 1.35 * rows), sharex=True)
    axes[0].plot(ecg.time, ecg.lead("V1"), color=COLORS["ecg"])
    axes[0].set(ylabel="V1 (mV)", xlim=(0, ecg.duration))
    if ecg.annotations is not None and "V" in ecg.annotations.labels:
        at = ecg.annotations.samples[ecg.annotations.labels == "V"] / ecg.fs
        top = np.full(len(at), 1.2 * ecg.lead("V1").max())
        axes[0].plot(at, top, "v", color=COLORS["ectopic"], label="ectopic")
        _legend_above(axes[0])
    for ax, (name, atrial) in zip(axes[1:], estimates.items(), strict=True):
        r = _over_truth(ax, ecg, atrial)
        ax.set(ylim=(-limit, limit), ylabel="µV", title=f"{name}: r = {r:.2f}")
    _legend_above(axes[1])
    axes[-1].set_xlabel("time (s)")
    plt.show()


def mixture() -> None:
    """The two leads against time, and as a cloud of points with each source's line."""
    x = two_leads().x
    _, (left, right) = plt.subplots(1, 2, figsize=(9, 3), width_ratios=[3, 2])
    time = np.arange(600) / FS
    left.plot(time, x[:600] + [1.5, 0], color=COLORS["ecg"])
    left.set(title="$x_1$ (raised) and $x_2$", xlabel="time (s)", ylabel="mV")
    right.plot(*x.T, ".", color=COLORS["ecg"], markersize=2)
    for line, name in zip(steps.MIXING.T, ("ventricular", "atrial"), strict=True):
        right.axline((0, 0), tuple(line), color=COLORS[name], label=name)
    first, second = np.degrees(np.arctan2(*steps.MIXING[::-1]))
    right.set(xlabel="$x_1$ (mV)", ylabel="$x_2$ (mV)", xlim=(-0.7, 1.9), ylim=(-0.6, 1.3))
    right.set(title=f"as points; the lines are {second - first:.0f}° apart", aspect="equal")
    right.legend(loc="lower right")
    plt.show()


def turn(axes: Any, angle: int) -> None:
    """The white cloud with a direction, the signal in that direction, and its kurtosis."""
    z, w = two_leads().z, direction(angle)
    axes["cloud"].plot(*z.T, ".", color=COLORS["ecg"], markersize=2)
    axes["cloud"].arrow(0, 0, *(6 * w), width=0.12, color=COLORS["other"], zorder=3)
    axes["cloud"].set(xlim=(-6, 9), ylim=(-6, 9), xlabel="$z_1$", ylabel="$z_2$", aspect="equal")
    axes["cloud"].set_title("the direction w")
    axes["y"].plot(np.arange(800) / FS, z[:800] @ w, color=COLORS["other"])
    axes["y"].set(ylim=(-7, 9), xlabel="time (s)", ylabel="y")
    axes["y"].set_title(f"kurtosis {kurtoses(angle):.1f}")
    axes["curve"].plot(ANGLES, kurtoses(ANGLES), color=COLORS["muted"])
    axes["curve"].plot(angle, kurtoses(angle), "o", color=COLORS["other"])
    axes["curve"].set(xlabel="angle of w (degrees)", ylabel="kurtosis")


def stride(axes: Any, rate: float, start: int) -> None:
    """Twenty steps of `climb`, on the curve and against time."""
    path = steps.walk(lambda z, w: steps.climb(z, w, rate), start, 20)
    axes[0].plot(ANGLES, kurtoses(ANGLES), color=COLORS["muted"])
    axes[0].plot(path, kurtoses(path), "o", color=COLORS["atrial"], markersize=4)
    axes[0].set(xlabel="angle of w (degrees)", ylabel="kurtosis", xlim=(-45, 135))
    axes[1].plot(path, "o-", color=COLORS["atrial"], markersize=4)
    axes[1].set(
        xlabel="step", ylabel="angle of w (degrees)", ylim=(-10, 90), xticks=range(0, 21, 5)
    )
    there = np.flatnonzero(abs(path - steps.top()) < 2)
    axes[1].set_title(f"within 2° of the top at step {there[0]}" if len(there) else "not there yet")


def axes_and_source(ecg: Recording, y: Signal) -> None:
    """The RMS along each principal axis of the leads, and a source."""
    _, (left, right) = plt.subplots(1, 2, figsize=(9, 2.6), width_ratios=[2, 3])
    sizes = 1000 * np.sqrt(np.linalg.eigvalsh(np.cov(ecg.signals.T)))[::-1]
    left.bar(range(1, 13), sizes, color=COLORS["muted"])
    left.set(yscale="log", xticks=range(1, 13), xlabel="axis", ylabel="RMS (µV)")
    left.set_title("the twelve axes of the cloud")
    right.plot(ecg.time, y, color=COLORS["ventricular"])
    right.set(xlabel="time (s)", ylabel="y", title=f"FastICA: kurtosis {metrics.kurtosis(y):.0f}")
    plt.show()


def scraps() -> None:
    """The TQ intervals of V1, and the band that they suggest, on the true spectrum."""
    ecg, _, _, quiet, centre = twelve_leads()
    x = ecg.lead("V1")
    _, (left, right) = plt.subplots(1, 2, figsize=(9, 2.6), width_ratios=[3, 2])
    left.plot(ecg.time, x, color=COLORS["ecg"])
    left.plot(ecg.time, np.where(quiet, x, np.nan), color=COLORS["atrial"], linewidth=2)
    left.set(xlim=(0, 5), xlabel="time (s)", ylabel="V1 (mV)", title="the TQ intervals")
    _spectrum(right, _truth(ecg), "truth")
    right.axvspan(centre - 0.85, centre + 0.85, color=COLORS["other"], alpha=0.25, lw=0)
    right.set_title(f"true f-waves, and {centre:.1f} ± 0.85 Hz")
    plt.show()


def fan(axes: Any, angle: int) -> None:
    """The signal in one direction, and the arrows R_τ w."""
    z, w = two_leads().z, direction(angle)
    axes["y"].plot(np.arange(800) / FS, z[:800] @ w, color=COLORS["other"])
    axes["y"].set(ylim=(-7, 9), xlabel="time (s)", ylabel="y", title="the signal along w")
    tips = steps.arrows(z, w, steps.LAGS)
    axes["fan"].plot(*np.stack([0 * tips, tips]).transpose(2, 0, 1), color=COLORS["ventricular"])
    axes["fan"].plot(*tips.T, "o", color=COLORS["ventricular"], markersize=3)
    axes["fan"].plot(*w, "o", color=COLORS["other"])
    axes["fan"].set(xlim=(-1.1, 1.1), ylim=(-1.1, 1.1), xlabel="along $z_1$", ylabel="along $z_2$")
    axes["fan"].set(aspect="equal", title="an arrow for each lag")


def explore(axes: Any, method: str, n_leads: int, **parameters: Any) -> None:
    """The package's method on the lesson's patient, with its spectrum and its band."""
    ecg, beats, *_ = twelve_leads()
    some = ecg.select(BY_USE[:n_leads])
    known = [("AFIB", 0, ecg.duration)]  # with few leads the detector would doubt it
    result = extract_for_scoring(
        some, method, "V1", beats=beats, preprocess=False, rhythms=known, **parameters
    )
    r = _over_truth(axes["wave"], ecg, result.atrial, _SHOWN)
    axes["wave"].set(xlim=(0, 5), ylim=(-250, 300), xlabel="time (s)", ylabel="V1 (µV)")
    axes["wave"].set_title(f"r = {r:.2f}, kurtosis {metrics.kurtosis(result.atrial):.1f}")
    axes["wave"].legend(ncols=2)
    _spectrum(axes["spectrum"], _truth(ecg), "truth")
    _spectrum(axes["spectrum"], result.atrial, "atrial")
    centre, half = parameters["centre_frequency"], parameters["bandwidth"]
    axes["spectrum"].axvspan(centre - half, centre + half, color=COLORS["other"], alpha=0.25, lw=0)
    axes["spectrum"].set_title(f"SC = {metrics.spectral_concentration(result.atrial, FS):.2f}")


def cohorts(table: pd.DataFrame) -> None:
    """A dot for each patient of `llinares.against_templates`, and a bar at each median."""
    _, axes = plt.subplots(1, len(llinares.KINDS), figsize=(9, 3), sharey=True)
    for ax, kind in zip(axes, llinares.KINDS, strict=True):
        for place, (method, r) in enumerate(table.loc[kind].items()):
            color = COLORS["atrial" if method in llinares.CONSTRAINED else "ventricular"]
            ax.plot(place + np.linspace(-0.2, 0.2, len(r)), r, ".", color=color)
            ax.hlines(r.median(), place - 0.33, place + 0.33, COLORS["ecg"])
        ax.set_xticks(range(table.shape[1]), table.columns)
        ax.set(title=kind, ylim=(-0.05, 1.05))
    axes[0].set_ylabel("r with the true f-waves")
    plt.show()


def narrow_noise(half_width: float, seed: int = 0) -> Signal:
    """Ten seconds of white noise with all but 6 ± `half_width` Hz removed, of unit power."""
    noise = np.random.default_rng(seed).normal(size=10 * FS)
    inside = abs(np.fft.rfftfreq(len(noise), 1 / FS) - 6) <= half_width
    waves = np.fft.irfft(np.fft.rfft(noise) * inside)
    return waves / waves.std()


def fake(axes: Any, half_width: float) -> None:
    """Filtered noise, scored as if it were f-waves."""
    waves, truth = narrow_noise(half_width), _truth(twelve_leads().ecg)
    axes["wave"].plot(np.arange(5 * FS) / FS, waves[_SHOWN], color=COLORS["other"])
    axes["wave"].set(xlim=(0, 5), ylim=(-4, 4), xlabel="time (s)", ylabel="unit power")
    r, peakedness = metrics.correlation(waves, truth, FS), metrics.kurtosis(waves)
    axes["wave"].set_title(f"filtered noise: r = {r:.2f}, kurtosis {peakedness:.1f}")
    _spectrum(axes["spectrum"], waves, "other")
    ours, true = (metrics.spectral_concentration(x, FS) for x in (waves, truth))
    axes["spectrum"].set_title(f"SC = {ours:.2f}; true f-waves {true:.2f}")


def patients(*recordings: Recording) -> None:
    """Lead V1 of each real patient, and what cFastICA makes of it."""
    _, axes = plt.subplots(2 * len(recordings), figsize=(9, 2.8 * len(recordings)), sharex=True)
    for ecg, (top, bottom) in zip(recordings, axes.reshape(-1, 2), strict=True):
        result = extract_for_scoring(ecg, "cfastica")
        top.plot(result.time, result.preprocessed, color=COLORS["ecg"])
        top.set(ylabel="V1 (mV)", title=ecg.name, xlim=(0, 10))
        bottom.plot(result.time, 1000 * result.atrial, color=COLORS["atrial"])
        title = "cFastICA: SC {spectral_concentration:.2f}, kurtosis {kurtosis:.1f}"
        bottom.set(ylabel="µV", title=title.format(**result.metrics()))
        print(f"{ecg.name}:", " ".join(result.notes) or "no warnings")
    axes[-1].set_xlabel("time (s)")
    plt.show()


def scatter_plots(points: pd.DataFrame) -> None:
    """The chapter's Figures 6 and 8, from `llinares.scores`."""
    names = {"spectral_concentration": "SC", "ventricular_residue": "VR", "kurtosis": "kurtosis"}
    names |= {"low_frequency_index": "$I_l$", "high_frequency_index": "$I_h$"}
    _, axes = plt.subplots(1, 3, figsize=(9, 2.7))
    panels = zip(axes, llinares.SCATTER_PLOTS, llinares.correlations(points), strict=True)
    for ax, (across, up), r in panels:
        for marker, (method, rows) in zip("ox", points.groupby("method"), strict=True):
            ax.plot(rows[across], rows[up], marker, label=method)
        ax.set(xlabel=names[across], ylabel=names[up], title=f"correlation {r:.2f}")
    axes[0].legend(loc="lower right")
    plt.show()


def _truth(ecg: Recording) -> Signal:
    assert ecg.truth is not None
    return ecg.truth[:, ecg.index("V1")]


def _over_truth(ax: Any, ecg: Recording, atrial: Signal, part: slice = slice(None)) -> float:
    ax.plot(ecg.time[part], 1000 * _truth(ecg)[part], color=COLORS["truth"], label="true f-waves")
    ax.plot(ecg.time[part], 1000 * atrial[part], color=COLORS["atrial"], label="estimate")
    return metrics.correlation(atrial, _truth(ecg), ecg.fs)


def _spectrum(ax: Any, x: Signal, color: str) -> None:
    ax.plot(*metrics.spectrum(x / x.std(), FS), color=COLORS[color])
    ax.set(xlim=(0, 16), ylim=(0, 1.6), xlabel="frequency (Hz)", ylabel="share per Hz")


def _legend_above(ax: Any) -> None:
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
