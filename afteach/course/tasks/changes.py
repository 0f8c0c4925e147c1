"""The changes to a student's code that no pattern in `slips` can express."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import Any

from afteach.course.tasks import slips

_Mended = Iterator[tuple[str, ast.AST | str]]  # what to look for, and the code that mends it
_ORDERS = (ast.Lt, ast.LtE, ast.Gt, ast.GtE)


def _is_value(node: ast.AST) -> bool:
    if isinstance(node, ast.Name | ast.Subscript):
        return isinstance(node.ctx, ast.Load)
    if isinstance(node, ast.Attribute):  # `ecg.signals`, and not the `np.sum` that is called
        return node.attr in ("signals", "samples", "size", "T")
    return isinstance(node, ast.BinOp | ast.Call) or _is_number(node)


def _is_number(node: ast.AST) -> bool:
    return isinstance(node, ast.Constant) and type(node.value) in (int, float)


def _root(function: ast.AST) -> ast.AST:
    """The `np` of `np.linalg.norm`, or the `len` of `len(x)`."""
    return _root(function.value) if isinstance(function, ast.Attribute) else function


def _text(node: ast.AST) -> str:
    return ast.unparse(node).splitlines()[0]


def _code(new: ast.AST | str) -> str:
    return new if isinstance(new, str) else ast.unparse(ast.fix_missing_locations(new))


def _like(node: ast.AST, **fields: Any) -> Any:
    return type(node)(**dict(ast.iter_fields(node)) | fields)


def _plus_one(node: ast.expr) -> ast.expr:
    return ast.BinOp(node, ast.Add(), ast.Constant(1))


def _changed(node: ast.AST) -> _Mended:
    if isinstance(node, ast.Compare) and isinstance(node.ops[0], _ORDERS):
        for order in _ORDERS:
            yield "the kind of comparison", _like(node, ops=[order(), *node.ops[1:]])
    elif isinstance(node, ast.Constant) and type(node.value) is int:
        yield "a whole number that should be a float", str(float(node.value))
        yield from (("a number that is off by one", str(node.value + step)) for step in (1, -1))
    elif isinstance(node, ast.If | ast.IfExp):
        reverse = _like(node, test=ast.UnaryOp(ast.Not(), node.test))
        yield "a condition that is the wrong way round", reverse
    elif isinstance(node, ast.Slice) and node.upper:
        yield "the end of a slice, which is left out", _like(node, upper=_plus_one(node.upper))
    elif isinstance(node, ast.Subscript) and _text(_root(node.value)) != "np":
        yield f"an index too many, or the wrong part: `{_text(node)}`", node.value
    elif isinstance(node, ast.Call):
        words = f"the order of the arguments of `{_text(node.func).rpartition('.')[2]}`"
        for i, (first, second) in enumerate(pairwise(node.args)):
            yield words, _like(node, args=[*node.args[:i], second, first, *node.args[i + 2 :]])
    elif isinstance(node, ast.FunctionDef):
        for a, b in combinations([argument.arg for argument in node.args.args], 2):
            swap = ast.parse(f"{a}, {b} = {b}, {a}").body
            yield f"`{a}` and `{b}`, taken for each other", _like(node, body=swap + node.body)


def _of_call(node: ast.AST) -> _Mended:
    if not isinstance(node, ast.Call):
        return
    owner, dot, name = ast.unparse(node.func).rpartition(".")
    for pair in (pair for pair in slips._TWINS if name in pair):
        twin, words = pair[pair[0] == name], f"whether `{name}` is what you want"
        yield words, _like(node, func=ast.Name(f"{owner}{dot}{twin}"))
        first = [ast.Name(owner)] if dot and _text(_root(node.func)) != "np" else []
        yield words, _like(node, func=ast.Name(f"__np.{twin}"), args=[*first, *node.args])
    if name in slips._WITH_AXIS:
        others = [keyword for keyword in node.keywords if keyword.arg != "axis"]
        for axis in (0, 1, None):
            keywords = [*others, ast.keyword("axis", ast.Constant(axis))]
            yield f"the `axis` of `{name}`", _like(node, keywords=keywords)
    if name in slips._SEVERAL:
        part = f"[{slips._SEVERAL[name]}]"
        yield f"a missing `{part}`: `{name}` returns several things", _text(node) + part
    if name in ("range", "arange") and node.args:
        longer = [*node.args[:-1], _plus_one(node.args[-1])]
        yield f"the end of `{name}`, which is left out", _like(node, args=longer)
    if name in slips._OF_INTEGERS:
        yield slips._INTEGERS, f"{_text(node)}.astype(float)"
    if name != "len" and (inner := _operand(node)):
        yield f"whether `{name}` belongs there", inner[0]


def _regrouped(node: ast.AST) -> _Mended:
    """Two operations, done in the other order."""
    words = "brackets that are missing or in the wrong place"
    if isinstance(node, ast.BinOp):
        if isinstance(left := node.left, ast.BinOp):
            yield words, _like(left, right=_like(node, left=left.right))
            yield words, _like(left, left=_like(node, left=left.left))
        if isinstance(right := node.right, ast.BinOp):
            yield words, _like(right, left=_like(node, right=right.left))
            yield words, _like(right, right=_like(node, right=right.right))
    if (outer := _operand(node)) and (inner := _operand(outer[0])):
        yield f"two steps in the wrong order, in `{_text(node)}`", inner[1](outer[1](inner[0]))
    for side in ("left", "right") if isinstance(node, ast.BinOp) else ():
        if isinstance(call := getattr(node, side), ast.Call) and (inner := _operand(call)):
            words = f"something outside `{_text(call)}` that belongs inside its brackets"
            yield words, inner[1](_like(node, **{side: inner[0]}))
    if isinstance(node, ast.Call) and outer and isinstance(inside := outer[0], ast.BinOp):
        for side in ("left", "right"):
            words = f"something inside `{_text(node)}` that belongs outside its brackets"
            yield words, _like(inside, **{side: outer[1](getattr(inside, side))})


def _operand(node: ast.AST) -> tuple[ast.AST, Any] | None:
    """What a call or a power acts on, and how to make it act on something else."""
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
        return node.left, lambda other: _like(node, left=other)
    if isinstance(node, ast.Call) and node.args:
        return node.args[0], lambda other: _like(node, args=[other, *node.args[1:]])
    if isinstance(node, ast.Call) and isinstance(method := node.func, ast.Attribute):
        return method.value, lambda other: _like(node, func=_like(method, value=other))
    return None


def _moved(node: ast.AST) -> _Mended:
    """A line of a block, put in another place."""
    if not isinstance(node, ast.FunctionDef | ast.For | ast.While | ast.If):
        return
    lines = node.body

    def block(start: int, stop: int, *new: ast.AST) -> Any:
        return _like(node, body=[*lines[:start], *new, *lines[stop:]])

    for i, line in enumerate(lines):
        yield f"a line too many: `{_text(line)}`", block(i, i + 1)
    for i, (first, second) in enumerate(pairwise(lines)):
        yield f"a line that comes too early: `{_text(first)}`", block(i, i + 2, second, first)
        if isinstance(second, ast.For):
            loop = _like(second, body=[first, *second.body])
            yield f"a line that belongs inside the loop: `{_text(first)}`", block(i, i + 2, loop)
        if isinstance(first, ast.For | ast.If):
            longer = _like(first, body=[*first.body, second])
            where = "inside the loop" if isinstance(first, ast.For) else "under the `if`"
            yield f"a line that belongs {where}: `{_text(second)}`", block(i, i + 2, longer)
    for i, line in enumerate(lines):
        if isinstance(line, ast.For | ast.If):
            head, tail = line.body[0], line.body[-1]
            rest, most = _like(line, body=line.body[1:]), _like(line, body=line.body[:-1])
            belongs = "a line that belongs {} the " + ("`if`", "loop")[isinstance(line, ast.For)]
            yield f"{belongs.format('before')}: `{_text(head)}`", block(i, i + 1, head, rest)
            yield f"{belongs.format('after')}: `{_text(tail)}`", block(i, i + 1, most, tail)
