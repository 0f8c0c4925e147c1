"""The patient and the drawings of lesson 03."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from afteach.core import Signal
from afteach.core.leadwise import rms
from afteach.course.figures import read_only
from afteach.display.style import COLORS
from afteach.display.widgets import Slider, widget
from afteach.extraction.pipeline import extract_for_scoring
from afteach.extractors.esn.reservoir import FS, EchoStateNetwork
from afteach.preprocessing import preprocess
from afteach.recording import Recording
from afteach.result import Result
from afteach.simulation import f_waves, simulate
from afteach.studies import petrenas

SETTLED = 10 * FS  # samples left out of an error, while the readout learns
SHOWN = slice(30 * FS, 35 * FS)
BEST = np.array([2.0, -1.0])  # the weights at the bottom of the bowl
_SECONDS = 40
_SIZE = 0.08  # mV RMS of the f-waves, as in the running patient


@cache
def _host(seed: int) -> Recording:
    raw = simulate(
        _SECONDS, leads=["V1", "V6"], f_amplitude=0, ectopics=0.3, breathing=2, muscle=0.002,
        seed=seed,
    )  # fmt: skip
    return preprocess(raw)


def three_shapes(leak: float = 0.0, noise: float = 0.0, seed: int = 0) -> Recording:
    """A simulated patient with normal beats, two kinds of ectopic, and f-waves in V1.

    V6 gets a share `leak` of the f-waves, and white noise of `noise` mV RMS.
    """
    host = _host(seed)
    truth = np.outer(_SIZE * f_waves(host.time, 6, "sawtooth", seed=seed), [1, leak])
    hiss = np.outer(np.random.default_rng(seed).normal(size=len(host)), [0, noise])
    return read_only(replace(host, signals=host.signals + truth + hiss, truth=truth))


def signals(ecg: Recording) -> tuple[Signal, Signal, Signal]:
    """V1, V6 scaled to a QRS of about 1, and the true f-waves in V1."""
    assert ecg.truth is not None
    reference = ecg.lead("V6")
    return ecg.lead("V1"), reference / np.percentile(abs(reference), 99.5), ecg.truth[:, 0]


def error(atrial: Signal, seed: int = 0) -> float:
    """The RMS error in µV of an estimate of the f-waves of `three_shapes`, after the first 10 s."""
    truth = signals(three_shapes(seed=seed))[2]
    return 1000 * float(rms((atrial - truth)[SETTLED:]))


@cache
def rival(seed: int = 0) -> Signal:
    """What one template leaves of `three_shapes`, when it is scaled to each beat."""
    return extract_for_scoring(three_shapes(seed=seed), "asvc", "V1").atrial


def against_truth(ax: Axes, atrial: Signal, label: str) -> None:
    """Five seconds of an estimate over the truth, with its error beside those of the rivals."""
    ecg = three_shapes()
    time, truth = ecg.time[SHOWN], signals(ecg)[2]
    ax.plot(time, 1000 * truth[SHOWN], color=COLORS["truth"], label="truth")
    ax.plot(time, 1000 * atrial[SHOWN], color=COLORS["atrial"], label="estimate")
    ax.set(xlim=(30, 35), ylim=(-550, 750), xlabel="time (s)", ylabel="f-waves (µV)")
    rivals = f"scaled template {error(rival()):.0f}, " * (atrial is not rival())
    rivals += f"all zeros {error(0 * truth):.0f}"
    ax.set_title(f"{label}: error {error(atrial):.0f} µV ({rivals})")
    ax.legend(ncols=2)


def estimates(named: dict[str, Signal]) -> None:
    """A panel of `against_truth` for each estimate."""
    _, axes = plt.subplots(len(named), figsize=(9, 0.5 + 1.9 * len(named)), squeeze=False)
    for ax, (label, atrial) in zip(axes[:, 0], named.items(), strict=True):
        against_truth(ax, atrial, label)
        ax.label_outer()
    plt.show()


def problem() -> None:
    """Both leads, and what the scaled template leaves."""
    ecg = three_shapes()
    _, (top, bottom) = plt.subplots(2, sharex=True, figsize=(9, 4.4))
    top.plot(ecg.time, ecg.lead("V6"), color=COLORS["reference"], label="V6, the reference")
    top.plot(ecg.time, ecg.lead("V1"), color=COLORS["ecg"], label="V1")
    top.set(ylabel="ECG (mV)", ylim=(-2.2, 2.8), title="When the shape changes, both leads see it")
    top.legend(ncols=2)
    against_truth(bottom, rival(), "One template, scaled to each beat")
    bottom.set_ylim(-1000, 1100)
    bottom.legend(ncols=2, loc="upper left")
    plt.show()


def loops() -> None:
    """V1 against V6, beat by beat, and the line that the best single weight draws."""
    ecg = three_shapes()
    assert ecg.annotations is not None and ecg.annotations.shapes is not None
    x, reference = ecg.lead("V1") - signals(ecg)[2], ecg.lead("V6")
    weight = x @ reference / (reference @ reference)
    _, axes = plt.subplots(1, 3, sharex=True, sharey=True, figsize=(9, 3))
    for shape, name in enumerate(["Normal beats", "One kind of ectopic", "The other kind"]):
        beats = ecg.annotations.samples[ecg.annotations.shapes == shape]
        rows = beats[1:5, None] + np.arange(-25, 100)
        color = COLORS["ectopic" if shape else "ventricular"]
        axes[shape].plot(reference[rows].T, x[rows].T, color=color, lw=0.8)
        axes[shape].axline((0, 0), slope=weight, color=COLORS["ecg"], ls="--", label="best weight")
        axes[shape].set(xlabel="V6 (mV)", title=name)
    axes[0].set_ylabel("V1 without f-waves (mV)")
    axes[0].legend(loc="lower left")
    plt.show()


def one_neuron(axes: Any, weight: float, alpha: float, feedback: float) -> None:
    """A neuron's answer to a small pulse and a large one."""
    time = np.arange(2 * FS) / FS
    pulses = 0.3 * (abs(time - 0.2) < 0.02) + 1.0 * (abs(time - 1.1) < 0.02)
    state = np.zeros(len(time))
    for n in range(1, len(time)):
        drive = feedback * state[n - 1] + weight * pulses[n]
        state[n] = alpha * state[n - 1] + (1 - alpha) * np.tanh(drive)
    end = np.flatnonzero(pulses[:FS])[-1]  # the echo is what outlasts the pulse
    faded = np.flatnonzero(state[end + 1 : FS] < state[end] / 3)
    title = "The echo of the first pulse does not fall to a third before the next"
    if len(faded):
        title = (
            f"The echo of the first pulse falls to a third in {1000 * (faded[0] + 1) / FS:.0f} ms"
        )
    if not state[end + 1]:
        title = "No echo: the state ends with the pulse"
    axes.fill_between(time, pulses, color=COLORS["reference"], alpha=0.5, lw=0, label="input")
    axes.plot(time, state, color=COLORS["ventricular"], lw=1.8, label="state r")
    axes.set(xlim=(0, 2), ylim=(-0.05, 1.1), xlabel="time (s)", ylabel="input and state")
    axes.set_title(title)
    axes.legend()


def crowd(axes: Any, neurons: int, spectral_radius: float) -> None:
    """The first few states of a reservoir, and what the best fixed readout of them all leaves."""
    ecg = three_shapes()
    x, reference, _ = signals(ecg)
    network = EchoStateNetwork(neurons, spectral_radius=spectral_radius)
    z = network.states(reference).astype(float)
    weights = np.linalg.solve(z.T @ z + 1e-8 * np.eye(z.shape[1]), z.T @ x)  # quicker than lstsq
    axes[0].plot(ecg.time[SHOWN], z[SHOWN, : min(neurons, 8)])
    axes[0].set(xlim=(30, 35), ylim=(-1.05, 1.05), ylabel="state")
    axes[0].set_title(f"N = {neurons}: the states" + " of the first eight" * (neurons > 8))
    against_truth(axes[1], x - z @ weights, "What the best fixed weights leave")


def twins(similarity: float, seed: int = 0, n: int = 200) -> Signal:
    """Two features of power 1 whose correlation is `similarity`."""
    white = np.linalg.qr(np.random.default_rng(seed).normal(size=(n, 2)))[0] * np.sqrt(n)
    return white @ _root(np.array([[1, similarity], [similarity, 1]]))


def lms_path(z: Signal, best: Signal, mu: float) -> Signal:
    """The weights, from zero, as LMS learns to predict `z @ best`."""
    path = np.zeros((len(z) + 1, 2))
    for n, row in enumerate(z):
        path[n + 1] = np.clip(path[n] + mu * (row @ (best - path[n])) * row, -1e6, 1e6)
    return path


def contours(ax: Axes, z: Signal, best: Signal) -> None:
    """Rings of equal error around the best weights."""
    turn = np.linspace(0, 2 * np.pi, 200)
    ring = np.column_stack([np.cos(turn), np.sin(turn)]) @ np.linalg.inv(_root(z.T @ z / len(z)))
    for size in (0.1, 0.25, 0.5, 1, 1.5, 2, 3):
        ax.plot(*(best + size * ring).T, color=COLORS["muted"], lw=0.6)
    ax.plot(*best, "*", ms=13, color=COLORS["truth"], zorder=3)
    ax.set(xlim=(-1.5, 3.5), ylim=(-2, 1.2), xlabel="weight 1", ylabel="weight 2")


def bowl(axes: Any, similarity: float, mu: float, whiten: bool) -> None:
    """Two features, and the path of LMS down their bowl of error."""
    z, best = twins(similarity), BEST
    if whiten:
        root = _root(z.T @ z / len(z))
        z, best = z @ np.linalg.inv(root), root @ best
    axes["A"].plot(*z.T, ".", color=COLORS["ventricular"])
    axes["A"].set(xlim=(-4, 4), ylim=(-4, 4), xlabel="feature 1", ylabel="feature 2")
    axes["A"].set_title("One dot for each sample")
    path = lms_path(z, best, mu)
    contours(axes["B"], z, best)
    axes["B"].plot(*path.T, ".-", ms=3, lw=0.7, color=COLORS["atrial"])
    left = np.linalg.norm(path[-1] - best) / np.linalg.norm(best)
    outcome = "has blown up" if left > 1 else f"has {left:.0%} of the way to the star still to go"
    axes["B"].set_title(f"After {len(z)} samples, LMS {outcome}")


def _root(matrix: Signal) -> Signal:
    powers, directions = np.linalg.eigh(matrix)
    return directions * np.sqrt(powers) @ directions.T


def lms(z: Signal, x: Signal, mu: float) -> Signal:
    """What LMS leaves of `x`, with the rows of `z` as features."""
    w, atrial = np.zeros(z.shape[1]), np.empty(len(x))
    for n, row in enumerate(z):
        atrial[n] = x[n] - w @ row
        w += mu * atrial[n] * row
    return atrial


def learning(z: Signal, named: dict[str, Signal]) -> None:
    """The power of the features by direction, and each learner's error as time goes on."""
    truth = signals(three_shapes())[2]
    _, (left, right) = plt.subplots(1, 2, width_ratios=[1, 2], figsize=(9, 3.4))
    left.semilogy(np.linalg.svd(z, compute_uv=False) ** 2 / len(z), color=COLORS["ecg"])
    left.set(xlabel="direction, strongest first", ylabel="power", title="The features are lopsided")
    colors = ["muted", "other", "ventricular", "atrial"]
    for (label, atrial), color in zip(
        ({"scaled template": rival()} | named).items(), colors, strict=False
    ):
        errors = 1000 * np.sqrt(((atrial - truth).reshape(-1, 4 * FS) ** 2).mean(axis=1))
        label = f"{label}: {error(atrial):.0f} µV"
        right.plot(np.arange(2, _SECONDS, 4), errors, "o-", ms=3, color=COLORS[color], label=label)
    right.set(xlabel="time (s)", ylabel="RMS error (µV)", ylim=(0, 200))
    right.set_title("The error in each 4 s; in the legend, from 10 s on")
    right.legend(ncols=2)
    plt.show()


def kept(atrial: Signal, truth: Signal) -> float:
    """The share of the size of the true f-waves that is in an estimate."""
    return float(atrial[SETTLED:] @ truth[SETTLED:] / (truth[SETTLED:] @ truth[SETTLED:]))


def poor_reference(ax: Axes, leak: float, noise: float) -> None:
    """The network's output when V6 holds a share of the f-waves, or `noise` µV of its own."""
    x, reference, truth = signals(three_shapes(leak, noise / 1000))
    atrial = EchoStateNetwork().process(x, reference)
    against_truth(ax, atrial, f"{kept(atrial, truth):.0%} of the f-waves' size is left")


def patients(columns: dict[str, list[Result]]) -> None:
    """For each real patient the lead, and what ABS and the network leave of it."""
    _, axes = plt.subplots(3, len(columns), sharex=True, sharey="row", figsize=(9, 4.8))
    for column, (title, results) in zip(axes.T, columns.items(), strict=True):
        first = results[0]
        column[0].plot(first.time, first.preprocessed, color=COLORS["ecg"], lw=0.8)
        column[0].set(title=title, xlim=(0, 10))
        assert first.beats is not None
        for at in first.beats.samples[first.beats.labels == "V"]:
            span = first.time[at] + np.array([-0.1, 0.45])
            for ax in column:
                ax.axvspan(*span, color=COLORS["ectopic"], alpha=0.2, lw=0)
        for ax, result, color in zip(column[1:], results, ("other", "atrial"), strict=True):
            ax.plot(result.time, 1000 * result.atrial, color=COLORS[color], lw=0.8)
            ax.set(ylim=(-500, 500), ylabel=f"{result.method.upper()} (µV)")
        column[0].set_ylabel(f"{first.lead} (mV)")
        column[2].set_xlabel("time (s)")
    for ax in axes.flat:
        ax.label_outer()
    plt.show()


def by_patient(table: pd.DataFrame) -> None:
    """Each error of `petrenas.choices`, and the means, with the f-waves in each lead in turn."""
    _, axes = plt.subplots(1, 2, sharey=True, figsize=(9, 3.4))
    labels = {
        "esn": "ESN",
        "abs": "ABS",
        "abs, whole cycle": "ABS,\nwhole cycle",
        "asvc": "scaled\ntemplate",
    }
    for ax, lead in zip(axes, petrenas.LEADS.values(), strict=True):
        errors = table[table.lead == lead].pivot_table("error", "record", "method")
        each = ax.plot(errors[list(labels)].to_numpy().T, ".-", color=COLORS["muted"], lw=0.5)
        each[0].set_label("one patient")
        ax.plot(errors[list(labels)].mean().to_numpy(), "D", color=COLORS["atrial"], label="mean")
        ax.axhline(errors.zeros.mean(), color=COLORS["ecg"], ls="--", label="all zeros")
        ax.set_xticks(range(len(labels)), list(labels.values()))
        ax.set(title=f"f-waves in the {lead}", xlim=(-0.4, len(labels) - 0.6))
    axes[0].set(ylabel="RMS error (µV)", ylim=(0, None))
    axes[0].legend(ncols=3)
    plt.show()


def copied_noise(table: pd.DataFrame) -> None:
    """The error in each trial of `petrenas.reference_noise`, against the noise copied."""
    _, ax = plt.subplots(figsize=(9, 3))
    for lead, marker, color in zip(
        petrenas.LEADS.values(), "os", ("ventricular", "atrial"), strict=True
    ):
        part = table[table.lead == lead]
        label = f"f-waves in the {lead}"
        ax.plot(part.copied, part["as recorded"], marker, color=COLORS[color], label=label)
    ax.set(xlabel="the reference's noise × the gain that it needs (µV)", xlim=(0, None))
    ax.set(ylabel="error of the ESN (µV)", ylim=(0, None), title="Each patient, in each lead")
    ax.legend(loc="lower right")
    plt.show()


def least_squares() -> None:
    """One feature and one weight: the errors that a slope leaves, and the bowl of their squares."""
    z, x = np.array([-2.0, -1, 1, 2, 3]), np.array([-1.3, -1.2, 0.4, 2.0, 2.1])
    slopes = np.linspace(0, 1.5, 61)

    @widget(columns=2, height=2.7)
    def fitting(axes: Any, weight: Any = Slider(0.3, 0.0, 1.5, step=0.05)) -> None:
        left = x - weight * z
        axes[0].plot([-3, 4], [-3 * weight, 4 * weight], color=COLORS["ventricular"])
        axes[0].vlines(z, x, weight * z, color=COLORS["atrial"])
        axes[0].plot(z, x, "o", color=COLORS["ecg"])
        axes[0].set(xlim=(-3, 4), ylim=(-3.5, 5), xlabel="feature z", ylabel="lead x")
        axes[0].set_title(f"errors · z = {left @ z:.1f}")
        axes[1].plot(slopes, ((x - np.outer(slopes, z)) ** 2).sum(axis=1), color=COLORS["ecg"])
        axes[1].plot(weight, left @ left, "o", color=COLORS["atrial"])
        axes[1].set(xlabel="weight w", ylabel="sum of squared errors")
