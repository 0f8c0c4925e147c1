"""What a check can say of an answer."""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from functools import wraps
from typing import Any, NamedTuple


class Mistake(Exception):
    """What is wrong with an answer, in words for the student."""


class Verdict(NamedTuple):
    """An outcome ("correct", "wrong" or "unanswered"), and what the student is told."""

    outcome: str
    message: str


def expect(condition: object, message: str) -> None:
    """Tell the student `message` unless `condition` holds."""
    if not condition:
        raise Mistake(message)


def guarded(function: Callable[..., Any]) -> Callable[..., Any]:
    """The student's function, working on copies so that it cannot change the check's data."""

    @wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        result = function(*deepcopy(args), **deepcopy(kwargs))
        if result is ...:
            raise NotImplementedError
        expect(result is not None, "Your function returns nothing. End it with `return`.")
        return result

    return call
