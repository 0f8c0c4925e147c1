"""Finding the line at fault, by trying small changes to the student's own function.

A change is named only if the function passes with it.
"""

from __future__ import annotations

import ast
import inspect
import io
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from itertools import accumulate
from typing import Any

import numpy as np

from afteach.course.tasks.candidates import _candidates, _Change, _span
from afteach.course.tasks.changes import _text
from afteach.course.tasks.declaration import Step
from afteach.course.tasks.source import _definition

_PATIENCE = 4  # s of trying, in CPU time, so that a busy machine gives the same advice
_LINES = 300_000  # that a changed function may run: a change can make a loop endless
_ITEMS = 1_000_000  # that one of its lists may hold: a change can double a list at every turn
_STUDENTS = ("__main__", "afteach.course.lesson")  # the modules of the steps that it may call
_FILL = ("ones", "full", "eye", "diag", "pad")  # NumPy's, that reserve an array and then fill it


def mend(answer: Any, passes: Callable[[Step], bool]) -> str | None:
    """A sentence on the small change with which `answer` passes, if there is any."""
    if (given := _definition(answer)) is None:
        return None
    text = ast.unparse(given)
    tree: Any = ast.parse(text).body[0]
    names = answer.__globals__ | inspect.getclosurevars(answer).nonlocals | {"__np": np}
    end = time.thread_time() + _PATIENCE
    for changes in _candidates(tree, _values(answer, passes)):
        if time.thread_time() > end:
            break
        try:
            exec(compile(_with(text, changes), __name__, "exec"), names)
            # LAPACK would complain of NaN or infinity, where it cannot be silenced.
            strict = np.errstate(invalid="raise", divide="raise")
            with redirect_stdout(io.StringIO()), strict, _bounded():
                if passes(names[tree.name]):
                    return _advice(tree, changes)
        except (Exception, _Runaway):  # most changes make nonsense
            continue
    return None


def _values(answer: Any, passes: Callable[[Step], bool]) -> dict[str, Any]:
    """What the function's variables hold when it returns or fails."""
    values, before = {}, sys.getprofile()

    def note(frame: Any, event: str, _: Any) -> None:
        if event == "return" and frame.f_code is answer.__code__:
            values.update(frame.f_locals)

    sys.setprofile(note)
    try:
        with suppress(Exception, _Runaway), redirect_stdout(io.StringIO()), _bounded():
            passes(answer)
    finally:
        sys.setprofile(before)
    return values


def _advice(tree: ast.FunctionDef, changes: Sequence[_Change]) -> str:
    sentences = [
        f"Look for {words}." if old is tree else f"In `{_line(tree, old)}`, look for {words}."
        for old, _, words, _ in changes
    ]
    count = "One small change mends" if len(changes) == 1 else f"{len(changes)} small changes mend"
    return " ".join([f"{count} it.", *dict.fromkeys(sentences)])


class _Runaway(BaseException):
    """No `Exception`, so that a library cannot catch it and go on."""


@contextmanager
def _bounded() -> Iterator[None]:
    """Stop changed code that runs, or grows, without end.

    An array may become another's shape, or a whole lead the diagonal of a matrix. NumPy reserves
    those gigabytes before it fills them, and they are caught in between.
    """
    lines, before, end = 0, sys.gettrace(), time.thread_time() + _PATIENCE

    def enter(frame: Any, *_: Any) -> Any:
        if time.thread_time() > end:
            raise _Runaway
        is_students = str(frame.f_globals.get("__name__")).startswith(_STUDENTS)
        code = frame.f_code
        return (
            watch if is_students or code.co_filename == __name__ or code.co_name in _FILL else None
        )

    def watch(frame: Any, _: str, returned: Any) -> Any:
        nonlocal lines
        lines += 1
        if lines > _LINES or any(
            (len(value) if isinstance(value, list) else value.size) > _ITEMS
            for value in (returned, *frame.f_locals.values())
            if isinstance(value, list | np.ndarray)
        ):
            raise _Runaway
        return watch

    sys.settrace(enter)
    try:
        yield
    finally:
        sys.settrace(before)


def _with(text: str, changes: Sequence[_Change]) -> bytes:
    """The text of the function with the changes made. Python counts columns in bytes."""
    code = text.encode()
    starts = [0, 0, *accumulate(map(len, code.splitlines(keepends=True)))]
    made = [change for change in changes if change.new]
    for old, new, *_ in sorted(made, key=lambda change: _span(change.old), reverse=True):
        first, last = (starts[line] + column for line, column in _span(old))
        is_bare = isinstance(old, ast.stmt | ast.Slice)
        new = new.replace("\n", "\n" + " " * old.col_offset) if is_bare else f"({new})"
        code = code[:first] + new.encode() + code[last:]
    return code


def _line(tree: ast.FunctionDef, node: ast.AST) -> str:
    holders = [s for s in ast.walk(tree) if isinstance(s, ast.stmt) and node in ast.walk(s)]
    return _text(holders[-1])
