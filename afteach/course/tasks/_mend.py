"""Finding the line at fault, by trying small changes to the student's own function.

A change is named only if the function passes with it.
"""

from __future__ import annotations

import ast
import inspect
import io
import sys
import textwrap
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import cache
from typing import Any

import numpy as np

from afteach.course.tasks._changes import _candidates, _is_value, _text
from afteach.course.tasks._task import Step

_PATIENCE = 2.5  # s of trying, in CPU time, so that a busy machine gives the same advice
_LINES = 300_000  # that a changed function may run: a change can make a loop endless
_ITEMS = 1_000_000  # that one of its lists may hold: a change can double a list at every turn


def source_of(answer: Any) -> ast.FunctionDef | None:
    """The student's `def`, where Python still has its text."""
    try:
        found = ast.parse(textwrap.dedent(inspect.getsource(answer))).body[0]
    except (OSError, TypeError, SyntaxError, IndexError):
        return None
    return found if isinstance(found, ast.FunctionDef) and not found.decorator_list else None


def is_under_raise(answer: Any) -> bool:
    """Whether there is code below the stub's `raise`, or above it with no `return`."""
    body = getattr(source_of(answer), "body", [])
    code = [line for line in body if not isinstance(getattr(line, "value", 0), ast.Constant)]
    return len(code) > 1 and any(isinstance(line, ast.Raise) for line in code)


def mend(answer: Any, passes: Callable[[Step], bool]) -> str | None:
    """A sentence on the one small change with which `answer` passes, if there is any."""
    tree = source_of(answer)
    if tree is None:
        return None
    names = answer.__globals__ | inspect.getclosurevars(answer).nonlocals
    end = time.thread_time() + _PATIENCE
    frame = cache(lambda node: _with(tree, node, ast.Name("§")))  # quicker than a tree for each
    for old, words, new in _candidates(tree):
        if time.thread_time() > end:
            break
        try:
            if _is_value(old) or isinstance(old, ast.Constant):
                text = frame(old).replace("§", f"({ast.unparse(new)})")
            else:
                text = _with(tree, old, new)
            exec(compile(text, __name__, "exec"), names)
            # LAPACK would complain of NaN or infinity, where it cannot be silenced.
            strict = np.errstate(invalid="raise", divide="raise")
            with redirect_stdout(io.StringIO()), strict, _bounded():
                if not passes(names[tree.name]):
                    continue
        except Exception:  # most changes make nonsense
            continue
        place = "" if old is tree else f"In `{_line(tree, old)}`, "
        return f"One small change mends it. {place}{'look' if place else 'Look'} for {words}."
    return None


@contextmanager
def _bounded() -> Iterator[None]:
    """Stop changed code that runs, or grows, without end."""
    lines, before = 0, sys.gettrace()

    def watch(frame: Any, *_: Any) -> Any:
        nonlocal lines
        if frame.f_code.co_filename != __name__:
            return None
        lines += 1
        if lines > _LINES or any(
            (len(value) if isinstance(value, list) else value.size) > _ITEMS
            for value in frame.f_locals.values()
            if isinstance(value, list | np.ndarray)
        ):
            raise TimeoutError
        return watch

    sys.settrace(watch)
    try:
        yield
    finally:
        sys.settrace(before)


def _with(tree: ast.FunctionDef, old: ast.AST, new: ast.AST) -> str:
    def rebuilt(part: Any) -> Any:
        if isinstance(part, list):
            return [rebuilt(each) for each in part]
        if part is old:
            return new
        if not isinstance(part, ast.AST):
            return part
        return type(part)(**{name: rebuilt(value) for name, value in ast.iter_fields(part)})

    return ast.unparse(ast.fix_missing_locations(rebuilt(tree)))


def _line(tree: ast.FunctionDef, node: ast.AST) -> str:
    holders = [s for s in ast.walk(tree) if isinstance(s, ast.stmt) and node in ast.walk(s)]
    return _text(holders[-1])
