"""Checks for lesson 07."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from afteach._legacy.exercises import close, exercise, expect, expect_shape


@exercise("7.1")
def band(answer: Callable[[Any, Any], Any]) -> str:
    got = answer(4 * np.eye(3), np.array([4.0, 12.0, 1e9]))
    expect_shape(got, (3,))
    variances = np.array([2.0, 3.0, 4.0])
    expect(not close(got, variances), "that is the variance; return its square root.")
    expect(
        close(got, np.sqrt(variances)),
        "for unrelated samples with K = 4 and D = 4, 12 and a huge number, the variances should "
        "fall from 4 to 2, to 3, and not at all. Subtract what the data explain from K. "
        "D is a matrix: use np.diag(distrust).",
    )
    lags = np.subtract.outer(np.arange(6), np.arange(6))
    covariance, distrust = 0.8 ** abs(lags) * np.cos(lags), np.array([0.1, 0.2, 50, 9, 0.1, 1])
    wanted = np.sqrt(np.diag(np.linalg.inv(np.linalg.inv(covariance) + np.diag(1 / distrust))))
    expect(
        close(answer(covariance, distrust), wanted),
        "this is right for unrelated samples only. Use matrix products (@) of the whole of K, "
        "and take the diagonal last.",
    )
    return "The ECG itself does not enter: once K and D are known, so is the width of the band."


@exercise("7.2")
def covariance_around_gaps(answer: Callable[[Any, Any, int], Any]) -> str:
    rng = np.random.default_rng(7)
    residual, quiet = rng.normal(size=60), rng.random(60) < 0.6
    residual[~quiet] *= 100
    for lag in (0, 1, 4):
        products = [
            residual[n] * residual[n + lag] for n in range(60 - lag) if quiet[n] and quiet[n + lag]
        ]
        got = answer(residual, quiet, lag)
        expect_shape(got, ())
        kept = residual[quiet]
        if lag:
            expect(
                not close(got, np.mean(kept[:-lag] * kept[lag:])),
                "residual[quiet] closes the gaps, so samples that were far apart become "
                "neighbours. Leave every sample in its place.",
            )
        expect(
            not any(close(got, np.sum(products) / count) for count in (60, 60 - lag)),
            "you divide by all samples, which shrinks the answer. Count only the pairs used.",
        )
        expect(
            close(got, np.mean(products)),
            f"at lag {lag} you return {got:.3g}, not {np.mean(products):.3g}. "
            "Both samples of a pair must be quiet.",
        )
    return "Dividing by all the samples would make the f-waves seem to fade at every beat."


@exercise("7.3")
def area(answer: Callable[[Any, Any], Any]) -> str:
    got = answer(np.array([4.0, 5.0, 6.5]), np.array([6.0, 7.0]))
    expect_shape(got, ())
    expect(not close(got, 1 / 6), "that is the wrong way round: slow waves speak for an ending.")
    expect(
        close(got, 5 / 6),
        f"for [4, 5, 6.5] against [6, 7] you return {got:.3f}. Five of the six pairs are in order.",
    )
    tied = answer(np.array([5.0, 6.0, 3.0, 8.0]), np.array([6.0, 5.0, 9.0]))
    expect(close(tied, 8 / 12), "a tie is a coin toss: count it as half a pair.")
    return "One patient in ten takes part in a tenth of the pairs, and can move the AUC by 0.1."
