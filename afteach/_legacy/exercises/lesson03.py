"""Checks for lesson 03."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from afteach._legacy.exercises import exercise, expect, expect_shape

_SAMPLES = 0.1  # of memory: room for rounding, but not for being off by one, or by a half


@exercise("3.1")
def forgetting_for(answer: Callable[[float, float], Any]) -> str:
    for seconds, fs in ((4, 250), (4, 1000), (0.5, 128), (0.1, 100)):
        got = answer(seconds, fs)
        expect_shape(got, ())
        expect(0 < got < 1, f"λ must lie between 0 and 1, and you return {got:g}.")
        memory = 1 / (1 - got)
        expect(
            abs(memory - seconds * fs) < _SAMPLES,
            f"at {fs} Hz your λ = {got:.6f} remembers {memory:.1f} samples, but {seconds} s are "
            f"{seconds * fs:g}. "
            "The memory is 1 / (1 - λ) samples.",
        )
    return "λ means nothing without its sampling rate, which is why esn always runs at 250 Hz."


@exercise("3.2")
def echo_length(answer: Callable[[float, float], Any]) -> str:
    for alpha, radius in ((0.8, 0.0), (0.0, 0.9), (0.8, 0.9), (0.5, 0.99)):
        states = [1e-4]
        for _ in range(1000):
            states.append(alpha * states[-1] + (1 - alpha) * np.tanh(radius * states[-1]))
        got = answer(alpha, radius)
        expect_shape(got, ())
        left = np.exp(np.interp(got, range(len(states)), np.log(states))) / states[0]
        expect(
            abs(left * np.e - 1) < 0.01,
            f"with alpha={alpha} and radius={radius}, after your {got:.3g} samples the state is "
            f"{left:.3f} of its start, not 0.368. Both terms of eq. 11 keep a part of it.",
        )
    return "α = 0.8 alone lasts 18 ms. Feedback near 1 is what carries a QRS into its T wave."


@exercise("3.3")
def surviving_share(answer: Callable[[float, float], Any]) -> str:
    # The answer is found by fitting, so the formula cannot be read off here.
    ventricular, atrial = np.array([1e4, 0]), np.array([0, 1.0])
    for gain, leak in ((2.0, 0.0), (2.0, 0.25), (-0.5, 0.4), (4.0, 0.5)):
        lead, reference = gain * ventricular + atrial, ventricular + leak * atrial
        wanted = (lead - (lead @ reference) / (reference @ reference) * reference)[1]
        got = answer(gain, leak)
        expect_shape(got, ())
        expect(
            abs(got - wanted) < 1e-3,
            f"for gain={gain} and leak={leak} you return {got:g}. Which weight cancels v? "
            "Subtract that weight times the whole reference, and collect the terms in a.",
        )
    return "Above 1 the f-waves are exaggerated, and below 0 they come out upside down."
