"""Running an answer once more, to see the value of each of its expressions."""

from __future__ import annotations

import ast
import inspect
import io
import traceback
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from typing import Any

import numpy as np

from afteach.course.tasks.compare import kind_of
from afteach.course.tasks.declaration import Step
from afteach.course.tasks.source import definition

_WATCHED = (ast.Name, ast.Attribute, ast.Subscript, ast.Call, ast.BinOp, ast.UnaryOp, ast.Compare)
_WATCHED += (ast.BoolOp, ast.List, ast.ListComp)  # type: ignore[assignment]
_FILE = "<the answer>"


class Watch(ast.NodeTransformer):
    """What happens inside `answer` during `trial(answer)`. Its code is observed, and not changed.

    Attributes
    ----------
    failure
        The expression that raised an error, with the values that it was given.
    first_nan
        The first expression that made NaN or infinity out of finite numbers.
    """

    def __init__(self, answer: Any, trial: Callable[[Step], object]) -> None:
        self.failure = self.first_nan = ""
        self._last: dict[str, Any] = {}
        self._origins: dict[str, str] = {}  # by a variable, the line that last set it
        self._truths: dict[str, set[bool]] = {}
        self._tree, self._nodes = definition(answer), {}
        if self._tree is None:
            return
        self._nodes = {_place(node): node for node in ast.walk(self._tree) if _is_watched(node)}
        self._lines = {
            _place(line.value): {ast.unparse(line.targets[0]): f" (from `{ast.unparse(line)}`)"}
            for line in ast.walk(self._tree)
            if isinstance(line, ast.Assign)
        }
        names = answer.__globals__ | inspect.getclosurevars(answer).nonlocals | {"__see": self._see}
        module = ast.Module([self.visit(definition(answer))], [])
        try:
            exec(compile(ast.fix_missing_locations(module), _FILE, "exec"), names)
            with redirect_stdout(io.StringIO()):
                trial(names[self._tree.name])
        except Exception as error:
            frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == _FILE]
            for f in frames[-1:]:
                self.failure = self._failed((f.lineno, f.colno), (f.end_lineno, f.end_colno))

    def fixed_conditions(self) -> Iterator[str]:
        """The conditions that came out the same every time.

        What follows an `and` or an `or` is left out, since it is tried on some values only.
        """
        joined = [node for node in self._nodes.values() if isinstance(node, ast.BoolOp)]
        later = [part for node in joined for value in node.values[1:] for part in ast.walk(value)]
        for place, seen in self._truths.items():
            if len(seen) == 1 and self._nodes[place] not in later:
                yield f"`{ast.unparse(self._nodes[place])}` is always {min(seen)} in these tests."

    def visit(self, node: Any) -> Any:
        place = _is_watched(node) and _place(node)
        node = self.generic_visit(node)
        see = ast.Call(ast.Name("__see", ast.Load()), [ast.Constant(place), node], [])
        return ast.copy_location(see, node) if place else node

    def _see(self, place: str, value: Any) -> Any:
        self._last[place], node = value, self._nodes[place]
        self._origins |= self._lines.get(place, {})
        kind = (
            np.asarray(value).dtype.kind if isinstance(value, np.ndarray | np.generic | int) else ""
        )
        if kind == "b" and isinstance(node, ast.Compare | ast.BinOp | ast.UnaryOp | ast.BoolOp):
            self._truths.setdefault(place, set()).update(np.unique(value).tolist())
        if not self.first_nan and not _is_finite(value) and isinstance(node, ast.Call | ast.BinOp):
            is_new = all(_is_finite(self._last.get(_place(part))) for part in _operands(node))
            self.first_nan = is_new * f"NaN or infinity first appears in {self._with_values(node)}"
        return value

    def _failed(self, start: Any, end: Any) -> str:
        around = [
            node
            for node in ast.walk(self._tree)  # type: ignore[arg-type]
            if (isinstance(node, ast.stmt) or _is_watched(node))
            and (node.lineno, node.col_offset) <= start  # type: ignore[attr-defined]
            and end <= (node.end_lineno, node.end_col_offset)  # type: ignore[attr-defined]
        ]
        return f"It fails at {self._with_values(around[-1])}"

    def _with_values(self, node: ast.AST) -> str:
        values = {
            ast.unparse(p): self._last[_place(p)]
            for p in _operands(node)
            if _place(p) in self._last
        }
        told = [
            f"`{text}` is {_with_shape(value)}{self._origins.get(text, '')}"
            for text, value in values.items()
            if not inspect.ismodule(value)
        ]
        where = f", where {'; '.join(told)}" * bool(told)
        return f"`{ast.unparse(node).splitlines()[0]}`{where}."


def _with_shape(value: Any) -> str:
    words = kind_of(value)
    return f"{words}, of shape {value.shape}" if words.startswith("[") else words


def _is_watched(node: Any) -> bool:
    return isinstance(node, _WATCHED) and isinstance(getattr(node, "ctx", ast.Load()), ast.Load)


def _place(node: Any) -> str:
    return f"{node.lineno}:{node.col_offset}-{node.end_lineno}:{node.end_col_offset}"


def _operands(node: ast.AST) -> Iterator[ast.AST]:
    """The values that go into an expression or a statement. A list counts by its entries.

    A called function is not one.
    """
    for part in ast.iter_child_nodes(node):
        is_called = part is getattr(node, "func", None) and isinstance(
            part, ast.Attribute | ast.Name
        )
        if _is_watched(part) and not is_called and not isinstance(part, ast.List):
            yield part
        elif not isinstance(part, ast.stmt) and not ast.unparse(part).startswith(
            ("mine.", "figures.")
        ):
            yield from _operands(part)


def _is_finite(value: Any) -> bool:
    is_number = isinstance(value, np.ndarray | float) and np.asarray(value).dtype.kind == "f"
    return not is_number or bool(np.isfinite(value).all())
