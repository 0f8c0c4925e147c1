"""Checks for lesson 05, constrained ICA."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from afteach._legacy.exercises import close, exercise, expect, expect_shape
from afteach.core import TWELVE_LEADS, Signal
from afteach.simulation.leads import projection

_FS = 200
_TIME = np.arange(10 * _FS) / _FS


@exercise("5.1")
def _rank(independent_leads: Callable[[list[str]], Any]) -> str:
    for names in (
        ["V1", "V2", "V6"],
        ["I", "II", "III"],
        ["aVF", "V1"],
        ["aVR", "aVL", "V1", "V5"],
        ["III", "aVR", "aVL", "aVF", "V2"],
        list(TWELVE_LEADS),
    ):
        got = independent_leads(names)
        expect(
            close(got, np.linalg.matrix_rank(projection(names))),
            f"you count {got} in {', '.join(names)}. How many of them are limb leads, and from how "
            "many measurements are all limb leads computed?",
        )
    return "Six limb leads give ICA no more to work with than two."


@exercise("5.2")
def _kurtosis_rule(find_spiky: Callable[[Signal, Signal], Any]) -> str:
    for seed in range(3):
        rng = np.random.default_rng(seed)
        spikes = rng.normal(size=len(_TIME)) * (rng.uniform(size=len(_TIME)) < 0.3)
        z, directions = _mixed([spikes, *rng.normal(size=(2, len(_TIME)))], rng)
        w = find_spiky(z, directions @ [0.6, 0.64, 0.48])
        _expect_unit(w, 3)
        expect(
            abs(w @ directions[:, 0]) > 0.995,
            "z @ w is not the spiky source. Recompute y from w in every round, average over time "
            "and not over the components.",
        )
        pull = (z @ w) ** 3 @ z / len(z)  # at a peak of the kurtosis, this points along w
        expect(
            abs(pull @ w) > (1 - 1e-7) * np.linalg.norm(pull),
            "w is near the peak of the kurtosis but not on it. Use g(y) = y³, not tanh.",
        )
    z, directions = _mixed([np.sin(2 * np.pi * 6 * _TIME), *rng.normal(size=(2, len(_TIME)))], rng)
    expect(
        abs(find_spiky(z, directions @ [0.8, 0.48, 0.36]) @ directions[:, 0]) > 0.995,
        "it misses a source of negative kurtosis. The term -E[g'(y)] w is missing, or has the "
        "wrong sign or size.",
    )
    return "Cubes weigh one outlier enormously, which is why the chapter prefers tanh."


@exercise("5.3")
def _prior_alone(most_in_band: Callable[[Signal, float, float, float], Any]) -> str:
    frequencies = (4.0, 6.5, 9.0, 20.0)
    waves = [np.sin(2 * np.pi * f * _TIME) for f in frequencies]
    z, directions = _mixed(waves, np.random.default_rng(0))
    for source, centre in enumerate((4.3, 6.0, 9.0)):
        w = most_in_band(z, _FS, centre, 0.85)
        _expect_unit(w, 4)
        expect(
            abs(w @ directions[:, source]) > 0.999,
            f"z @ w does not have the most power near {centre} Hz. np.linalg.eigh returns the "
            "eigenvectors as columns, with the smallest eigenvalue first.",
        )
    # The band holds 60%, 90% or 50% of each source, so only the top eigenvector is right.
    shares = ((6.0, 20.0, 0.6), (7.5, 25.0, 0.9), (5.6, 30.0, 0.5))
    waves = [
        share**0.5 * np.sin(2 * np.pi * inside * _TIME)
        + (1 - share) ** 0.5 * np.sin(2 * np.pi * outside * _TIME)
        for inside, outside, share in shares
    ]
    z, directions = _mixed(waves, np.random.default_rng(1))
    for source, half_width, advice in (
        (0, 0.85, "two sources share this band, and z @ w is a blend of them. Only an "
         "eigenvector of S picks the stronger one."),
        (1, 2.0, "with a wider band another source wins. Pass half_width on."),
    ):  # fmt: skip
        w = most_in_band(z, _FS, 6.0, half_width)
        expect(abs(w @ directions[:, source]) > 0.9999, advice)
    return "With the 1/N that the chapter prints, every λ from 0.1 up gives just this vector."


@exercise("5.4")
def _millivolts(in_millivolts: Callable[[Signal, Signal, Any], Any]) -> str:
    wave = np.sin(2 * np.pi * 6 * _TIME)
    quiet = np.arange(len(_TIME)) % _FS >= _FS // 2
    qrs = 1.0 * (np.arange(len(_TIME)) % _FS < 10)
    for weight in (0.05, -0.08):
        source = (wave - 2 * np.sign(weight) * qrs) / 0.8
        got = in_millivolts(source, weight * wave + 1.5 * qrs, quiet)
        expect(
            close(got, 0.8 * weight * source, 0.01),
            "the size or the sign is off. Fit lead ≈ weight × source by least squares on the quiet "
            "samples only, then scale the whole source.",
        )
    return "Fitted over all samples, the trace of QRS in this source would have turned the sign."


def _mixed(sources: list[Signal], rng: np.random.Generator) -> tuple[Signal, Signal]:
    """A white mixture, and in each column the direction that gives one source back."""
    white = np.linalg.qr(np.column_stack([s - s.mean() for s in sources]))[0] * len(_TIME) ** 0.5
    directions = np.linalg.qr(rng.normal(size=(len(sources), len(sources))))[0]
    return white @ directions.T, directions


def _expect_unit(w: Any, size: int) -> None:
    expect_shape(w, (size,))
    expect(close(np.linalg.norm(w), 1, 1e-3), "w must have length 1, so that z @ w has unit power.")
