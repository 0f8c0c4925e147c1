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
from afteach.course.tasks import curves, described, task
from afteach.course.tasks.stages import Calls, number, use_of, which
from afteach.course.tasks.whole import whole
from afteach.display.style import COLORS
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
        "Your limit is 30% of the highest value. A QRS may point down: take the largest size.": (
            "np.max(size)",
            "np.max(qrs)",
        ),
        "You multiply by `fs`. Each sample lasts 1 / fs seconds, so divide.": ("/ fs", "* fs"),
        "You divide by 250. Use the `fs` that is given.": ("/ fs", "/ 250"),
        "You add up the samples with their signs, and take the size last. Take the sizes first.": (
            "np.sum(size[is_high])",
            "abs(np.sum(qrs[is_high]))",
        ),
    },
    draw=_draw_area,
    remark="One number for each beat, and the ectopics already stand clear of the rest.",
)
def area(qrs: Signal, fs: float) -> float:
    """The area in mV·s of the samples whose size is at least 30% of the largest."""
    size = np.abs(qrs)
    is_high = size >= 0.3 * np.max(size)
    return np.sum(size[is_high]) / fs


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
    faulty=("if not flags[-1]:\n            register", "register"),
    cases=lambda: [
        (np.array([2.0, 1, 1, 1, 2, 2, 2, 2, 1, 1, 1]), 1.5),
        (np.exp(0.2 * _random(300) + np.linspace(0.3, 0, 300)), 1.3),
        (np.array([1.0, 1, 2, 1, 1]), 2.0),
        *((np.exp(0.4 * _random(n)), 1.2 + n / 1000) for n in (40, 400)),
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
        "Only ectopics enter your register. It is the normal beats that should.": (
            "not flags[-1]",
            "flags[-1]",
        ),
        "Your register takes a beat by the verdict on the first beat. Use the latest, flags[-1].": (
            "not flags[-1]",
            "not flags[0]",
        ),
        "A beat enters your register before it is judged. Judge it first.": lambda areas, limit: (
            areas
            >= limit * np.convolve(np.r_[[np.median(areas)] * 4, areas], np.ones(5) / 5, "valid")
        ),
        "Ectopics still enter your register, and it never forgets.": lambda areas, limit: _register(
            areas, limit, np.mean, True
        ),
        "Ectopics still enter your register, which is only longer now. Keep them out.": (
            lambda areas, limit: _register(areas, limit, lambda n: np.mean(n[-10:]), True)
        ),
        "An ectopic puts the median into your register. Leave the register as it is then.": (
            "if not flags[-1]:\n            register.append(value)",
            "register.append(np.median(areas) if flags[-1] else value)",
        ),
    },
    draw=_draw_flags,
    remark="The limit is set by this patient's own recent beats, so it needs no calibration.",
)
def find_ectopics(areas: Signal, threshold: float) -> Mask:
    """True where an area is at least `threshold` times the mean of the last five normal ones."""
    register, flags = [np.median(areas)] * 5, []
    for value in areas:
        flags.append(value >= threshold * np.mean(register[-5:]))
        if not flags[-1]:
            register.append(value)
    return np.array(flags)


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
        "You scale w by the beat's whole length. Its size along w is `beat @ w`.": (
            "beat @ w",
            "np.linalg.norm(beat)",
        ),
        "You use two samples only. A beat may have more.": ("beat @ w", "beat[:2] @ w[:2]"),
        "You subtract `beat * w`, sample by sample. Subtract w times one number, `beat @ w`.": (
            "size * w",
            "beat * w",
        ),
    },
    draw=_draw_fit,
    columns=2,
    height=2.8,
    remark="The part of the f-waves that lies along w has gone too: it passes for the beat.",
)
def subtract_fit(beat: Signal, w: Signal) -> Signal:
    """What is left of `beat` without its part along `w`, which has length 1."""
    size = beat @ w
    return beat - size * w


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


def _with_one_sum(rows: Signal, steps: int) -> Signal:
    w, total = rows[0], np.zeros(rows.shape[1])
    for _ in range(steps):
        total += rows @ w @ rows
        w = _of_length_one(total)
    return w


def _of_length_one(w: Signal) -> Signal:
    return w / np.linalg.norm(w)


@task(
    "4.best_direction",
    cases=lambda: [(_random(6, 2), 1), (_random(5, 8), 3), (_random(4, 4), 2)],
    later=lambda: [described("a single look-alike", _random(1, 141), 20)],
    mistakes={
        "Scale w to length 1 at the end of each step: divide by `np.linalg.norm(w)`.": (
            lambda rows, steps: np.linalg.matrix_power(rows.T @ rows, steps) @ rows[0]
        ),
        "That is where one step leads, whatever `steps` is. Each step should start from the w "
        "of the one before.": (lambda rows, steps: best_direction(rows, 1)),
        "You take one step too few.": lambda rows, steps: best_direction(rows, steps - 1),
        "That is the plain mean of the rows. Weight each row by its size along w.": (
            lambda rows, steps: _of_length_one(rows.mean(axis=0))
        ),
        "That is where the steps lead, but the task is to take them, without `np.linalg.svd`.": (
            lambda rows, steps: np.linalg.svd(rows)[2][0]
        ),
        "You add the weighted sum to the old w. It replaces w.": (
            "w = sizes @ rows",
            "w = w + sizes @ rows",
        ),
        "You scale w to length 1 before the step. The last step must be scaled too.": (
            "return w",
            "return rows.T @ rows @ _of_length_one(np.linalg.matrix_power(rows.T @ rows, steps "
            "- 1) @ rows[0])",
        ),
        "You start from the mean of the rows. Start from the first.": (
            "rows[0]",
            "rows.mean(axis=0)",
        ),
        "Your sum still holds the earlier steps. Start it afresh in each step.": _with_one_sum,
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
        sizes = rows @ w
        w = sizes @ rows
        w = w / np.linalg.norm(w)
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


def _by_thresholds(a: Signal, b: Signal, band: float) -> float:
    signs_a = np.where(a > band, 1, np.where(a < -band, -1, 0))
    signs_b = np.where(b > band, 1, np.where(b < -band, -1, 0))
    lengths = np.sqrt(np.sum(signs_a**2) * np.sum(signs_b**2))
    return np.sum(signs_a * signs_b) / lengths if lengths > 0 else 0.0


@task(
    "4.asci",
    cases=lambda: [
        (np.array([1.0, 0.8, -1, 0.1]), np.array([2.0, 0.2, -0.7, 0.9]), 0.5),
        (_random(40), _random(2, 40)[1] - _random(40), 0.8),
        (np.array([1.0, 0.8, -1]), np.array([0.1, 0.2, -0.1]), 0.5),
        described(
            "a first beat that stays in the band", np.array([0.1, -0.2]), np.array([1.0, -1]), 0.5
        ),
        described(
            "two beats that stay in the band", np.array([0.1, -0.2]), np.array([0.3, 0]), 0.5
        ),
        (_random(90), _random(90) + _random(2, 90)[1], 0.6),
        described(
            "beats that go up as often as down", np.array([1.0, -1, 0]), np.array([1.0, 0, -1]), 0.5
        ),
    ],
    also_right=[_by_thresholds],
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
        "You divide by the product of the squared lengths. Take its root.": (
            "/ lengths if",
            "/ lengths**2 if",
        ),
        "The dot product is not divided by the two lengths.": (" / lengths if", " if"),
        "You divide by the lengths of the beats themselves. Use those of the +1, 0 and −1.": (
            "norm(signs_a) * np.linalg.norm(signs_b)",
            "norm(a) * np.linalg.norm(b)",
        ),
        "Outside the band you keep the samples' values. Turn them into +1 and −1.": (
            lambda a, b, band: np.nan_to_num(_cosine(a * (abs(a) > band), b * (abs(b) > band)))
        ),
        "That is a correlation with the means taken out. Here they stay in.": lambda a, b, band: (
            np.nan_to_num(np.corrcoef(_signs(a, band), _signs(b, band))[0, 1])
        ),
        "Samples inside the band become −1. Only those below −band do; the rest become 0.": (
            lambda a, b, band: _cosine(np.where(a > band, 1, -1), np.where(b > band, 1, -1))
        ),
        "Where a beat stays inside the band, you return 1. Return 0.": ("else 0.0", "else 1.0"),
        "You count the samples at which the signs agree. Take their dot product, over the two "
        "lengths.": lambda a, b, band: np.mean(_signs(a, band) == _signs(b, band)),
        "You divide by one length, and multiply by the other. Python reads `x / p * q` as `(x "
        "/ p) * q`, so the product needs brackets.": (
            "/ lengths if",
            "/ np.linalg.norm(signs_a) * np.linalg.norm(signs_b) if",
        ),
        "You return 0 where a beat's signs add up to 0. They also do so if it goes up as often "
        "as down: ask whether any is not 0.": (
            "if lengths > 0",
            "if signs_a.sum() and signs_b.sum()",
        ),
    },
    draw=_draw_asci,
    remark="The beats of this one's focus score high, although nobody said which they are.",
)
def asci(a: Signal, b: Signal, band: float) -> float:
    """The adaptive signed correlation index of two beats, or 0 if one stays inside the band."""
    signs_a = np.sign(a) * (np.abs(a) > band)
    signs_b = np.sign(b) * (np.abs(b) > band)
    lengths = np.linalg.norm(signs_a) * np.linalg.norm(signs_b)
    return signs_a @ signs_b / lengths if lengths > 0 else 0.0


def _draw_chosen(ax: Axes, step: Any) -> None:
    scores = _scores(asci)
    ax.plot(scores, ".", color=COLORS["muted"], label="each ectopic")

    def chosen(f: Any) -> Signal:
        return np.where(np.isin(range(len(scores)), f(scores.copy(), 0, 15)), scores, np.nan)

    curves(ax, None, chosen, step, look_alikes, marker="o", linestyle="")
    ax.set(xlabel="ectopic", ylabel="ASCI with ectopic 0", title="The 15 chosen for ectopic 0")


def _from_the_back(scores: Signal, i: int, n: int) -> Indices:
    order = np.argsort(scores)[::-1]
    others = order[order != i]
    return others[:n]


@task(
    "4.look_alikes",
    cases=lambda: [
        (np.array([0.2, 1, 0.9, -0.95, 0.7]), 1, 2),
        (np.array([1, 0.3, 1, 0.8, 1, 0.1]), 2, 3),
        (np.array([1, 0.3, 1, 0.8, 1, 0.1]), 0, 3),
        (np.array([0.5, -0.3, -0.6, 1, -0.2]), 3, 3),
        *(
            (np.where(np.arange(n) == i, 1, np.tanh(_random(n) - 0.5)), i, n // 3)
            for n, i in ((11, 4), (30, 17))
        ),
    ],
    also_right=[_from_the_back],
    later=lambda: [
        described("fewer ectopics than n, as on a short recording", np.array([0.5, 1, 0.2]), 1, 15)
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
        "Those are the least alike, and `np.argsort` puts them first.": lambda scores, i, n: (
            np.argsort(scores)[1 : n + 1]
        ),
        "You rank by size, so an opposite beat counts as alike. Keep the signs.": (
            "-scores",
            "-abs(scores)",
        ),
        "You drop place i of the ranking. Drop beat i, wherever it stands.": (
            "order[order != i]",
            "np.delete(order, i)",
        ),
        "You give beat i the score 0, which is still above the negative ones. Leave it out.": (
            lambda scores, i, n: np.argsort(-np.where(np.arange(len(scores)) == i, 0, scores))[:n]
        ),
    },
    draw=_draw_chosen,
    remark="Each ectopic now has a small cloud of its own.",
)
def look_alikes(scores: Signal, i: int, n: int) -> Indices:
    """The numbers of the `n` beats with the highest scores, without beat `i`."""
    order = np.argsort(-scores, kind="stable")
    others = order[order != i]
    return others[:n]


def cancel_each(stack: Signal) -> Signal:
    """Each row without its fit along the direction of its look-alikes, as in the lesson."""
    left = []
    for i, beat in enumerate(stack):
        scores = np.array([asci(row, beat, 0.25 * np.abs(beat).max()) for row in stack])
        alike = stack[look_alikes(scores, i, 15)]
        left.append(subtract_fit(beat, best_direction(alike, 20)) if len(alike) else beat)
    return np.reshape(left, stack.shape)


def _located(calls: Calls, row: Signal) -> tuple[int, int]:
    """The sample of the lead at which `row` starts, and the number of the nearest beat."""
    ecg, lead, beats, _ = calls["method"][0]
    middle = len(row) // 3
    start = int(np.flatnonzero(ecg.lead(lead) == row[middle])[0]) - middle
    return start, int(abs(beats.samples - start - middle).argmin())


def _span(calls: Calls, row: Signal, before: int, after: int) -> tuple[str, bool]:
    start, beat = _located(calls, row)
    first = start - calls["method"][0][2].samples[beat]
    last = first + len(row) - 1
    return f"from {first} to {last} around the beat", abs(first + before) + abs(last - after) <= 2


def _kinds(calls: Calls, rows: Any) -> tuple[str, bool]:
    ecg, lead, *_ = calls["method"][0]
    if any(
        np.array_equal(rows, call[-1]) for call in calls.get("cancel_each", []) if len(rows) > 1
    ):
        return "what `cancel_each` left of the ectopic beats", False
    rows = [row for row in rows if row[len(row) // 3] in ecg.lead(lead)]
    if not rows:
        return "no stretches of the lead as it came", False
    labels = calls["method"][0][2].labels[[_located(calls, row)[1] for row in rows]]
    share = np.mean(labels == "V")
    kind = (
        "ectopic beats"
        if share > 0.85
        else "normal beats"
        if share < 0.1
        else "beats of both kinds"
    )
    return kind if len(rows) > 1 else "one beat only", False


def _output(calls: Calls, row: Signal, left: Signal) -> str:
    start, inner = _located(calls, row)[0], slice(len(row) // 5, len(row) // 2)
    atrial = np.asarray(calls["method"][0][-1])[start:][inner]
    row, left = row[inner], np.asarray(left)[inner]
    return which(
        atrial,
        {
            "what the step leaves of the beat": left,
            "the beat as it came: the step's result does not reach the output": row,
            "the beat minus what the step leaves of it": row - left,
            "the beat plus what the step leaves of it": row + left,
        },
    )


@whole(
    "4.my_svd",
    "ectopics",
    "One lead is all that it needs.",
    any_rate=False,
    stages={
        "the samples for an area": lambda calls: _span(calls, calls["area"][0][0], 25, 25),
        "the rate for an area": number("area", 1, 250, 250),
        "the threshold": number("find_ectopics", 1, 1.3, 1.8),
        "`cancel_each`": use_of("cancel_each"),
        "its rows": lambda calls: _kinds(calls, calls["cancel_each"][0][0]),
        "a row": lambda calls: _span(calls, calls["cancel_each"][0][0][0], 30, 110),
        "the output at an ectopic": lambda calls: _output(
            calls, *(calls["cancel_each"][0][k][0] for k in (0, -1))
        ),
        "`best_direction`": use_of("best_direction"),
        "the rows for the one direction": lambda calls: _kinds(
            calls, calls["best_direction"][0][0]
        ),
        "its steps": number("best_direction", 1, 2, np.inf),
        "`subtract_fit`": use_of("subtract_fit"),
        "the beats that it gets": lambda calls: _kinds(
            calls, [call[0] for call in calls["subtract_fit"]]
        ),
        "the direction that it gets": lambda calls: which(
            calls["subtract_fit"][0][1],
            {"that of `best_direction`": calls["best_direction"][0][-1]},
        ),
        "the output at one of them": lambda calls: _output(calls, *calls["subtract_fit"][1][::2]),
    },
    demand=lambda answer: answer(figures.three_foci(), "II", figures.beats()),
)
def my_svd(ecg: Recording, lead: str, beats: Beats) -> Signal:
    """The ectopics, each by its look-alikes, and then the normal beats by one direction."""
    x = ecg.lead(lead).copy()
    beats = beats[(beats.samples >= 30) & (beats.samples < len(x) - 110)]
    areas = np.array([area(x[at - 25 : at + 26], ecg.fs) for at in beats.samples])
    rows, ectopic = beats.samples[:, None] + np.arange(-30, 111), find_ectopics(areas, 1.5)
    x[rows[ectopic]] = cancel_each(x[rows[ectopic]])
    w = best_direction(x[rows[~ectopic]], 20)
    x[rows[~ectopic]] = [subtract_fit(beat, w) for beat in x[rows[~ectopic]]]
    return x
