"""The figures of lesson 08, its practice file, and its recordings with recorded f-waves."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display

from afteach import metrics
from afteach.core import Signal
from afteach.course.figures import quietly
from afteach.course.lesson08 import tasks as steps
from afteach.course.lesson08.tasks import MUSCLE, PRACTICE_RATE, practice
from afteach.course.patient import LEAD, REFERENCE, patient, settled_error
from afteach.display.style import COLORS, drawable
from afteach.evaluation.records import load_each
from afteach.preprocessing import band_pass, preprocess
from afteach.recording import Recording
from afteach.result import Result
from afteach.simulation.recorded import TUNING_DONORS, add_recorded_f_waves, recorded_f_waves

LOST = (np.s_[34_000:34_400], np.s_[36_000:36_700])  # rows, while the practice patient moves
_STRIP = 5  # s shown under the map of the noise


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    """A folder that is removed when the kernel stops."""
    return tempfile.TemporaryDirectory(prefix="afteach-")


def new_folder() -> Path:
    """An empty temporary folder."""
    return Path(tempfile.mkdtemp(dir=_scratch().name))


@cache
def practice_file() -> Path:
    """Write the practice patient to a file as untidy as real ones are."""
    ecg = practice()
    table = pd.DataFrame(1000 * ecg.signals, columns=["ECG II (µV)", "ECG V1 (µV)"]).round(1)
    table.insert(0, "Zeit (ms)", np.round(1000 * ecg.time).astype(int))
    table["Resp"] = np.sin(2 * np.pi * 0.25 * ecg.time).round(2)
    rows = table.drop(np.r_[LOST]).to_csv(sep=";", decimal=",", index=False, lineterminator="\n")
    path = new_folder() / "practice.csv"
    path.write_text("Langzeit-EKG, Station 4\n\n" + rows, encoding="cp1252")
    return path


def raw(path: Path) -> None:
    """The first lines of the practice file, and its third column as mere numbers."""
    print(*path.read_text(encoding="cp1252").splitlines()[:9], "...", sep="\n")
    _, ax = plt.subplots(figsize=(9, 2.2))
    ax.plot(1000 * practice().lead("V1")[:2000], color=COLORS["ecg"])
    ax.set(xlabel="row", ylabel="number in the file")
    ax.set_title("The third column: how fast, and how large?")
    plt.show()


def time_steps(milliseconds: Any) -> None:
    """The steps of a time column: the first few, and all of them."""
    _, (left, right) = plt.subplots(1, 2, figsize=(9, 2.4))
    differences = np.diff(milliseconds)
    left.plot(differences[:30], "o", color=COLORS["ecg"], markersize=4)
    left.set(xlabel="row", ylabel="step (ms)", ylim=(0, 4), title="The first 30 steps")
    right.semilogy(differences, color=COLORS["ecg"])
    right.set(xlabel="row", ylabel="step (ms)", title="All of them, on a log scale")
    plt.show()


@cache
def _half_minute() -> Result:
    return quietly(practice().crop(0, 30), "median", "V1")


def guessing(axes: Any, rate: int) -> None:
    """The start of the practice file and the spectrum of its f-waves, read at another rate."""
    result = _half_minute()
    x, per_minute = result.preprocessed, 60 * len(result.beats) * rate / len(result.atrial)
    axes["A"].plot(np.arange(4 * rate) / rate, x[: 4 * rate], color=COLORS["ecg"])
    axes["A"].set(xlim=(0, 4), ylim=(-1.2, 0.7), xlabel="assumed time (s)", ylabel="V1 (mV)")
    axes["A"].set_title(f"{per_minute:.0f} beats per minute")
    frequencies, power = metrics.spectrum(result.atrial, PRACTICE_RATE)
    stretch = rate / PRACTICE_RATE
    axes["B"].plot(stretch * frequencies, power / power.max(), color=COLORS["atrial"])
    axes["B"].set(xlim=(0, 16), ylim=(0, 1.05), xlabel="frequency (Hz)", ylabel="relative power")
    axes["B"].set_title(f"peak {stretch * frequencies[power.argmax()]:.1f} Hz")


def chooser(ecg: Recording, noise_map: Callable[..., Any]) -> Callable[[Any, str, int], None]:
    """A function that draws one lead's map of the noise, and a strip of it from `start`."""
    clean = preprocess(ecg)
    fast = band_pass(np.nan_to_num(clean.signals), ecg.fs, MUSCLE, None)
    fast[np.isnan(clean.signals)] = np.nan  # a gap is not quiet
    maps = {lead: noise_map(1000 * x, ecg.fs) for lead, x in zip(ecg.leads, fast.T, strict=True)}
    loudest = np.nanmax([1, *np.concatenate(list(maps.values()))])
    low, high = np.nanpercentile(clean.signals, [0.1, 99.9])

    def draw(axes: Any, lead: str, start: int) -> None:
        axes[0].stairs(maps[lead], baseline=None, color=COLORS["ecg"])
        axes[0].axvspan(start, start + _STRIP, color=COLORS["atrial"], alpha=0.3, lw=0)
        axes[0].set(xlim=(0, ecg.duration), ylim=(0, 1.2 * loudest))
        axes[0].set(xlabel="time (s)", ylabel="noise (µV)")
        axes[0].set_title(drawable(ecg.name), parse_math=False)
        part = clean.crop(start, _STRIP)
        axes[1].plot(part.time, part.lead(lead), color=COLORS["ecg"])
        axes[1].set(xlim=(0, _STRIP), ylim=(low - 0.1, high + 0.1))
        axes[1].set(xlabel="time in the shaded part (s)", ylabel="ECG (mV)")

    return draw


def with_its_name(result: Result) -> None:
    """`result.plot()`, under the name of the file."""
    figure = result.plot(duration=6)
    figure.suptitle(
        drawable(result.recording.name), x=0.01, ha="left", weight="bold", parse_math=False
    )
    display(figure)


def cloud() -> None:
    """Beats of two samples each, as points, with one mean for all and two local ones."""
    ecg = preprocess(patient(1))
    beats = patient(1).annotations
    assert beats is not None
    lags = np.round(np.array([0.04, 0.2]) * ecg.fs).astype(int)
    points = ecg.lead(0).take(beats.samples[:, None] + lags, mode="clip")
    _, ax = plt.subplots(figsize=(9, 3.2))
    for label, name, color in (("N", "normal", "ventricular"), ("V", "ectopic", "ectopic")):
        kind = np.flatnonzero(beats.labels == label)
        ax.plot(*points[kind].T, ".", color=COLORS[color], label=f"{name} beats")
        one = kind[points[kind, 0].argsort()[-5]]
        for other in steps.nearest(points, 4)[one]:
            (line,) = ax.plot(*points[[one, other]].T, color=COLORS["ecg"])
    line.set_label("a beat and its 4 nearest")
    ax.plot(*points.mean(axis=0), "X", color=COLORS["other"], markersize=11, label="ABS's template")
    ax.set(xlabel="0.04 s after the beat (mV)", ylabel="0.2 s after it (mV)", aspect="equal")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    plt.show()


def trade_off(counts: Sequence[int], methods: Mapping[str, Any], survival: Any) -> None:
    """Each method's error and surviving share on the running patient, by number of neighbours."""
    ecg = patient()
    first = quietly(ecg, "abs")
    truth = first.truth
    assert truth is not None

    def error(atrial: Signal) -> float:
        return settled_error(atrial, truth, ecg.fs)

    _, (left, right) = plt.subplots(1, 2, figsize=(9, 3), sharex=True)
    for (name, method), color in zip(methods.items(), ("atrial", "ventricular"), strict=False):
        outputs = [quietly(ecg, method, beats=first.beats, k=k).atrial for k in counts]
        kept = [survival(atrial, truth) for atrial in outputs]
        left.semilogx(counts, list(map(error, outputs)), "o-", color=COLORS[color], label=name)
        right.semilogx(counts, kept, "o-", color=COLORS[color])
        print(f"{name}: c = {kept[0]:.2f} with k = {counts[0]}, {kept[-1]:.2f} with {counts[-1]}")
    left.axhline(error(first.atrial), color=COLORS["muted"], linestyle=":", label="abs")
    left.axhline(error(0 * truth), color=COLORS["ecg"], linestyle="--", label="all zeros")
    left.set(xlabel="neighbours k", ylabel="RMS error (µV)", ylim=(0, 240), title="Error")
    left.legend(loc="lower left", ncols=2)
    right.set(xlabel="neighbours k", ylabel="c", ylim=(0, 1.1), title="f-waves that survive")
    right.set_xticks(counts, labels=counts)
    right.minorticks_off()
    plt.show()


def made_and_recorded() -> dict[str, list[Recording]]:
    """The running patient's two minutes, with its own f-waves and with those of ten donors."""
    minutes = [patient().crop(start, 60) for start in (0, 60)]
    recorded = []
    for name, donor in load_each(TUNING_DONORS):
        made = minutes[list(TUNING_DONORS).index(name) % 2]
        assert made.truth is not None
        size, in_reference = made.truth.std(axis=0)
        host = replace(made, signals=made.signals - made.truth, truth=None)
        waves = recorded_f_waves(donor, TUNING_DONORS[name])
        weights = {LEAD: 1, REFERENCE: in_reference / size}
        recorded.append(add_recorded_f_waves(host, waves, size, weights=weights, remove_p=False))
    return {"made": minutes, "recorded": recorded}


def f_waves(sets: Mapping[str, Sequence[Recording]]) -> None:
    """The true f-waves of each set's first recording, and the spectra of all."""
    _, axes = plt.subplots(2, 2, figsize=(9, 3.4), sharex="col", sharey="col", width_ratios=[2, 1])
    for (wave, side), (name, recordings) in zip(axes, sets.items(), strict=True):
        for ecg in recordings[::-1]:
            assert ecg.truth is not None
            truth = 1000 * ecg.truth[:, 0]
            side.plot(*metrics.spectrum(truth, ecg.fs), color=COLORS["truth"], lw=0.8)
        wave.plot(ecg.time[:1000], truth[:1000], color=COLORS["truth"])
        wave.set(ylabel="µV", title=f"{name} f-waves")
        side.set(xlim=(0, 20), ylabel="µV²/Hz", title=f"{len(recordings)} spectra")
    wave.set_xlabel("time (s)")
    side.set_xlabel("frequency (Hz)")
    plt.show()
