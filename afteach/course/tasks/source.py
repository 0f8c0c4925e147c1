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

_STEP = r"mine\.\w+|np\.(append|abs|roll|sort|delete|pad)|(?!print)\w+"  # called for its result
_FRESH = r"\w+ = (0|0\.0|\[\]|np\.inf|np\.zeros\w*\(.*|x\.copy\(\))"
_MEANINGS = {  # of Python's errors, by a pattern in them. Each holds whatever the code was.
    "truth value of an array": (
        "`if`, `and`, `or`, `not` and `a < x < b` want one True or False, and get a whole array. "
        "Arrays are combined with `&`, `|` and `~`."
    ),
    r"shapes? .*\(0,\)|zero-size|empty sequence": "An array is empty.",
    "inhomogeneous": "The parts differ in length, so they make no table.",
    "same shape|must match exactly": "The parts that you join differ in shape.",
    "zero-dimensional arrays|same number of dimensions": (
        "The parts that you join must all be arrays or lists, with as many dimensions."
    ),
    "slice indices|only integers|as indices|interpreted as an integer|integral type|list indices": (
        "A place or a count must be an integer. A float will not do, even a whole one, nor a name."
    ),
    "only integer scalar arrays": "An array stands where one integer is wanted.",
    "boolean index did not match": "The mask and the array that it picks from differ in length.",
    "'bitwise_(or|and)' not|for [|&]:": (
        "`|` and `&` get floats here. They bind before `<` and `>`, unless brackets say otherwise."
    ),
    "'invert' not": "`~` turns round a mask of True and False, and this is none.",
    "for \\^|bitwise_xor": "`^` is no power in Python. That is `**`.",
    "'list'|'tuple'|multiply sequence": (
        "A list or a tuple stands for an array. A function that returns several things gives "
        "a tuple."
    ),
    "boolean subtract|boolean negative": "NumPy cannot subtract or negate True and False.",
    "cannot reshape": "The values do not fill that shape exactly.",
    "Cannot cast ufunc": "`+=` and its like keep the array's type, which cannot hold the result.",
    "could not be broadcast|could not broadcast|non-broadcastable": (
        "An operation that goes entry by entry gets two shapes that do not match."
    ),
    "mismatch in its core dimension|not aligned": (
        "In a matrix product, the left side needs as many columns as the right side has rows."
    ),
    "0-dimensional array given": "A single number stands where a matrix is wanted.",
    "need at least one array": "There is nothing to join: the list is empty.",
    "out of bounds|out of range": "An index lies beyond the end of its array.",
    "'Beats'": "`beats` holds the samples in `beats.samples`, and the kinds in `beats.labels`.",
    "'Recording'": "`ecg` is a whole recording. `ecg.lead` gives one lead as an array.",
    "'NoneType'": "None stands for an array: a function that returns nothing was used for a value.",
    "read-only": "The patient cannot be written to. Work on a `.copy()`.",
}


def parsed(text: str) -> ast.FunctionDef:
    """The first function in `text`, without its docstring."""
    tree: Any = ast.parse(textwrap.dedent(text)).body[0]
    tree.body = tree.body[bool(ast.get_docstring(tree)) :] or tree.body
    return tree


def definition(answer: Any) -> ast.FunctionDef | None:
    """The student's `def`, where Python still has its text."""
    try:
        found = parsed(inspect.getsource(answer))
    except (OSError, TypeError, SyntaxError, IndexError, AttributeError):
        return None
    return found if isinstance(found, ast.FunctionDef) and not found.decorator_list else None


def is_under_raise(answer: Any) -> bool:
    """Whether there is code below the stub's `raise`, or above it with no `return`."""
    body = getattr(definition(answer), "body", [])
    return len(body) > 1 and any(isinstance(line, ast.Raise) for line in body)


def error_at(error: Exception, answer: Any) -> str:
    """Python's error, and the line of `answer` that led to it."""
    code = getattr(answer, "__code__", None)
    frames = zip(
        traceback.walk_tb(error.__traceback__),
        traceback.extract_tb(error.__traceback__),
        strict=True,
    )
    lines = [summary.line for (frame, _), summary in frames if frame.f_code is code]
    place = f" in the line `{lines[-1]}`" if lines and lines[-1] else ""
    return f"{type(error).__name__}{place}: {error}"


def meaning(error: Exception) -> str:
    """What Python's error says, in plainer words, or nothing."""
    return next((words for sign, words in _MEANINGS.items() if re.search(sign, str(error))), "")


def oddities(answer: Any) -> Iterator[str]:
    """Facts about a wrong answer's code that are seldom meant."""
    if (tree := definition(answer)) is None:
        return
    for i, loop in enumerate(tree.body):
        if not isinstance(loop, ast.For):
            continue
        if any(isinstance(line, ast.Return) for line in loop.body):
            yield "`return` stands inside the loop, which therefore ends in its first turn."
        is_innermost = not any(isinstance(line, ast.For) for line in loop.body)
        for line in loop.body:
            if is_innermost and re.fullmatch(_FRESH, ast.unparse(line)):
                yield f"`{ast.unparse(line)}` stands inside the loop, so every turn starts afresh."
        for name in _names([loop.target], ast.Store) & _names(
            tree.body[i + 1 :], ast.Load
        ) - _names(tree.body[i + 1 :], ast.Store):
            yield f"`{name}` is used after the loop, where it holds only its last value."
        last = loop.body[-1]
        made = _names([last], ast.Store) if isinstance(last, ast.Assign) else set()
        for name in made & _names(tree.body[i + 1 :], ast.Load) - _names([loop], ast.Load):
            yield f"Each turn of the loop overwrites `{name}`, so only the last turn counts."
    counters = _names([n.target for n in ast.walk(tree) if isinstance(n, ast.For)], ast.Store)
    for node in ast.walk(tree):
        match node:
            case ast.Expr(ast.Call(called)) if re.fullmatch(_STEP, ast.unparse(called)):
                yield f"What `{ast.unparse(called)}` returns is thrown away."
            case ast.Expr(ast.BinOp() | ast.Compare()):
                yield f"The result of `{ast.unparse(node)}` is thrown away."
            case ast.Assign([ast.Subscript(ast.Subscript(ast.Name(), ast.Name(at)) as inner)]) if (
                at not in counters
            ):
                yield f"`{ast.unparse(inner)}` is a copy if its index is an array."
    used = _names([tree], ast.Load)
    for name in [argument.arg for argument in tree.args.args if argument.arg not in used]:
        yield f"Your function never uses `{name}`."
    for node in ast.walk(tree):
        match node:
            case ast.Assign([ast.Name(name)]) if name not in used:
                yield f"You compute `{name}`, and never use it."
    for name in sorted(used & set(answer.__code__.co_names)):
        if isinstance(value := answer.__globals__.get(name), np.ndarray) and value.ndim == 1:
            yield f"Your function reads `{name}` from another cell, and not from what it is given."


def _names(lines: list[Any], use: type) -> set[str]:
    nodes = (node for line in lines for node in ast.walk(line))
    return {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, use)}
