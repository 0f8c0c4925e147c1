"""What each lesson asks, which lesson a handed-in notebook is, and the steps that mark it."""

import ast
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from IPython.core.inputtransformer2 import TransformerManager

from afteach.core.warning import muted
from afteach.course.files import Notebook, predictions_in, read_notebook, sources, title_of
from afteach.lecturer.marking.runner import Step
from afteach.lecturer.marking.worker import MARKING

_CHECK = r"""\bcheck\(\s*["']([\w.-]+\.\w+)["']"""
_CHECK_LINE = re.compile(rf"^\s*(?:\w+\.)*{_CHECK}(?:\s*,\s*(\w+)\s*\))?", re.MULTILINE)
_DRAWING = re.compile(r"(?s)(?!.*check\()(figures\.\w+\(|mine\.scoreboard\(|with needs_data\('\d)")
_DEFINITION = re.compile(r"^(?:\s*def +|(?=\w+ *=)|from .* import (?:\w+ as )?)(\w+)", re.MULTILINE)


@dataclass(frozen=True, eq=False)
class Lesson:
    """A lesson as it was handed out.

    `tasks` gives the function that each task asks for. `drawing` has its statements that only
    show something: a figure, the scoreboard, or the figures and tables of real recordings.
    """

    stem: str
    title: str
    tasks: dict[str, str]
    predictions: dict[str, dict[str, Any]] = field(default_factory=dict)
    drawing: Sequence[str] = ()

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
        lines = _CHECK_LINE.findall(_code(notebook))
        tasks = {name: answer or name.rpartition(".")[2] for name, answer in lines}
        title = title_of(notebook, path.stem)
        drawing = [text for text, _ in _statements(notebook) if _DRAWING.match(text)]
        lessons.append(Lesson(path.stem, title, tasks, predictions_in(notebook), drawing))
    return [lesson for lesson in lessons if lesson.tasks]


def checked_in(notebook: Notebook) -> set[str]:
    """The tasks that a notebook's checks name, even in a comment or a cell that is not Python."""
    return set(re.findall(_CHECK, _code(notebook)))


def recognise(notebook: Notebook, file: str, lessons: Sequence[Lesson]) -> Lesson | None:
    """The lesson that fits best: by its checks or, if it has none, by file name and functions."""
    checked, defined = checked_in(notebook), set(_DEFINITION.findall(_code(notebook)))

    def fit(lesson: Lesson) -> tuple[int, bool, float, int]:
        there = len(defined & set(lesson.tasks.values()))
        is_named = there > 0 and lesson.stem in file
        return len(checked & set(lesson.tasks)), is_named, there / len(lesson.tasks), there

    best = max(lessons, key=fit)
    checks, is_named, share, _ = fit(best)
    return best if checks or not checked and (is_named or share >= 0.5) else None


def tasks_set_in(notebook: Notebook, lesson: Lesson) -> dict[str, str]:
    """Those of the lesson's tasks that this copy of it asks for.

    Another release may have handed out, ready-made, a function that is now a task. So a copy of
    one of our lessons, which is known by its `Steps`, must have the task's check or its cell.
    """
    if not re.search(r"\bSteps\(\d", _code(notebook)):
        return lesson.tasks
    cells = (
        str(c.get("source"))
        for c in notebook["cells"]
        if "exercise" in str(c["metadata"].get("tags"))
    )
    asked = checked_in(notebook).union(*map(_DEFINITION.findall, cells))
    return {name: function for name, function in lesson.tasks.items() if {name, function} & asked}


def steps_of(
    notebook: Notebook, tasks: Mapping[str, str], drawing: Sequence[str] = ()
) -> list[Step]:
    """The notebook's statements, with steps that judge what is defined after a task's last check.

    Each statement is a step by itself, so that marking can go on after one that fails. The
    lesson's `drawing` is left out, unless a later statement reads a variable that it sets.
    """
    code, read = list[str](), set[str]()
    for text, tree in reversed([*_statements(notebook)]):
        if text not in drawing or _names(tree, ast.Store) & read:
            code, read = [text, *code], read | _names(tree, ast.Load)
    checks = {name: n for n, text in enumerate(code) for name, _ in _CHECK_LINE.findall(text)}
    steps, waiting = list[Step](), list[Step]()
    for place, text in enumerate(code):
        if not text:  # the end of a cell, which may hold an answer's helpers too
            steps, waiting = steps + waiting, []
            continue
        steps.append(Step(text, next((name for name in tasks if checks.get(name) == place), "")))
        for name, function in tasks.items():
            if place > checks.get(name, -1) and function in _DEFINITION.findall(text):
                waiting.append(Step(f"{MARKING}.judge({name!r}, {function!r})", name, "defined"))
    return steps + [
        Step(f"{MARKING}.judge({n!r}, {f!r}, True)", n, "last") for n, f in tasks.items()
    ]


def _code(notebook: Notebook) -> str:
    return "\n".join(sources(notebook, "code"))


def _statements(notebook: Notebook) -> Iterator[tuple[str, ast.AST]]:
    """As IPython reads them, with an empty one after each cell. A faulty cell stays whole."""
    for cell in sources(notebook, "code"):
        plain = re.sub(r"\A\s*%%(time|capture)\b.*", "", cell)  # these only time or hush it
        try:
            with muted():
                tree = ast.parse(TransformerManager().transform_cell(plain))
            yield from [(ast.unparse(node), node) for node in tree.body]
        except Exception:  # running it will tell the student which
            yield plain, ast.Pass()
        yield "", ast.Pass()


def _names(tree: ast.AST, use: type) -> set[str]:
    return {n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and isinstance(n.ctx, use)}
