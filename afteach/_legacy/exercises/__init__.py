"""The numbered exercises ("2.1") that students' saved notebooks call; `lessonNN.py` has NN's.

Today's lessons set the build tasks of `afteach.course.tasks` instead.
"""

from __future__ import annotations

import pkgutil
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from afteach.core import unknown
from afteach.course.tasks._verdict import Mistake, Verdict, answered, expect, guarded, outcomes

Checker = Callable[[Any], str]

_CHECKERS: dict[str, Checker] = {}


def check(name: str, answer: Any) -> None:
    """Say whether `answer` solves the exercise, and if not, why. No answer makes it raise."""
    outcomes[name], message = judge(name, answer)
    print(message)


def judge(name: str, answer: Any) -> Verdict:
    """How `answer` fares in the exercise."""
    if name not in exercises():
        raise unknown("exercise", name, exercises())
    try:
        remark = _CHECKERS[name](guarded(answer) if callable(answer) else answered(answer))
    except NotImplementedError:
        return Verdict("unanswered", f"Exercise {name} is not answered yet.")
    except Mistake as mistake:
        return Verdict("wrong", f"✗ Exercise {name}: {mistake}")
    except Exception as error:
        reason = f"your answer led to {type(error).__name__}: {error}"
        return Verdict("wrong", f"✗ Exercise {name}: {reason}")
    return Verdict("correct", f"✓ Exercise {name} is correct. {remark}")


def exercises() -> list[str]:
    """The name of every exercise of the course, such as "2.1"."""
    for module in pkgutil.iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    return sorted(_CHECKERS)


def exercise(name: str) -> Callable[[Checker], Checker]:
    """Register a check. It raises `Mistake`, or returns what the answer teaches."""

    def register(checker: Checker) -> Checker:
        _CHECKERS[name] = checker
        return checker

    return register


def close(got: Any, wanted: ArrayLike, tolerance: float = 1e-6) -> bool:
    """Whether `got` has the shape of `wanted` and its values, relative to the largest of them."""
    expect_shape(got, np.shape(wanted))
    return bool(np.allclose(got, wanted, rtol=0, atol=tolerance * np.abs(wanted).max() + 1e-12))


def expect_shape(got: Any, shape: tuple[int, ...]) -> None:
    """Tell the student unless `got` is numbers of that shape."""
    wanted = f"an array of shape {shape}" if shape else "one number"
    expect(np.asarray(got).dtype.kind in "biuf", f"expected {wanted}, not {type(got).__name__}.")
    expect(np.shape(got) == shape, f"expected {wanted}, but the shape is {np.shape(got)}.")
