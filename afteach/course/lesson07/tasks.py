"""The steps of lesson 07: from one blended number to a posterior that learns its own model."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from afteach.core import Beats, Indices, Mask, Signal
from afteach.course.lesson07 import figures
from afteach.course.tasks import curves, task
from afteach.course.tasks.whole import whole
from afteach.preprocessing import resample
from afteach.recording import Recording


def _model(n: int) -> tuple[Signal, Signal, Signal]:
    """A small K whose diagonal varies, a distrust, and a residual."""
    rng, lags = np.random.default_rng(n), np.subtract.outer(np.arange(n), np.arange(n))
    sizes = rng.uniform(1, 2, n)
    prior = np.outer(sizes, sizes) * 0.8 ** abs(lags) * np.cos(0.7 * lags)
    return prior, rng.lognormal(0, 1.5, n), rng.normal(0, 3, n)


def _draw_blend(axes: Any, answer: Any) -> None:
    sds = np.linspace(1, 200, 50)

    def both(step: Any) -> Signal:
        return np.array([step(150.0, 2500.0, sd**2) for sd in sds])

    curves(axes[0], sds, lambda step: both(step)[:, 0], answer, blend)
    curves(axes[1], sds, lambda step: both(step)[:, 1], answer, blend)
    axes[0].set(xlabel="SD of the mistake (µV)", ylabel="mean (µV)")
    axes[1].set(xlabel="SD of the mistake (µV)", ylabel="variance (µV²)", title="r = 150, K = 50²")


@task(
    "7.blend",
    cases=lambda: [(10.0, 4.0, 12.0), (-3.0, 9.0, 1.0), (0.5, 2.0, 5.0)],
    mistakes={
        "The more you distrust r, the more you keep of it. K goes on top of the gain.": (
            lambda r, k, d: (d / (k + d) * r, k * d / (k + d))
        ),
        "The mean is right. Return the variance, not its square root.": (
            lambda r, k, d: (k / (k + d) * r, np.sqrt(k * d / (k + d)))
        ),
        "That is the variance that r explains. Subtract it from K.": (
            lambda r, k, d: (k / (k + d) * r, k**2 / (k + d))
        ),
        "K and D are variances already. Do not square them.": lambda r, k, d: blend(r, k**2, d**2),
        "Return the mean first, then the variance.": lambda *given: blend(*given)[::-1],
        "That gain is the share of D. K goes on top.": (
            lambda r, k, d: (d / (k + d) * r, k**2 / (k + d))
        ),
    },
    draw=_draw_blend,
    columns=2,
    remark="The variance is smaller than both K and D: two vague opinions make a sharper one.",
)
def blend(r: float, K: float, D: float) -> tuple[float, float]:
    """The posterior mean and variance of one sample."""
    gain = K / (K + D)
    return gain * r, K - gain * K


def _draw_mean(ax: Axes, answer: Any) -> None:
    time, prior, distrust, waves = figures.gap_model(0.3, 0.4, 6.25)
    smudged = np.where(distrust > 1, 0.3, waves)
    ax.plot(time, 1000 * smudged, ".", color="0.6", label="r")
    curves(
        ax, time, lambda f: 1000 * np.asarray(f(prior, distrust, smudged)), answer, posterior_mean
    )
    ax.set(xlim=(0.8, 2.2), xlabel="time (s)", ylabel="f-waves (µV)", title="A smudge at 1.5 s")


@task(
    "7.posterior_mean",
    cases=lambda: [_model(n) for n in (2, 5, 8)],
    mistakes={
        "K + distrust adds the distrust to every row. D is diagonal: use np.diag(distrust).": (
            lambda k, d, r: k @ np.linalg.solve(k + d, r)
        ),
        "That is the surprise, (K + D)⁻¹ r. Multiply it by K.": (
            lambda k, d, r: np.linalg.solve(k + np.diag(d), r)
        ),
        "The order of matrices matters. Solve first, and multiply by K last.": (
            lambda k, d, r: np.linalg.solve(k + np.diag(d), k @ r)
        ),
        "Each sample is blended alone. Use the whole of K, so that neighbours have a say.": (
            lambda k, d, r: np.diag(k) / (np.diag(k) + d) * r
        ),
        "A slash divides entry by entry. The inverse of a matrix needs np.linalg.solve.": (
            lambda k, d, r: k / (k + np.diag(d)) @ r
        ),
    },
    draw=_draw_mean,
    remark="It ignored the smudge, and drew the wave that the neighbours call for.",
)
def posterior_mean(K: Signal, distrust: Signal, r: Signal) -> Signal:
    """The most probable f-waves."""
    return K @ np.linalg.solve(K + np.diag(distrust), r)


def _draw_sd(ax: Axes, answer: Any) -> None:
    time, prior, distrust, _ = figures.gap_model(1.0, 0.4, 6.25)
    curves(ax, time, lambda f: 1000 * np.asarray(f(prior, distrust)), answer, posterior_sd)
    ax.set(xlabel="time (s)", ylabel="SD (µV)", title="A gap from 1 to 2 s")


@task(
    "7.posterior_sd",
    cases=lambda: [_model(n)[:2] for n in (2, 5, 8)],
    mistakes={
        "That is the variance. Return its square root.": lambda k, d: posterior_sd(k, d) ** 2,
        "That is what the data explain. Subtract it from K.": (
            lambda k, d: np.sqrt(np.diag(k @ np.linalg.solve(k + np.diag(d), k)))
        ),
        "This holds for unrelated samples only. Multiply whole matrices; take the diagonal last.": (
            lambda k, d: np.sqrt(np.diag(k) * d / (np.diag(k) + d))
        ),
    },
    draw=_draw_sd,
    remark="The ECG itself does not enter: once K and D are known, so is the width of the band.",
)
def posterior_sd(K: Signal, distrust: Signal) -> Signal:
    """The posterior standard deviation of every sample."""
    return np.sqrt(np.diag(K - K @ np.linalg.solve(K + np.diag(distrust), K)))


def _draw_learning(ax: Axes, answer: Any) -> None:
    residuals = np.random.default_rng(0).normal(0, np.hypot(50, 100), 400)

    def paths(step: Any) -> Signal:
        history = [[10.0**2, 300.0**2]]
        for _ in range(6):
            history.append([step(residuals.copy(), 50.0**2, d) for d in history[-1]])
        return np.sqrt(history)

    curves(ax, np.arange(7), paths, answer, learn_distrust, marker="o")
    ax.set(xlabel="round", ylabel="√D (µV)", title="Two starts; the truth is 100 µV")


@task(
    "7.learn_distrust",
    cases=lambda: [(_model(n)[2], n / 2, 7 / n) for n in (2, 5, 8)],
    mistakes={
        "The ratio is upside down: seeing more than expected must raise D.": (
            lambda r, k, d: d * (k + d) / np.mean(r**2)
        ),
        "That is the ratio. Multiply the old D by it.": lambda r, k, d: np.mean(r**2) / (k + d),
        "The f-waves are in the residual too, so the power expected is K + D.": (
            lambda r, k, d: np.mean(r**2)
        ),
        "That jumps to the end, and can be negative. Take one step: D times the ratio.": (
            lambda r, k, d: np.mean(r**2) - k
        ),
        "Take the mean of the squares, not their sum.": lambda r, k, d: d * (r @ r) / (k + d),
        "np.var subtracts the mean first. Here it is known to be 0: use np.mean(residuals**2).": (
            lambda r, k, d: d * np.var(r) / (k + d)
        ),
    },
    draw=_draw_learning,
    remark="From either side it settles where K + D equals the power that was seen.",
)
def learn_distrust(residuals: Signal, K: float, D: float) -> float:
    """D after one round of learning."""
    return float(D * np.mean(residuals**2) / (K + D))


def _places(k: Signal, d: Signal, r: Signal, place: Indices, slip: str) -> Signal:
    inverse = np.linalg.inv(k + np.diag(d))
    seen = (r if slip == "seen" else inverse @ r) ** 2
    expected = 1 / (np.diag(k) + d) if slip == "expected" else np.diag(inverse)
    if slip == "mean":
        seen, expected = seen / expected, np.ones(len(r))
    pools = {"alone": np.arange(len(r)), "together": 0 * place}.get(slip, place)
    ratio = np.bincount(pools, seen)[pools] / np.bincount(pools, expected)[pools]
    return ratio if slip == "ratio" else d * ratio


def _draw_places(ax: Axes, answer: Any) -> None:
    time, prior, _, waves = figures.gap_model(0, 0.4, 6.25)
    place = np.arange(len(time)) % 15 // 3
    residual = waves + np.random.default_rng(0).normal(0, np.where(place == 2, 0.3, 0.02))

    def taught(step: Any) -> Signal:
        distrust = np.full(len(time), waves.var())
        for _ in range(4):
            distrust = np.asarray(step(prior, distrust, residual, place))
        return 1000 * np.sqrt(distrust)

    curves(ax, time, taught, answer, learn_places)
    ax.set(xlim=(0, 1.2), xlabel="time (s)", ylabel="√D (µV)", title="One noisy place in five")


@task(
    "7.learn_places",
    faulty="Each sample learns",
    cases=lambda: [
        (*_model(n), np.arange(n) % places * 2) for n, places in ((3, 2), (6, 2), (9, 4))
    ],
    mistakes={
        "Square the surprise, C⁻¹ r, not r itself.": partial(_places, slip="seen"),
        "The diagonal of C⁻¹ is not 1 over that of C. Invert the whole matrix first.": partial(
            _places, slip="expected"
        ),
        "Each sample learns alone. Sum both parts over a place before you divide.": partial(
            _places, slip="alone"
        ),
        "All samples got one ratio. Give each place its own.": partial(_places, slip="together"),
        "That is the ratio. Multiply the old distrust by it.": partial(_places, slip="ratio"),
        "You average the samples' ratios. Sum above and below the line first.": partial(
            _places, slip="mean"
        ),
    },
    draw=_draw_places,
    remark="Nobody told it which place is noisy.",
)
def learn_places(K: Signal, distrust: Signal, r: Signal, place: Indices) -> Signal:
    """The distrust after one round of learning."""
    inverse = np.linalg.inv(K + np.diag(distrust))
    seen, expected = (inverse @ r) ** 2, np.diag(inverse)
    return distrust * np.bincount(place, seen)[place] / np.bincount(place, expected)[place]


def _products(r: Signal, quiet: Mask, lag: int) -> Signal:
    return (r * quiet)[: len(r) - lag] * (r * quiet)[lag:]


def _draw_lags(ax: Axes, answer: Any) -> None:
    residual, _, quiet, _ = figures.one_piece()

    def all_lags(step: Any) -> list[float]:
        return [1e6 * step(residual.copy(), quiet.copy(), lag) for lag in range(30)]

    curves(ax, np.arange(30) / 50, all_lags, answer, covariance_at)
    ax.set(xlabel="lag (s)", ylabel="autocovariance (µV²)", title="The running patient")


@task(
    "7.covariance_at",
    cases=lambda: [(_model(40 + lag)[2], _model(40 + lag)[1] < 2, lag) for lag in (1, 4, 0)],
    mistakes={
        "r[quiet] closes the gaps, so far samples become neighbours. Leave each in its place.": (
            lambda r, quiet, lag: covariance_at(r[quiet], quiet[quiet], lag)
        ),
        "You divide by all samples, which shrinks the answer. Count only the pairs used.": (
            lambda r, quiet, lag: _products(r, quiet, lag).mean()
        ),
        "Both samples of a pair must be quiet, not only the first.": (
            lambda r, quiet, lag: np.mean((r[: len(r) - lag] * r[lag:])[quiet[: len(r) - lag]])
        ),
        "The QRS residue is still in. Use only pairs of quiet samples.": (
            lambda r, quiet, lag: _products(r, quiet | True, lag).mean()
        ),
        "`np.roll` pairs the end of r with its start. Use slices.": (
            lambda r, quiet, lag: np.mean((r * np.roll(r, lag))[quiet & np.roll(quiet, lag)])
        ),
    },
    draw=_draw_lags,
    remark="It swings at the rate of the f-waves, and dies away because that rate drifts.",
)
def covariance_at(r: Signal, quiet: Mask, lag: int) -> float:
    """The mean product of two quiet samples that lie `lag` apart."""
    end = len(r) - lag
    return float(np.mean((r[:end] * r[lag:])[quiet[:end] & quiet[lag:]]))


def _draw_coverage(ax: Axes, answer: Any) -> None:
    truth, sds = np.random.default_rng(0).normal(size=2000), np.linspace(0.1, 2, 20)

    def shares(step: Any) -> list[float]:
        return [step(truth.copy(), 0 * truth, np.full(len(truth), sd)) for sd in sds]

    curves(ax, sds, shares, answer, coverage)
    ax.set(xlabel="SD claimed / true SD of the error", ylabel="coverage")


def _bands(seed: int) -> tuple[Signal, Signal, Signal]:
    rng = np.random.default_rng(seed)
    return rng.normal(0, 3, 2000), rng.normal(size=2000), rng.uniform(0.5, 3, 2000)


@task(
    "7.coverage",
    cases=lambda: [_bands(0), _bands(1)],
    mistakes={
        "The truth can leave the band on either side. Take the absolute error.": (
            lambda truth, mean, sd: np.mean(truth - mean < 1.96 * sd)
        ),
        "The 95% band reaches 1.96 SDs to each side, not 1.": (
            lambda truth, mean, sd: coverage(truth, mean, sd / 1.96)
        ),
        "Nearly: use 1.96 SDs, not 2.": lambda truth, mean, sd: coverage(truth, mean, sd / 0.98),
        "That is the share outside the band.": lambda *given: 1 - coverage(*given),
        "Return a share from 0 to 1, not a percentage.": lambda *given: 100 * coverage(*given),
    },
    draw=_draw_coverage,
    remark="An honest SD gives 0.95. Half of it still gives two thirds, so look closely.",
)
def coverage(truth: Signal, mean: Signal, sd: Signal) -> float:
    """The share of samples at which the truth lies in the 95% band."""
    return float(np.mean(abs(truth - mean) < 1.96 * sd))


def _residual(ecg: Recording, lead: str, beats: Beats) -> Signal:
    pieces = [r for r, _, _ in figures.pieces(ecg, lead, beats)]
    return resample(np.concatenate(pieces), 50, ecg.fs, len(ecg))


@whole(
    "7.my_bayes",
    "noise",
    "Nobody told it where the noise is, or how fast the atria beat.",
    {"That is the residual r, as it was given. Return its posterior mean.": _residual},
)
def my_bayes(ecg: Recording, lead: str, beats: Beats) -> Signal:
    """The posterior mean of each piece, under the prior and the distrust learnt from it."""
    means = []
    for r, place, quiet in figures.pieces(ecg, lead, beats):
        prior = figures.as_matrix([covariance_at(r, quiet, lag) for lag in range(50)], len(r))
        distrust = np.full(len(r), prior[0, 0])
        for _ in range(4):
            distrust = learn_places(prior, distrust, r, place)
        means.append(posterior_mean(prior, distrust, r))
    return resample(np.concatenate(means), 50, ecg.fs, len(ecg))
