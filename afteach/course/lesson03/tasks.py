"""The steps of the echo state network (Petrėnas et al.)."""

# A mistake may call the step that it decorates, whose type mypy does not know yet.
# mypy: disable-error-code="has-type"

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from afteach.core import Signal
from afteach.core.warning import unwarned
from afteach.course.lesson03 import figures
from afteach.course.tasks import curves, described, expect, task
from afteach.course.tasks.stages import Calls, leads, number, returned, use_of, which
from afteach.course.tasks.whole import whole
from afteach.course.ward_patients import ward
from afteach.display.style import COLORS
from afteach.extraction import extract
from afteach.extractors.esn.reservoir import FS
from afteach.recording import Recording


def _random(*shape: int) -> Signal:
    """The same numbers for the same shape, with a mean that is not zero."""
    return np.random.default_rng(shape).normal(0.3, 1, shape)


def _reference(seconds: float) -> tuple[Signal, Signal]:
    """The times and the samples of a stretch of the lesson's reference lead."""
    ecg = figures.three_shapes()
    rows = slice(figures.SHOWN.start, figures.SHOWN.start + round(seconds * FS))
    return ecg.time[rows], figures.signals(ecg)[1][rows]


def _draw_inputs(axes: Any, step: Any) -> None:
    time, reference = _reference(1)
    for k, name in enumerate(["value", "slope", "curvature"]):
        curves(axes[k], time, lambda f, k=k: f(reference)[:, k], step, inputs_from)  # type: ignore[misc]
        axes[k].set(xlabel="time (s)", ylabel=name)


def _differences(reference: Signal, **padding: Any) -> Signal:
    slope = np.diff(reference, **padding)
    return np.column_stack([reference, slope, np.diff(slope, **padding)])


@task(
    "3.inputs_from",
    cases=lambda: [(np.array([1.0, 3, 4, 2]),), (_random(30),)],
    mistakes={
        "Each row should be a sample, and each column a feature. Try `np.column_stack`.": (
            lambda r: inputs_from(r).T
        ),
        "Your differences look ahead, to sample n + 1. Put the zero in front, not behind.": (
            lambda r: _differences(r, append=0)
        ),
        "Your slope looks ahead, as `np.gradient` does, to a sample yet to come. Use `np.diff`.": (
            lambda r: np.column_stack([r, np.gradient(r), np.gradient(np.gradient(r))])
        ),
        "Your slopes look ahead: each is the next sample minus this one. Pad in front.": (
            lambda r: np.column_stack([r, s := np.r_[np.diff(r), 0], np.r_[np.diff(s), 0]])
        ),
        "Before the first sample comes 0, so the first slope is that sample itself.": (
            lambda r: np.column_stack([r, s := np.r_[0, np.diff(r)], np.r_[0, np.diff(s)]])
        ),
        "The last sample precedes the first, as with `np.roll` or index -1. Put a 0 there.": (
            lambda r: np.column_stack([r, s := r - np.roll(r, 1), s - np.roll(s, 1)])
        ),
        "Your first curvature is 0. Before the first sample the slope is 0, so it is the first "
        "slope itself.": ("slope, prepend=0", "slope, prepend=slope[0]"),
        "Your three signals are joined end to end. Make each a column.": (
            "column_stack",
            "concatenate",
        ),
        "Your curvature is the square of the slope. It is the slope of the slope.": (
            "np.diff(slope, prepend=0)",
            "slope**2",
        ),
        "Your first two curvatures are 0. With zeros before the first sample, they are not.": (
            lambda r: np.column_stack([r, np.diff(r, prepend=0), np.r_[0, 0, np.diff(r, 2)]])
        ),
        "Your first slope and first two curvatures are 0. With zeros before the first sample, "
        "they are not.": lambda r: np.column_stack(
            [r, np.r_[0, np.diff(r)], np.r_[0, 0, np.diff(r, 2)]]
        ),
        "Your differences are the wrong way round: each sample minus the one before it.": (
            "np.diff(reference, prepend=0)\n    curvature = ",
            "-np.diff(reference, prepend=0)\n    curvature = -",
        ),
        "Your three signals run along the rows, as after `reshape`, which does not transpose. "
        "Use `.T` or `np.column_stack`.": lambda r: inputs_from(r).T.reshape(-1, 3),
        "Your curvature is each sample minus the one two before it. It is each slope minus the "
        "slope before it.": (
            "np.diff(slope, prepend=0)",
            "reference - np.r_[0, 0, reference[:-2]]",
        ),
    },
    draw=_draw_inputs,
    columns=3,
    remark="The slope tells the way up an R wave from the way down, which the value cannot.",
)
def inputs_from(reference: Signal) -> Signal:
    """The reference, its slope and its curvature, as three columns (eq. 3)."""
    slope = np.diff(reference, prepend=0)
    curvature = np.diff(slope, prepend=0)
    return np.column_stack([reference, slope, curvature])


def _draw_cancel(ax: Axes, step: Any) -> None:
    ecg = figures.three_shapes()
    x, reference, _ = figures.signals(ecg)
    z, shown = inputs_from(reference), figures.SHOWN
    curves(ax, ecg.time[shown], lambda f: 1000 * f(z, x)[shown], step, best_fixed)
    ax.set(xlabel="time (s)", ylabel="what is left (µV)")


@cache
def _features() -> Signal:
    return reservoir(
        inputs_from(figures.signals(figures.three_shapes())[1][:2500]), *_wiring(), 0.8
    )


def _by_normal_equations(z: Signal, x: Signal) -> Signal:
    w = np.linalg.inv(z.T @ z) @ (z.T @ x)
    return x - z @ w


@task(
    "3.best_fixed",
    cases=lambda: [(_random(n, k) + _random(n, 1), _random(n)) for n, k in ((40, 3), (25, 6))],
    also_right=[_by_normal_equations],
    later=lambda: [
        described("the reservoir's features, which are nearly alike", _features(), _random(2500))
    ],
    mistakes={
        "Those are the weights. Use them to predict x, and subtract the prediction.": (
            lambda z, x: np.linalg.lstsq(z, x)[0]
        ),
        "That is the prediction, the beats. Return what is left of x without it.": (
            lambda z, x: x - best_fixed(z, x)
        ),
        "You fit each feature on its own. They overlap, so fit them together.": (
            lambda z, x: x - z @ (x @ z / (z**2).sum(axis=0))
        ),
        "The 'residuals' of `lstsq` are one sum of squares. Subtract the prediction from x.": (
            lambda z, x: np.linalg.lstsq(z, x)[1]
        ),
        "Your weights are z.T @ x alone. Least squares also divides by z.T @ z.": (
            "np.linalg.lstsq(z, x)[0]",
            "z.T @ x",
        ),
        "Your fit has a constant term. Use the columns of z only.": lambda z, x: best_fixed(
            np.column_stack([z, np.ones(len(z))]), x
        ),
        "That is the size of what is left. Return the signal itself.": lambda *given: (
            np.linalg.norm(best_fixed(*given))
        ),
    },
    draw=_draw_cancel,
    remark="This is a whole noise canceller. All that is left to find is better features.",
)
def best_fixed(z: Signal, x: Signal) -> Signal:
    """What is left of `x` after the least-squares fit of the columns of `z` (eq. 1)."""
    w = np.linalg.lstsq(z, x)[0]
    return x - z @ w


def _one(drive: Signal, update: Any) -> Signal:
    """The states that `update(state, drive)` leads to, from zero."""
    states = [0.0]
    for value in drive:
        states.append(update(states[-1], value))
    return np.array(states[1:])


def _draw_neuron(ax: Axes, step: Any) -> None:
    time, reference = _reference(3)
    ax.plot(time, reference, color=COLORS["reference"], label="drive")
    curves(ax, time, lambda f: f(reference, 0.8, 0.95), step, neuron)
    ax.set(xlabel="time (s)", ylabel="state")


@task(
    "3.neuron",
    cases=lambda: [(np.array([1.0, 0, 0, 2]), 0.8, 0.9), (_random(30), 0.3, -0.5)],
    mistakes={
        "α is the share of the OLD state that is kept. You have the two shares swapped.": (
            lambda d, alpha, feedback: neuron(d, 1 - alpha, feedback)
        ),
        "The feedback is missing: add feedback × the old state to the drive, inside the tanh.": (
            lambda d, alpha, feedback: neuron(d, alpha, 0)
        ),
        "The tanh is missing, so your neuron is a linear filter.": (
            lambda d, a, f: _one(d, lambda r, u: a * r + (1 - a) * (f * r + u))
        ),
        "The new part needs its share, 1 − α.": (
            lambda d, a, f: _one(d, lambda r, u: a * r + np.tanh(f * r + u))
        ),
        "Each state is made from an old state of 0: nothing is carried from one sample to the "
        "next.": (lambda d, alpha, feedback: (1 - alpha) * np.tanh(d)),
        "You note the state before each sample. Note it after.": lambda *given: np.r_[
            0, neuron(*given)[:-1]
        ],
        "The starting 0 is among your states. Return one state for each sample.": (
            "states = []",
            "states = [0.0]",
        ),
        "The first sample of the drive is skipped.": lambda d, *rest: np.r_[
            0, neuron(d[1:], *rest)
        ],
        "That is the last state alone. Return the state after every sample.": lambda *given: neuron(
            *given
        )[-1],
        "Your state starts at the first value of the drive. Start it at 0.": (
            "r = 0.0",
            "r = drive[0]",
        ),
        "The feedback multiplies the drive. It belongs with the old state.": (
            "feedback * r + value",
            "r + feedback * value",
        ),
        "The tanh covers the old state's share too. Only the new part goes through it.": (
            "alpha * r + (1 - alpha) * np.tanh(feedback * r + value)",
            "np.tanh(alpha * r + (1 - alpha) * (feedback * r + value))",
        ),
        "Your neuron keeps nothing of its old state. Blend it in, with the share α.": (
            lambda d, alpha, feedback: neuron(d, 0, feedback)
        ),
    },
    draw=_draw_neuron,
    remark="The state depends on what came before, not only on the drive of the moment.",
)
def neuron(drive: Signal, alpha: float, feedback: float) -> Signal:
    """The state of one neuron after each sample of `drive`."""
    states = []
    r = 0.0
    for value in drive:
        r = alpha * r + (1 - alpha) * np.tanh(feedback * r + value)
        states.append(r)
    return np.array(states)


def _in_turn(inputs: Signal, w_in: Signal, w: Signal, alpha: float) -> Signal:
    states, r = np.empty((len(inputs), len(w))), np.zeros(len(w))
    for n, i in np.ndindex(states.shape):
        r[i] = states[n, i] = alpha * r[i] + (1 - alpha) * np.tanh(w[i] @ r + w_in[i] @ inputs[n])
    return np.hstack([states, inputs])


def _draw_reservoir(ax: Axes, step: Any) -> None:
    time, reference = _reference(3)
    w_in = np.array([[1.0, 0, 0], [0, 4, 0], [-0.3, 0, 0]])
    w = np.array([[0.5, 0, 0], [0, 0.9, -0.2], [0, 0.2, 0.95]])
    curves(ax, time, lambda f: f(inputs_from(reference), w_in, w, 0.8)[:, :3], step, reservoir)
    ax.set(xlabel="time (s)", ylabel="states of three neurons")


@task(
    "3.reservoir",
    cases=lambda: [
        (_random(20, 3), _random(n, 3), _random(n, n) / 2, alpha)
        for n, alpha in ((5, 0.8), (3, 0.4))
    ],
    mistakes={
        "Those are the states. Put the three inputs beside them, as the last columns.": (
            lambda u, w_in, w, alpha: reservoir(u, w_in, w, alpha)[:, :-3]
        ),
        "The states come first, and the three inputs last.": (
            lambda u, w_in, w, alpha: np.roll(reservoir(u, w_in, w, alpha), 3, axis=1)
        ),
        "You multiply the wrong way round: row i of W feeds neuron i, so it is `W @ r`.": (
            lambda u, w_in, w, alpha: reservoir(u, w_in, w.T, alpha)
        ),
        "The neurons do not hear one another: add `W @ r` inside the tanh.": (
            lambda u, w_in, w, alpha: reservoir(u, w_in, 0 * w, alpha)
        ),
        "α is the share of the OLD state that is kept. You have the two shares swapped.": (
            lambda u, w_in, w, alpha: reservoir(u, w_in, w, 1 - alpha)
        ),
        "Your neurons keep nothing of their old state. Blend it in, with the share α.": (
            lambda u, w_in, w, alpha: reservoir(u, w_in, w, 0)
        ),
        "Each neuron hears only itself. It needs its whole row of W.": (
            lambda u, w_in, w, alpha: reservoir(u, w_in, np.diag(np.diag(w)), alpha)
        ),
        "Later neurons hear the new states of earlier ones. All must start from the old states.": (
            _in_turn
        ),
        "You note the states before each sample. Note them after.": (
            "np.array(states)",
            "np.array([0 * r, *states[:-1]])",
        ),
        "Every row holds the last states. If you change one array in place, store a copy of it.": (
            "np.array(states)",
            "np.tile(r, (len(inputs), 1))",
        ),
        "Each state is made from old states of 0: nothing is carried from one sample to the "
        "next.": ("r = alpha * r + (1 - alpha) * np.tanh(W @ r + ", "r = (1 - alpha) * np.tanh("),
        "The first sample of the inputs is skipped.": lambda u, *rest: np.vstack(
            [np.r_[0 * rest[1][0], u[0]], reservoir(u[1:], *rest)]
        ),
        "Each row should be a sample, and each column a feature.": lambda *given: (
            reservoir(*given).T
        ),
    },
    draw=_draw_reservoir,
    remark="One neuron follows the beat. The other two feed each other, and ring on after it.",
)
def reservoir(inputs: Signal, W_in: Signal, W: Signal, alpha: float) -> Signal:
    """The features z for every sample: the states (eq. 11), then the inputs (eq. 2)."""
    states = []
    r = np.zeros(len(W))
    for u in inputs:
        r = alpha * r + (1 - alpha) * np.tanh(W @ r + W_in @ u)
        states.append(r)
    return np.hstack([np.array(states), inputs])


def _clouds() -> list[tuple[Signal]]:
    sizes = ((50, 3), (80, 5))
    return [((_random(n, k) + 3 * _random(n, 1)) * np.arange(1, k + 1),) for n, k in sizes]


def _is_white(step: Any) -> None:
    """Any turn of the whitened features is white too, so they are judged by what they do."""
    for (z,) in _clouds():
        white, start = np.asarray(step(z.copy())), f"With z of shape {z.shape},"
        expect(white.shape == z.shape, f"{start} the result has the shape {white.shape}.")
        expect(np.isfinite(white).all(), f"{start} it gives NaN or infinity.")
        r = white.T @ white / len(z)
        powers = np.diag(r)
        is_apart = np.allclose(r, np.diag(powers), atol=1e-6 * powers.max())
        expect(is_apart, f"{start} your features are still correlated.")
        expect(
            np.allclose(powers, 1),
            f"{start} your features are uncorrelated, but their powers run from "
            f"{powers.min():.3g} to {powers.max():.3g}, and should be 1.",
        )
        expect(
            np.allclose(best_fixed(z, white), 0, atol=1e-6),
            "Each new feature must be a weighted sum of the old ones, with no mean subtracted.",
        )


def _draw_whiten(axes: Any, step: Any) -> None:
    z, turn = figures.twins(0.95), np.linspace(0, 2 * np.pi, 100)
    axes[0].plot(*z.T, ".", color=COLORS["ventricular"])
    axes[0].set_title("The features given")
    axes[1].plot(2 * np.cos(turn), 2 * np.sin(turn), color=COLORS["truth"], lw=4, alpha=0.4)
    axes[1].set_title("Target: a round cloud, mostly inside the ring")
    if step is not None:
        axes[1].plot(*step(z.copy()).T, ".", color=COLORS["atrial"])
    for ax in axes:
        ax.set(xlim=(-6.5, 6.5), ylim=(-3.5, 3.5), xlabel="feature 1", ylabel="feature 2")


@task(
    "3.whiten",
    verify=_is_white,
    draw=_draw_whiten,
    columns=2,
    height=2.8,
    remark="The information is the same as before. But now every direction is learnt equally fast.",
    cases=_clouds,
    mistakes={
        "R is the mean product. Yours subtracts the mean and divides by n - 1, like `np.cov`.": (
            "z.T @ z / len(z)",
            "np.cov(z.T)",
        ),
        "R is the mean product. Yours is centred and scaled, like that of `np.corrcoef`.": (
            "z.T @ z / len(z)",
            "np.corrcoef(z.T)",
        ),
        "R is a mean, not a sum: divide by len(z).": (" / len(z)", ""),
        "You subtract the features' means. Here they stay in.": lambda z: whiten(
            z - z.mean(axis=0)
        ),
        "You divide by the powers. Divide by their square roots.": ("np.sqrt(powers)", "powers"),
        "The cloud is turned onto its axes, but not yet stretched: divide by the root of each "
        "power.": (" / np.sqrt(powers)", ""),
        "Each feature is scaled on its own, so they are still correlated. Turn the cloud onto "
        "its axes first.": lambda z: z / np.sqrt(np.mean(z**2, axis=0)),
        "You stretch before you turn. The powers belong to the axes, so turn first.": (
            "turned / np.sqrt(powers)",
            "z / np.sqrt(powers) @ directions",
        ),
        "You use the rows of `directions`. The axes are its columns.": (
            "z @ directions",
            "z @ directions.T",
        ),
    },
    later=lambda: [described("the reservoir's features, which are nearly alike", _features())],
    canonical=lambda white: np.asarray(white) @ np.transpose(white),
)
def whiten(z: Signal) -> Signal:
    """Weighted sums of the columns of `z` that are uncorrelated, and each of power 1."""
    R = z.T @ z / len(z)
    powers, directions = np.linalg.eigh(R)
    turned = z @ directions
    return turned / np.sqrt(powers)


Update = tuple[Any, Signal, Signal]


def _draw_rls(ax: Axes, step: Any) -> None:
    z = figures.twins(0.99)

    def path(f: Any) -> Signal:
        weights, p = [np.zeros(2)], 1000 * np.eye(2)
        for row in z[:20]:
            _, w, p = f(weights[-1].copy(), p, row, row @ figures.BEST, 0.999)
            weights.append(w)
        return np.array(weights)

    figures.contours(ax, z, figures.BEST)
    slow = figures.lms_path(z[:20], figures.BEST, 0.1)
    ax.plot(*slow.T, ".-", color=COLORS["other"], label="LMS")
    ax.plot(*path(rls_step).T, "o-", color=COLORS["truth"], lw=4, alpha=0.4, label="target")
    if step is not None:
        ax.plot(*path(step).T, ".-", color=COLORS["atrial"], label="yours")
    ax.set_title("The first 20 samples, on the narrow bowl")
    ax.legend(ncols=3)


def _spoilt(change: Any) -> Any:
    """`rls_step`, with `change(atrial, new w, new P, old w, z, forgetting)` as its result."""
    return lambda w, p, z, x, lam: change(*rls_step(w, p, z, x, lam), w, z, lam)


@task(
    "3.rls_step",
    faulty=("np.outer(u, u)", "u @ u.T"),
    cases=lambda: [
        (_random(k), _random(9, k).T @ _random(9, k) / 9, _random(2, k)[0], x, forgetting)
        for k, x, forgetting in ((2, 0.7, 0.9), (4, -1.2, 0.6), (3, 2.0, 1.0))
    ],
    mistakes={
        "Nothing is ever forgotten: divide the new P by λ.": (
            _spoilt(lambda a, w, p, old, z, lam: (a, w, p * lam))
        ),
        "Return the error of the OLD weights. The new ones have already fitted this f-wave.": (
            _spoilt(lambda a, w, p, old, z, lam: (a - (w - old) @ z, w, p))
        ),
        "The weights move uphill: check the sign of their step.": (
            _spoilt(lambda a, w, p, old, z, lam: (a, 2 * old - w, p))
        ),
        "Your u uᵀ is one number: `.T` does nothing to a 1-D array, and the products are added "
        "up. For the matrix you need `np.outer(u, u)`.": (
            lambda w, p, z, x, lam: (
                *rls_step(w, p, z, x, lam)[:2],
                (p - (p @ z) @ (p @ z) / (lam + z @ p @ z)) / lam,
            )
        ),
        "Your u uᵀ is a vector, the squares of u. For the matrix you need `np.outer(u, u)`.": (
            lambda w, p, z, x, lam: (
                *rls_step(w, p, z, x, lam)[:2],
                (p - (p @ z) ** 2 / (lam + z @ p @ z)) / lam,
            )
        ),
    },
    draw=_draw_rls,
    height=3,
    remark="RLS heads for the bottom of the bowl, and not merely downhill.",
)
def rls_step(w: Signal, P: Signal, z: Signal, x: float, forgetting: float) -> Update:
    """One sample of recursive least squares: the atrial sample, the new `w` and the new `P`."""
    atrial = x - w @ z
    u = P @ z
    s = forgetting + z @ u
    return atrial, w + atrial * u / s, (P - np.outer(u, u) / s) / forgetting


def _takes_any_size(answer: Any) -> None:
    """The patient's reference happens to be about 1 high, so try a short piece at two sizes."""
    ecg = ward("changing").crop(0, 3)
    x, r = ecg.signals.T
    with unwarned():
        small, large, doubled, turned = (
            extract(Recording(np.column_stack(leads), ecg.fs, ecg.leads), answer, "V1").atrial
            for leads in ((x, r), (x, 4 * r), (2 * x, r), (x, r[::-1]))
        )
    expect(
        np.std(turned - small) > 0.1 * small.std(),
        "Your result is the same with the reference played backwards, so its waves never reach "
        "the neurons. They, and not the lead, must drive the reservoir.",
    )
    expect(
        np.std(large - small) < 0.01 * small.std(),
        "With a reference four times as large, your result changes. The neurons need a QRS of "
        "about 1, whatever the size of the reference.",
    )
    expect(
        np.std(doubled - small) > 0.01 * small.std(),
        "A lead twice as large gives the same f-waves, so they are not in mV. Leave it unscaled.",
    )


def _wiring() -> tuple[Signal, Signal]:
    """The lesson's W_in and W."""
    rng = np.random.default_rng(0)
    w_in = rng.uniform(-1, 1, (3, 100)).T
    within = rng.uniform(-1, 1, (100, 100)) * (rng.uniform(size=(100, 100)) < 0.2)
    return w_in, within / np.abs(np.linalg.eigvals(within)).max()


def rls(z: Signal, x: Signal, forgetting: float = 0.999, delta: float = 0.01) -> Signal:
    """What is left of `x` by recursive least squares on the features `z`, as in the lesson."""
    w: Signal = np.zeros(z.shape[1])
    inverse: Signal = np.eye(z.shape[1]) / delta**2
    atrial = np.zeros(len(x))
    for n in range(len(x)):
        atrial[n], w, inverse = rls_step(w, inverse, z[n], x[n], forgetting)
        inverse = (inverse + inverse.T) / 2
    return atrial


def _drive(calls: Calls) -> Signal:
    return calls["inputs_from"][0][0]


@whole(
    "3.my_esn",
    "changing",
    "It has used no beat, no template and no window.",
    demand=_takes_any_size,
    seconds=10,
    any_rate=False,
    stages={
        "the signal that drives the neurons": lambda calls: which(
            _drive(calls), leads(calls)
        ).partition(" times")[0],
        "its largest value": lambda calls: (
            f"{abs(_drive(calls)).max():.3g}",
            0.5 < abs(_drive(calls)).max() < 3,
        ),
        "`inputs_from`": use_of("inputs_from"),
        "`reservoir`": use_of("reservoir"),
        "the shapes of the reservoir's inputs, W_in and W": lambda calls: str(
            [np.shape(a) for a in calls["reservoir"][0][:3]]
        ),
        "alpha": number("reservoir", 3, 0.7, 0.9),
        "`rls`, whose weights follow the beats": use_of("rls"),
        "the shape of its features": lambda calls: str(np.shape(calls["rls"][0][0])),
        "the signal that it cancels": lambda calls: which(calls["rls"][0][1], leads(calls)),
        "its forgetting factor": number("rls", 2, 0.998, 0.9995),
        "what is returned": returned("rls"),
    },
)
def my_esn(ecg: Recording, lead: str, reference: str) -> Signal:
    """The echo state network, with the lesson's hundred neurons."""
    scaled = ecg.lead(reference) / np.percentile(np.abs(ecg.lead(reference)), 99.5)
    return rls(reservoir(inputs_from(scaled), *_wiring(), 0.8), ecg.lead(lead))
