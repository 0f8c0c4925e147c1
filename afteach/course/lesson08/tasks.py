"""Lesson 08: from a stranger's file to a method of one's own, and a fair test of it."""

# A mistake is written in terms of the step that it decorates, whose type mypy does not know yet.
# mypy: disable-error-code="has-type"

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from afteach.beats import detect_beats
from afteach.core import Beats, Indices, Signal
from afteach.course.patient import patient
from afteach.course.tasks import curves, described, task
from afteach.display.style import COLORS
from afteach.preprocessing import band_pass, preprocess
from afteach.recording import Recording
from afteach.simulation import simulate

Step = Callable[..., Any]

PRACTICE_RATE = 360  # Hz: its period is no whole number of milliseconds
MOVING = (90, 105)  # s in which the practice patient moves about
WINDOW = (-0.1, 0.4)  # s around a beat
MUSCLE = 20  # Hz: above it, f-waves have little power and muscles much
_RATES = (128, 200, 250, 300, 360, 500)


@cache
def practice() -> Recording:
    """The simulated patient of the practice file."""
    ecg = simulate(120, fs=PRACTICE_RATE, leads=["II", "V1"], f_frequency=7, ectopics=0.05, seed=8)
    moving = (ecg.time > MOVING[0]) & (ecg.time < MOVING[1])
    noise = np.random.default_rng(8).normal(size=(moving.sum(), 2))
    ecg.signals[moving] += 0.2 * band_pass(noise, ecg.fs, 2, 100)
    return ecg


def beat_rows(ecg: Recording, beats: Beats) -> Indices:
    """The sample numbers of each beat's window, kept inside the recording."""
    lags = np.arange(round(WINDOW[0] * ecg.fs), round(WINDOW[1] * ecg.fs))
    return np.clip(beats.samples[:, None] + lags, 0, len(ecg) - 1)


@cache
def _beats() -> tuple[Recording, Indices]:
    """The running patient, filtered, and its beats' windows."""
    ecg = preprocess(patient(1))
    return ecg, beat_rows(ecg, detect_beats(ecg))


def _stamps(fs: float, runs: tuple[int, ...] = ()) -> Indices:
    """The time column of a file that has lost `runs` of rows."""
    lost = [1000 + 600 * i + row for i, run in enumerate(runs) for row in range(run)]
    return np.round(81_250 + 1000 * np.delete(np.arange(4000), lost) / fs).astype(int)


def _without_longest(milliseconds: Indices) -> float:
    return 1000 / np.sort(np.diff(milliseconds))[:-1].mean()


def _draw_rates(ax: Any, answer: Step | None) -> None:
    def errors(step: Step) -> list[float]:
        return [100 * (step(_stamps(fs, (40, 25))) / fs - 1) for fs in _RATES]

    curves(ax, _RATES, errors, answer, sampling_rate, marker="o", linestyle="")
    low, high = ax.get_ylim()
    ax.set(xlabel="true rate (Hz)", ylabel="error of the rate (%)", xticks=_RATES)
    ax.set(title="Six files that have lost rows", ylim=(min(low, -15), max(high, 15)))


@task(
    "8.sampling_rate",
    cases=lambda: [
        (_stamps(250),),
        (_stamps(360),),
        (_stamps(128, (300,)),),
        (_stamps(500, (20,)),),
        (_stamps(360, (500, 40, 200, 25)),),
    ],
    mistakes={
        "That is one whole step, such as the median. At 360 Hz the steps are 2 or 3 ms, and "
        "neither is the period: average the ordinary steps.": lambda ms: (
            1000 / np.median(np.diff(ms))
        ),
        "The long steps, where rows were lost, are in your mean. Leave them out.": (
            lambda ms: 1000 / np.diff(ms).mean()
        ),
        "A file can lose several runs of rows. Leave out every long step, not only the longest.": (
            _without_longest
        ),
        "That is per millisecond. A second has 1000 of them.": lambda ms: sampling_rate(ms) / 1000,
        "That is the period in ms. The rate is 1000 over it.": (
            lambda ms: 1000 / sampling_rate(ms)
        ),
        "You average the rates of single steps, which favours short ones. Average the steps.": (
            lambda ms: np.mean(1000 / (steps := np.diff(ms))[steps < 2 * np.median(steps)])
        ),
        "You average the mask, True and False. Average the steps that it picks.": (
            "steps[is_ordinary]",
            "is_ordinary",
        ),
        "You count the rows over the whole time, in which the lost rows lie too. Average the "
        "ordinary steps.": lambda ms: 1000 * len(ms) / np.ptp(ms),
        "That is the period in seconds. The rate is one over it.": (
            "1000 / period",
            "period / 1000",
        ),
        "Your period is the mean of the mask, True and False. Average the steps that it picks.": (
            "steps[is_ordinary]",
            "1000 * is_ordinary",
        ),
    },
    draw=_draw_rates,
    tolerance=1e-3,
    remark="The median step would have read 360 Hz as 333 Hz.",
)
def sampling_rate(milliseconds: Indices) -> float:
    """The rate in Hz, from rounded times with runs of rows lost."""
    steps = np.diff(milliseconds)
    is_ordinary = steps < 2 * np.median(steps)
    period = np.mean(steps[is_ordinary])
    return 1000 / period


def _fast() -> Signal:
    return band_pass(practice().lead("V1"), PRACTICE_RATE, MUSCLE, None)


def _seconds(fast: Signal, fs: float) -> Signal:
    return fast[: len(fast) // round(fs) * round(fs)].reshape(-1, round(fs))


def _draw_noise(ax: Any, answer: Step | None) -> None:
    fast = band_pass(preprocess(practice()).lead("V1"), PRACTICE_RATE, MUSCLE, None)  # as `chooser`
    curves(ax, None, lambda step: np.multiply(1000, step(fast, PRACTICE_RATE)), answer, noise_map)
    ax.set(xlabel="time (s)", ylabel="noise (µV)", title="V1, before any rows were lost")
    ax.set_ylim(bottom=min(0, ax.get_ylim()[0]))


@task(
    "8.noise_map",
    cases=lambda: [(_fast(), 360.0), (_fast()[:2345], 250.0), (_fast()[:4096], 511.562)],
    later=lambda: [
        described("a gap, marked by NaN", np.r_[_fast()[:400], np.full(400, np.nan)], 250.0)
    ],
    mistakes={
        "Take the absolute value first: the signal swings both ways, so its median is near 0.": (
            lambda fast, fs: np.median(_seconds(fast, fs), axis=1)
        ),
        "That is the mean, which every QRS raises. Take the median.": (
            lambda fast, fs: abs(_seconds(fast, fs)).mean(axis=1)
        ),
        "Your median runs down the seconds. Take it within each second, along axis 1.": (
            lambda fast, fs: np.median(abs(_seconds(fast, fs)), axis=0)
        ),
        "Round the rate, as in `round(fs)`: `int` turns 511.562 into 511.": (
            lambda fast, fs: noise_map(fast, int(fs))
        ),
        "Drop what is left after the last whole second.": (
            lambda x, fs: [
                np.median(abs(x[i : i + round(fs)])) for i in range(0, len(x), round(fs))
            ]
        ),
        "Your seconds are the columns of the table, so each takes samples from all over the "
        "lead. Use reshape(-1, n).": ("reshape(-1, n)", "reshape(n, -1).T"),
        "Your table has n rows. It should have a row for each second: reshape(-1, n).": (
            "reshape(-1, n)",
            "reshape(n, -1)",
        ),
        "You take the size of the median. Take the sizes first: the median itself is near 0.": (
            "np.median(np.abs(seconds), axis=1)",
            "abs(np.median(seconds, axis=1))",
        ),
        "Your pieces start at samples 0, 1, 2 and so on. Second k starts at sample k * n.": (
            "fast[: len(fast) // n * n].reshape(-1, n)",
            "[fast[k : k + n] for k in range(len(fast) // n)]",
        ),
        "The last whole second is missing when the lead ends exactly there.": lambda fast, fs: (
            noise_map(fast[:-1], fs)
        ),
        "That is one median for the whole lead. Return one for each second.": lambda fast, fs: (
            np.median(abs(fast))
        ),
    },
    draw=_draw_noise,
    remark="The beats leave no mark on it.",
)
def noise_map(fast: Signal, fs: float) -> Signal:
    """The median of |fast| in each whole second."""
    n = round(fs)
    seconds = fast[: len(fast) // n * n].reshape(-1, n)
    return np.median(np.abs(seconds), axis=1)


def _ranked(stack: Signal, order: int = 2) -> Indices:
    return np.array([np.linalg.norm(stack - beat, order, axis=1).argsort() for beat in stack])


def _stacks() -> list[tuple[Signal, int]]:
    ecg, rows = _beats()
    small = np.array([[0.0, 0], [1, 0], [0, 3], [7, 7]])
    return [(small, 1), (small, 2), (ecg.lead(0)[rows[:40]], 5)]


def _draw_nearest(axes: Any, answer: Step | None) -> None:
    ecg, rows = _beats()
    stack = ecg.lead(0)[rows[:60]]
    time = WINDOW[0] + np.arange(stack.shape[1]) / ecg.fs
    sizes = np.linalg.norm(stack - np.median(stack, axis=0), axis=1).argsort()

    def template(step: Step, m: int) -> Signal:
        return stack[np.asarray(step(stack, 1))[m]].mean(axis=0)

    for ax, m, kind in zip(axes, sizes[[20, -6]], ("normal", "ectopic"), strict=True):
        ax.plot(time, stack[m], ":", color=COLORS["ecg"], label="the beat")
        curves(ax, time, partial(template, m=m), answer, nearest)
        ax.set(title=kind, xlabel="time from the beat (s)", ylabel="II (mV)")


@task(
    "8.nearest",
    faulty=("[1 : k + 1]", "[:k]"),
    cases=_stacks,
    later=lambda: [described("few beats, as in a short recording", np.eye(5) * np.arange(1, 6), 4)],
    mistakes={
        "Each beat is still among its own neighbours, at distance 0, so its f-waves go into its"
        " template.": lambda stack, k: _ranked(stack)[:, :k],
        "You have one neighbour too few: after leaving out the beat itself, take k more.": (
            lambda stack, k: _ranked(stack)[:, 1:k]
        ),
        "Those are the farthest beats. `argsort` puts the smallest distance first.": (
            lambda stack, k: _ranked(stack)[:, -k:]
        ),
        "You add up absolute differences. The distance is the root of the sum of their squares.": (
            lambda stack, k: _ranked(stack, 1)[:, 1 : k + 1]
        ),
        "Deleting a beat moves the later ones up by one, so their numbers are off.": (
            lambda stack, k: (found := nearest(stack, k)) - (found > np.arange(len(stack))[:, None])
        ),
        "You have k + 1 neighbours, and the beat itself is still one of them.": (
            "[1 : k + 1]",
            "[: k + 1]",
        ),
        "You skip the k nearest. Skip only the beat itself.": ("[1 : k + 1]", "[k : 2 * k]"),
        "You return all the other beats. Keep the k nearest.": ("[1 : k + 1]", "[1:]"),
        "You leave out beat 0 for every beat. Leave out each beat's own number.": (
            "np.argsort(distances)[1 : k + 1]",
            "np.argsort(distances[1:])[:k] + 1",
        ),
        "Those are the distances. Return the beats' numbers.": ("argsort", "sort"),
    },
    canonical=lambda found: np.sort(found, axis=1),
    draw=_draw_nearest,
    columns=2,
    remark="Ectopic beats find each other, with no label.",
)
def nearest(stack: Signal, k: int) -> Indices:
    """For each row of `stack`, the numbers of the `k` other rows closest to it."""
    found = []
    for beat in stack:
        distances = np.linalg.norm(stack - beat, axis=1)
        found.append(np.argsort(distances)[1 : k + 1])
    return np.array(found)


def _cancellations() -> list[tuple[Signal, Indices, Indices]]:
    ecg, rows = _beats()
    x = ecg.lead(0)
    apart = rows[1:40][np.diff(rows[:40, 0]) > rows.shape[1]]
    small = np.array([1.0, 5, 2, 1, 7, 3, 0, 4, 9]), np.array([[1, 2], [4, 5], [7, 8]])
    overlapping = x[:300], np.array([[10], [100], [150], [230]]) + np.arange(60)
    return [
        (*small, np.array([[1], [2], [0]])),
        (x, apart, nearest(x[apart], 3)),
        (*overlapping, np.array([[1, 2], [3, 0], [0, 3], [1, 2]])),
    ]


def _in_turn(x: Signal, rows: Indices, neighbours: Indices) -> Signal:
    atrial = x.copy()
    for row, others in zip(rows, neighbours, strict=True):
        atrial[row] -= atrial[rows[others]].mean(axis=0)
    return atrial


def _twice(x: Signal, rows: Indices, neighbours: Indices) -> Signal:
    atrial = x.copy()
    np.subtract.at(atrial, rows, x[rows][neighbours].mean(axis=1))
    return atrial


def _written(into: Signal, rows: Indices, values: Signal) -> Signal:
    for row, beat in zip(rows, values, strict=True):
        into[row] = beat
    return into


def _draw_cancel(ax: Any, answer: Step | None) -> None:
    ecg, rows = _beats()
    x, shown = ecg.lead(0), slice(round(2 * ecg.fs), round(8 * ecg.fs))
    neighbours = nearest(x[rows], 4)
    ax.plot(ecg.time[shown], x[shown], color=COLORS["muted"], lw=0.6, label="lead II")
    curves(
        ax, ecg.time[shown], lambda step: step(x.copy(), rows, neighbours)[shown], answer, cancel
    )
    ax.set(xlabel="time (s)", ylabel="mV", title="The running patient")


@task(
    "8.cancel",
    cases=_cancellations,
    later=lambda: [
        described(
            "a beat at the very start, whose row repeats sample 0",
            np.arange(9.0),
            np.array([[0, 0, 1], [3, 4, 5], [7, 8, 8]]),
            np.array([[1], [2], [0]]),
        )
    ],
    mistakes={
        "Some of your templates are made of beats that are already cancelled. Take them all from "
        "x, and write into a copy.": _in_turn,
        "Where two windows overlap, you subtract both templates. Assign the beat minus its "
        "template with =, so that the later beat wins.": _twice,
        "The samples between the beats are f-waves too. Start from a copy of x, not from zeros.": (
            lambda x, rows, near: _written(0 * x, rows, x[rows] - x[rows][near].mean(axis=1))
        ),
        "The template is the mean of the neighbours, not their sum.": (
            lambda x, rows, near: _written(x.copy(), rows, x[rows] - x[rows][near].sum(axis=1))
        ),
        "You look up the neighbours' numbers in x, as if they were samples. They are rows of "
        "x[rows].": ("stack[neighbours[m]]", "x[neighbours[m]]"),
        "You average the neighbours' sample numbers. Average their values, from x[rows].": (
            "stack[neighbours[m]]",
            "rows[neighbours[m]]",
        ),
        "Your template is one number. Average down the columns: axis=0.": (", axis=0", ""),
        "Some of your templates are made of beats that are already cancelled. Take them from x.": (
            "stack[neighbours[m]]",
            "atrial[rows[neighbours[m]]]",
        ),
        "Those are the cancelled beats, in rows. Return the whole signal.": lambda x, rows, near: (
            x[rows] - x[rows][near].mean(axis=1)
        ),
        "Your template is the first neighbour alone. Take the mean of them all.": (
            "neighbours[m]",
            "neighbours[m][:1]",
        ),
    },
    draw=_draw_cancel,
    remark="That is the whole idea.",
)
def cancel(x: Signal, rows: Indices, neighbours: Indices) -> Signal:
    """`x`, with each beat less the mean of its neighbours. In an overlap, the later beat wins."""
    stack = x[rows]
    atrial = x.copy()
    for m in range(len(rows)):
        template = np.mean(stack[neighbours[m]], axis=0)
        atrial[rows[m]] = stack[m] - template
    return atrial


def _estimates() -> list[tuple[Signal, Signal]]:
    rng = np.random.default_rng(0)
    truth = 0.05 * np.sin(np.arange(50_000) * np.pi / 20)
    noise = rng.normal(size=len(truth))
    noise -= noise.mean()
    return [(0.5 * truth, truth), (0.8 * truth + 0.1 * noise, truth), (noise / 50 - truth, truth)]


def _draw_survival(ax: Any, answer: Step | None) -> None:
    (_, truth), sizes = _estimates()[0], np.linspace(0, 0.2, 9)
    noise = np.random.default_rng(1).normal(size=len(truth))

    def factors(step: Step) -> list[float]:
        return [step(0.6 * truth + size * noise, truth) for size in sizes]

    curves(ax, 1000 * sizes, factors, answer, survival, marker="o")
    low, high = ax.get_ylim()
    ax.set(xlabel="residue (µV RMS)", ylabel="c", ylim=(min(low, 0), max(high, 1)))
    ax.set_title("An estimate that holds 60% of the f-waves, and more and more residue")


def _slope(estimate: Signal, truth: Signal) -> float:
    return np.polyfit(truth, estimate, 1)[0]  # f-waves have no mean, so a constant does no harm


@task(
    "8.survival",
    cases=lambda: [
        (np.array([3.0, -1, 0, -2]), np.array([2.0, -3, 2, 1])),
        (np.array([1.0, 3, 2]), np.array([2.0, 1, 4])),
        *((e[:90], t[:90] + 0.01) for e, t in _estimates()),
    ],
    also_right=[_slope],
    mistakes={
        "That is the correlation, which is blind to size. Divide by the truth's power alone.": (
            lambda estimate, truth: np.corrcoef(estimate, truth)[0, 1]
        ),
        "That is the ratio of the sizes, in which residue counts as f-waves.": (
            lambda estimate, truth: estimate.std() / truth.std()
        ),
        "You fit the truth with the estimate. Turn it round: divide by the truth's power.": (
            lambda estimate, truth: estimate @ truth / (estimate @ estimate)
        ),
        "You divide sample by sample, which blows up where the truth is 0. Divide the two sums.": (
            lambda estimate, truth: np.mean(estimate / truth)
        ),
        "You square the sum of the truth. Sum its squares.": (
            "np.sum(truth**2)",
            "np.sum(truth) ** 2",
        ),
        "You divide by both lengths, which gives a correlation. Divide by the truth's power "
        "alone.": ("np.sum(truth**2)", "np.sqrt(np.sum(truth**2) * np.sum(estimate**2))"),
    },
    draw=_draw_survival,
    remark="Residue does not move it, so it measures the loss alone.",
)
def survival(estimate: Signal, truth: Signal) -> float:
    """The c for which c × `truth` fits `estimate` best."""
    return np.sum(estimate * truth) / np.sum(truth**2)


def _tables() -> list[tuple[Signal, Signal]]:
    zeros = np.array([[20.0, 60, 40], [50, 30, 70]])
    errors = np.array([[5.0, 10, 15], [90, 20, 130]])
    refusals = (errors > 1000, errors > 100, (errors > 15) | (errors == 5))
    return [(np.where(refused, np.nan, errors), zeros) for refused in refusals]


def _filled(errors: Signal, zeros: Signal) -> Signal:
    return np.where(np.isnan(errors), zeros, errors)


def _geometric(shares: Signal) -> float:
    return float(np.exp(np.log(shares[np.isfinite(shares)]).mean()))


def _draw_ranks(ax: Any, answer: Step | None) -> None:
    zeros = np.full((4, 3), 40.0)
    errors = np.arange(6.0, 30, 2).reshape(4, 3)

    def scores(step: Step) -> list[float]:
        return [
            step(np.where(errors > errors.flat[-1 - n], np.nan, errors), zeros) for n in range(12)
        ]

    curves(ax, None, scores, answer, against_zeros, marker="o")
    low, high = ax.get_ylim()
    ax.set(xlabel="recordings refused, hardest first", ylabel="against zeros")
    ax.set(title="A good method that refuses more and more", ylim=(min(low, 0), max(high, 1)))


def _by_product(errors: Signal, zeros: Signal) -> float:
    filled = np.where(np.isnan(errors), zeros, errors)
    shares = np.mean(filled, axis=1) / np.mean(zeros, axis=1)
    return np.prod(shares) ** (1 / len(shares))


@task(
    "8.against_zeros",
    cases=lambda: [
        *_tables(),
        described(
            "three sets",
            np.array([[5.0, np.nan], [9, 20], [3, 50]]),
            np.array([[20.0, 60], [50, 30], [45, 80]]),
        ),
        (np.arange(1.0, 13).reshape(3, 4) ** 2, 90 + np.arange(12.0).reshape(3, 4) ** 2),
    ],
    also_right=[_by_product],
    mistakes={
        "You leave refusals out, so refusing the hard recordings pays. Put in the error of all "
        "zeros.": lambda errors, zeros: _geometric(np.nanmean(errors, axis=1) / zeros.mean(axis=1)),
        "You count a refusal as an error of 0, a perfect answer. It is the *answer* that is all "
        "zeros: take its error from `zeros`.": (
            lambda errors, zeros: _geometric(np.nan_to_num(errors).mean(1) / zeros.mean(1))
        ),
        "That is the ordinary mean of the sets' shares. Take the geometric one.": (
            lambda errors, zeros: np.mean(_filled(errors, zeros).mean(1) / zeros.mean(1))
        ),
        "You divide recording by recording. Take each set's mean error first, and then divide.": (
            lambda errors, zeros: _geometric(_filled(errors, zeros) / zeros)
        ),
        "Each set is a row, so its mean runs along axis 1.": (
            lambda errors, zeros: against_zeros(errors.T, zeros.T)
        ),
        "You divide recording by recording, and then average. Average each set first.": (
            lambda errors, zeros: _geometric((_filled(errors, zeros) / zeros).mean(axis=1))
        ),
        "A refusal still makes your result NaN: it is not replaced before the mean is taken.": (
            lambda errors, zeros: against_zeros(errors, zeros) + 0 * errors.sum()
        ),
        "That is the product of the shares. The geometric mean is its n-th root.": (
            "np.exp(np.mean(np.log(shares)))",
            "np.prod(shares)",
        ),
        "You take the square root of the product, which is right for two sets only.": (
            "np.exp(np.mean(np.log(shares)))",
            "np.prod(shares) ** 0.5",
        ),
        "The root of the product must count the sets, not the recordings.": (
            "np.exp(np.mean(np.log(shares)))",
            "np.prod(shares) ** (1 / errors.shape[1])",
        ),
        "You pool all sets into one mean. Give each set its own share.": lambda errors, zeros: (
            _filled(errors, zeros).mean() / zeros.mean()
        ),
        "A refusal gets the mean error of all zeros. Use that of its own recording.": (
            "zeros, errors)",
            "zeros.mean(), errors)",
        ),
        "Those are the sets' shares. Return their geometric mean.": (
            "np.exp(np.mean(np.log(shares)))",
            "shares",
        ),
        "You divide the product by the number of sets. Take its root: `** (1 / n)`, with the "
        "brackets.": ("np.exp(np.mean(np.log(shares)))", "np.prod(shares) / len(shares)"),
    },
    draw=_draw_ranks,
    remark="A refusal is now worth exactly what silence is worth.",
)
def against_zeros(errors: Signal, zeros: Signal) -> float:
    """The contest's score, from sets × recordings of errors. NaN marks a refusal."""
    filled = np.where(np.isnan(errors), zeros, errors)
    shares = np.mean(filled, axis=1) / np.mean(zeros, axis=1)
    return np.exp(np.mean(np.log(shares)))
