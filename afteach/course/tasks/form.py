"""Handing a ticked answer what its check handed it, and giving its result the package's form.

A check accepts a list for an array, and 0 and 1 for False and True; indexing does not.
"""

from __future__ import annotations

from contextlib import suppress
from copy import deepcopy
from functools import cache, wraps
from typing import Any

import numpy as np

from afteach.course.tasks.declaration import Step, Task


def in_form(task: Task, answer: Step) -> Step:
    """`answer`, working on copies, and returning the same kinds of thing as the task's own step."""
    arrays, model = _form(task.step, task.cases)

    @wraps(answer)
    def step(*arguments: Any, **named: Any) -> Any:
        copies = (np.array(a) if i in arrays else deepcopy(a) for i, a in enumerate(arguments))
        return _like(model, answer(*copies, **named))

    return step


@cache
def _form(step: Step, cases: Step) -> tuple[list[int], Any]:
    """Which arguments are arrays, and a result. A whole method has no cases, and gives a signal."""
    for case in cases():
        return [i for i, a in enumerate(case) if isinstance(a, np.ndarray)], step(*deepcopy(case))
    return [], np.zeros(1) if "ecg" in step.__code__.co_varnames else None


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
    array = array if wanted.kind == "c" else array.real  # an inverse FFT leaves rounding there
    if array.dtype != wanted and wanted.kind in "bif" and array.dtype.kind in "biufO":
        with np.errstate(invalid="ignore"), suppress(TypeError):
            converted = array.astype(wanted)
            array = converted if np.array_equal(converted, array) else array
    return array if array.ndim else array.item()
