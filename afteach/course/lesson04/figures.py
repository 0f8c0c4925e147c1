"""The patient, the experiments and the drawings of lesson 04."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from afteach.core import Beats, Indices, Mask, Signal
from afteach.core.leadwise import rms
from afteach.core.warning import unwarned
from afteach.course.figures import read_only
from afteach.display.style import COLORS
from afteach.extraction.pipeline import extract_for_scoring
from afteach.extractors.ectopic_svd import asci, prepare
from afteach.recording import Recording
from afteach.result import Result
from afteach.simulation import simulate

FS = 250
QRS = np.arange(-25, 26)  # samples around a beat: 100 ms on each side
WINDOW = np.arange(-30, 111)  # from 120 ms before a beat to 440 ms after it
MS = 1000 * WINDOW / FS
SHOWN = slice(20 * FS, 30 * FS)
RANKS = (1, 2, 3, 5, 10, 15)
COUNTS = (1, 2, 5, 10, 15, 25, 40)
BAND = 0.25  # ASCI's band, as a share of the peak of the beat being cancelled
_SEED = 1


@cache
def three_foci(seed: int = _SEED) -> Recording:
    """Three simulated minutes in which three foci make a quarter of the beats."""
    raw = simulate(180, leads=["II"], f_amplitude=0.1, ectopics=0.25, ectopic_shapes=3, seed=seed)
    return read_only(prepare(raw))


def beats(seed: int = _SEED) -> Beats:
    """The simulator's beats, without those whose window reaches past the recording."""
    ecg = three_foci(seed)
    assert ecg.annotations is not None
    at = ecg.annotations.samples
    return ecg.annotations[(at + WINDOW[0] >= 0) & (at + WINDOW[-1] < len(ecg))]


def truth(seed: int = _SEED) -> Signal:
    """The patient's f-waves."""
    f_waves = three_foci(seed).truth
    assert f_waves is not None
    return f_waves[:, 0]


def roomy_ectopics(seed: int = _SEED) -> Beats:
    """The ectopics into whose window the next beat does not reach."""
    found = beats(seed)
    return found[(found.labels == "V") & (np.diff(found.samples, append=0) > len(WINDOW))]


def ectopic_rows(seed: int = _SEED) -> tuple[Signal, Signal]:
    """One row for each of `roomy_ectopics`: the lead, and the f-waves in it."""
    rows = roomy_ectopics(seed).samples[:, None] + WINDOW
    return three_foci(seed).lead(0)[rows], truth(seed)[rows]


def rival(seed: int = _SEED) -> Signal:
    """What one template leaves, when it is scaled to each beat."""
    return extract_for_scoring(three_foci(seed), "asvc", beats=beats(seed), preprocess=False).atrial


def against_truth(ax: Axes, atrial: Signal, label: str) -> None:
    """Ten seconds of an estimate over the truth, with the error of the whole."""
    time = three_foci().time[SHOWN]
    ax.plot(time, 1000 * truth()[SHOWN], color=COLORS["truth"], label="truth")
    ax.plot(time, 1000 * atrial[SHOWN], color=COLORS["atrial"], lw=0.9, label="estimate")
    ax.set(xlim=(20, 30), ylim=(-700, 700), xlabel="time (s)", ylabel="f-waves (µV)")
    errors = 1000 * rms(atrial - truth()), 1000 * rms(truth())
    ax.set_title(f"{label}: an error of {errors[0]:.0f} µV (all zeros: {errors[1]:.0f})")
    ax.legend(ncols=2, loc="lower right")


def beside_the_package(atrial: Signal) -> None:
    """An estimate over the truth, and the package's below it."""
    _, (top, bottom) = plt.subplots(2, sharex=True, figsize=(9, 4.2))
    against_truth(top, atrial, "Your canceller")
    against_truth(
        bottom, extract_for_scoring(three_foci(), "ectopic_svd", preprocess=False).atrial, "Package"
    )
    top.set_xlabel("")
    plt.show()


def problem() -> None:
    """The lead with its ectopics marked, and what one scaled template leaves."""
    ecg, found = three_foci(), beats()
    x, marked = ecg.lead(0), found.samples[found.labels == "V"]
    _, (top, bottom) = plt.subplots(2, sharex=True, figsize=(9, 4.2))
    top.plot(ecg.time[SHOWN], x[SHOWN], color=COLORS["ecg"])
    top.plot(ecg.time[marked], x[marked], "o", color=COLORS["ectopic"], label="ectopic")
    top.set(ylabel="II (mV)", title=f"{len(marked)} of the {len(found)} beats are ectopic")
    top.legend(loc="lower right")
    against_truth(bottom, rival(), "One template, scaled to each beat")
    plt.show()


def shaded_areas() -> None:
    """The QRS of a normal beat and of one from each focus, shaded where it is above 30%."""
    found, ms = beats(), 1000 * QRS / FS
    _, axes = plt.subplots(1, 4, sharey=True, figsize=(9, 2.5))
    for shape, ax in enumerate(axes):
        qrs = three_foci().lead(0)[found.samples[found.shapes == shape][0] + QRS]
        is_high = abs(qrs) >= 0.3 * abs(qrs).max()
        color = COLORS["ectopic" if shape else "ventricular"]
        ax.bar(ms[is_high], qrs[is_high], 1000 / FS, color=color)
        ax.plot(ms, qrs, color=COLORS["ecg"])
        name = f"Focus {shape}" if shape else "Normal"
        ax.set(xlabel="time (ms)", title=f"{name}: {1000 * abs(qrs[is_high]).sum() / FS:.0f} mV·ms")
    axes[0].set_ylabel("II (mV)")
    plt.show()


def register(
    ax: Axes,
    areas: Signal,
    find: Callable[[Signal, float], Mask],
    threshold: float,
    growth: float,
    sudden: bool,
) -> None:
    """Each beat's area and the limit that it met, in a signal that grows by `growth` times."""
    progress = np.linspace(0, 1, len(areas))
    areas = 1000 * areas * growth ** (progress > 0.5 if sudden else progress)
    called, ectopic = find(areas, threshold), beats().labels == "V"
    normal = np.r_[[np.median(areas)] * 5, areas[~called]]
    entered = np.r_[0, np.cumsum(~called)[:-1]]
    limit = threshold * np.convolve(normal, np.ones(5) / 5, "valid")[entered]
    for chosen, style, color, label in (
        (~ectopic, ".", "ventricular", "normal"),
        (ectopic, ".", "ectopic", "ectopic"),
        (called != ectopic, "x", "ecg", "judged wrongly"),
    ):
        ax.plot(np.flatnonzero(chosen), areas[chosen], style, color=COLORS[color], label=label)
    ax.plot(limit, color=COLORS["other"], label="the limit")
    ax.set(xlim=(0, len(areas)), ylim=(12, 900), yscale="log", xlabel="beat")
    ax.set_yticks([20, 50, 100, 200, 500], ["20", "50", "100", "200", "500"])
    ax.set_ylabel("area (mV·ms)")
    ax.minorticks_off()
    missed, false = np.sum(ectopic & ~called), np.sum(called & ~ectopic)
    ax.set_title(f"Ectopics missed: {missed}. Normal beats called ectopic: {false}.")
    ax.legend(ncols=4, loc="upper left")


def unit(degrees: float) -> Signal:
    """The direction of length 1 at this angle from the first axis."""
    return np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


def tiny_beats(second_focus: bool = False, seed: int = 0) -> Signal:
    """Twenty beats of two samples, R and T: a shape, times a size, plus f-waves."""
    rng = np.random.default_rng(seed)
    shapes = np.array([unit(-30), unit(35 if second_focus else -30)] * 10)
    return rng.uniform(0.6, 2, (20, 1)) * shapes + rng.normal(0, 0.08, (20, 2))


def plane(ax: Axes, rows: Signal) -> None:
    """Beats of two samples as points."""
    ax.plot(*rows.T, "o", ms=4, color=COLORS["ectopic"])
    ax.plot(0, 0, "+", color=COLORS["ecg"])
    ax.set(xlim=(-0.6, 2.4), ylim=(-1.5, 1.5), aspect="equal")
    ax.set(xlabel="sample 1, on R (mV)", ylabel="sample 2, on T (mV)")


def cloud(axes: Sequence[Axes], angle: float, second_focus: bool = False) -> None:
    """Two-sample beats as waveforms and as points, and what a template at `angle` leaves."""
    rows, w = tiny_beats(second_focus), unit(angle)
    axes[0].plot([1, 2], rows.T, "o-", ms=3, lw=0.6, color=COLORS["ectopic"])
    axes[0].plot([1, 2], w, "o-", lw=2.5, color=COLORS["ventricular"], label="template w")
    axes[0].set(xlim=(0.8, 2.2), ylim=(-1.5, 2.4), xticks=[1, 2], xlabel="sample", ylabel="mV")
    axes[0].set_title("Twenty beats")
    axes[0].legend()

    plane(axes[1], rows)
    axes[1].plot(*np.outer([-3, 3], w).T, color=COLORS["ventricular"])
    drops = np.stack([rows, np.outer(rows @ w, w), np.nan * rows], axis=1).reshape(-1, 2)
    axes[1].plot(*drops.T, color=COLORS["atrial"], lw=0.8)
    axes[1].set_title("The same, as points")

    angles = np.linspace(-90, 90, 91)
    *curve, left = (1000 * rms(rows @ unit(a + 90)) for a in [*angles, angle])
    axes[2].plot(angles, curve, color=COLORS["muted"])
    axes[2].plot(angle, left, "o", color=COLORS["atrial"])
    axes[2].set(xlim=(-90, 90), ylim=(0, 1600), xticks=range(-90, 91, 45))
    axes[2].set(xlabel="angle of w (°)", ylabel="RMS length left (µV)")
    axes[2].set_title(f"Left over: {left:.0f} µV")


def bands() -> None:
    """An ectopic, a smaller copy and a beat from another focus, and their signs."""
    stack, shapes = ectopic_rows()[0], roomy_ectopics().shapes
    assert shapes is not None
    beat, band = stack[0], BAND * abs(stack[0]).max()
    rows = {"An ectopic": beat, "× 0.4": 0.4 * beat, "Another focus": stack[shapes != shapes[0]][0]}
    _, axes = plt.subplots(2, 3, sharex=True, sharey="row", height_ratios=[2, 1], figsize=(9, 3.4))
    for (top, bottom), (name, row) in zip(axes.T, rows.items(), strict=True):
        top.axhspan(-band, band, color=COLORS["muted"], alpha=0.2, lw=0)
        top.plot(MS, row, color=COLORS["ectopic"])
        r = np.corrcoef(row, beat)[0, 1]
        top.set_title(f"{name}: r = {r:.2f}, ASCI = {asci(row, beat, band):.2f}", fontsize=10)
        bottom.step(MS, np.sign(row) * (abs(row) > band), color=COLORS["ecg"], where="mid")
        bottom.set(xlabel="time from the beat (ms)", yticks=[-1, 0, 1])
    axes[0, 0].set_ylabel("II (mV)")
    axes[1, 0].set_ylabel("sign t")
    plt.show()


def singular_vectors(stack: Signal, chosen: Indices) -> None:
    """The chosen rows among all, their singular values, and the first singular vectors."""
    _, values, vectors = np.linalg.svd(stack[chosen], full_matrices=False)
    _, axes = plt.subplots(1, 3, figsize=(9, 3.2))
    axes[0].plot(MS, stack.T, color=COLORS["muted"], alpha=0.3, lw=0.6)
    axes[0].plot(MS, stack[chosen].T, color=COLORS["ectopic"], lw=0.6)
    axes[0].set(xlabel="time (ms)", ylabel="II (mV)")
    axes[0].set_title(f"The {len(chosen)} chosen, and the rest")
    axes[1].semilogy(range(1, len(values) + 1), values, "o", ms=4)
    axes[1].set(xlabel="direction k", ylabel="singular value (mV)", xticks=[1, 5, 10, 15])
    axes[1].set_title(f"The first holds {values[0] ** 2 / np.sum(values**2):.0%} of the energy")
    vectors[0] *= np.sign(vectors[0] @ stack[chosen[0]])
    for k in range(4):
        axes[2].plot(MS, vectors[k] - 0.5 * k, color=COLORS["atrial" if k else "ectopic"])
    axes[2].set_yticks(-0.5 * np.arange(4), [f"$w_{k}$" for k in range(1, 5)])
    axes[2].set(xlabel="time (ms)", title="The first four directions")
    plt.show()


def gap_to_package(cancel: Callable[[Signal], Signal]) -> float:
    """The largest difference in µV between `cancel(stack)` and the package's bare ectopic stage.

    Equal scores may be ranked either way, so a right `look_alikes` can differ by some µV.
    """
    ecg, at = three_foci(), roomy_ectopics().samples
    only = Beats(at, ["V"] * len(at))
    with unwarned():  # of the beats left out
        result = extract_for_scoring(
            ecg, "ectopic_svd", beats=only, preprocess=False, edge=0, min_asci=-1
        )
    rows = at[:, None] + np.round(FS * result.details["ectopic_window"]).astype(int)
    gap = cancel(ecg.lead(0)[rows]) - result.atrial[rows]
    return 1000 * float(abs(gap[:, :-1]).max())  # the package's window is open at its end


@cache
def ranking(seed: int = _SEED) -> Indices:
    """For each of `ectopic_rows` the others, the most alike first."""
    stack = ectopic_rows(seed)[0]
    scores = np.array([asci(stack, beat, BAND * abs(beat).max()) for beat in stack])
    np.fill_diagonal(scores, -np.inf)
    return np.argsort(-scores, kind="stable")[:, :-1]


def left_by_rank(stack: Signal, similar: Indices) -> Signal:
    """Ranks × beats × samples: what templates from the rows `similar[i]` leave of each beat i."""
    rows = stack[similar]
    # The SVD by way of the small matrix of inner products, which is quick enough for a slider.
    mixes = np.linalg.eigh(rows @ rows.transpose(0, 2, 1))[1][:, :, ::-1]
    vectors = (mixes.transpose(0, 2, 1) @ rows).transpose(1, 0, 2)
    vectors /= np.linalg.norm(vectors, axis=2, keepdims=True)
    return stack - np.cumsum((vectors * stack).sum(axis=2, keepdims=True) * vectors, axis=0)


def judged(left: Signal, seed: int = _SEED) -> dict[str, float]:
    """RER, the share of the f-waves kept, and the true error, of what is left of `ectopic_rows`."""
    stack, f_waves = ectopic_rows(seed)
    return {
        "RER": np.mean(rms(stack, 1) / rms(left, 1)),
        "f-waves kept (%)": 100 * np.sum(left * f_waves) / np.sum(f_waves**2),
        "true error (µV)": 1000 * rms(left - f_waves),
    }


def template(axes: Sequence[Axes], n_similar: int, rank: int, shown: int) -> None:
    """One ectopic with its template and what is left, and the scores of all."""
    stack, f_waves = ectopic_rows()
    left = left_by_rank(stack, ranking()[:, :n_similar])[min(rank, n_similar) - 1]
    (rer, kept, error), perfect = judged(left).values(), judged(f_waves)["RER"]
    axes[0].plot(MS, stack[shown], color=COLORS["ecg"], label="ectopic")
    axes[0].plot(MS, stack[shown] - left[shown], color=COLORS["ectopic"], label="template")
    axes[0].set(ylim=(-2.2, 2.2), ylabel="II (mV)")
    axes[0].set_title(f"All beats: RER {rer:.1f} (a perfect canceller: {perfect:.1f})")
    axes[1].plot(MS, 1000 * f_waves[shown], color=COLORS["truth"], label="truth")
    axes[1].plot(MS, 1000 * left[shown], color=COLORS["atrial"], label="what is left")
    axes[1].set(ylim=(-300, 300), ylabel="f-waves (µV)")
    capped = f"Rank cut to {n_similar}: " * (rank > n_similar)
    axes[1].set_title(f"{capped}f-waves kept {kept:.0f}%, error {error:.0f} µV")
    for ax in axes:
        ax.set(xlim=(MS[0], MS[-1]), xlabel="time from the beat (ms)")
        ax.legend(ncols=2)


def sweep(patients: int = 20) -> pd.DataFrame:
    """`judged` for each patient: by rank with 15 look-alikes, and by their number with rank 1."""
    rows = {}
    for seed in range(patients):
        stack = ectopic_rows(seed)[0]
        for count in COUNTS:
            left = left_by_rank(stack, ranking(seed)[:, :count])
            rows["look-alikes", count, seed] = judged(left[0], seed)
            if count == 15:
                rows |= {("rank", rank, seed): judged(left[rank - 1], seed) for rank in RANKS}
    table = pd.DataFrame(rows).T.rename_axis(["setting", "value", "patient"])
    return table.sort_index()


def twenty_patients() -> None:
    """Draw `sweep`, and count the patients in whom rank 1 wins."""
    table = sweep()
    _, axes = plt.subplots(2, 3, figsize=(9, 5))
    for row, setting in zip(axes, ("rank", "look-alikes"), strict=True):
        for ax, score in zip(row, table, strict=True):
            each = table.loc[setting, score].unstack()
            ax.plot(each, color=COLORS["muted"], lw=0.4)[0].set_label("one patient")
            ax.plot(each.mean(axis=1), "o-", ms=4, lw=2, color=COLORS["atrial"], label="mean")
            ax.set(xlabel=setting, ylabel=score, ylim=(0, 100 if "%" in score else None))
            ax.set_xticks(RANKS if setting == "rank" else COUNTS[2:])
    axes[0, 1].legend()
    plt.show()
    errors = table.loc["rank", "true error (µV)"].unstack()
    for rank in (2, 5):
        print(
            f"Rank 1 has a smaller error than rank {rank} in "
            f"{np.sum(errors.loc[1] < errors.loc[rank])} of {errors.shape[1]} patients: "
            f"{errors.loc[1].mean():.0f} against {errors.loc[rank].mean():.0f} µV on average."
        )


def real_patient(results: Sequence[Result]) -> None:
    """The first ten seconds of a lead with its ectopics shaded, and what each method leaves."""
    first = results[0]
    assert first.beats is not None
    shown = first.time < 10
    _, axes = plt.subplots(1 + len(results), sharex=True, figsize=(9, 4.6))
    axes[0].plot(first.time[shown], first.preprocessed[shown], color=COLORS["ecg"])
    axes[0].set(ylabel=f"{first.lead} (mV)", title="The ectopics are shaded")
    for ax, result in zip(axes[1:], results, strict=True):
        ax.plot(result.time[shown], 1000 * result.atrial[shown], color=COLORS["atrial"], lw=0.8)
        ax.set(ylim=(-800, 800), ylabel="left (µV)", title=result.method)
    for at in first.time[first.beats.samples[first.beats.labels == "V"]]:
        for ax in axes:
            ax.axvspan(at - 0.12, at + 0.44, color=COLORS["ectopic"], alpha=0.2, lw=0)
    axes[-1].set(xlim=(0, 10), xlabel="time (s)")
    plt.show()
