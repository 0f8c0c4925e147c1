"""The process in which students' code runs. `runner` starts it, and says what a job is.

It imports the package once. Where it can, it then forks for each notebook, so that none waits
for the imports and none can affect the next.
"""

from __future__ import annotations

import json
import os
import sys
import warnings
from collections import Counter
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, cast

import numpy as np
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from afteach.course.tasks import check, judge, tasks
from afteach.course.tasks.checking import passed
from afteach.lecturer.marking.borrowing import borrowed

_IDLE_MAGICS = ("pip", "conda", "mamba", "uv", "matplotlib", "pinfo", "pinfo2")  # for a person
_LONGEST = 2000  # characters of a message; a student's error can hold a whole array


def serve(forks: bool, modules: list[str]) -> None:
    """Take jobs from stdin and answer on stdout, which the students' code does not get."""
    jobs, replies = os.fdopen(os.dup(0), encoding="utf-8"), os.fdopen(os.dup(1), "w")
    for stream in (0, 1, 2):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    warnings.simplefilter("ignore")

    def reply(message: dict[str, Any]) -> None:
        print(json.dumps(message), file=replies, flush=True)

    seen: Counter[str] = Counter()
    notebook = _Notebook()
    for job in map(json.loads, jobs):
        try:
            _prepare(modules, {step["judge"] for step in job["steps"] if "judge" in step}, seen)
        except Exception as error:
            reply({"error": type(error).__name__, "message": str(error)})
            return
        reply({})
        if forks and (child := os.fork()):
            os.waitpid(child, 0)
            reply({"ended": True})
            continue
        try:
            _work(job, notebook, reply)
        finally:
            os._exit(0)


def _prepare(modules: list[str], names: set[str], seen: Counter[str]) -> None:
    """Import what the tasks need. One that comes up again has its caches filled for the rest."""
    for module in ["afteach.course.lesson", *modules]:
        import_module(module)
    seen.update(names)
    for name in names:
        if task := tasks(name.rpartition(".")[0]).get(name):
            if seen[name] == 2:
                judge(name, lambda *arguments, step=task.step: step(*arguments))
            continue
        try:
            judge(name, None)  # a numbered exercise is known too
        except ValueError:
            raise LookupError(
                f"Task {name} is not declared. Put its @task in a .py file beside the lesson, "
                "and import that in the lesson."
            ) from None


def _work(
    job: dict[str, Any], notebook: _Notebook, reply: Callable[[dict[str, Any]], None]
) -> None:
    os.chdir(job["folder"])
    sys.path.insert(0, job["folder"])
    notebook.listen()
    for step in job["steps"]:
        try:
            said = notebook.take(step)
        except BaseException as error:
            said = {"error": type(error).__name__, "message": str(error)[:_LONGEST]}
        reply(said | notebook.news())


class _Notebook:
    """IPython as a kernel has it, except that nothing is drawn, installed or given to the system.

    The shell is not IPython's global one, so our figures and widgets find no screen to draw on.
    """

    def __init__(self) -> None:
        config = Config({"HistoryManager": {"enabled": False}})
        self.shell = cast(Any, InteractiveShell(config=config, ipython_dir=os.getcwd()))
        self.shell.showtraceback = self.shell.system = lambda *_, **__: None
        self.shell.display_formatter.active_types = ["text/plain"]
        for name in _IDLE_MAGICS:
            self.shell.register_magic_function(lambda line: None, magic_name=name)
        self.checked: dict[str, tuple[str, str]] = {}  # since the last step
        self.correct: set[str] = set()

    def listen(self) -> None:
        """Put our `check` in the place of the package's, however the notebook reaches that."""
        for name, module in list(sys.modules.items()):
            if name.startswith("afteach") and vars(module).get("check") is check:
                vars(module)["check"] = self.check
        self.shell.user_ns["check"] = self.check

    def check(self, name: str, answer: Any) -> None:
        self.checked[name] = self.judge(name, answer)
        passed.pop(name, None)
        if name in self.correct:
            passed[name] = answer  # from here on, `mine` gives the student's

    def judge(self, name: str, answer: Any) -> tuple[str, str]:
        outcome, message = judge(name, answer)
        (self.correct.add if outcome == "correct" else self.correct.discard)(name)
        return outcome, message[:_LONGEST]

    def news(self) -> dict[str, Any]:
        checked, self.checked = self.checked, {}
        return {"checked": checked} if checked else {}

    def take(self, step: dict[str, str]) -> dict[str, Any]:
        if "run" in step:
            self.shell.run_cell(step["run"]).raise_error()
            return {}
        if "again" in step and step["judge"] in self.correct:
            return {}
        answer = self.shell.ev(step["answer"])
        if "judge" in step:
            return dict(zip(("outcome", "message"), self.judge(step["judge"], answer), strict=True))
        from afteach.lecturer.assignment import extract_from

        if not callable(answer):
            raise TypeError(f"{step['answer']} must be a function.")
        with borrowed(self.shell.user_ns) as calls:
            np.save(step["into"], extract_from(Path(step["extract"]), answer))
        return {"borrowed": calls}


if __name__ == "__main__":
    serve(sys.argv[1] == "fork", sys.argv[2:])
