"""Finding the line at fault, by trying small changes to the student's own function.

A change is named only if the function passes with it, so the advice cannot be false.
"""

from __future__ import annotations

import ast
import inspect
import io
import textwrap
import time
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from copy import deepcopy
from typing import Any

from afteach.course.tasks._task import Step

_PATIENCE = 2.0  # s of trying
_OPERATORS: dict[type, list[tuple[str, Any]]] = {
    ast.Add: [("a sign", ast.Sub)],
    ast.Sub: [("a sign", ast.Add)],
    ast.Mult: [("a product that should be a quotient", ast.Div), ("`*` for `@`", ast.MatMult)],
    ast.Div: [("a quotient that should be a product", ast.Mult), ("`/` for `//`", ast.FloorDiv)],
    ast.FloorDiv: [("`//` for `/`", ast.Div)],
    ast.MatMult: [("`@` for `*`", ast.Mult)],
    ast.BitAnd: [("`&` for `|`", ast.BitOr)],
    ast.BitOr: [("`|` for `&`", ast.BitAnd)],
    ast.BitXor: [("`^` for `**`", ast.Pow)],
}
_ORDERS = (ast.Lt, ast.LtE, ast.Gt, ast.GtE)
_TWINS = [
    *(("sum", "mean"), ("mean", "median"), ("argmin", "argmax"), ("min", "max"), ("std", "var")),
    *(("zeros", "ones"), ("fftfreq", "rfftfreq"), ("eig", "eigh"), ("hstack", "vstack")),
]
_WITH_AXIS = {"sum", "mean", "median", "max", "min", "std", "norm", "fft", "rfft", "diff", "argmin"}
_WRAPS = {  # what may be missing around a value, written around §
    "a transpose": "§.T",
    "a square": "§ ** 2",
    "a square root": "__import__('numpy').sqrt(§)",
    "an absolute value": "abs(§)",
    "a copy, so that the original stays as it is": "§.copy()",
    "a sign": "-§",
}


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
    if tree is None or any(isinstance(node, ast.While) for node in ast.walk(tree)):
        return None  # a changed condition might never end
    names = answer.__globals__ | inspect.getclosurevars(answer).nonlocals
    nodes, end = list(ast.walk(tree)), time.monotonic() + _PATIENCE
    changes = [(i, *change) for i, node in enumerate(nodes) for change in _changes(node)]
    changes += [(i, *change) for i, node in enumerate(nodes) for change in _wraps(node)]
    for index, words, new in changes:
        if time.monotonic() > end:
            break
        try:
            exec(_with(tree, nodes[index], new), names)
            with redirect_stdout(io.StringIO()):
                if passes(names[tree.name]):
                    line = _line(tree, nodes[index])
                    return f"One small change mends it. In `{line}`, look for {words}."
        except Exception:  # most changes make nonsense
            continue
    return None


def _with(tree: ast.FunctionDef, old: ast.AST, new: ast.AST) -> str:
    return ast.unparse(ast.fix_missing_locations(deepcopy(tree, {id(old): new})))


def _line(tree: ast.FunctionDef, node: ast.AST) -> str:
    holders = [s for s in ast.walk(tree) if isinstance(s, ast.stmt) and node in ast.walk(s)]
    return ast.unparse(holders[-1]).splitlines()[0]


def _like(node: ast.AST, **fields: Any) -> Any:
    return type(node)(**dict(ast.iter_fields(node)) | fields)


def _around(form: str, node: ast.AST) -> ast.expr:
    return ast.parse(form.replace("§", f"({ast.unparse(node)})"), mode="eval").body


def _changes(node: ast.AST) -> Iterator[tuple[str, ast.AST]]:
    if isinstance(node, ast.BinOp | ast.AugAssign):
        for words, operator in _OPERATORS.get(type(node.op), []):
            yield words, _like(node, op=operator())
    if isinstance(node, ast.BinOp):
        yield "two things in the wrong order", _like(node, left=node.right, right=node.left)
        for part in (node.left, node.right):
            yield "a term or a factor too many", part
    elif isinstance(node, ast.AugAssign):
        yield "a value that should replace the old one", ast.Assign([node.target], node.value)
    elif isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name | ast.Subscript):
        for operator in (ast.Add(), ast.Sub()):
            yield (
                "`=` where the old value should stay in",
                ast.AugAssign(node.targets[0], operator, node.value),
            )
    elif isinstance(node, ast.BoolOp):
        both = ast.BitOr() if isinstance(node.op, ast.Or) else ast.BitAnd()
        yield (
            "`or` or `and` between arrays, which need `|` and `&`",
            ast.BinOp(node.values[0], both, node.values[-1]),
        )
    elif isinstance(node, ast.Compare) and isinstance(node.ops[0], _ORDERS):
        for order in _ORDERS:
            yield "the kind of comparison", _like(node, ops=[order(), *node.ops[1:]])
    elif isinstance(node, ast.Constant) and type(node.value) is int:
        for step in (1, -1):
            yield "a number that is off by one", ast.Constant(node.value + step)
    elif isinstance(node, ast.UnaryOp):
        yield "a sign or a `~` too many", node.operand
    elif isinstance(node, ast.Tuple) and len(node.elts) == 2:
        yield "two things in the wrong order", _like(node, elts=node.elts[::-1])
    elif isinstance(node, ast.Slice) and node.upper:
        yield (
            "the end of a slice, which is left out",
            _like(node, upper=_around("§ + 1", node.upper)),
        )
    elif isinstance(node, ast.Attribute):
        if node.attr == "T":
            yield "a transpose too many", node.value
        for pair in (pair for pair in _TWINS if node.attr in pair):
            yield (
                f"whether `{node.attr}` is what you want",
                _like(node, attr=pair[pair[0] == node.attr]),
            )
    elif isinstance(node, ast.Call):
        yield from _of_call(node)


def _of_call(node: ast.Call) -> Iterator[tuple[str, ast.AST]]:
    name = ast.unparse(node.func).rpartition(".")[2]
    if name in _WITH_AXIS:
        others = [keyword for keyword in node.keywords if keyword.arg != "axis"]
        for axis in (0, 1, None):
            yield (
                f"the `axis` of `{name}`",
                _like(node, keywords=[*others, ast.keyword("axis", ast.Constant(axis))]),
            )
    if name in ("lstsq", "find_peaks", "where"):
        yield f"a missing `[0]`: `{name}` returns several things", _around("§[0]", node)
    if name in ("range", "arange") and node.args:
        yield (
            f"the end of `{name}`, which is left out",
            _like(node, args=[*node.args[:-1], _around("§ + 1", node.args[-1])]),
        )
    if len(node.args) == 1:
        yield f"whether `{name}` belongs there", node.args[0]
    elif len(node.args) > 1:
        first, second, *rest = node.args
        yield f"the order of the arguments of `{name}`", _like(node, args=[second, first, *rest])


def _wraps(node: ast.AST) -> Iterator[tuple[str, ast.AST]]:
    is_value = isinstance(node, ast.Name | ast.Subscript) and isinstance(node.ctx, ast.Load)
    if (is_value or isinstance(node, ast.BinOp | ast.Call)) and ast.unparse(node) not in (
        "np",
        "mine",
    ):
        for words, form in _WRAPS.items():
            yield f"something that is missing: {words}", _around(form, node)
