"""From a handed-in notebook to its marks."""

from __future__ import annotations

import json
import re
import shutil
import tempfile
from collections.abc import Container, Iterator, Sequence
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
from afteach.lecturer.marking.ours import is_ours
from afteach.lecturer.marking.program import Program
from afteach.lecturer.marking.runner import Reply, Runner, Step
from afteach.lecturer.marking.students import owners
from afteach.lecturer.marking.syllabus import Lesson, checked_in, recognise, syllabus

OUTCOMES = ("correct", "wrong", "unanswered", "not run")  # best first
_POINTER = re.compile(r"(?<=\.) [^.]*:$")  # to a figure, which only the notebook has
_STOPPED = ("time-out", "crash", "SystemExit")  # errors that a check cannot catch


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
        What went wrong in the notebook's statements: the kind, and the words.
    problems, remarks
        What the lecturer is told, and what the student is.
    assigned, scores
        For a term project: whose patient it is, and errors in µV by set of patients and method.
    student
        The student's folder or, where several students share one, the name that the file has.
    """

    lesson: Lesson | None = None
    verdicts: dict[str, tuple[str, str]] = field(default_factory=dict)
    picks: dict[str, str] = field(default_factory=dict)
    failures: list[tuple[str, str]] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    assigned: str | None = None
    scores: dict[str, dict[str, float]] = field(default_factory=dict)
    student: str = ""
    remarks: list[str] = field(default_factory=list)

    def row(self) -> dict[str, Any]:
        """Its line of the table of marks."""
        row: dict[str, Any] = {"lesson": "project"} if self.assigned is not None else {}
        if self.lesson:
            outcomes = {name: outcome for name, (outcome, _) in self.verdicts.items()}
            correct = [*outcomes.values()].count("correct")
            row = {"lesson": self.lesson.label, "correct": correct, "out of": len(outcomes)}
            row |= outcomes
        return row | {"problem": "; ".join(self.problems)}

    def _tell(self, problem: str, remark: str | None = None) -> None:
        """Tell both the lecturer and the student."""
        self.problems.append(problem)
        self.remarks.append(remark or problem)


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
            remark = "It cannot be read as a notebook. Save it in Jupyter, and hand it in again."
            return Marked(problems=["not a readable notebook"], remarks=[remark])
        program = Program(
            sources(notebook, "code"), None if ASSIGNED in notebook["metadata"] else is_ours
        )
        marked = Marked(failures=[_said(error) for _, error in program.broken])
        if ASSIGNED in notebook["metadata"]:
            self._score(marked, program, notebook["metadata"][ASSIGNED])
        else:
            self._judge(marked, program, notebook, path.name)
        if kinds := dict.fromkeys(kind for kind, _ in marked.failures):
            marked.problems.append(f"cells failed: {', '.join(kinds)}")
        return marked

    def compare(self, marked: dict[str, Marked], root: Path) -> None:
        """Add what only the whole class shows: whose each notebook is, copies, shared patients."""
        works = {name: _work(one) for name, one in marked.items()}
        students = owners(works, [lesson.stem for lesson in self.lessons])
        for name, one in marked.items():
            one.student, folder = students[name], name.rpartition("/")[0]
            if one.lesson and {students[n] for n in marked if n.rpartition("/")[0] == folder} == {
                one.student
            }:
                one.picks = _valid(_saved_picks(root / folder), one.lesson) | one.picks
            same = [n for n in marked if n != name and works[name] and works[n] == works[name]]
            if copies := ", ".join(n for n in same if students[n] == one.student):
                remark = f"You also handed this in as {copies}. Each copy is marked by itself."
                one._tell(f"also handed in as {copies}", remark)
            rivals = (marked[n] for n in same if students[n] != one.student)
            if one.assigned and any(other.assigned == one.assigned for other in rivals):
                one.problems.append("another notebook has the same patient")

    def _judge(self, marked: Marked, program: Program, notebook: Notebook, file: str) -> None:
        marked.lesson = lesson = recognise(notebook, file, self.lessons)
        known = {name for each in self.lessons for name in each.tasks}
        if foreign := sorted(checked_in(notebook) - known):
            marked.problems.append(f"not in the course (see --from): {', '.join(foreign)}")
        if lesson is None:
            marked.problems = marked.problems or ["no exercise of the course in it"]
            marked.remarks.append("No task of this course was found in it.")
            return
        picks = {name: asked.get("pick") for name, asked in predictions_in(notebook).items()}
        marked.picks = _valid(picks, lesson)
        asks: list[tuple[int, Step]] = []
        for name, function in lesson.tasks.items():
            step = {"judge": name, "answer": function}
            if not program._is_checked(name, function) and (place := program.definition(function)):
                asks.append((place, step))  # in the place of a check line
            asks.append((len(program.statements), step | {"again": "unless it is correct"}))
        with self._folder() as folder:
            taken = self._run(marked, program, asks, folder, lesson.tasks)
        for name, function in lesson.tasks.items():
            marked.verdicts[name] = _decide(marked, program, name, function, taken)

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
        with self._folder() as folder:
            trial = assignment.Trial(self.key, label["student"], folder)
            end = len(program.statements)
            asks = [(end, {"answer": assignment.METHOD, **step}) for step in trial.steps()]
            replies = [r for step, r in self._run(marked, program, asks, folder) if "into" in step]
            if program.definition(assignment.METHOD) is None and all("error" in r for r in replies):
                marked._tell(_why_absent(program, assignment.METHOD))
                return
            marked.scores = trial.scores()
        if used := sorted({call for reply in replies for call in reply.get("borrowed", ())}):
            marked.problems.append(f"may use the package's methods: {', '.join(used)}")
        failures = [(reply["error"], reply["message"]) for reply in replies if "error" in reply]
        marked.failures += dict.fromkeys(failures)

    def _run(
        self,
        marked: Marked,
        program: Program,
        asks: list[tuple[int, Step]],
        folder: Path,
        tasks: Container[str] = (),
    ) -> list[tuple[Step, Reply]]:
        """Run the program, with each of `asks` at its place. Gives every step with its reply."""
        lines = {place - 1: name for name, (place, _) in program.checks.items() if name in tasks}
        placed = list(asks)
        for index in program.needed([step["answer"] for _, step in asks], len(program.statements)):
            about = {"judge": lines[index]} if index in lines else {}
            placed.append((index, {"run": program.statements[index].source} | about))
        steps = [step for _, step in sorted(placed, key=lambda item: item[0])]
        taken = list(zip(steps, self.runner.run(steps, folder), strict=True))
        for step, reply in taken:
            if "error" in reply and "run" in step and "judge" not in step:
                line = step["run"].partition("\n")[0]
                marked.failures.append((reply["error"], f"{reply['message']} In: `{line}`"))
        return taken

    @contextmanager
    def _folder(self) -> Iterator[Path]:
        """A scratch folder that holds the lecturer's own files, and none of the student's."""
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            for name, path in self.companions.items():
                Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, Path(folder, name))
            yield Path(folder)


def _work(one: Marked) -> str | None:
    return one.lesson.stem if one.lesson else None if one.assigned is None else "project"


def _decide(
    marked: Marked, program: Program, task: str, function: str, taken: list[tuple[Step, Reply]]
) -> tuple[str, str]:
    """What the task's last check says or, if the function came later, the better of the two."""
    checked: list[tuple[str, str]] = []
    defined: list[tuple[str, str]] = []
    at_end: list[tuple[str, str]] = []
    for step, reply in taken:
        is_own = step.get("judge") == task
        if is_own and reply.get("error") in _STOPPED:
            problem = f"{reply['error']} in task {task}"
            marked.problems += [problem] * (problem not in marked.problems)
        if task in reply.get("checked", ()):
            checked = [tuple(reply["checked"][task])]
        elif is_own and (verdict := _verdict(reply)):
            if "run" in step:
                checked = [verdict]
            else:
                (at_end if "again" in step else defined).append(verdict)
    verdicts = [*checked, *defined]
    if not (checked and program._is_checked(task, function)):
        verdicts += [v for v in at_end if v[0] == "correct" or not verdicts]
    outcome, message = min(verdicts or [("not run", "")], key=lambda v: OUTCOMES.index(v[0]))
    if outcome != "correct" and any(later == "correct" for later, _ in at_end):
        remark = f"Task {task} fails its check under Run All, but passes once the cells below it"
        marked._tell(f"{task} passes only after later cells", f"{remark} have run. Move them up.")
    if outcome == "not run" and program.definition(function) is None:
        message = _why_absent(program, function)
    return outcome, _POINTER.sub("", message) if outcome == "unanswered" else message


def _verdict(reply: Reply) -> tuple[str, str] | None:
    if "error" in reply:
        outcome = "wrong" if reply["error"] in _STOPPED else "not run"
        return outcome, f"Your answer led to {reply['error']}: {reply['message']}"
    return (reply["outcome"], reply["message"]) if "outcome" in reply else None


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
