"""Checks for lesson 02."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from afteach._legacy.exercises import close, exercise, expect, expect_shape


@exercise("2.1")
def beats_needed(answer: Callable[[float, float], Any]) -> str:
    for rate, share in ((0.2, 0.01), (0.05, 0.1), (0.6, 0.001), (0.01, 0.5)):
        left, wanted = 1.0, 0
        while left > share:
            left, wanted = left * (1 - rate), wanted + 1
        got = answer(rate, share)
        expect_shape(got, ())
        case = f"for learning_rate={rate} and share={share} you return {got:g}"
        expect(got == round(got), f"{case}. Beats are whole: round up.")
        left = (1 - rate) ** got
        expect(got >= wanted, f"{case}, but then {left:.3g} of the beat is still there.")
        expect(got <= wanted, f"{case}, but fewer beats are enough. Each leaves a share 1 - μ.")
    return "At μ = 0.2 a beat takes 21 repeats to fall to 1%: a long wait for a rare ectopic."


@exercise("2.2")
def quick_start(answer: Callable[[Any, float], Any]) -> str:
    stack = np.random.default_rng(0).normal(size=(12, 5))
    got = answer(stack, 0.0)
    expect_shape(got, (5,))
    expect(not close(got, np.zeros(5)), "with floor=0 nothing was learnt: the rate starts at 1.")
    expect(
        close(got, stack.mean(axis=0)),
        "with floor=0 the template should be the plain mean of the beats. "
        "Count the beats from 1, so that the first rate is 1, the second 1/2, ...",
    )
    wanted = stack[:4].mean(axis=0)
    for beat in stack[4:]:
        wanted = 0.75 * wanted + 0.25 * beat
    expect(close(answer(stack, 0.25), wanted), "the rate must stop falling once it reaches floor.")
    return "It starts as ABS, with no slow first beats, and goes on as an ESAF."


@exercise("2.3")
def ventricular_residue(answer: Callable[[Any, int, int], Any]) -> str:
    atrial = np.ones(20)
    atrial[[2, 9, 10, 11]] = [6, 3, -4, 0]
    wanted = np.sqrt(25 / 3) * 4 / (77 / 20)
    got = answer(atrial, 10, 1)
    expect_shape(got, ())
    expect(
        close(answer(1000 * atrial, 10, 1), got),
        "your VR changes when mV become µV. The maximum belongs outside the root, and the "
        "denominator is a mean square with no root.",
    )
    expect(close(answer(-atrial, 10, 1), got), "take the largest absolute value in the QRS.")
    expect(
        close(got, wanted),
        f"for ones with [3, -4, 0] around the beat and a 6 elsewhere you return {got:.3f}, not "
        f"{wanted:.3f}. The RMS and the maximum use only the 2 * half + 1 samples around the beat; "
        "the denominator averages the whole signal.",
    )
    # The largest value at either end of the window, and a larger one just outside it.
    for beat, half, largest in ((12, 3, 15), (20, 5, 15)):
        atrial = np.random.default_rng(half).uniform(-1, 1, 31)
        atrial[[largest, beat - half - 1, beat + half + 1]] = [-4, 6, 7]
        qrs = atrial[beat - half : beat + half + 1]
        per_peak = np.sqrt(np.mean(qrs**2)) / np.mean(atrial**2)
        got = answer(atrial, beat, half)
        expect(
            not close(got, per_peak * abs(atrial[beat])),
            "the largest value need not be at the beat's own sample: search the whole window.",
        )
        expect(
            close(got, per_peak * 4),
            f"for beat={beat} and half={half} you return {got:.3f}, not {per_peak * 4:.3f}. "
            "The window runs from beat - half to beat + half, both included.",
        )
    return "Look at the denominator: anything left outside the QRS makes VR look better."
