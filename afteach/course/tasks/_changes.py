"""The small changes that `mend` tries on a student's code. The most specific kinds come first."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

_Change = tuple[str, ast.AST]  # what to look for, and what takes the place of the old code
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
    *(("min", "median"), ("min", "mean"), ("minimum", "maximum"), ("any", "all"), ("dot", "outer")),
]
_WITH_AXIS = {"sum", "mean", "median", "max", "min", "std", "norm", "fft", "rfft", "diff", "argmin"}
_WRAPS = {  # what may be missing around a value, written around §
    "a transpose": "§.T",
    "a square": "§ ** 2",
    "a square root": "__import__('numpy').sqrt(§)",
    "an absolute value": "abs(§)",
    "a copy, so that the original stays as it is": "§.copy()",
    "a sign": "-§",
    "a `~`, which turns a mask round": "~§",
    "a median": "__import__('numpy').median(§)",
    "a mean": "__import__('numpy').mean(§)",
    "a sum": "__import__('numpy').sum(§)",
}
_WITH_NAME = {  # what may be missing beside a value, where ¤ is one of the function's variables
    "a missing factor `¤`": "§ * ¤",
    "a missing division by `¤`": "§ / ¤",
    "a sum that should be a mean": "§ / len(¤)",
}


def _candidates(tree: ast.FunctionDef) -> Iterator[tuple[ast.AST, str, ast.AST]]:
    nodes = [tree, *(node for line in tree.body for node in ast.walk(line))]
    stored = [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
    own = list(dict.fromkeys([argument.arg for argument in tree.args.args] + stored))
    callees = {part for n in nodes if isinstance(n, ast.Call) for part in _callee(n.func, own)}
    nodes = [node for node in nodes if node not in callees]
    # A list that is appended to itself would keep NumPy busy for ever.
    lists = {_text(n.value) for n in nodes if isinstance(n, ast.Attribute) and n.attr == "append"}
    own = [name for name in own if name not in lists]
    kinds: list[Callable[[ast.AST], Iterator[_Change]]] = [
        *(_changes, _regrouped, _moved, _wraps),
        *(lambda node: _renamed(node, own), lambda node: _extended(node, own)),
    ]
    for kind in kinds:
        for node in nodes:
            yield from ((node, words, new) for words, new in kind(node))


def _callee(function: ast.AST, own: list[str]) -> list[ast.AST]:
    """The `np` of `np.sum` or the `len` of `len(x)`, which is no value to be changed."""
    while isinstance(function, ast.Attribute):
        function = function.value
    return [function] if isinstance(function, ast.Name) and function.id not in own else []


def _text(node: ast.AST) -> str:
    return ast.unparse(node).splitlines()[0]


def _like(node: ast.AST, **fields: Any) -> Any:
    return type(node)(**dict(ast.iter_fields(node)) | fields)


def _around(form: str, node: ast.AST) -> ast.expr:
    return ast.parse(form.replace("§", f"({ast.unparse(node)})"), mode="eval").body


def _changes(node: ast.AST) -> Iterator[_Change]:
    if isinstance(node, ast.BinOp | ast.AugAssign):
        for words, operator in _OPERATORS.get(type(node.op), []):
            yield words, _like(node, op=operator())
    if isinstance(node, ast.BinOp):
        yield "two things in the wrong order", _like(node, left=node.right, right=node.left)
        for part, other in ((node.left, node.right), (node.right, node.left)):
            extra = "a power" if isinstance(node.op, ast.Pow) else "a term or a factor"
            yield f"{extra} too many: `{_text(other)}`", part
        if isinstance(node.op, ast.Pow):
            yield "a power where an absolute value belongs", _around("abs(§)", node.left)
    elif isinstance(node, ast.AugAssign):
        yield "a value that should replace the old one", ast.Assign([node.target], node.value)
        if isinstance(node.target, ast.Name):
            anew = ast.Assign([node.target], ast.BinOp(node.target, node.op, node.value))
            yield "an array that is changed in place, where a new one is needed", anew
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
        yield "a whole number that should be a float", ast.Constant(float(node.value))
        for step in (1, -1):
            yield "a number that is off by one", ast.Constant(node.value + step)
    elif isinstance(node, ast.If | ast.IfExp):
        yield (
            "a condition that is the wrong way round",
            _like(node, test=_around("not §", node.test)),
        )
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


def _of_call(node: ast.Call) -> Iterator[_Change]:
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
    if name in ("array", "zeros", "zeros_like", "full"):
        floats = _around("§.astype(float)", node)
        yield "an array of integers, which drops the fractions of what is put into it", floats
    if name == "abs" and node.args:
        yield "an absolute value where a square belongs", _around("§ ** 2", node.args[0])
    if isinstance(node.func, ast.Name) and name in ("min", "max"):
        other = ast.Name("max" if name == "min" else "min")
        yield f"whether `{name}` is what you want", _like(node, func=other)
    if name == "int":
        yield "`int`, which rounds down", _like(node, func=ast.Name("round", ast.Load()))
    if isinstance(method := node.func, ast.Attribute) and not node.args:
        yield f"whether `{name}` belongs there", method.value
    if len(node.args) == 1:
        yield f"whether `{name}` belongs there", node.args[0]
    elif len(node.args) > 1:
        first, second, *rest = node.args
        yield f"the order of the arguments of `{name}`", _like(node, args=[second, first, *rest])


def _regrouped(node: ast.AST) -> Iterator[_Change]:
    """Two operations, done in the other order."""
    if isinstance(node, ast.BinOp):
        words = "brackets that are missing or in the wrong place"
        if isinstance(left := node.left, ast.BinOp):
            yield words, _like(left, right=_like(node, left=left.right))
            yield words, _like(left, left=_like(node, left=left.left))
        if isinstance(right := node.right, ast.BinOp):
            yield words, _like(right, left=_like(node, right=right.left))
            yield words, _like(right, right=_like(node, right=right.right))
    if (outer := _operand(node)) and (inner := _operand(outer[0])):
        words = f"two steps in the wrong order, in `{_text(node)}`"
        yield words, inner[1](outer[1](inner[0]))


def _operand(node: ast.AST) -> tuple[ast.AST, Callable[[ast.AST], ast.AST]] | None:
    """What a call or a power acts on, and how to make it act on something else."""
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
        return node.left, lambda other: _like(node, left=other)
    if isinstance(node, ast.Call) and node.args:
        return node.args[0], lambda other: _like(node, args=[other, *node.args[1:]])
    if isinstance(node, ast.Call) and isinstance(method := node.func, ast.Attribute):
        return method.value, lambda other: _like(node, func=_like(method, value=other))
    return None


def _moved(node: ast.AST) -> Iterator[_Change]:
    """A line of a block, put in another place."""
    if not isinstance(node, ast.FunctionDef | ast.For | ast.While):
        return
    lines = node.body

    def block(start: int, stop: int, *new: ast.AST) -> ast.AST:
        return _like(node, body=[*lines[:start], *new, *lines[stop:]])  # type: ignore[no-any-return]

    for i, line in enumerate(lines):
        yield f"a line too many: `{_text(line)}`", block(i, i + 1)
    for i, (first, second) in enumerate(pairwise(lines)):
        yield f"a line that comes too early: `{_text(first)}`", block(i, i + 2, second, first)
        if isinstance(second, ast.For):
            loop = _like(second, body=[first, *second.body])
            yield f"a line that belongs inside the loop: `{_text(first)}`", block(i, i + 2, loop)
        if isinstance(first, ast.For):
            loop = _like(first, body=[*first.body, second])
            yield f"a line that belongs inside the loop: `{_text(second)}`", block(i, i + 2, loop)
    for i, line in enumerate(lines):
        if isinstance(line, ast.For):
            head, tail = line.body[0], line.body[-1]
            rest, most = _like(line, body=line.body[1:]), _like(line, body=line.body[:-1])
            yield (
                f"a line that belongs before the loop: `{_text(head)}`",
                block(i, i + 1, head, rest),
            )
            yield (
                f"a line that belongs after the loop: `{_text(tail)}`",
                block(i, i + 1, most, tail),
            )


def _renamed(node: ast.AST, own: list[str]) -> Iterator[_Change]:
    if _is_value(node) and isinstance(node, ast.Name):
        words = f"`{node.id}` where another variable belongs"
    elif isinstance(node, ast.Constant) and type(node.value) in (int, float):
        words = f"a fixed {_text(node)} where a variable belongs"
    elif _is_value(node) and isinstance(node, ast.Subscript):
        yield f"an index too many, or the wrong part: `{_text(node)}`", node.value
        words = f"`{_text(node)}`, where a variable belongs"
    else:
        return
    yield from ((words, ast.Name(name, ast.Load())) for name in own if name != _text(node))


def _extended(node: ast.AST, own: list[str]) -> Iterator[_Change]:
    if _is_value(node) or isinstance(node, ast.Constant) and type(node.value) is float:
        for words, form in _WITH_NAME.items():
            for name in own:
                yield words.replace("¤", name), _around(form.replace("¤", name), node)


def _is_value(node: ast.AST) -> bool:
    is_read = isinstance(node, ast.Name | ast.Subscript) and isinstance(node.ctx, ast.Load)
    return is_read or isinstance(node, ast.BinOp | ast.Call)


def _wraps(node: ast.AST) -> Iterator[_Change]:
    if _is_value(node):
        for words, form in _WRAPS.items():
            yield f"something that `{_text(node)}` is missing: {words}", _around(form, node)
