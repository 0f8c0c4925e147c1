"""What a check can say of an answer."""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from typing import Any, NamedTuple

outcomes: dict[str, str] = {}
"""How each task last fared in this kernel: "correct", "wrong" or "unanswered"."""


class Mistake(Exception):
    """What is wrong with an answer, in words for the student."""


class _Known(Mistake):
    """A mistake that was recognised by its very output, so that there is no more to find out."""


class Verdict(NamedTuple):
    """An outcome ("correct", "wrong" or "unanswered"), and what the student is told."""

    outcome: str
    message: str


def expect(condition: object, message: str) -> None:
    """Tell the student `message` unless `condition` holds."""
    if not condition:
        raise Mistake(message)


def answered(value: Any) -> Any:
    """`value`, unless it is what an untouched stub gives."""
    if value is None or value is ...:
        raise NotImplementedError
    return value


def guarded(function: Callable[..., Any]) -> Callable[..., Any]:
    """The student's function, working on copies so that it cannot change the check's data."""

    def call(*args: Any, **kwargs: Any) -> Any:
        return answered(function(*deepcopy(args), **deepcopy(kwargs)))

    call.__wrapped__ = function  # type: ignore[attr-defined]
    call.__name__ = getattr(function, "__name__", "answer")
    return call
