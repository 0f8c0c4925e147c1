"""Words for a method's intermediate results, which a lesson's `stages` are made of."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

Calls = dict[str, list[list[Any]]]
"""By a step's name, each call of it: the arguments, and then the result. The method's own call is
under "method"."""

Stage = Callable[[Calls], str | tuple[str, bool]]
"""Puts one intermediate result into words. It may add whether that will do; otherwise, only the
worked answer's words will."""


def which(value: Any, known: dict[str, Any]) -> str:
    """Which of the `known` arrays `value` is, or is a multiple of."""
    for name, array in known.items():
        if np.shape(value) == np.shape(array):
            factor = np.vdot(array, value) / np.vdot(array, array)
            if factor and np.allclose(value, factor * array):
                return name if np.isclose(factor, 1) else f"{name} times {factor:.3g}"
    return f"something else, of shape {np.shape(value)}"


def leads(calls: Calls) -> dict[str, Any]:
    """The leads that the method was given, for `which`."""
    ecg = calls["method"][0][0]
    return {f"lead {name}": ecg.lead(name) for name in ecg.leads}


def number(step: str, place: int, low: float, high: float) -> Stage:
    """One argument of a step, which will do from `low` to `high`."""
    return lambda calls: (f"{calls[step][0][place]:g}", low <= calls[step][0][place] <= high)


def use_of(step: str) -> Stage:
    """Whether a method that ran to its end has called a step."""
    return lambda calls: (
        "" if calls["method"][0][-1] is None else "called" if step in calls else "never called"
    )


def returned(step: str) -> Stage:
    """What the method returns, by the last result of a step."""

    def stage(calls: Calls) -> str:
        result, given = calls[step][-1][-1], calls["method"][0][-1]
        rests = {
            f"{name} minus the result of `{step}`": x - result for name, x in leads(calls).items()
        }
        return (
            ""
            if given is None
            else which(given, {f"the result of `{step}`": result} | rests | leads(calls))
        )

    return stage
