"""Judging an answer, and telling the student."""

from __future__ import annotations

import inspect
import textwrap
import warnings
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from typing import Any

import numpy as np
from IPython import get_ipython

from afteach.core import unknown
from afteach.course import progress
from afteach.course.tasks.compare import difference
from afteach.course.tasks.declaration import Step, Task, tasks
from afteach.course.tasks.draw import show
from afteach.course.tasks.mend import mend
from afteach.course.tasks.source import _definition, _explained, _is_under_raise, _oddities
from afteach.course.tasks.verdict import Mistake, Verdict, _Known, expect, guarded, outcomes

passed: dict[str, Step] = {}
"""The student's function for each task whose last check was right."""

being_judged: list[str] = []
"""While a task is here, `Steps` does not lend the package's answer to it."""

_SHOWN = 9  # the most values of an array that a message spells out
_AS_GIVEN = "has a fault"  # in the docstring of a function that is handed out to be mended
_LINE = 80  # characters; Jupyter would break a longer line in the middle of a word
_SLIGHT = 0.03
_VARIED = ((1, 0), (1, _SLIGHT), (1.37, 0), *[(1, 0.3)] * 4)  # mean and SD of factors on values


def check(name: str, answer: Any) -> None:
    """Say whether `answer` solves the task and if not, why; and draw it over the target."""
    verdict = judge(name, answer)
    outcomes[name] = verdict.outcome
    print(_wrapped(verdict.message) if get_ipython() else verdict.message)
    if found := _find(name):
        passed.pop(name, None)
        if verdict.outcome == "correct":
            passed[name] = answer
        if get_ipython() and bool(progress.recall("passed").get(name)) != (name in passed):
            progress.remember("passed", name, name in passed)
        being_judged.append(name)
        try:
            is_blank = verdict.outcome == "unanswered" and not _is_as_given(found, answer)
            show(found, None if is_blank else guarded(answer))
        finally:
            being_judged.pop()


def judge(name: str, answer: Any) -> Verdict:
    """How `answer` fares in a task, such as "2.update". Nothing is shown."""
    found = _find(name)
    if found is None:
        raise unknown("task", name, tasks(str(name).rpartition(".")[0]) or tasks())
    being_judged.append(name)
    try:
        with warnings.catch_warnings(action="ignore"):
            return _verdict(found, answer)
    finally:
        being_judged.pop()


def _verdict(task: Task, answer: Any) -> Verdict:
    waiting = f"Task {task.name} is not answered yet."
    if _is_as_given(task, answer):
        return Verdict("unanswered", f"{waiting} The fault shows here, against the target:")
    try:
        _examine(task, answer)
    except NotImplementedError:
        if _is_under_raise(answer):
            waiting += " Delete the line `raise NotImplementedError`: the function stops there."
        return Verdict("unanswered", f"{waiting} Aim for this:")
    except _Known as mistake:
        return Verdict("wrong", f"✗ Task {task.name}: {mistake}")
    except Exception as error:
        seen = str(error) if isinstance(error, Mistake) else _explained(error, answer)
        advice = _advice(task, answer)
        return Verdict("wrong", f"✗ Task {task.name}: {seen}" + (f"\n{advice}" if advice else ""))
    return Verdict("correct", f"✓ Task {task.name} is correct. {task.remark}".rstrip())


def _advice(task: Task, answer: Any) -> str | None:
    if _definition(answer) is None:
        return None
    return mend(answer, _trial(task)) or next(_oddities(answer, task.step), None)


def _trial(task: Task) -> Callable[[Step], bool]:
    """Whether a changed function is right.

    Among hundreds of changes one may pass the task's few cases by luck, so it must also agree
    with the package's step on shaken and on rescaled copies of them.
    """
    cases, rng = sorted(task.cases(), key=_size), np.random.default_rng(0)

    def varied(value: Any, size: float, spread: float) -> Any:
        if not isinstance(value, np.ndarray) or value.dtype.kind != "f":
            return value
        if value.ndim > 1 and value.shape[0] == value.shape[1]:  # may have to stay symmetric
            return value
        is_sorted = np.all(np.diff(value) >= 0)  # times or frequencies, which keep their order
        return value * rng.normal(size, min(spread, _SLIGHT) if is_sorted else spread, value.shape)

    quick = []
    for how in _VARIED:
        for case in (tuple(varied(value, *how) for value in case) for case in cases):
            with suppress(Exception):  # the copy is no longer an input that the step takes
                quick.append((case, _result(task, task.step, case)))

    def passes(step: Step) -> bool:
        if any(difference(_result(task, step, c), wanted, task.tolerance) for c, wanted in quick):
            return False
        if task._screen and not task._screen(step):
            return False
        _examine(task, step)
        return True

    return passes


def _is_as_given(task: Task, answer: Any) -> bool:
    """Whether it is the faulty function that the lesson hands out, with that fault still in it."""
    if not task.faulty or _AS_GIVEN not in (getattr(answer, "__doc__", "") or ""):
        return False
    try:
        cases = list(task.cases())
        known = _known_mistake(task, cases, [_result(task, answer, case) for case in cases])
        return (known or "").startswith(task.faulty)
    except Exception:
        return False


def _wrapped(message: str) -> str:
    lines = message.splitlines()
    return "\n".join(textwrap.fill(line, _LINE, subsequent_indent="  ") for line in lines)


def _find(name: str) -> Task | None:
    return tasks(str(name).rpartition(".")[0]).get(name)


def _examine(task: Task, answer: Any) -> None:
    if answer is None or answer is ...:
        raise NotImplementedError
    expect(callable(answer), "Hand `check` the function itself, without calling it.")
    expect(answer is not task.step, "That is the package's own step. Write yours, and check that.")
    cases = list(task.cases())
    results = [_result(task, answer, case) for case in cases]
    for case, got in sorted(zip(cases, results, strict=True), key=lambda pair: _size(pair[0])):
        wanted = _result(task, task.step, case)
        if difference(got, wanted, task.tolerance):
            if known := _known_mistake(task, cases, results):
                raise _Known(known)
            how = difference(got, wanted, task.tolerance, _factors(task, cases, results, case))
            how = _unchanged(task, cases, results) or how
            raise Mistake(f"{_call(task, case)}{how}.{_side_by_side(case, got, wanted)}")
    if task.verify:
        task.verify(guarded(answer))
    for case in cases[:1]:
        changed = _changed_by(answer, case) - _changed_by(task.step, case)
        for index in sorted(changed):
            name = list(inspect.signature(task.step).parameters)[index]
            raise Mistake(
                f"The result is right, but your function also alters the `{name}` that it is "
                "given, which later steps still need. Work on a copy, or avoid += and -= on it."
            )


def _result(task: Task, step: Step, case: tuple[Any, ...]) -> Any:
    result = step(*deepcopy(case))
    if result is ...:
        raise NotImplementedError
    expect(result is not None, "Your function returns nothing. End it with `return`.")
    try:
        return task.canonical(result) if task.canonical else result
    except Exception:  # the wrong kind of thing, which the comparison puts into words
        return result


def _known_mistake(task: Task, cases: list[tuple[Any, ...]], results: list[Any]) -> str | None:
    for message, wrong in task.mistakes.items():
        try:
            pairs = zip(results, (_result(task, wrong, case) for case in cases), strict=True)
            if not any(difference(got, theirs, task.tolerance) for got, theirs in pairs):
                return message
        except Exception:  # that version fails where the answer did not, so it is another
            continue
    return None


def _unchanged(task: Task, cases: list[tuple[Any, ...]], results: list[Any]) -> str | None:
    names = inspect.signature(task.step).parameters
    for name, given in zip(names, zip(*cases, strict=False), strict=False):
        if _size(given[0]) > 1 and not difference(tuple(results), given, task.tolerance):
            return f"`{name}` comes back as it went in: no change reaches what you return"
    return None


def _changed_by(step: Step, case: tuple[Any, ...]) -> set[int]:
    given = deepcopy(case)
    step(*given)
    return {
        index
        for index, (before, after) in enumerate(zip(case, given, strict=True))
        if isinstance(before, np.ndarray) and difference(after, before, 0)
    }


def _call(task: Task, case: tuple[Any, ...]) -> str:
    """The start of a sentence, naming those of the case's arguments that are small."""
    shown = [
        f"{name}={_rounded(value)}"
        for name, value in zip(inspect.signature(task.step).parameters, case, strict=False)
        if np.isscalar(value) or (isinstance(value, np.ndarray) and value.size <= _SHOWN)
    ]
    return f"With {', '.join(shown)}, " if shown else "On a test case, "


def _size(value: Any) -> int:
    return sum(map(_size, value)) if isinstance(value, tuple) else int(getattr(value, "size", 1))


def _factors(
    task: Task, cases: list[tuple[Any, ...]], results: list[Any], case: tuple[Any, ...]
) -> dict[str, float]:
    """Those of a case's numbers that explain the result in every case, and so not by chance."""

    def explains(name: str, other: tuple[Any, ...], got: Any) -> bool:
        number, wanted = _numbers_in(task, other).get(name, 1), _result(task, task.step, other)
        how = difference(got, wanted, task.tolerance, {name: number})
        return name in how if how else number == 1

    return {
        name: number
        for name, number in _numbers_in(task, case).items()
        if all(explains(name, *pair) for pair in zip(cases, results, strict=True))
    }


def _numbers_in(task: Task, case: tuple[Any, ...]) -> dict[str, float]:
    """What a constant factor is likely to be, by its name."""
    numbers: dict[str, float] = {"1000": 1000}
    for name, value in zip(inspect.signature(task.step).parameters, case, strict=False):
        if isinstance(value, int | float):
            numbers[f"`{name}`"] = value
        elif isinstance(value, np.ndarray) and value.ndim:
            numbers[f"the length of `{name}`"] = len(value)
    return numbers


def _side_by_side(case: tuple[Any, ...], got: Any, wanted: Any) -> str:
    """Both results in full, for a case that can be worked by hand."""
    is_small = all(_size(part) <= _SHOWN for part in (*case, got, wanted))
    if not (is_small and isinstance(got, np.ndarray) and isinstance(wanted, np.ndarray)):
        return ""
    return f"\nYours: {_rounded(got)}\nRight: {_rounded(wanted)}"


def _rounded(value: Any) -> Any:
    return np.round(value, 4).tolist() if np.asarray(value).dtype.kind == "f" else value
