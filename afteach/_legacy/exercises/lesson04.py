"""Checks for lesson 04."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from afteach._legacy.exercises import close, exercise, expect, expect_shape


@exercise("4.1")
def running_register(answer: Callable[[Any, float], Any]) -> str:
    def flagged(areas: list[float], threshold: float = 1.5) -> list[int]:
        got = answer(np.array([1.0] * 5 + areas), threshold)
        expect_shape(got, (5 + len(areas),))
        return (np.flatnonzero(got) - 5).tolist()

    expect(flagged([1, 2, 1]) == [1], "among areas of 1, an area of 2 alone should be ectopic.")
    expect(flagged([1, 2, 1], 2.5) == [], "use `threshold`: at 2.5, an area of 2 is normal.")
    expect(
        flagged([2] * 8) == list(range(8)),
        "in a run of eight ectopics you miss the later ones. Only normal beats enter the register.",
    )
    expect(
        flagged([1.05**k for k in range(60)]) == [],
        "normal beats that grow slowly should stay normal. Each one enters the register, and the "
        "oldest of the five leaves it.",
    )
    expect(flagged([1.4, 1.8]) == [1], "compare with the mean of five beats, not with the last.")
    expect(
        flagged([1.4, 1.6]) == [],
        "after areas of 1, 1, 1, 1 and 1.4, the limit is 1.5 × 1.08. Use their mean, not their "
        "median, and no more than five.",
    )
    expect(
        flagged([1.4, 1, 1, 1, 1, 1.61]) == [] and flagged([1.4, 1, 1, 1, 1, 1, 1.51]) == [6],
        "the register holds exactly five normal beats: the fifth last counts, the sixth does not.",
    )
    expect(flagged([1.4, 1.63]) == [1], "the beat being judged is not yet in the register.")
    expect(flagged([2], 2) == [0], "an area of exactly `threshold` times the mean is ectopic.")
    return "The register follows slow change. But after a sudden one, no beat can enter it again."


@exercise("4.2")
def power_iteration(answer: Callable[[Any, int], Any]) -> str:
    rng = np.random.default_rng(0)
    rows = np.outer(rng.normal(size=8), rng.normal(size=20)) + 0.3 * rng.normal(size=(8, 20))
    got, start = answer(rows, 1), rows[0]
    expect_shape(got, (20,))
    expect(close(np.linalg.norm(got), 1.0), "scale the vector to length 1 after each step.")
    wanted = sum((row @ start) * row for row in rows)
    expect(
        close(got, wanted / np.linalg.norm(wanted)),
        "after one step the vector should be the sum of the rows, each weighted by its inner "
        "product with rows[0], scaled to length 1.",
    )
    expect(
        close(abs(answer(rows, 30) @ np.linalg.svd(rows)[2][0]), 1.0),
        "after 30 steps you should have the first singular vector. Feed each result back in.",
    )
    return "The first singular vector is an average in which each beat counts by how well it fits."


@exercise("4.3")
def share_kept(answer: Callable[[int, int], Any]) -> str:
    # The tolerance lets a simulation pass. The short windows show a formula that is off by one.
    for rank, n_samples in ((1, 140), (15, 140), (30, 40), (40, 40), (1, 4), (2, 3)):
        got, wanted = answer(rank, n_samples), 1 - rank / n_samples
        expect_shape(got, ())
        case = f"for rank={rank} and n_samples={n_samples} you return {got:.3f}"
        expect(
            abs(got - wanted) < 0.01 or abs(got - (1 - wanted)) > 0.01, f"{case}, the share lost."
        )
        expect(
            abs(got - wanted) < 0.01,
            f"{case}. Noise spreads its power (not its RMS) evenly over n_samples perpendicular "
            "directions, and the template takes `rank` of them.",
        )
    return (
        "White noise would keep 89% at rank 15. f-waves keep far less: they lie in a few "
        "directions, and the neighbours' f-waves put just those into the template."
    )
