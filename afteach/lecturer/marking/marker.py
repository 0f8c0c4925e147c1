"""From a handed-in notebook to its marks."""

from __future__ import annotations

import ast
import json
import re
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from afteach.course import progress
from afteach.course.files import (
    ASSIGNED,
    Notebook,
    choose,
    companions,
    predictions_in,
    read_notebook,
    sources,
)
from afteach.lecturer.marking.program import Program
from afteach.lecturer.marking.runner import Reply, Runner, Step
from afteach.lecturer.marking.syllabus import Lesson, checked_in, recognise, syllabus

OUTCOMES = ("correct", "wrong", "unanswered", "not run")  # best first
_PACKAGES_METHODS = re.compile(
    r"\b(extract|extract_leads|extractors|cancel_ectopics|Steps|tasks)\b"
)


@dataclass
class Marked:
    """How one notebook fared.

    Attributes
    ----------
    verdicts
        The outcome and the check's message, by task.
    picks
        The student's first pick, by prediction.
    failures
        What went wrong in the statements that the answers depend on: the kind, and the words.
    assigned, scores
        For a term project: whose patient it is, and errors in µV by set of patients and method.
    student
        The student's folder or, where a folder holds several students' work, the file.
    """

    lesson: Lesson | None = None
    verdicts: dict[str, tuple[str, str]] = field(default_factory=dict)
    picks: dict[str, str] = field(default_factory=dict)
    failures: list[tuple[str, str]] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    assigned: str | None = None
    scores: dict[str, dict[str, float]] = field(default_factory=dict)
    student: str = ""

    def row(self) -> dict[str, Any]:
        """Its line of the table of marks."""
        row: dict[str, Any] = {"lesson": "project"} if self.assigned is not None else {}
        if self.lesson:
            outcomes = {name: outcome for name, (outcome, _) in self.verdicts.items()}
            correct = [*outcomes.values()].count("correct")
            row = {"lesson": self.lesson.label, "correct": correct, "out of": len(outcomes)}
            row |= outcomes
        return row | {"problem": "; ".join(self.problems)}


class Marker(ExitStack):
    """Marks notebooks against one course, inside a `with` block."""

    def __init__(
        self,
        lessons: Sequence[str] = (),
        own: Path | None = None,
        key: Path | None = None,
        timeout: float = 120,
    ) -> None:
        super().__init__()
        self.timeout, self.key = timeout, None
        self.chosen = {path.stem for path in choose(lessons, own)} if lessons else None
        self.lessons = syllabus(choose((), own))
        self.companions = companions(choose((), own), own)
        if key is not None:
            from afteach.lecturer.assignment import read_key

            self.key = read_key(key)

    def __enter__(self) -> Marker:
        texts = {n: p.read_bytes() for n, p in self.companions.items() if n.endswith(".py")}
        modules = [n[:-3].replace("/", ".") for n, text in texts.items() if b"task(" in text]
        self.runner = Runner(self.timeout, self.enter_context(self._folder()), modules)
        self.callback(self.runner.stop)
        return self

    def is_wanted(self, path: Path) -> bool:
        """False for the notebook of a lesson that was not chosen."""
        with suppress(OSError, ValueError):
            if self.chosen and (lesson := recognise(read_notebook(path), path.name, self.lessons)):
                return lesson.stem in self.chosen
        return True

    def mark(self, path: Path) -> Marked:
        """Judge one notebook."""
        try:
            notebook = read_notebook(path)
        except (OSError, ValueError):
            return Marked(problems=["not a readable notebook"])
        program = Program(sources(notebook, "code"))
        marked = Marked(failures=[_said(error) for _, error in program.broken])
        if ASSIGNED in notebook["metadata"]:
            self._score(marked, program, notebook["metadata"][ASSIGNED])
        else:
            self._judge(marked, program, notebook, path.name)
        if marked.failures:
            marked.problems.append(f"cells failed: {', '.join(k for k, _ in marked.failures)}")
        return marked

    def compare(self, marked: dict[str, Marked], root: Path) -> None:
        """Add what only the whole class shows: whose each notebook is, and shared patients."""
        folders, patients = defaultdict(list), defaultdict(list)
        for name, one in marked.items():
            folders[name.rpartition("/")[0]].append(one)
            patients[one.assigned].append(name)
        for name, one in marked.items():
            folder = name.rpartition("/")[0]
            works = [o.lesson.stem if o.lesson else o.assigned for o in folders[folder]]
            is_own = all(works.count(work) == 1 for work in works if work is not None)
            one.student = folder if folder and is_own else name.removesuffix(".ipynb")
            if is_own and one.lesson:
                one.picks = _valid(_saved_picks(root / folder), one.lesson) | one.picks
            if one.assigned and len(patients[one.assigned]) > 1:
                one.problems.append("another notebook has the same patient")

    def _judge(self, marked: Marked, program: Program, notebook: Notebook, file: str) -> None:
        marked.lesson = lesson = recognise(notebook, file, self.lessons)
        known = {name for each in self.lessons for name in each.tasks}
        if foreign := sorted(checked_in(notebook) - known):
            marked.problems.append(f"not in the course (see --from): {', '.join(foreign)}")
        if lesson is None:
            marked.problems = marked.problems or ["no exercise of the course in it"]
            return
        picks = {name: asked.get("pick") for name, asked in predictions_in(notebook).items()}
        marked.picks = _valid(picks, lesson)
        asks = [
            (place, {"judge": name, "answer": answer})
            for name, function in lesson.tasks.items()
            for place, answer in _answers(program, name, function)
        ]
        with self._folder() as folder:
            replies = self._run(marked, program, asks, folder)
        for name, function in lesson.tasks.items():
            own = zip(asks, replies, strict=True)
            verdicts = [_verdict(reply) for (_, step), reply in own if step["judge"] == name]
            verdicts += [("not run", _why_absent(program, function))]
            marked.verdicts[name] = min(verdicts, key=lambda v: OUTCOMES.index(v[0]))

    def _score(self, marked: Marked, program: Program, label: Any) -> None:
        from afteach.lecturer import assignment

        marked.assigned = ""
        if self.key is None:
            marked.problems.append("a term project: give --key to score it")
            return
        if not assignment.is_sealed(label, self.key):
            marked.problems.append("it was not assigned with this key")
            return
        marked.assigned = label["student"]
        place = program.definition(assignment.METHOD)
        if place is None:
            marked.problems.append(_why_absent(program, assignment.METHOD))
            return
        code = [program.statements[i].source for i in program.needed([assignment.METHOD], place)]
        if used := sorted(set(_PACKAGES_METHODS.findall("\n".join(code)))):
            marked.problems.append(f"may use the package's methods: {', '.join(used)}")
        with self._folder() as folder:
            trial = assignment.Trial(self.key, label["student"], folder)
            asks = [(place, {"answer": assignment.METHOD, **step}) for step in trial.steps()]
            replies = self._run(marked, program, asks, folder)
            marked.scores = trial.scores()
        failures = [(reply["error"], reply["message"]) for reply in replies if "error" in reply]
        marked.failures += dict.fromkeys(failures)

    def _run(
        self, marked: Marked, program: Program, asks: list[tuple[int, Step]], folder: Path
    ) -> list[Reply]:
        """The replies to `asks`, each taken at its place among the statements that they need."""
        end = max((place for place, _ in asks), default=0)
        needed = program.needed([step["answer"] for _, step in asks], end)
        steps = [*asks, *((index, {"run": program.statements[index].source}) for index in needed)]
        order = sorted(range(len(steps)), key=lambda index: steps[index][0])
        replies = dict(
            zip(order, self.runner.run([steps[i][1] for i in order], folder), strict=True)
        )
        for index in range(len(asks), len(steps)):
            if "error" in (reply := replies[index]):
                line = steps[index][1]["run"].partition("\n")[0]
                marked.failures.append((reply["error"], f"{reply['message']} In: {line}"))
        return [replies[index] for index in range(len(asks))]

    @contextmanager
    def _folder(self) -> Iterator[Path]:
        """A scratch folder that holds the lecturer's own files, and none of the student's."""
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            for name, path in self.companions.items():
                Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, Path(folder, name))
            yield Path(folder)


def _answers(program: Program, task: str, function: str) -> list[tuple[int, str]]:
    """What the task's last check line names, and the function as it is last defined."""
    answers = []
    if task in program.checks:
        place, checked = program.checks[task]
        answers.append((place, ast.unparse(checked)))
    if (end := program.definition(function)) and (end, function) not in answers:
        answers.append((end, function))
    return answers


def _verdict(reply: Reply) -> tuple[str, str]:
    if "outcome" in reply:
        return reply["outcome"], reply["message"].removesuffix(" Aim for this:")
    outcome = "wrong" if reply["error"] in ("time-out", "crash", "SystemExit") else "not run"
    return outcome, f"Your answer led to {reply['error']}: {reply['message']}"


def _why_absent(program: Program, function: str) -> str:
    for cell, error in program.broken:
        if re.search(rf"\b{re.escape(function)}\b", cell):
            return f"The cell with `{function}` is not valid Python: {_said(error)[1]}"
    return f"There is no `{function}` in the notebook."


def _said(error: Exception) -> tuple[str, str]:
    if isinstance(error, SyntaxError):
        return type(error).__name__, f"{error.msg}, in the line `{(error.text or '').strip()}`"
    return type(error).__name__, str(error)


def _saved_picks(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / progress.FILE).read_bytes())["picks"])
    except (OSError, ValueError, LookupError, TypeError):
        return {}


def _valid(picks: dict[str, Any], lesson: Lesson) -> dict[str, str]:
    asked = lesson.predictions
    return {n: pick for n, pick in picks.items() if n in asked and pick in [*asked[n]["choices"]]}
