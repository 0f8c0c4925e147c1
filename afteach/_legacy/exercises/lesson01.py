"""Checks for lesson 01."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from afteach._legacy.exercises import close, exercise, expect, expect_shape


@exercise("1.1")
def beats_to_average(answer: Callable[[float, float], Any]) -> str:
    for f_rms, allowed, wanted in ((50, 10, 25), (50, 8, 40), (30, 2, 225), (80, 7, 131)):
        got = answer(f_rms, allowed)
        expect_shape(got, ())
        case = f"for f_rms={f_rms} and allowed={allowed} you return {got:g}"
        expect(got > np.ceil(f_rms / allowed), f"{case}. The leak falls as 1/√M, not as 1/M.")
        expect(got == round(got), f"{case}. Beats are whole: round up.")
        expect(got >= wanted, f"{case}, but that still leaks {f_rms / got**0.5:.2f} µV.")
        expect(got <= wanted, f"{case}, but fewer beats are enough.")
    return "Halving the leak takes four times the beats, so a 10-second ECG is a hard case."


@exercise("1.2")
def best_shift(answer: Callable[[Any, Any, int], Any]) -> str:
    def beat(shift: int) -> Any:
        t = np.arange(-60, 60) - shift
        return 0.4 * np.exp(-(((t + 12) / 4) ** 2)) - np.exp(-((t / 7) ** 2))

    for shift in (3, -7, 0, 10, -10):
        noisy = beat(shift) + np.random.default_rng(1).normal(0, 0.02, 120)
        noisy[60 + shift + 5] -= 0.6  # a spike of noise, deeper than the beat's own peak
        got = answer(noisy, beat(0), 10)
        expect_shape(got, ())
        expect(got == shift or got != -shift, "the sign is reversed: a late beat is positive.")
        expect(
            got == shift,
            f"for a beat {shift} samples late you return {got}. Compare the whole shapes, since "
            "noise moves a peak, and try every shift from -reach to reach inclusive.",
        )
    return "Matching the whole shape is how af.detect_beats aligns beats, too."


@exercise("1.3")
def fitted_subtraction(answer: Callable[[Any, Any], Any]) -> str:
    template, rest = np.array([0.0, 1, 3, -2, 0]), np.array([0.2, 0.1, 0.1, 0.2, -0.3])
    for size in (1.3, 0.6):
        beat = size * template + rest  # rest @ template is 0, so `rest` is the best possible
        got = answer(beat, template)
        expect(not close(got, beat - template), "that is plain ABS. Scale the template first.")
        expect(not close(got, size * template), "return what remains, not the fitted template.")
        expect(
            close(got, rest),
            "another gain leaves less. Set the derivative of sum((beat - g * template)**2) "
            "with respect to g to zero.",
        )
    return "The price: whatever part of the f-waves resembles the template is removed as well."
