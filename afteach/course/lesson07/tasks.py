"""The steps of lesson 07: from one blended number to a posterior that learns its own model."""

# The steps are written as a student would, so they return NumPy's floats.
# mypy: disable-error-code="return-value"

from __future__ import annotations

from functools import cache, partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from afteach.core import Beats, Indices, Mask, Signal
from afteach.course.lesson07 import figures
from afteach.course.lesson07.figures import pieces
from afteach.course.tasks import curves, described, task
from afteach.course.tasks.stages import Calls, returned, use_of, which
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


def _as_fractions(r: float, K: float, D: float) -> tuple[float, float]:
    mean = K * r / (K + D)
    variance = K * D / (K + D)
    return mean, variance


def _by_subtracting(r: float, K: float, D: float) -> tuple[float, float]:
    gain = K / (K + D)
    return gain * r, K - gain * K


@task(
    "7.blend",
    cases=lambda: [(10.0, 4.0, 12.0), (-3.0, 9.0, 1.0), (0.5, 2.0, 5.0)],
    also_right=[_as_fractions, _by_subtracting],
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
        "The mean is right. The variance is K times 1 − g, and you have K minus g.": (
            "(1 - gain) * K",
            "K - gain",
        ),
        "The mean is right. The variances do not add: the result is smaller than both.": (
            "(1 - gain) * K",
            "K + D",
        ),
        "The mean is right. Your variance starts from D. It is K − g K.": (
            "(1 - gain) * K",
            "D - gain * K",
        ),
        "The mean is right. That is one over the variance.": ("(1 - gain) * K", "1 / K + 1 / D"),
    },
    draw=_draw_blend,
    columns=2,
    remark="The variance is smaller than both K and D: two vague opinions make a sharper one.",
)
def blend(r: float, K: float, D: float) -> tuple[float, float]:
    """The posterior mean and variance of one sample."""
    gain = K / (K + D)
    mean = gain * r
    variance = (1 - gain) * K
    return mean, variance


def _draw_mean(ax: Axes, answer: Any) -> None:
    time, prior, distrust, waves = figures.gap_model(0.3, 0.4, 6.25)
    smudged = np.where(distrust > 1, 0.3, waves)
    ax.plot(time, 1000 * smudged, ".", color="0.6", label="r")
    curves(
        ax, time, lambda f: 1000 * np.asarray(f(prior, distrust, smudged)), answer, posterior_mean
    )
    ax.set(xlim=(0.8, 2.2), xlabel="time (s)", ylabel="f-waves (µV)", title="A smudge at 1.5 s")


@cache
def _learnt() -> tuple[Signal, Signal, Signal]:
    r, _, quiet, _ = figures.one_piece()
    prior = figures.as_matrix([covariance_at(r, quiet, lag) for lag in range(50)], len(r))
    return prior, np.full(len(r), prior[0, 0]), r


def _by_inverse(K: Signal, distrust: Signal, r: Signal) -> Signal:
    gain = K @ np.linalg.inv(K + np.diag(distrust))
    return gain @ r


@task(
    "7.posterior_mean",
    cases=lambda: [_model(n) for n in (2, 5, 8)],
    also_right=[_by_inverse],
    later=lambda: [described("a K learnt from a patient, which hardly has an inverse", *_learnt())],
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
        "You multiply by D. That is the mistake's share; K gives that of the f-waves.": (
            "K @ surprise",
            "distrust * surprise",
        ),
        "You use one distrust for all samples. Each has its own: np.diag(distrust).": (
            "np.diag(distrust)",
            "distrust.mean() * np.eye(len(K))",
        ),
    },
    draw=_draw_mean,
    remark="It ignored the smudge, and drew the wave that the neighbours call for.",
)
def posterior_mean(K: Signal, distrust: Signal, r: Signal) -> Signal:
    """The most probable f-waves."""
    C = K + np.diag(distrust)
    surprise = np.linalg.solve(C, r)
    return K @ surprise


def _draw_sd(ax: Axes, answer: Any) -> None:
    time, prior, distrust, _ = figures.gap_model(1.0, 0.4, 6.25)
    curves(ax, time, lambda f: 1000 * np.asarray(f(prior, distrust)), answer, posterior_sd)
    ax.set(xlabel="time (s)", ylabel="SD (µV)", title="A gap from 1 to 2 s")


def _by_identity(K: Signal, distrust: Signal) -> Signal:
    gain = K @ np.linalg.inv(K + np.diag(distrust))
    covariance = (np.eye(len(K)) - gain) @ K
    return np.sqrt(np.diag(covariance))


def _by_solving(K: Signal, distrust: Signal) -> Signal:
    explained = K @ np.linalg.solve(K + np.diag(distrust), K)
    return np.sqrt(np.diag(K - explained))


@task(
    "7.posterior_sd",
    cases=lambda: [_model(n)[:2] for n in (2, 5, 8)],
    also_right=[_by_identity, _by_solving],
    later=lambda: [
        described("a K learnt from a patient, which hardly has an inverse", *_learnt()[:2])
    ],
    mistakes={
        "That is the variance. Return its square root.": lambda k, d: posterior_sd(k, d) ** 2,
        "That is what the data explain. Subtract it from K.": (
            lambda k, d: np.sqrt(np.diag(k @ np.linalg.solve(k + np.diag(d), k)))
        ),
        "This holds for unrelated samples only. Multiply whole matrices; take the diagonal last.": (
            lambda k, d: np.sqrt(np.diag(k) * d / (np.diag(k) + d))
        ),
        "Your product has the two K side by side. The order of matrices matters: the inverse of"
        " K + D stands between them.": ("gain @ K", "K @ gain"),
        "K + distrust adds the distrust to every row. D is diagonal: use np.diag(distrust).": (
            "np.diag(distrust)",
            "distrust",
        ),
        "Your 1 − G takes G from a matrix full of ones. The matrix for 1 is np.eye.": (
            "K - gain @ K",
            "(1 - gain) @ K",
        ),
        "That is the whole covariance matrix. Return the root of its diagonal.": (
            "np.sqrt(np.diag(covariance))",
            "covariance",
        ),
        "That is the root of the whole matrix. Take its diagonal first.": (
            "np.diag(covariance)",
            "covariance",
        ),
        "That is the half width of the band. Return the SD itself, without the 1.96.": (
            "np.sqrt(",
            "1.96 * np.sqrt(",
        ),
    },
    draw=_draw_sd,
    remark="The ECG itself does not enter: once K and D are known, so is the width of the band.",
)
def posterior_sd(K: Signal, distrust: Signal) -> Signal:
    """The posterior standard deviation of every sample."""
    C = K + np.diag(distrust)
    gain = K @ np.linalg.inv(C)
    covariance = K - gain @ K
    return np.sqrt(np.diag(covariance))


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
        "That is the power seen, with no K in it. D is multiplied by that power over the one "
        "expected, K + D.": (lambda r, k, d: np.mean(r**2)),
        "That jumps to the end, and can be negative. Take one step: D times the ratio.": (
            lambda r, k, d: np.mean(r**2) - k
        ),
        "Take the mean of the squares, not their sum.": lambda r, k, d: d * (r @ r) / (k + d),
        "np.var subtracts the mean first. Here it is known to be 0: use np.mean(residuals**2).": (
            lambda r, k, d: d * np.var(r) / (k + d)
        ),
        "Your division covers K only. Bracket K + D.": ("/ expected", "/ K + D"),
        "K and D are variances already. Do not square them.": ("K + D", "K**2 + D**2"),
        "You take the root of the ratio. D is a variance, so use the ratio of the powers itself.": (
            "seen / expected",
            "np.sqrt(seen / expected)",
        ),
        "You add the ratio to D. Multiply by it.": ("D * seen", "D + seen"),
    },
    draw=_draw_learning,
    remark="From either side it settles where K + D equals the power that was seen.",
)
def learn_distrust(residuals: Signal, K: float, D: float) -> float:
    """D after one round of learning."""
    seen = np.mean(residuals**2)
    expected = K + D
    return D * seen / expected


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
    faulty=("seen[here].sum() / expected[here].sum()", "seen[here] / expected[here]"),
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
        "Only `seen` is summed over the place. Sum `expected` too.": (
            "expected[here].sum()",
            "expected[here]",
        ),
        "Only `expected` is summed over the place. Sum `seen` too.": (
            "seen[here].sum()",
            "seen[here]",
        ),
        "Only `seen` is averaged over the place. Pool `expected` too.": (
            "seen[here].sum() / expected[here].sum()",
            "seen[here].mean() / expected[here]",
        ),
        "Only `expected` is averaged over the place. Pool `seen` too.": (
            "seen[here].sum() / expected[here].sum()",
            "seen[here] / expected[here].mean()",
        ),
        "You average the samples' new distrusts. Sum above and below the line first.": (
            "*= seen[here].sum() / expected[here].sum()",
            "= np.mean(new[here] * seen[here] / expected[here])",
        ),
    },
    draw=_draw_places,
    remark="Nobody told it which place is noisy.",
)
def learn_places(K: Signal, distrust: Signal, r: Signal, place: Indices) -> Signal:
    """The distrust after one round of learning."""
    inverse = np.linalg.inv(K + np.diag(distrust))
    seen, expected = (inverse @ r) ** 2, np.diag(inverse)
    new = distrust.copy()
    for each in np.unique(place):
        here = place == each
        new[here] *= seen[here].sum() / expected[here].sum()
    return new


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
        "You pair the end of r with its start, like `np.roll` or a negative index. Use slices.": (
            lambda r, quiet, lag: np.mean((r * np.roll(r, lag))[quiet & np.roll(quiet, lag)])
        ),
        "Both samples of a pair must be quiet, not only the second.": ("quiet[:end] & ", ""),
        "You use a pair if either sample is quiet. Both must be.": (" & ", " | "),
        "You divide by the number of quiet samples. Count the pairs used.": (
            "np.mean(products[both])",
            "products[both].sum() / quiet.sum()",
        ),
        "You divide by the length of r. Count only the pairs used.": (
            "np.mean(products[both])",
            "products[both].sum() / len(r)",
        ),
        "You subtract the means and divide by n − 1, as `np.cov` does. Take the mean product.": (
            "np.mean(products[both])",
            "np.cov(r[:end][both], r[lag:][both])[0, 1]",
        ),
        "The last pair is left out. There are len(r) - lag of them.": (
            "products[both]",
            "products[:-1][both[:-1]]",
        ),
    },
    draw=_draw_lags,
    remark="It swings at the rate of the f-waves, and dies away because that rate drifts.",
)
def covariance_at(r: Signal, quiet: Mask, lag: int) -> float:
    """The mean product of two quiet samples that lie `lag` apart."""
    end = len(r) - lag
    products = r[:end] * r[lag:]
    both = quiet[:end] & quiet[lag:]
    return np.mean(products[both])


def _draw_coverage(ax: Axes, answer: Any) -> None:
    truth, sds = np.random.default_rng(0).normal(size=2000), np.linspace(0.1, 2, 20)

    def shares(step: Any) -> list[float]:
        return [step(truth.copy(), 0 * truth, np.full(len(truth), sd)) for sd in sds]

    curves(ax, sds, shares, answer, coverage)
    ax.set(xlabel="SD claimed / true SD of the error", ylabel="coverage")


def _bands(seed: int) -> tuple[Signal, Signal, Signal]:
    rng = np.random.default_rng(seed)
    return rng.normal(0, 3, 2000), rng.normal(size=2000), rng.uniform(0.5, 3, 2000)


def _by_edges(truth: Signal, mean: Signal, sd: Signal) -> float:
    return float(np.mean((truth > mean - 1.96 * sd) & (truth < mean + 1.96 * sd)))


@task(
    "7.coverage",
    cases=lambda: [_bands(0), _bands(1)],
    also_right=[_by_edges],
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
        "That is the number of samples in the band. Return their share.": (
            "np.mean(inside)",
            "np.sum(inside)",
        ),
        "Only the band's lower edge is tested. The truth can leave it on either side.": (
            "np.abs(truth - mean)",
            "mean - truth",
        ),
        "That is one True or False for each sample. Return their mean.": (
            "np.mean(inside)",
            "inside",
        ),
        "You square `sd`. It is a standard deviation already.": ("* sd", "* sd**2"),
        "You take the root of `sd`. It is a standard deviation already.": ("* sd", "* np.sqrt(sd)"),
        "You use one SD for all samples. Each has its own.": ("* sd", "* sd.mean()"),
    },
    draw=_draw_coverage,
    remark="An honest SD gives 0.95. Half of it still gives two thirds, so look closely.",
)
def coverage(truth: Signal, mean: Signal, sd: Signal) -> float:
    """The share of samples at which the truth lies in the 95% band."""
    error = np.abs(truth - mean)
    inside = error < 1.96 * sd
    return np.mean(inside)


def learn(r: Signal, place: Indices, quiet: Mask) -> tuple[Signal, Signal]:
    """K and the distrust of one piece, as in the lesson."""
    prior = figures.as_matrix([covariance_at(r, quiet, lag) for lag in range(50)], len(r))
    distrust = np.full(len(r), prior[0, 0])
    for _ in range(4):
        distrust = learn_places(prior, distrust, r, place)
    return prior, distrust


def _given_to_learn(calls: Calls) -> str:
    kinds = {"f": "r", "i": "place", "b": "quiet"}
    return ", ".join(kinds[part.dtype.kind] for part in calls["learn"][0][:3])


def _given_to_mean(calls: Calls) -> str:
    r, _, _, (prior, distrust) = calls["learn"][-1]
    known = {
        "K": prior,
        "distrust": distrust,
        "r": r,
        "a matrix of the distrust": np.diag(distrust),
    }
    return ", ".join(which(part, known) for part in calls["posterior_mean"][-1][:3])


def _joined(calls: Calls) -> str:
    r, means = ([call[k] for call in calls["posterior_mean"]] for k in (2, -1))
    known = {
        "the means, end to end": np.concatenate(means),
        "the residuals r": np.concatenate(r),
        "r minus the means": np.concatenate(r) - np.concatenate(means),
        "the means, in reverse order": np.concatenate(means[::-1]),
        "the last piece's mean alone": means[-1],
        "the first piece's mean alone": means[0],
    }
    return which(calls["resample"][-1][0], known)


@whole(
    "7.my_bayes",
    "noise",
    "Nobody told it where the noise is, or how fast the atria beat.",
    seconds=10,
    stages={
        "pieces that `learn` gets": lambda calls: (
            "" if calls["method"][0][-1] is None else str(len(calls.get("learn", [])))
        ),
        "its arguments": _given_to_learn,
        "pieces that `posterior_mean` gets": lambda calls: (
            "" if calls["method"][0][-1] is None else str(len(calls.get("posterior_mean", [])))
        ),
        "its arguments at the last piece": _given_to_mean,
        "`resample`, from 50 Hz to the recording's rate": use_of("resample"),
        "what it gets": _joined,
        "its rates and length": lambda calls: "from {:g} to {:g} Hz, {} samples".format(
            *calls["resample"][-1][1:4]
        ),
        "what is returned": returned("resample"),
    },
)
def my_bayes(ecg: Recording, lead: str, beats: Beats) -> Signal:
    """The posterior mean of each piece, under the prior and the distrust learnt from it."""
    parts = pieces(ecg, lead, beats)
    means = [posterior_mean(*learn(r, place, quiet), r) for r, place, quiet in parts]
    return resample(np.concatenate(means), 50, ecg.fs, len(ecg))
