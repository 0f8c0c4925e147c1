"""Checks for lesson 08, your own recording and method."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from afteach._legacy.exercises import close, exercise, expect, expect_shape
from afteach.core import Indices, Signal
from afteach.core._warning import unwarned
from afteach.extraction import extract
from afteach.recording import Recording


@exercise("8.1")
def _rate(sampling_rate: Callable[[Indices], Any]) -> str:
    cases: tuple[tuple[int, list[int], str], ...] = (
        (250, [], "the times are in milliseconds, and do not start at zero."),
        (360, [], "these steps are 2 or 3 ms, by rounding, so no one step is the period."),
        (360, [900], "this file has lost a run of rows. Leave that one long step out."),
        (128, [300], "the steps here are 7 or 8 ms, and one run of rows is lost."),
        (360, [500, 40, 200, 25], "this file has lost several runs. Leave every long step out."),
    )
    for fs, runs, advice in cases:
        lost = [1000 + 600 * i + row for i, run in enumerate(runs) for row in range(run)]
        rows = np.delete(np.arange(4000), lost)
        got = sampling_rate(np.round(81_250 + 1000 * rows / fs).astype(int))
        expect(close(got, fs, 0.001), f"you find {got:.4g} Hz where it is {fs}: {advice}")
    return "The median step would have read 360 Hz as 333 Hz, and a 6 Hz wave as 5.6 Hz."


@exercise("8.2")
def _counts(to_millivolts: Callable[[Indices, int, float], Any]) -> str:
    for bits, span in ((12, 10.0), (16, 20.0)):
        middle, top = 2 ** (bits - 1), 2**bits - 1
        counts = np.array([middle, middle + 400, middle - 400, 1, 0, top], dtype=np.uint16)
        got = to_millivolts(counts, bits, span)
        expect_shape(got, counts.shape)
        wanted = (counts.astype(float) - middle) * span / 2**bits
        expect(abs(got[0]) < 1e-9, f"with {bits} bits, the count {middle} is 0 mV, not {got[0]:g}.")
        expect(
            close(got[1], wanted[1], 1e-3),
            f"400 steps should be {wanted[1]:.4g} mV: {2**bits} steps share the {span:g} mV.",
        )
        expect(
            close(got[2:4], wanted[2:4], 1e-3),
            "counts below the middle come out wrong. Unsigned integers cannot be negative: "
            "they wrap round. Convert to float first.",
        )
        expect(np.isnan(got[4:]).all(), f"the counts 0 and {top} should become NaN.")
    return "af.extract analyses what lies around those gaps, and keeps them marked."


@exercise("8.3")
def _method(scaled_template: Callable[..., Any]) -> str:
    cases = (
        (250, 0.0, 0.5, "even identical beats are not cancelled. Cover 0.1 s before each beat to "
         "0.4 s after it, and return the lead minus the beats."),
        (250, 0.3, 0.5, "beats of changing size leave residue. Fit one factor to each beat."),
        (1000, 0.3, 0.5, "it works at 250 Hz but not at 1000 Hz. Turn seconds into samples "
         "with ecg.fs."),
        (250, 0.3, 0.04, "it fails when a beat lies at the very edge. Cancel the part of that "
         "beat that is inside, and mind that a negative index counts from the end."),
    )  # fmt: skip
    for fs, swing, margin, advice in cases:
        ecg, beats, truth = _breathing(fs, swing, margin)
        try:
            with unwarned():
                atrial = extract(ecg, scaled_template, beats=beats, preprocess=False).atrial
        except (IndexError, ValueError):
            expect(margin > 0.1, advice)
            raise
        expect(atrial.std() > 0.5 * truth.std(), "the f-waves are gone too. Subtract only beats.")
        expect(abs(atrial - truth).max() < 0.03, advice)
    return "Enter it in the contest: does the extra freedom pay on real beats?"


def _breathing(fs: int, swing: float, margin: float) -> tuple[Recording, Indices, Signal]:
    """Beats whose size swings, the outer two `margin` s from the ends; and the f-waves."""
    rng = np.random.default_rng(0)
    beats = np.round(fs * (margin + np.cumsum([0, *rng.uniform(0.6, 1.0, 60)]))).astype(int)
    time = np.arange(beats[-1] + round(margin * fs)) / fs
    truth = 0.02 * np.sin(2 * np.pi * 6.3 * time)
    since = time[:, None] - beats / fs
    shapes = np.exp(-((since / 0.015) ** 2)) + 0.3 * np.exp(-(((since - 0.25) / 0.05) ** 2))
    sizes = 1 + swing * np.sin(1.3 * np.arange(len(beats)))
    return Recording(shapes @ sizes + truth, fs, ["V1"]), beats, truth
