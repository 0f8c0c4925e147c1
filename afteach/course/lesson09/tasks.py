"""The steps of lesson 09: three features, a classifier, its fair test, and what a result means."""

# The steps are written as a student would, so they return NumPy's floats.
# mypy: disable-error-code="return-value"

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.special import expit

from afteach.core import Indices, Mask, Signal
from afteach.course.lesson09.clinic import KINDS, Strip, example, jostled, strips
from afteach.course.tasks import curves, described, task

_DOTS: dict[str, Any] = {"marker": "o", "linestyle": ""}


@cache
def _examples() -> list[Strip]:
    return [strips(example(kind, 30))[1] for kind in KINDS]


def _draw_irregularity(ax: Axes, answer: Any) -> None:
    tolerances, (sinus, af) = np.arange(0, 0.31, 0.01), _examples()[:2]

    def both(step: Any) -> list[list[float]]:
        return [[step(strip.rr.copy(), t) for t in tolerances] for strip in (sinus, af)]

    curves(ax, tolerances, both, answer, irregularity)
    ax.set(
        xlabel="tolerance", ylabel="irregularity", title="A strip of AF, above one of sinus rhythm"
    )


def _draw_p_wave(ax: Axes, answer: Any) -> None:
    curves(ax, None, lambda f: [f(s.before.copy()) for s in _examples()], answer, p_wave, **_DOTS)
    ax.set_xticks(range(len(KINDS)), KINDS)
    ax.set(ylabel="P-wave score", xlim=(-0.5, len(KINDS) - 0.5), title="One strip of each rhythm")
    ax.margins(y=0.15)


def _rows(beats: int, samples: int, seed: int) -> tuple[Signal]:
    """A common wave under noise, with another size and level in each row."""
    rng = np.random.default_rng(seed)
    rows = np.sin(np.arange(samples)) + rng.normal(size=(beats, samples))
    rows[0] = -rows[1] + rng.normal(0, 0.1, samples)
    return (rows * rng.uniform(0.5, 2, (beats, 1)) + rng.normal(size=(beats, 1)),)


def _pairs(rows: Signal) -> Signal:
    """For each row, its correlations with the others."""
    return np.atleast_2d(np.corrcoef(rows))[~np.eye(len(rows), dtype=bool)].reshape(len(rows), -1)


def _by_ratio(rr: Signal, tolerance: float) -> float:
    ratio = rr[1:] / rr[:-1]
    return np.sum((ratio > 1 + tolerance) | (ratio < 1 - tolerance)) / len(ratio)


@task(
    "9.irregularity",
    cases=lambda: [
        (np.array([1.0, 1.02, 0.8, 0.81, 1.2]), 0.04),
        (np.array([0.5, 0.56, 0.5, 0.7, 0.68, 0.4, 0.41]), 0.11),
        (np.array([2.0, 2.3, 2.2, 1.3, 1.7, 1.65]), 0.25),
        *((np.random.default_rng(n).uniform(0.4, 1.3, n), 0.1 + n / 2000) for n in (40, 400)),
    ],
    also_right=[_by_ratio],
    later=lambda: [described("a single pair", np.array([0.8, 0.9]), 0.04)],
    mistakes={
        "An interval can also be shorter than the last. Take the absolute change.": (
            lambda rr, tolerance: np.mean(np.diff(rr) > tolerance * rr[:-1])
        ),
        "The tolerance is a share of the earlier interval, not a time in seconds.": (
            lambda rr, tolerance: np.mean(abs(np.diff(rr)) > tolerance)
        ),
        "Compare each change with the earlier interval of its pair, rr[:-1].": (
            lambda rr, tolerance: np.mean(abs(np.diff(rr)) > tolerance * rr[1:])
        ),
        "That is the number of large changes. Return their share.": (
            lambda rr, tolerance: np.sum(abs(np.diff(rr)) > tolerance * rr[:-1])
        ),
        "There is one pair fewer than there are intervals: divide by len(rr) - 1.": (
            lambda rr, tolerance: irregularity(rr, tolerance) * (1 - 1 / len(rr))
        ),
        "You count the pairs inside the band. Count those outside.": (
            lambda *given: 1 - irregularity(*given)
        ),
        "You compare with the mean interval. Use the earlier interval of each pair.": (
            "rr[:-1]",
            "rr.mean()",
        ),
        "You compare with the first interval of all. Use the earlier interval of each pair.": (
            "rr[:-1]",
            "rr[0]",
        ),
        "That is a percentage. Return a share from 0 to 1.": ("np.mean(", "100 * np.mean("),
        "You pair the last interval with the first. Use slices, not `np.roll` or index -1.": (
            lambda rr, tolerance: irregularity(np.r_[rr[-1], rr], tolerance)
        ),
        "That is the mean size of the changes. Count those that exceed the tolerance.": (
            "np.mean(is_outside)",
            "np.mean(change / rr[:-1])",
        ),
    },
    draw=_draw_irregularity,
    remark="Because it counts, one missed beat cannot swamp it, as it would a standard deviation.",
)
def irregularity(rr: Signal, tolerance: float) -> float:
    """The share of intervals that differ from the one before by over `tolerance` times that one."""
    change = np.abs(np.diff(rr))
    is_outside = change > tolerance * rr[:-1]
    return np.mean(is_outside)


@task(
    "9.p_wave",
    cases=lambda: [_rows(4, 9, 0), _rows(7, 12, 1), _rows(3, 20, 2)],
    later=lambda: [described("two beats only", *_rows(2, 9, 0))],
    mistakes={
        "Every row correlates perfectly with itself. Leave out the diagonal.": (
            lambda rows: np.corrcoef(rows).mean()
        ),
        "The diagonal is out of your sum, but still in your count: there are n² - n others.": (
            lambda rows: _pairs(rows).sum() / len(rows) ** 2
        ),
        "Keep the signs. Unrelated rows average to 0 only if the negative ones count.": (
            lambda rows: abs(_pairs(rows)).mean()
        ),
        "Rounding leaves some of the diagonal just below 1, so a comparison with 1 lets it in. "
        "Leave it out by its place.": lambda rows: (table := np.corrcoef(rows))[table < 1].mean(),
        "You correlate the columns. Each row is a beat.": lambda rows: p_wave(rows.T),
        "You compare each beat only with the next. Take every pair.": (
            lambda rows: np.diag(np.corrcoef(rows), 1).mean()
        ),
        "You sum one triangle, but count the whole table, like the zeros that `np.triu` leaves.": (
            lambda rows: np.triu(np.corrcoef(rows), 1).mean()
        ),
        "The diagonal is out of your count, but still in your sum.": (
            "np.sum(table) - n",
            "np.sum(table)",
        ),
        "Your triangle takes in the diagonal. Leave it out (k=1 in `np.triu`).": (
            lambda rows: np.corrcoef(rows)[np.triu_indices(len(rows))].mean()
        ),
        "That is the first pair alone. Take the mean over every pair.": lambda rows: np.corrcoef(
            rows
        )[0, 1],
        "You compare with the first row only. Take every pair.": lambda rows: _pairs(rows)[
            0
        ].mean(),
        "That is the median. Take the mean.": lambda rows: np.median(_pairs(rows)),
        "Your sum takes each pair twice, and your count once.": lambda rows: 2 * p_wave(rows),
        "Your sum takes each pair once, and your count twice.": lambda rows: p_wave(rows) / 2,
        "You subtract 1 from the whole table. Only the diagonal is to go.": lambda rows: (
            np.corrcoef(rows).mean() - 1
        ),
    },
    draw=_draw_p_wave,
    remark="It needs no idea of what a P wave looks like, or which way up it is.",
)
def p_wave(rows: Signal) -> float:
    """The mean correlation between different rows."""
    table = np.corrcoef(rows)
    n = len(rows)
    return (np.sum(table) - n) / (n * (n - 1))


def _two_clouds(n: int, features: int, seed: int) -> tuple[Signal, Mask]:
    rng = np.random.default_rng(seed)
    y = np.arange(n) % 3 == 0
    return np.column_stack([np.ones(n), rng.normal(size=(n, features)) + y[:, None]]), y


def _flawed_fit(squash: Any, X: Signal, y: Mask, mu: float, steps: int) -> Signal:
    weights = np.zeros(X.shape[1])
    for _ in range(steps):
        weights = weights + mu * (y - squash(X @ weights)) @ X / len(y)
    return weights


def _strip_by_strip(X: Signal, y: Mask, mu: float, steps: int) -> Signal:
    weights = np.zeros(X.shape[1])
    for _, i in np.ndindex(steps, len(y)):
        weights = weights + mu * (y[i] - expit(X[i] @ weights)) * X[i] / len(y)
    return weights


def _draw_fit(ax: Axes, answer: Any) -> None:
    steps = np.arange(1, 40, 2)
    curves(ax, steps, lambda f: [f(*_two_clouds(60, 2, 0), 1.0, n) for n in steps], answer, fit)
    ax.set(xlabel="steps", ylabel="the three weights", title="The weights grow, ever more slowly")


@task(
    "9.fit",
    cases=lambda: [(*_two_clouds(6, 1, 0), 0.5, 2), (*_two_clouds(11, 3, 1), 0.2, 7)],
    mistakes={
        "Your steps are too long: take the mean over the strips, not the sum.": (
            lambda X, y, mu, steps: fit(X, y, mu * len(y), steps)
        ),
        "The weights go the wrong way. The error is y - chance, and the step is added.": (
            lambda X, y, mu, steps: fit(X, y, -mu, steps)
        ),
        "That is plain LMS. Squash X @ weights into a chance before you take the error.": (
            partial(_flawed_fit, lambda z: z)
        ),
        "Your chance falls as z rises. The exponent is -z.": (
            partial(_flawed_fit, lambda z: expit(-z))
        ),
        "The chances never change. Compute them afresh inside the loop.": (
            partial(_flawed_fit, lambda z: 0.5)
        ),
        "That is the result of one step, whatever `steps` is.": (
            lambda X, y, mu, steps: fit(X, y, mu, 1)
        ),
        "You step after every strip. Take one step for all strips together.": (_strip_by_strip),
        "Your step is one number for all weights. Average over the strips only: axis=0.": (
            "(error @ X) / len(y)",
            "np.mean(error * X.T)",
        ),
        "Every weight takes the same step. Multiply the error by that weight's own feature.": (
            "(error @ X) / len(y)",
            "np.mean(error)",
        ),
        "You divide by the number of features. The mean runs over the strips.": (
            "len(y)",
            "X.shape[1]",
        ),
        "You round the chance to True or False. Use the chance itself.": (
            "y - chance",
            "y - 1.0 * (chance > 0.5)",
        ),
        "You multiply the mean error by the mean row. Multiply each strip's error by its own "
        "row, and then average.": ("(error @ X) / len(y)", "error.mean() * X.mean(axis=0)"),
    },
    draw=_draw_fit,
    remark="That is logistic regression.",
)
def fit(X: Signal, y: Mask, mu: float, steps: int) -> Signal:
    """The weights of a logistic regression after so many steps downhill from zero."""
    weights = np.zeros(X.shape[1])
    for _ in range(steps):
        chance = 1 / (1 + np.exp(-(X @ weights)))
        error = y - chance
        weights = weights + mu * (error @ X) / len(y)
    return weights


def nearest(X: Signal, y: Mask, new: Signal) -> Mask:
    """A classifier that only remembers: each new row gets the label of the row most like it."""
    return y[np.linalg.norm(new[:, None] - X, axis=2).argmin(axis=1)]


def _look_alikes(groups: list[int], seed: int) -> tuple[Any, Signal, Mask, Indices]:
    """Rows that resemble the others of their group, whose labels alternate along a line."""
    rank = np.unique(groups, return_inverse=True)[1]
    X = rank[:, None] + np.random.default_rng(seed).uniform(-0.2, 0.2, (len(groups), 2))
    return nearest, X, (rank % 2 == 0) | (rank == 3), np.array(groups)


def _above_average(X: Signal, y: Mask, new: Signal) -> Mask:
    return new[:, 0] > X[:, 0].mean() + y.mean() - 0.5


def _validation_cases() -> list[tuple[Any, ...]]:
    mixed = _look_alikes([7, 2, 40, 7, 11, 2, 40, 25, 11, 7, 25], 1)
    rng = np.random.default_rng(0)
    many = (
        rng.normal(size=(60, 2)),
        rng.random(60) < 0.5,
        rng.choice([*range(12), 59, 70, 5000], 60),
    )
    in_order = _look_alikes([0, 0, 1, 2, 2, 2, 3, 3, 4, 4], 0)
    return [
        in_order,
        mixed,
        (_above_average, *mixed[1:]),
        described("groups numbered up to 5000", nearest, *many),
    ]


def _draw_validation(ax: Axes, answer: Any) -> None:
    groups = np.repeat(np.arange(6), 3).tolist()
    curves(ax, None, lambda f: f(*_look_alikes(groups, 0)), answer, cross_validate, **_DOTS)
    ax.set_xticks(range(1, 18, 3), [f"patient {n}" for n in range(6)])
    ax.set_yticks([0, 1], ["False", "True"])
    ax.set(ylabel="called AF?", ylim=(-0.5, 1.5), title="Three strips of each patient")


@task(
    "9.cross_validate",
    faulty=(
        "group in np.unique(groups):\n        own = groups == group",
        "row in range(len(groups)):\n        own = np.arange(len(groups)) == row",
    ),
    cases=_validation_cases,
    mistakes={
        "The classifier learns from the very rows that it is tested on. Teach it the other "
        "groups only.": (lambda classify, X, y, groups: classify(X, y, X)),
        "You leave out one row at a time. Leave out all the rows of its group.": (
            lambda classify, X, y, groups: cross_validate(classify, X, y, np.arange(len(y)))
        ),
        "Your calls are in the order of the groups. Write each into the place of its own row.": (
            lambda *given: cross_validate(*given)[np.argsort(given[3], kind="stable")]
        ),
        "That says whether each call was right. Return the calls themselves.": (
            lambda *given: cross_validate(*given) == given[2]
        ),
        "Groups can have any numbers, not only 0, 1, 2. Loop over `np.unique(groups)`.": (
            lambda *given: cross_validate(*given) & (given[3] < len(set(given[3])))
        ),
        "You try the numbers 0, 1, 2 up to the count of rows as groups, so rows of a group with"
        " a higher number are never called. Loop over `np.unique(groups)`.": (
            "np.unique(groups):",
            "np.unique(groups[groups < len(y)]):",
        ),
        "The rows of the last group are never called.": (
            "np.unique(groups):",
            "np.unique(groups)[:-1]:",
        ),
        "You take each group's number for a row's number. Compare it with `groups`.": (
            "groups == group",
            "np.arange(len(y)) == group",
        ),
        "Your classifier learns from the group that it is to call, and from no other. Teach it "
        "the other groups.": ("X[~own], y[~own]", "X[own], y[own]"),
        "You learn from one group and call all the others. It is the other way round.": (
            "groups == group",
            "groups != group",
        ),
        "`~` turns row numbers into other row numbers, counted from the end. Only on a mask "
        "does it mean all the other rows.": (
            "X[~own], y[~own]",
            "X[~np.flatnonzero(own)], y[~np.flatnonzero(own)]",
        ),
    },
    draw=_draw_validation,
    height=1.8,
    remark="Every strip is now judged by a classifier that has never met its group.",
)
def cross_validate(classify: Callable[..., Mask], X: Signal, y: Mask, groups: Indices) -> Mask:
    """Each row's call, by a classifier that has learnt only from the other groups."""
    calls = np.zeros(len(y), bool)
    for group in np.unique(groups):
        own = groups == group
        calls[own] = classify(X[~own], y[~own], X[own])
    return calls


@cache
def _ever_noisier() -> dict[float, Strip]:
    ecg = example("sinus rhythm")
    found = {size: strips(jostled(ecg, size))[0] for size in np.linspace(0, 0.2, 5).tolist()}
    return {size: strip for size, strip in found.items() if len(strip.qrs) > 2}


def _draw_match(ax: Axes, answer: Any) -> None:
    noisy = _ever_noisier()

    def each(step: Any) -> list[float]:
        return [step(strip.qrs.copy()) for strip in noisy.values()]

    curves(ax, list(noisy), each, answer, qrs_match, marker="o")
    ax.set(xlabel="noise (mV RMS)", ylabel="QRS match", title="Noise makes every beat different")


@task(
    "9.qrs_match",
    cases=lambda: [
        _rows(5, 9, 3),
        _rows(7, 12, 1),
        _rows(3, 20, 2),
        described(
            "beats with no twin, whose correlations are all negative",
            np.eye(3) + np.diag([0.1, 0.2], 1),
        ),
    ],
    later=lambda: [described("two beats only", *_rows(2, 9, 0))],
    mistakes={
        "The result is always 1, which is what each beat scores with itself. The diagonal must "
        "be out of the running.": lambda rows: 1.0,
        "Take the median over the beats, so that one lone ectopic does not count.": (
            lambda rows: _pairs(rows).max(axis=1).mean()
        ),
        "That is the best pair of all. Find each row's best, with axis=1.": (
            lambda rows: _pairs(rows).max()
        ),
        "That is the typical pair. Each beat needs only one twin: take each row's maximum.": (
            lambda rows: np.median(_pairs(rows))
        ),
        "Keep the signs: a beat upside down is no twin.": (
            lambda rows: np.median(abs(_pairs(rows)).max(axis=1))
        ),
        "You look for a twin among the later beats only. It may come earlier.": (
            lambda rows: np.median([max(r[i + 1 :]) for i, r in enumerate(np.corrcoef(rows)[:-1])])
        ),
        "You put 0 on the diagonal, which wins where all other correlations are negative. Use "
        "-1.": ("-1)", "0)"),
        "Those are the best correlations. Return their median.": ("np.median(best)", "best"),
        "You take each row's mean correlation. Take its highest.": lambda rows: np.median(
            _pairs(rows).mean(axis=1)
        ),
        "You take each row's lowest correlation. Take its highest.": lambda rows: np.median(
            _pairs(rows).min(axis=1)
        ),
        "You correlate the columns. Each row is a beat.": lambda rows: qrs_match(rows.T),
    },
    draw=_draw_match,
    remark="Ectopics have twins too, so an odd heart is not taken for a bad signal.",
)
def qrs_match(rows: Signal) -> float:
    """The median, over the rows, of each one's highest correlation with another."""
    table: Any = np.corrcoef(rows)
    np.fill_diagonal(table, -1)
    best = np.max(table, axis=1)
    return np.median(best)


def _draw_value(ax: Axes, answer: Any) -> None:
    shares = np.geomspace(0.001, 0.9, 40)
    curves(ax, 100 * shares, lambda f: [f(0.95, 0.95, p) for p in shares], answer, predictive_value)
    ax.set(xscale="log", xlabel="prevalence (%)", ylabel="predictive value")
    ax.set_xticks([0.1, 1, 10, 100], ["0.1", "1", "10", "100"])
    ax.set_title("Sensitivity and specificity 95%")


@task(
    "9.predictive_value",
    cases=lambda: [(0.9, 0.8, 0.2), (0.6, 0.97, 0.01), (0.99, 0.5, 0.7)],
    later=lambda: [described("no false alarms", 0.9, 1.0, 0.01)],
    mistakes={
        "The false alarms are the healthy that it gets wrong: 1 - specificity of them.": (
            lambda se, sp, p: predictive_value(se, 1 - sp, p)
        ),
        "Only people without AF can give a false alarm: a share 1 - prevalence.": (
            lambda se, sp, p: se * p / (se * p + 1 - sp)
        ),
        "That is the share of everybody. Divide by all the alarms, true and false.": (
            lambda se, sp, p: se * p
        ),
        "That is the accuracy, the share of all calls that are right. Count only the alarms.": (
            lambda se, sp, p: se * p + sp * (1 - p)
        ),
        "Sensitivity is for those with AF, and specificity for those without.": (
            lambda se, sp, p: predictive_value(sp, se, p)
        ),
        "The prevalence has no effect on your result. True alarms come from a share "
        "`prevalence` of the people, and false ones from the rest.": (
            lambda se, sp, p: predictive_value(se, sp, 0.5)
        ),
        "Those are the odds, true alarms over false ones. Divide by all the alarms.": (
            lambda se, sp, p: se * p / ((1 - sp) * (1 - p))
        ),
        "That is a percentage. Return a share from 0 to 1.": ("return true", "return 100 * true"),
    },
    draw=_draw_value,
    remark="That is Bayes' rule.",
)
def predictive_value(sensitivity: float, specificity: float, prevalence: float) -> float:
    """The share of alarms that are true."""
    true = sensitivity * prevalence
    false = (1 - specificity) * (1 - prevalence)
    return true / (true + false)
