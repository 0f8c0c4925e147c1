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
from typing import Any

import numpy as np

from afteach.course.tasks import judge, tasks
from afteach.course.tasks._check import passed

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
            _work(job, reply)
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


def _work(job: dict[str, Any], reply: Callable[[dict[str, Any]], None]) -> None:
    os.chdir(job["folder"])
    sys.path.insert(0, job["folder"])
    names: dict[str, Any] = {"__name__": "__main__", "display": lambda *_, **__: None}
    for number, step in enumerate(job["steps"]):
        try:
            reply(_take(step, names, Path(job["folder"], f"statement-{number}.py")))
        except BaseException as error:
            reply({"error": type(error).__name__, "message": str(error)[:_LONGEST]})


def _take(step: dict[str, str], names: dict[str, Any], file: Path) -> dict[str, Any]:
    if "run" in step:
        file.write_text(step["run"], "utf-8")  # so that a message can quote the line
        exec(compile(step["run"], file, "exec", dont_inherit=True), names)
        return {}
    answer = eval(step["answer"], names)
    if "judge" in step:
        outcome, message = judge(step["judge"], answer)
        if outcome == "correct":
            passed[step["judge"]] = answer  # from here on, `mine` gives the student's
        return {"outcome": outcome, "message": message[:_LONGEST]}
    from afteach.lecturer.assignment import extract_from

    if not callable(answer):
        raise TypeError(f"{step['answer']} must be a function.")
    np.save(step["into"], extract_from(Path(step["extract"]), answer))
    return {}


if __name__ == "__main__":
    serve(sys.argv[1] == "fork", sys.argv[2:])
