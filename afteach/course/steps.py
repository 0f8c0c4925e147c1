"""The student's steps, with the package's standing in for those not written yet."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from IPython import get_ipython

from afteach.core import unknown
from afteach.course import progress, scoreboard, ward_patients
from afteach.course.tasks import Mistake, tasks
from afteach.course.tasks.checking import being_judged, passed
from afteach.course.tasks.form import in_form
from afteach.extraction.registry import MethodLike, find_method

# The line that `Steps` prints. It is true only of the run that printed it, so replays leave it out.
STAND_IN_NOTICE = re.compile(r"^\(Using the package's .*\n?", re.M)


class Steps:
    """`mine = Steps(2)`; then `mine.update` is your `update`, once it has passed its check.

    Until then it is the package's, and the cell says so.
    """

    def __init__(self, lesson: int | str) -> None:
        self._lesson = lesson
        self._tasks = tasks(lesson)
        self._told: set[tuple[object, str]] = set()
        self._lent = 0  # how often the package's steps stood in

    def __getattr__(self, function: str) -> Any:
        if function.startswith("_"):
            raise AttributeError(function)
        name = f"{self._lesson}.{function}"
        if name in being_judged:
            raise Mistake(f"Your `{function}` calls `mine.{function}`, the very step to be built.")
        if name not in self._tasks:
            self._tasks = tasks(self._lesson)  # a notebook may declare tasks as it goes
        if name not in self._tasks:
            raise AttributeError(str(unknown("step", function, self._functions())))
        if name in passed:
            return in_form(self._tasks[name], passed[name])
        self._lent += 1
        # The result of the cell before marks this one; some runners keep the count standing still.
        cell = getattr(get_ipython(), "last_execution_result", None)
        if (cell, name) not in self._told:
            self._told.add((cell, name))
            why = " until yours has passed its check."
            if progress.recall("passed").get(name):
                why = ". Yours passed before the restart: choose Run ▸ Run All Above Selected Cell."
            print(f"(Using the package's `{function}`{why})")
        return self._tasks[name].step

    def __dir__(self) -> list[str]:
        return [*self._functions(), "scoreboard"]

    def __repr__(self) -> str:
        marks = [f"{'✓' if n in passed else '○'} {t.step.__name__}" for n, t in self._tasks.items()]
        return f"Your steps in lesson {self._lesson}: {', '.join(marks)}"

    def scoreboard(self, methods: Mapping[str, MethodLike] = {}, *, ward: bool = True) -> None:
        """Score methods on the five patients of the ward, and draw the board of all lessons so far.

        Parameters
        ----------
        methods
            By label: a method's name, or a function as `af.extract` takes it. Where one fails, its
            cell of the board says so.
        ward
            Has no effect. Lessons that students have saved pass it.
        """
        for label, method in methods.items():
            before = self._lent
            errors = ward_patients.errors(method)
            borrowed = self._lent > before or any(method is t.step for t in self._tasks.values())
            if isinstance(method, str):  # several lessons may enter it, and it has one row
                scoreboard.enter(label, errors, find_method(method).lesson, "package")
            else:
                scoreboard.enter(label, errors, self._lesson, "borrowed" if borrowed else "yours")
        scoreboard.show()

    def _functions(self) -> list[str]:
        return [task.step.__name__ for task in self._tasks.values()]
