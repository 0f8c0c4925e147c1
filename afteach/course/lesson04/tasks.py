"""The steps of the ectopic beat canceller (Martínez et al.)."""

# A mistake may call the step that it decorates, whose type mypy does not know yet.
# mypy: disable-error-code="has-type"

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from afteach.core import Beats, Indices, Mask, Signal
from afteach.course.lesson04 import figures
from afteach.course.tasks import curves, task
from afteach.course.tasks.whole import whole
from afteach.display.style import COLORS
from afteach.extractors import ectopic_svd
from afteach.recording import Recording


def _random(*shape: int) -> Signal:
    """The same numbers for the same shape, with a mean that is not zero."""
    return np.random.default_rng(shape).normal(0.3, 1, shape)


def _areas(step: Any, count: int) -> Signal:
    """The areas of the patient's first beats, in mV·ms."""
    rows = figures.three_foci().lead(0)[figures.beats().samples[:count, None] + figures.QRS]
    return 1000 * np.array([step(qrs, figures.FS) for qrs in rows])


def _draw_area(ax: Axes, step: Any) -> None:
    curves(ax, None, lambda f: _areas(f, 50), step, area, marker="o", linestyle="")
    ax.set(xlabel="beat", ylabel="area (mV·ms)")


@task(
    "4.area",
    cases=lambda: [
        (np.array([0.1, 0.5, 2, 1, -0.8, -0.2]), 250),
        (np.array([0.2, -0.4, -1.5, -0.7, 0.5, 0.1]), 360),
        (np.array([0.0, 3, 10, 2.9]), 100),
        (_random(51), 500),
    ],
    mistakes={
        "Only the samples that reach 30% of the largest count. You add them all.": (
            lambda qrs, fs: abs(qrs).sum() / fs
        ),
        "Each sample lasts 1 / fs seconds, so divide the sum by `fs`.": (
            lambda qrs, fs: area(qrs, 1)
        ),
        "Take `np.abs` first: the parts below the baseline count too, and count as positive.": (
            lambda qrs, fs: qrs[qrs >= 0.3 * qrs.max()].sum() / fs
        ),
        "You pick the right samples, but those below the baseline subtract. Add their sizes.": (
            lambda qrs, fs: qrs[abs(qrs) >= 0.3 * abs(qrs).max()].sum() / fs
        ),
        "The limit is 30% of this beat's largest size, not 0.3 mV.": (
            lambda qrs, fs: abs(qrs)[abs(qrs) >= 0.3].sum() / fs
        ),
        "A sample of exactly 30% counts: use `>=`.": (
            lambda qrs, fs: abs(qrs)[abs(qrs) > 0.3 * abs(qrs).max()].sum() / fs
        ),
        "You count the samples. Add up their sizes.": (
            lambda qrs, fs: np.sum(abs(qrs) >= 0.3 * abs(qrs).max()) / fs
        ),
    },
    draw=_draw_area,
    remark="One number for each beat, and the ectopics already stand clear of the rest.",
)
def area(qrs: Signal, fs: float) -> float:
    """The area in mV·s of the samples whose size is at least 30% of the largest."""
    size = abs(qrs)
    return float(size[size >= 0.3 * size.max()].sum() / fs)


def _register(
    areas: Signal,
    threshold: float,
    typical: Callable[[list[float]], Any] = lambda normal: np.mean(normal[-5:]),
    all_enter: bool = False,
    start: float | None = None,
) -> Mask:
    normal, flags = [float(np.median(areas) if start is None else start)] * 5, []
    for value in areas:
        flags.append(value >= threshold * typical(normal))
        if all_enter or not flags[-1]:
            normal.append(value)
    return np.array(flags)


def _draw_flags(ax: Axes, step: Any) -> None:
    areas = _areas(area, 50).copy()
    areas[38:46] = areas.max() * np.linspace(0.8, 0.9, 8)  # a run of ectopics
    ax.plot(areas, ".", color=COLORS["muted"], label="each beat")

    def flagged(f: Any) -> Signal:
        return np.where(f(areas.copy(), 1.5), areas, np.nan)

    curves(ax, None, flagged, step, find_ectopics, marker="o", linestyle="")
    ax.set(xlabel="beat", ylabel="area (mV·ms)", title="The beats called ectopic")


@task(
    "4.find_ectopics",
    faulty="Ectopics enter",
    cases=lambda: [
        (np.array([2.0, 1, 1, 1, 2, 2, 2, 2, 1, 1, 1]), 1.5),
        (np.exp(0.2 * _random(300) + np.linspace(0.3, 0, 300)), 1.3),
        (np.array([1.0, 1, 2, 1, 1]), 2.0),
    ],
    mistakes={
        "Ectopics enter your register, so a run of them soon passes for normal. Keep them out.": (
            lambda areas, threshold: _register(areas, threshold, all_enter=True)
        ),
        "Your register never changes. Each normal beat should enter it.": (
            lambda areas, threshold: areas >= threshold * np.median(areas)
        ),
        "Your register never forgets. Use only the last five normal beats.": (
            lambda areas, threshold: _register(areas, threshold, np.mean)
        ),
        "The median only fills the register at the start. Compare with the register's mean.": (
            lambda areas, threshold: _register(areas, threshold, lambda n: np.median(n[-5:]))
        ),
        "Start the register from the median of the areas. Their mean is raised by the ectopics.": (
            lambda areas, threshold: _register(areas, threshold, start=areas.mean())
        ),
        "An area of exactly `threshold` times the mean is ectopic: use `>=`.": (
            lambda areas, threshold: _register(areas, threshold + 1e-9)
        ),
        "Use the threshold that is given, not 1.5.": (lambda areas, _: _register(areas, 1.5)),
        "A median only delays it: ectopics still enter your register. Keep them out.": (
            lambda areas, limit: _register(areas, limit, lambda n: np.median(n[-5:]), True)
        ),
    },
    draw=_draw_flags,
    remark="The limit is set by this patient's own recent beats, so it needs no calibration.",
)
def find_ectopics(areas: Signal, threshold: float) -> Mask:
    """True where an area is at least `threshold` times the mean of the last five normal ones."""
    return _register(areas, threshold)


def _draw_fit(axes: Any, step: Any) -> None:
    rows, w = figures.tiny_beats(), figures.unit(-30)
    figures.plane(axes[0], rows)
    axes[0].plot(*np.outer([-3, 3], w).T, color=COLORS["ventricular"])
    axes[0].set_title("The beats, and the line of w")

    def left(f: Any) -> Signal:
        return 1000 * np.array([f(beat.copy(), w.copy())[1] for beat in rows])

    curves(axes[1], None, left, step, subtract_fit, marker="o", linestyle="")
    axes[1].set(xlabel="beat", ylabel="left of sample 2 (µV)", xticks=range(0, 20, 5))
    axes[1].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)


@task(
    "4.subtract_fit",
    cases=lambda: [
        (np.array([2.0, 1]), np.array([0.6, 0.8])),
        (np.array([2.0, 1]), np.array([-0.6, -0.8])),
        (_random(9), _random(2, 9)[1] / np.linalg.norm(_random(2, 9)[1])),
    ],
    mistakes={
        "That is the fit, the ventricular part. Return what is left of the beat without it.": (
            lambda beat, w: beat @ w * w
        ),
        "Scale w to the beat first: the size is `beat @ w`.": lambda beat, w: beat - w,
        "`beat * w` multiplies sample by sample. The size is one number, `beat @ w`.": (
            lambda beat, w: beat - beat * w * w
        ),
        "You subtract the size itself from each sample. Subtract the size times w.": (
            lambda beat, w: beat - beat @ w
        ),
    },
    draw=_draw_fit,
    columns=2,
    height=2.8,
    remark="The part of the f-waves that lies along w has gone too: it passes for the beat.",
)
def subtract_fit(beat: Signal, w: Signal) -> Signal:
    """What is left of `beat` without its part along `w`, which has length 1."""
    return beat - (beat @ w) * w


def _draw_turning(axes: Any, step: Any) -> None:
    blur = np.random.default_rng(0).normal(0, 0.35, (12, 2))  # a thin cloud takes only one step
    rows, steps = np.vstack([[1.0, 1.2], figures.tiny_beats()[:12] + blur]), np.arange(1, 6)
    figures.plane(axes[0], rows)
    axes[0].plot(*np.outer([0, 1], rows[0]).T, "--", color=COLORS["muted"])
    axes[0].set_title("From a poor start (dashed)")

    def guesses(f: Any) -> Signal:
        return np.array([f(rows.copy(), int(n)) for n in steps])

    for w in guesses(step or best_direction):
        axes[0].plot(*np.outer([0, 2.3], w).T, color=COLORS["atrial" if step else "truth"], lw=0.8)

    def angles(f: Any) -> Signal:
        return np.degrees(np.arctan2(*guesses(f).T[::-1]))

    curves(axes[1], steps, angles, step, best_direction, marker="o")
    axes[1].set(xlabel="steps", ylabel="angle of w (°)", xticks=steps)
    axes[1].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)


def _of_length_one(w: Signal) -> Signal:
    return w / np.linalg.norm(w)


@task(
    "4.best_direction",
    cases=lambda: [(_random(6, 2), 1), (_random(5, 8), 3), (_random(4, 4), 2)],
    mistakes={
        "Scale w to length 1 at the end of each step: divide by `np.linalg.norm(w)`.": (
            lambda rows, steps: np.linalg.matrix_power(rows.T @ rows, steps) @ rows[0]
        ),
        "You take one step only. Feed each new w into the next step.": (
            lambda rows, steps: best_direction(rows, 1)
        ),
        "You take one step too few.": lambda rows, steps: best_direction(rows, steps - 1),
        "That is the plain mean of the rows. Weight each row by its size along w.": (
            lambda rows, steps: _of_length_one(rows.mean(axis=0))
        ),
        "That is where the steps lead, but the task is to take them, without `np.linalg.svd`.": (
            lambda rows, steps: np.linalg.svd(rows)[2][0]
        ),
    },
    draw=_draw_turning,
    columns=2,
    height=2.8,
    remark="It is an average in which each beat counts by how large it is along the result.",
)
def best_direction(rows: Signal, steps: int) -> Signal:
    """The first singular vector of `rows`, by `steps` steps of power iteration from the first."""
    w = rows[0]
    for _ in range(steps):
        w = _of_length_one((rows @ w) @ rows)
    return w


def _scores(step: Any) -> Signal:
    """The likeness of each of the patient's ectopics to the first."""
    stack = figures.ectopic_rows()[0]
    band = figures.BAND * abs(stack[0]).max()
    return np.array([step(row.copy(), stack[0].copy(), band) for row in stack])


def _draw_asci(ax: Axes, step: Any) -> None:
    curves(ax, None, _scores, step, asci, marker="o", linestyle="")
    ax.set(xlabel="ectopic", ylabel="ASCI with ectopic 0")


def _signs(x: Signal, band: float) -> Signal:
    return np.sign(x) * (abs(x) > band)


def _cosine(a: Signal, b: Signal) -> float:
    with np.errstate(invalid="ignore"):
        return float(a @ b / (np.linalg.norm(a) * np.linalg.norm(b)))


@task(
    "4.asci",
    cases=lambda: [
        (np.array([1.0, 0.8, -1, 0.1]), np.array([2.0, 0.2, -0.7, 0.9]), 0.5),
        (_random(40), _random(2, 40)[1] - _random(40), 0.8),
        (np.array([1.0, 0.8, -1]), np.array([0.1, 0.2, -0.1]), 0.5),
    ],
    mistakes={
        "If a beat never leaves the band, you divide 0 by 0. Return 0 then.": (
            lambda a, b, band: _cosine(_signs(a, band), _signs(b, band))
        ),
        "The band is missing: samples inside it become 0.": lambda a, b, band: asci(a, b, 0),
        "Samples below −band become −1, not 0.": (
            lambda a, b, band: asci(np.maximum(a, 0), np.maximum(b, 0), band)
        ),
        "Samples below −band become −1, not +1.": lambda a, b, band: asci(abs(a), abs(b), band),
        "Divide by the two lengths, `np.linalg.norm`, not by the number of samples.": (
            lambda a, b, band: np.mean(_signs(a, band) * _signs(b, band))
        ),
        "That compares the samples themselves. Turn them into +1, 0 and −1 first.": (
            lambda a, b, band: _cosine(a, b)
        ),
    },
    draw=_draw_asci,
    remark="The beats of this one's focus score high, although nobody said which they are.",
)
def asci(a: Signal, b: Signal, band: float) -> float:
    """The adaptive signed correlation index of two beats, or 0 if one stays inside the band."""
    return float(ectopic_svd.asci(a, b, band))


def _draw_chosen(ax: Axes, step: Any) -> None:
    scores = _scores(asci)
    ax.plot(scores, ".", color=COLORS["muted"], label="each ectopic")

    def chosen(f: Any) -> Signal:
        return np.where(np.isin(range(len(scores)), f(scores.copy(), 0, 15)), scores, np.nan)

    curves(ax, None, chosen, step, look_alikes, marker="o", linestyle="")
    ax.set(xlabel="ectopic", ylabel="ASCI with ectopic 0", title="The 15 chosen for ectopic 0")


@task(
    "4.look_alikes",
    cases=lambda: [
        (np.array([0.2, 1, 0.9, -0.95, 0.7]), 1, 2),
        (np.array([1, 0.3, 1, 0.8, 1, 0.1]), 2, 3),
        (np.array([1, 0.3, 1, 0.8, 1, 0.1]), 0, 3),
        (np.array([0.5, -0.3, -0.6, 1, -0.2]), 3, 3),
    ],
    canonical=lambda chosen: np.sort(np.atleast_1d(chosen)),
    mistakes={
        "Beat i is among its own look-alikes, so its f-waves would enter its template.": (
            lambda scores, i, n: np.argsort(-scores, kind="stable")[:n]
        ),
        "You drop the best score, but another beat can score 1 too. Drop beat i by its number.": (
            lambda scores, i, n: np.argsort(-scores, kind="stable")[1 : n + 1]
        ),
        "You drop the last of the sort, but another beat can score 1 too. Drop i by its number.": (
            lambda scores, i, n: np.argsort(scores, kind="stable")[::-1][1 : n + 1]
        ),
        "Those are the least alike. `np.argsort` puts the smallest first.": (
            lambda scores, i, n: look_alikes(-scores, i, n)
        ),
        "Deleting score i moves the later ones up by one, so their numbers are off.": (
            lambda scores, i, n: np.argsort(-np.delete(scores, i))[:n]
        ),
        "Those are the scores. Return the numbers of their beats.": (
            lambda scores, i, n: scores[look_alikes(scores, i, n)]
        ),
        "You take the n best and then drop i, which leaves one too few. Drop it first.": (
            lambda scores, i, n: np.setdiff1d(np.argsort(-scores)[:n], i)
        ),
    },
    draw=_draw_chosen,
    remark="Each ectopic now has a small cloud of its own.",
)
def look_alikes(scores: Signal, i: int, n: int) -> Indices:
    """The numbers of the `n` beats with the highest scores, without beat `i`."""
    order = np.argsort(-np.asarray(scores), kind="stable")
    return order[order != i][:n]


def _cancel_each(stack: Signal) -> Signal:
    left = []
    for i, beat in enumerate(stack):
        scores = np.array([asci(row, beat, 0.25 * np.abs(beat).max()) for row in stack])
        alike = stack[look_alikes(scores, i, 15)]
        left.append(subtract_fit(beat, best_direction(alike, 20)) if len(alike) else beat)
    return np.reshape(left, stack.shape)


@whole("4.my_svd", "ectopics", "One lead is all that it needs.")
def my_svd(ecg: Recording, lead: str, beats: Beats) -> Signal:
    """The ectopics, each by its look-alikes, and then the normal beats by one direction."""
    x = ecg.lead(lead).copy()
    beats = beats[(beats.samples >= 30) & (beats.samples < len(x) - 110)]
    areas = np.array([area(x[at - 25 : at + 26], ecg.fs) for at in beats.samples])
    rows, ectopic = beats.samples[:, None] + np.arange(-30, 111), find_ectopics(areas, 1.5)
    x[rows[ectopic]] = _cancel_each(x[rows[ectopic]])
    w = best_direction(x[rows[~ectopic]], 20)
    x[rows[~ectopic]] = [subtract_fit(beat, w) for beat in x[rows[~ectopic]]]
    return x
