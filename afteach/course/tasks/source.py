"""What can be told from the text of an answer, and from the words of Python's error."""

from __future__ import annotations

import ast
import inspect
import re
import textwrap
import traceback
from collections.abc import Iterator
from typing import Any

import numpy as np

from afteach.course.tasks.declaration import Step

_STEP = r"mine\.\w+|(?!print)\w+"  # a call that is made for its result, unlike `rows.append`
_HINTS = {  # by a pattern in Python's error
    "truth value of an array": (
        "`or`, `and`, `not` and `if` want one True or False. For arrays use `|`, `&` and `~`."
    ),
    "inhomogeneous": "The parts differ in length, as when a slice runs off either end of an array.",
    r"\(0,\)|size 0": "An array is empty, as `x[:-0]` is, or what a mask without a True picks.",
    "same shape|must match exactly": (
        "The parts that you join differ in length. A difference is one shorter than its input, "
        "unless something is put in front."
    ),
    "slice indices|only integers|as indices|interpreted as an integer": (
        "A float stands where a place or a count belongs. Those are whole, and not in s or Hz."
    ),
    "boolean index did not match": (
        "The mask and its array differ in length: one of them is cut short, or not the one meant."
    ),
    "StrDType|dtype\\('<U|'str'": "A name is used in place of its signal, which `ecg.lead` gives.",
    "must return \\d+ numbers": (
        "Use the lead that is given, and undo any padding or change of rate, once, at the end."
    ),
    "'bitwise_(or|and)' not": "`|` and `&` come before `<` and `>`. Bracket each comparison.",
    "'invert' not": "`~` turns round a mask of True and False, and this is none.",
    "'tuple' and": "A function has returned several things, and only one of them is meant.",
    "'NoneType'": "A function that changes an array in place returns None. Do not keep its result.",
    "ndarray' object has no attribute": "Arrays have no such method. NumPy may have a function.",
    "object is not callable": "A `*` is missing before a bracket, or a variable hides a function.",
    "cannot reshape": "The values do not fill the rows exactly. Drop what is left over first.",
    "diverged": "A filter runs away if its steps are too long, or its memory is too short.",
    "mismatch in its core dimension|not aligned": (
        "The two sides of a matrix product do not fit: one is transposed, or is another array."
    ),
}


def _definition(answer: Any) -> ast.FunctionDef | None:
    """The student's `def`, where Python still has its text."""
    try:
        found = ast.parse(textwrap.dedent(inspect.getsource(answer))).body[0]
    except (OSError, TypeError, SyntaxError, IndexError):
        return None
    return found if isinstance(found, ast.FunctionDef) and not found.decorator_list else None


def _is_under_raise(answer: Any) -> bool:
    """Whether there is code below the stub's `raise`, or above it with no `return`."""
    body = getattr(_definition(answer), "body", [])
    code = [line for line in body if not isinstance(getattr(line, "value", 0), ast.Constant)]
    return len(code) > 1 and any(isinstance(line, ast.Raise) for line in code)


def _explained(error: Exception, answer: Any) -> str:
    home = getattr(getattr(answer, "__code__", None), "co_filename", None)
    lines = [f.line for f in traceback.extract_tb(error.__traceback__) if f.filename == home]
    place = f" in the line `{lines[-1]}`" if lines and lines[-1] else ""
    hint = next((f"\n{hint}" for sign, hint in _HINTS.items() if re.search(sign, str(error))), "")
    return f"Your answer led to {type(error).__name__}{place}: {error}{hint}"


def _oddities(answer: Any, step: Step) -> Iterator[str]:
    """Facts about a wrong answer's code that are seldom meant."""
    if (tree := _definition(answer)) is None:
        return
    for argument in tree.args.args:
        if argument.arg not in _names([tree], ast.Load) and argument.arg != "lead":
            yield f"Your function never uses `{argument.arg}`."
    if "fs" in step.__code__.co_names and not re.search(r"\.fs\b", ast.unparse(tree)):
        yield "Your function never asks for `ecg.fs`, so its samples fit one rate only."
    for name in sorted(_names([tree], ast.Load) & set(answer.__code__.co_names)):
        if isinstance(value := answer.__globals__.get(name), np.ndarray) and value.ndim == 1:
            yield f"Your function reads `{name}` from another cell, and not from what it is given."
    for call in (line.value for line in ast.walk(tree) if isinstance(line, ast.Expr)):
        if isinstance(call, ast.Call) and re.fullmatch(_STEP, called := ast.unparse(call.func)):
            yield f"What `{called}` returns is thrown away."
    for i, loop in enumerate(tree.body):
        if not isinstance(loop, ast.For):
            continue
        if any(isinstance(line, ast.Return) for line in loop.body):
            yield "`return` stands inside the loop, which therefore ends in its first turn."
        last = loop.body[-1]
        made = _names([last], ast.Store) if isinstance(last, ast.Assign) else set()
        for name in made & _names(tree.body[i + 1 :], ast.Load) - _names([loop], ast.Load):
            yield f"Each turn of the loop overwrites `{name}`, so only the last turn counts."


def _names(lines: list[Any], use: type) -> set[str]:
    nodes = (node for line in lines for node in ast.walk(line))
    return {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, use)}
