"""Why an answer is wrong, as far as that is certain."""

from __future__ import annotations

import inspect
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from afteach.course.tasks.compare import difference
from afteach.course.tasks.declaration import Step, Task
from afteach.course.tasks.slips import edited, slips
from afteach.course.tasks.verdict import guarded

_SAME = 1e-6  # of their size. A task's own tolerance may be too wide to tell mistakes apart.
_MOST = 3  # slips that may give the same results, before those results prove nothing


def result_of(task: Task, step: Step, case: tuple[Any, ...]) -> Any:
    """What `step` gives for a copy of `case`, without what the task leaves free."""
    result = guarded(step)(*case)
    try:
        return task.canonical(result) if task.canonical else result
    except Exception:  # the wrong kind of thing, which the comparison puts into words
        return result


def wrong_versions(task: Task) -> dict[str, Step]:
    """The mistakes that the task lists, each as a function."""
    return {
        message: wrong if callable(wrong) else edited(task.step, wrong)
        for message, wrong in task.mistakes.items()
    }


def listed_mistake(task: Task, results: list[Any]) -> str:
    """The message of the task's own mistake that gives these `results`, or nothing."""
    return next(matching(task, wrong_versions(task), results), "")


def common_slip(task: Task, answer: Step, results: list[Any]) -> str:
    """A sentence on the slip with which the package's step gives these `results`, or nothing."""
    if not task.step.__module__.startswith(__name__.split(".tasks")[0]):
        return ""  # a changed copy of a lecturer's step has never been tried, and might not end
    versions = [(step, None) for step in (task.step, *task.also_right)]
    for step, edit in versions + [(task.step, task.faulty)] * bool(task.faulty):
        found = [*matching(task, slips(step, edit), results)]
        possible = [words for words in found if _calls_added(words) <= _names_in(answer)]
        if possible and len(found) <= _MOST:
            whose = (
                "the function as it was handed out, its fault still in it,"
                if edit
                else "a right answer"
            )
            return f"In every test, your result is that of {whose} with {possible[0]}."
    return ""


def _calls_added(slip: str) -> set[str]:
    """The functions that a slip brings in. An answer without them has its results by chance."""
    lines = re.search(r"\(`(.*)` for `(.*)`\)$", slip) or ("", "", "")
    wrong, right = (Counter(re.findall(r"(\w+)\(", lines[k])) for k in (1, 2))
    return set(wrong - right)


def _names_in(answer: Any) -> set[str]:
    """The names that an answer's code uses, and those of the functions that it encloses."""
    code = getattr(answer, "__code__", answer)
    inner = map(_names_in, getattr(code, "co_consts", ()))
    held = inspect.getclosurevars(answer).nonlocals.values() if inspect.isfunction(answer) else ()
    return {getattr(f, "__name__", "") for f in held}.union(getattr(code, "co_names", ()), *inner)


def matching(task: Task, versions: Mapping[str, Step], results: list[Any]) -> Iterator[str]:
    """The words of each of `versions` that gives `results` on the task's cases."""
    pairs = list(zip(task.cases(), results, strict=True))
    for words, wrong in versions.items():
        with suppress(Exception):  # that version fails where the answer did not, so it is another
            if not any(difference(got, result_of(task, wrong, case), _SAME) for case, got in pairs):
                yield words


def without_substance(task: Task, results: list[Any]) -> str:
    """What is seen of `results` that many faults would give: an input, or always the same."""
    names = inspect.signature(task.step).parameters
    for name, given in zip(names, zip(*task.cases(), strict=False), strict=False):
        if not difference(tuple(results), given, _SAME):
            return f"In every test, `{name}` comes back as it went in."
    with suppress(TypeError, ValueError):
        values = np.unique(np.concatenate([np.ravel(result) for result in results]))
        if len(values) == 1 < len(results):
            return f"In every test, all that you return is {values[0]}."
    return ""
