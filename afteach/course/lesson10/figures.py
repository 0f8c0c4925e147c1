"""The figures of lesson 10, and its patients."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.stats import spearmanr

from afteach.core import Mask, Signal
from afteach.course.figures import quietly
from afteach.course.lesson10.catheter import rates as catheter_rates
from afteach.course.lesson10.patients import CATHETER_FS, FS, Strip, clinic, cohort, strip
from afteach.display.style import COLORS
from afteach.display.widgets import Slider, widget
from afteach.evaluation.records import load_each
from afteach.metrics import f_wave_amplitude
from afteach.recording import Recording
from data_fetch.course import RESTING_RECORDS

__all__ = ["catheter_rates", "clinic", "cohort", "quietly", "strip"]

_Step = Callable[..., Any]
_SHOWN = 5  # s
_SPLITS = 1000
_FEWEST = 4  # patients, for an interval of ρ


def both_sides(patient: Strip) -> None:
    """The skin over the catheter."""
    _, (skin, inside) = plt.subplots(2, sharex=True, figsize=(9, 3.6))
    skin.plot(patient.ecg.time, patient.ecg.lead(0), color=COLORS["ecg"], lw=0.9)
    skin.set(ylabel="V1 (mV)", title="On the skin", xlim=(0, _SHOWN))
    time = np.arange(len(patient.electrogram)) / CATHETER_FS
    inside.plot(time, patient.electrogram, color=COLORS["atrial"], lw=0.9)
    inside.set(ylabel="catheter (mV)", xlabel="time (s)", title="Inside the right atrium")
    plt.show()


def _against(ax: Axes, inside: Any, skin: Any, title: str) -> None:
    ends = np.array([2.5, 10.5])
    ax.fill_between(ends, ends - 0.5, ends + 0.5, color=COLORS["truth"], alpha=0.2, lw=0)
    ax.plot(inside, skin, "o", ms=4, alpha=0.7, color=COLORS["atrial"])
    ax.set(xlim=ends, ylim=ends, xlabel="inside (Hz)", ylabel="skin (Hz)", title=title)


def against(inside: Any, skins: Mapping[str, Any]) -> None:
    """Each way of reading the skin's rate against the catheter's. The band is ±0.5 Hz."""
    skins = dict(skins.items())  # or the columns of a table
    _, axes = plt.subplots(1, len(skins), figsize=(4.2 * len(skins), 3.5), squeeze=False)
    for ax, (title, skin) in zip(axes[0], skins.items(), strict=True):
        _against(ax, inside, skin, title)
    plt.show()


def overtones() -> None:
    """A wave of 4 Hz with a second harmonic of any height."""
    time = np.arange(FS) / FS

    @widget(rows="AAB", height=2.6)
    def spiky(axes: Any, overtone: Any = Slider(0.5, 0.0, 1.6, step=0.1)) -> None:
        wave = np.cos(8 * np.pi * time) + overtone * np.cos(16 * np.pi * time)
        axes["A"].plot(time, 30 * wave, color=COLORS["atrial"])
        axes["A"].set(ylim=(-70, 85), xlabel="time (s)", ylabel="f-waves (µV)")
        axes["A"].set_title("Four activations a second")
        axes["B"].bar([4, 8], [1, overtone**2], 0.4, color=COLORS["atrial"])
        axes["B"].set(xlim=(0, 12), ylim=(0, 2.7), xlabel="frequency (Hz)", ylabel="relative power")
        axes["B"].set_title(f"highest peak: {8 if overtone > 1 else 4} Hz")


def trading(trade: _Step, trust: Signal, wrong: Mask) -> None:
    """The strips along the index, and what each threshold keeps."""
    levels = np.sort(trust)
    curve = 100 * np.array([trade(trust, wrong, least) for least in levels])

    @widget(columns=2, height=2.8)
    def threshold(axes: Any, least: Any = Slider(0.3, 0.1, 0.85, step=0.05)) -> None:
        for kind, colour in ((False, "ventricular"), (True, "atrial")):
            own = trust[wrong == kind]
            axes[0].plot(own, np.full(len(own), kind), "|", ms=22, color=COLORS[colour])
        axes[0].axvspan(0, least, color=COLORS["muted"], alpha=0.25, lw=0)
        axes[0].set_yticks([0, 1], ["right", "wrong"])
        axes[0].set(xlim=(0, 1), ylim=(-0.6, 1.6), xlabel="trust", title="Grey: cannot tell")
        coverage, error = trade(trust, wrong, min(least, levels[-1]))
        axes[1].plot(*curve.T, color=COLORS["ecg"])
        axes[1].plot(100 * coverage, 100 * error, "o", color=COLORS["atrial"])
        axes[1].set(xlim=(0, 102), xlabel="coverage (%)", ylabel="wrong answers (%)")
        axes[1].set_title(f"{coverage:.0%} answered, {error:.0%} of them wrongly")


def on_new_patients(
    trade: _Step, least: float, old: tuple[Signal, Mask], new: tuple[Signal, Mask]
) -> None:
    """A threshold on two groups of (trusts, wrong), and how often the lowest safe one holds."""
    for label, (trusts, wrong) in {"chosen on": old, "new": new}.items():
        if np.any(trusts >= least):
            coverage, error = trade(trusts, wrong, least)
            print(f"{label:10} {coverage:.0%} answered, {error:.0%} of them wrongly")
        else:
            print(f"{label:10} none is answered: the highest trust is {trusts.max():.2f}")
    mistakes = np.concatenate([trusts * wrong for trusts, wrong in (old, new)])
    shuffled = np.random.default_rng(0).permuted(np.tile(mistakes, (_SPLITS, 1)), axis=1)
    chosen_on, others = (half.max(axis=1) for half in np.array_split(shuffled, 2, axis=1))
    print(
        f"In {_SPLITS} random halvings of all {len(mistakes)}, the lowest safe threshold of one "
        f"half lets a wrong answer through in the other {np.mean(others > chosen_on):.0%} of the "
        "time."
    )


def by_age(table: pd.DataFrame, who: str = "Simulated") -> None:
    """The usable rows' atrial rate against age, and Spearman's ρ with Fisher's 95% interval."""
    kept = table[table.usable].dropna(subset="age")
    if len(kept) < _FEWEST:
        print(f"Only {len(kept)} patients have a rate and an age: too few for a correlation.")
        return
    rho = spearmanr(kept.age, kept.atrial_rate).statistic
    low, high = np.tanh(np.arctanh(rho) + np.array([-1.96, 1.96]) / np.sqrt(len(kept) - 3))
    _, ax = plt.subplots(figsize=(6, 3))
    ax.plot(kept.age, kept.atrial_rate, "o", ms=4, color=COLORS["atrial"])
    ax.set(xlabel="age (years)", ylabel="atrial rate (Hz)")
    ax.set_title(f"{who} patients: ρ lies between {low:.2f} and {high:.2f}")
    plt.show()
    print(f"ρ = {rho:.2f} (95% interval {low:.2f} to {high:.2f}), in {len(kept)} patients")


def resting_af() -> list[Recording]:
    """Those of the first 250 of Chapman's ECGs whose header says AF."""
    return [ecg for _, ecg in load_each(RESTING_RECORDS)]


def true_sizes(ecgs: list[Recording]) -> Signal:
    """The amplitude in µV of the f-waves that were put in."""
    return 1000 * np.array([f_wave_amplitude(np.asarray(e.truth)[:, 0], e.fs) for e in ecgs])
