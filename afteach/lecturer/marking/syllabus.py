"""What each lesson asks, and which lesson a handed-in notebook is."""

from __future__ import annotations

import ast
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from afteach.course.files import Notebook, predictions_in, read_notebook, sources, title_of
from afteach.lecturer.marking.program import Program

_CHECK = re.compile(r"""\bcheck\(\s*["']([\w.-]+\.\w+)["']""")


@dataclass(frozen=True, eq=False)
class Lesson:
    """A lesson as it was handed out. `tasks` gives the function that each task asks for."""

    stem: str
    title: str
    tasks: dict[str, str]
    predictions: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def label(self) -> int | str:
        """Its number or, if it has none, its file's name."""
        number = re.match(r"\d+", self.stem)
        return int(number[0]) if number else self.stem


def syllabus(notebooks: Sequence[Path]) -> list[Lesson]:
    """The lessons in `notebooks`."""
    lessons = []
    for path in notebooks:
        notebook = read_notebook(path)
        tasks = {
            name: answer.id if isinstance(answer, ast.Name) else name.rpartition(".")[2]
            for name, (_, answer) in Program(sources(notebook, "code")).checks.items()
        }
        title = title_of(notebook, path.stem)
        lessons.append(Lesson(path.stem, title, tasks, predictions_in(notebook)))
    return [lesson for lesson in lessons if lesson.tasks]


def checked_in(notebook: Notebook) -> set[str]:
    """The tasks that a notebook's check lines name, even in a cell that is not valid Python."""
    return set(_CHECK.findall("\n".join(sources(notebook, "code"))))


def recognise(notebook: Notebook, file: str, lessons: Sequence[Lesson]) -> Lesson | None:
    """The lesson that fits best: by check lines, then by file name, then by the functions."""
    checked, code = checked_in(notebook), "\n".join(sources(notebook, "code"))
    defined = set(re.findall(r"^(?:def +)?(\w+) *[(=]", code, re.MULTILINE))

    def fit(lesson: Lesson) -> tuple[int, bool, float, int]:
        there = len(defined & set(lesson.tasks.values()))
        is_named = there > 0 and lesson.stem in file
        return len(checked & set(lesson.tasks)), is_named, there / len(lesson.tasks), there

    best = max(lessons, key=fit)
    checks, is_named, share, _ = fit(best)
    return best if checks or is_named or share >= 0.5 else None
