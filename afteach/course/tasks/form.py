"""Giving an answer's result the form of the package's, on which later cells count.

A check accepts a list for an array, and 0 and 1 for False and True; indexing does not.
"""

from __future__ import annotations

from copy import deepcopy
from functools import cache, wraps
from typing import Any

import numpy as np

from afteach.course.tasks.declaration import Step, Task


def in_form(task: Task, answer: Step) -> Step:
    """`answer`, returning the same kinds of thing as the task's own step."""
    model = _model(task.step, task.cases)

    @wraps(answer)
    def step(*arguments: Any, **named: Any) -> Any:
        return _like(model, answer(*arguments, **named))

    return step


@cache
def _model(step: Step, cases: Step) -> Any:
    return next((step(*deepcopy(case)) for case in cases()), None)


def _like(model: Any, value: Any) -> Any:
    if isinstance(model, tuple):
        parts = tuple(value)
        return tuple(map(_like, model, parts)) if len(parts) == len(model) else parts
    if isinstance(model, dict):
        return {key: _like(model.get(key), part) for key, part in value.items()}
    if isinstance(model, list):
        return list(value)
    if not isinstance(model, np.ndarray | np.generic | int | float):
        return value
    array, wanted = np.asarray(value), np.asarray(model).dtype
    if array.dtype != wanted and wanted.kind in "bif" and array.dtype.kind in "biufO":
        with np.errstate(invalid="ignore"):
            converted = array.astype(wanted)
        array = converted if np.array_equal(converted, array) else array
    return array if array.ndim else array.item()
