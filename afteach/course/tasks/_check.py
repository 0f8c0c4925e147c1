"""Judging an answer, and telling the student."""

from __future__ import annotations

import inspect
import textwrap
import traceback
import warnings
from copy import deepcopy
from typing import Any

import numpy as np
from IPython import get_ipython

from afteach.core import unknown
from afteach.course.tasks._compare import difference
from afteach.course.tasks._draw import show
from afteach.course.tasks._task import Step, Task, tasks
from afteach.course.tasks._verdict import Mistake, Verdict, expect, guarded, outcomes

passed: dict[str, Step] = {}
"""The student's function for each task whose last check was right."""

being_judged: list[str] = []
"""While a task is here, `Steps` does not lend the package's answer to it."""

_SHOWN = 6  # the longest array that a message spells out
_LINE = 80  # characters; Jupyter would break a longer line in the middle of a word


def check(name: str, answer: Any) -> None:
    """Say whether `answer` solves the task and if not, why; and draw it over the target."""
    verdict = judge(name, answer)
    outcomes[name] = verdict.outcome
    print(_wrapped(verdict.message) if get_ipython() else verdict.message)
    if found := _find(name):
        passed.pop(name, None)
        if verdict.outcome == "correct":
            passed[name] = answer
        being_judged.append(name)
        try:
            show(found, None if verdict.outcome == "unanswered" else guarded(answer))
        finally:
            being_judged.pop()


def judge(name: str, answer: Any) -> Verdict:
    """How `answer` fares in a task ("2.update") or an exercise ("2.1"). Nothing is shown."""
    found = _find(name)
    if found is None:
        from afteach._legacy import exercises  # notebooks of the first release check by number

        if name not in exercises.exercises():
            raise unknown("task", name, tasks(str(name).rpartition(".")[0]) or tasks())
        return exercises.judge(name, answer)
    being_judged.append(name)
    try:
        with warnings.catch_warnings(action="ignore"):
            _examine(found, answer)
    except NotImplementedError:
        return Verdict("unanswered", f"Task {name} is not answered yet. Aim for this:")
    except Mistake as mistake:
        return Verdict("wrong", f"✗ Task {name}: {mistake}")
    except Exception as error:
        return Verdict("wrong", f"✗ Task {name}: {_explained(error, answer)}")
    finally:
        being_judged.pop()
    return Verdict("correct", f"✓ Task {name} is correct. {found.remark}".rstrip())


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
    for case, got in zip(cases, results, strict=True):
        if how := difference(got, _result(task, task.step, case), task.tolerance):
            raise Mistake(_known_mistake(task, cases, results) or f"{_call(task, case)}{how}.")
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


def _rounded(value: Any) -> Any:
    return np.round(value, 4).tolist() if np.asarray(value).dtype.kind == "f" else value


def _explained(error: Exception, answer: Any) -> str:
    home = getattr(getattr(answer, "__code__", None), "co_filename", None)
    lines = [f.line for f in traceback.extract_tb(error.__traceback__) if f.filename == home]
    place = f" in the line `{lines[-1]}`" if lines and lines[-1] else ""
    return f"Your answer led to {type(error).__name__}{place}: {error}"
