"""What a task is, and how it declares itself."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from afteach.course.lesson_folders import numbers, part_of
from afteach.display.widgets.canvas import Mosaic

Step = Callable[..., Any]
Function = TypeVar("Function", bound=Step)

_DECLARED: dict[str, Task] = {}


@dataclass(frozen=True)
class Task:
    """One step of a method, and how an answer to it is judged and drawn.

    Attributes
    ----------
    name
        The lesson and the function, such as "2.update".
    step
        The package's own version.
    cases
        Gives the tuples of arguments on which an answer must agree with `step`.
    mistakes
        What to tell a student whose answer agrees with one of these wrong versions.
    draw
        `draw(axes, answer)` shows the answer over the target; `answer` is None if there is none.
        `rows`, `columns` and `height` lay out its panels.
    remark
        Said after a right answer.
    tolerance
        The error allowed, as a share of the largest value expected.
    canonical
        Applied to both results first, to remove what is free, such as an eigenvector's sign.
    verify
        `verify(answer)` raises `Mistake`; for demands that equality cannot express.
    faulty
        How the message starts of that one of `mistakes` which the lesson hands out to be mended,
        with "has a fault" in its docstring. Until it is changed, the task counts as unanswered.
    """

    name: str
    step: Step
    cases: Callable[[], Sequence[tuple[Any, ...]]] = tuple
    mistakes: Mapping[str, Step] = field(default_factory=dict)
    draw: Callable[[Any, Any], object] | None = None
    remark: str = ""
    tolerance: float = 1e-6
    canonical: Step | None = None
    verify: Callable[[Step], object] | None = None
    rows: int | Mosaic = 1
    columns: int = 1
    height: float = 2.4
    faulty: str = ""
    # Quickly refuses most of what a slow `verify` would, while changes to an answer are tried.
    _screen: Callable[[Step], bool] | None = None


def task(name: str, **options: Any) -> Callable[[Function], Function]:
    """Declare a function as the model answer to a task. `Task` lists the options."""

    def declare(step: Function) -> Function:
        lesson, _, function = name.rpartition(".")
        if not lesson or function != step.__name__:
            raise ValueError(f"Name this task 'LESSON.{step.__name__}', not {name!r}.")
        if "cases" not in options and "verify" not in options:
            raise ValueError(f"Task {name} would accept anything: give it `cases` or `verify`.")
        _DECLARED[name] = Task(name, step, **options)
        return step

    return declare


def tasks(lesson: int | str | None = None) -> dict[str, Task]:
    """The tasks of one lesson or of all, by name, in the order of their files."""
    for number in numbers() if lesson is None else [lesson]:
        part_of(number, "tasks")
    prefix = "" if lesson is None else f"{lesson}."
    return {name: found for name, found in _DECLARED.items() if name.startswith(prefix)}
