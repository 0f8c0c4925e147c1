"""The process that runs one notebook. It holds nothing of any other, nor the lecturer's key."""

import json
import os
import re
import sys
import tempfile
import traceback
from collections.abc import Callable, Sequence
from importlib import import_module
from multiprocessing import resource_tracker
from pathlib import Path
from typing import Any, cast

from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from afteach.course.tasks import check, judge, tasks
from afteach.course.tasks.checking import passed
from afteach.display.widgets.canvas import Canvas
from afteach.extraction import methods
from afteach.io import load
from afteach.lecturer.assignment import METHOD, extract_from
from afteach.lecturer.marking.confinement import confine

MARKING = "__marking__"  # the name by which the steps that we add call the `Session`
_IDLE_MAGICS = ("pip", "conda", "mamba", "uv", "matplotlib", "pinfo", "pinfo2")  # for a person
_METHODS = re.compile(  # modules; every function that is handed to `extract` passes the excepted
    r"afteach\.(extractors\.(?!declaration$)|course\.lesson\d+\.tasks)"
)
_LONGEST = 2000  # characters of a message; a student's error can hold a whole array


def work(
    pipe: Any,
    folder: Path,
    environment: dict[str, str],
    readable: Sequence[Path] | None,
    modules: Sequence[str],
    wanted: Sequence[str],
    steps: Sequence[str],
) -> None:
    """Run `steps` in `folder`. A reply goes down the `pipe` when all is ready, and after each.

    Unless `readable` is None, the process is confined first. The lecturer's `modules` must
    declare those of the `wanted` tasks that are not the package's.
    """
    session = Session(folder)

    def start() -> None:
        # The tracker is a process that tidies up after `multiprocessing`, and is not confined.
        for stream in (0, 1, 2, *([] if readable is None else [resource_tracker.getfd()])):
            os.dup2(os.open(os.devnull, os.O_RDWR), cast(int, stream))
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment, HOME=str(folder))
        sys.path.insert(0, str(folder))
        tempfile.tempdir = str(folder)
        if readable is not None:
            confine(folder, readable)
        session.open(modules, wanted)

    pipe.send_bytes(session.reply(start))
    for step in steps:
        pipe.send_bytes(session.reply(session.run, step))


class Session:
    """IPython as a kernel has it, except that nothing is drawn, installed or given to the system.

    The shell is not IPython's global one, so our figures and widgets find no screen to draw on.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.findings: dict[str, tuple[str, str]] = {}  # since the last reply
        self.is_correct: dict[str, bool] = {}

    def open(self, modules: Sequence[str], wanted: Sequence[str]) -> None:
        """Load the tasks, and start the shell."""
        methods()  # imported now, since that is no use of them
        library = [*map(import_module, ["afteach.course.lesson", *modules])]
        if missing := [name for name in wanted if name not in tasks(name.rpartition(".")[0])]:
            raise LookupError(
                f"Task {missing[0]} is not declared. Put its @task in a .py file beside the "
                "lesson, and import that in the lesson."
            )
        config = Config({"HistoryManager": {"enabled": False}})
        self.shell = cast(Any, InteractiveShell(config=config, ipython_dir=str(self.folder)))
        self.shell.showtraceback = self.shell.system = lambda *_, **__: None
        self.shell.display_formatter.active_types = ["text/plain"]
        for name in _IDLE_MAGICS:
            self.shell.register_magic_function(lambda line: None, magic_name=name)
        Canvas.render = lambda *_: b""  # type: ignore[method-assign, assignment]
        library += [module for name, module in sys.modules.items() if "afteach.course" in name]
        for module in library:  # however the notebook reaches `check`
            if vars(module).get("check") is check:
                vars(module)["check"] = self.check
        self.shell.user_ns |= {"check": self.check, MARKING: self}

    def reply(self, action: Callable[..., None], *arguments: Any) -> bytes:
        """Do `action`. Gives the kind and the words of its error, if any, and the findings."""
        kind = words = ""
        try:
            action(*arguments)
        except BaseException as error:
            kind, words = type(error).__name__, str(error)
            if isinstance(error, SyntaxError):
                words = f"{error.msg}, in the line `{(error.text or '').strip()}`"
        findings, self.findings = self.findings, {}
        return json.dumps([kind, words[:_LONGEST], findings]).encode()

    def run(self, code: str) -> None:
        self.shell.run_cell(code).raise_error()

    def check(self, name: str, answer: Any) -> None:
        """In place of the package's. From here on, `mine` gives a right answer."""
        self._judge(name, answer)
        passed.pop(name, None)
        if self.is_correct[name]:
            passed[name] = answer

    def judge(self, name: str, function: str, unless_correct: bool = False) -> None:
        """Judge the function of that name, unless there is none or `mine` has lent it."""
        answer = self.shell.user_ns.get(function)
        is_own = callable(answer) and answer is not tasks(name.rpartition(".")[0])[name].step
        if is_own and not (unless_correct and self.is_correct.get(name)):
            self._judge(name, answer)

    def extract(self, file: str) -> None:
        """Find what a project's method makes of a patient, and which of ours it calls for that."""
        names, borrowed = self.shell.user_ns, []

        def watch(frame: Any, *_: object) -> None:
            if _METHODS.match(str(frame.f_globals.get("__name__"))):
                stack = (inner for inner, _ in traceback.walk_stack(frame))
                called = next((f for f in stack if f.f_back and f.f_back.f_globals is names), frame)
                borrowed.append(called.f_code.co_name)
                sys.settrace(None)

        if callable(names.get(METHOD)):
            ecg = load(self.folder / file)
            sys.settrace(watch)
            atrial = extract_from(ecg, names[METHOD])
            sys.settrace(None)
            self.findings[file] = "".join(borrowed), " ".join(map(str, atrial.tolist()))

    def _judge(self, name: str, answer: Any) -> None:
        outcome, message = judge(name, answer)
        self.findings[name] = outcome, message[:_LONGEST]
        self.is_correct[name] = outcome == "correct"
