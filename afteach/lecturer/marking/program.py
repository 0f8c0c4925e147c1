"""A notebook's statements, and which of ours need not be run to mark it.

All that a student wrote or changed is run. Most of a lesson draws figures and runs studies, in
cells that the student never touched. Leaving those out is what makes marking quick.
"""

from __future__ import annotations

import ast
import dis
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from types import CodeType

from IPython.core.inputtransformer2 import TransformerManager

_IMPORTS = (ast.Import, ast.ImportFrom)
_ONLY_DRAWS = re.compile(  # this holds for the cells that we wrote, and is assumed of no other
    r"(figures\.\w+|plt\.\w+|print|display|predict|block_diagram|mine\.scoreboard)\(|@widget\("
)
_REACHES_ALL = {"eval", "exec", "globals", "locals", "vars", "__main__"}  # variables, unnamed


@dataclass
class Statement:
    """A statement at the top level of a cell, with the notebook's variables that it names."""

    cell: int
    node: ast.stmt
    reads: set[str]
    binds: set[str]
    alters: set[str]  # from inside a function, which declares them global
    may_alter: set[str]  # in place: all that it reads, unless it only draws

    @property
    def source(self) -> str:
        return ast.unparse(self.node)


class Program:
    """The code of a notebook. `is_ours` tells whether a cell's text is as we shipped it.

    Attributes
    ----------
    statements
        In order. A place in the program is the number of statements before it.
    checks
        For each task, the place of its last check line and the answer that is checked there.
    broken
        The text and the error of each cell that is not Python.
    """

    def __init__(self, cells: Sequence[str], is_ours: Callable[[str], bool] | None = None) -> None:
        self.statements: list[Statement] = []
        self.checks: dict[str, tuple[int, ast.expr]] = {}
        self.broken: list[tuple[str, Exception]] = []
        for number, cell in enumerate(cells):
            try:
                with warnings.catch_warnings(action="ignore"):
                    self.statements += [_statement(number, node) for node in _parse(cell)]
            except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
                self.broken.append((cell, error))
        self._ours = {number for number, cell in enumerate(cells) if is_ours and is_ours(cell)}
        for place, statement in enumerate(self.statements, 1):
            for name, answer in _checks(statement.node):
                self.checks[name] = place, answer
                self._ours.discard(statement.cell)

    def definition(self, name: str) -> int | None:
        """The place after the cell that last defines `name`; as a function, if any cell does."""
        binding = [s for s in self.statements if name in s.binds]
        functions = [s for s in binding if _is_function(s.node)]
        if not binding:
            return None
        return sum(s.cell <= (functions or binding)[-1].cell for s in self.statements)

    def needed(self, answers: Iterable[str], end: int) -> list[int]:
        """The statements before `end` to run, for the expressions in `answers` to be judged.

        Those are all the student's, and each of ours that shares a variable with one that is run.
        """
        before = dict(enumerate(self.statements[:end]))
        asked = {name for a in answers for name in _globals(compile(a, "", "eval"), "LOAD")}
        # Using a module, a built-in, `mine` or an answer does not change it.
        variables = {n for s in before.values() if not _is_tool(s.node) for n in s.binds | s.alters}
        variables -= asked
        chosen = {index for index, s in before.items() if s.cell not in self._ours}
        used = asked.union(*(before[index].reads | before[index].binds for index in chosen))
        if used & _REACHES_ALL:
            return list(before)
        while more := {
            index: s
            for index, s in before.items()
            if index not in chosen and used & (s.binds | s.alters | s.may_alter & variables)
        }:
            chosen |= more.keys()
            for s in more.values():
                used |= s.reads | (s.binds if (s.reads | s.alters) & variables else set())
        return sorted(chosen)

    def _is_checked(self, task: str, function: str) -> bool:
        """Whether the task has a check line, after which the student leaves `function` alone."""
        if task not in self.checks:
            return False
        later = self.statements[self.checks[task][0] :]
        return not any(function in s.binds for s in later if s.cell not in self._ours)


def _parse(cell: str) -> list[ast.stmt]:
    """As IPython reads it. A magic that only times or hushes a whole cell gives its Python up."""
    cell = re.sub(r"\A\s*%%(time|capture)\b.*", "", cell)
    return ast.parse(TransformerManager().transform_cell(cell)).body


def _statement(cell: int, node: ast.stmt) -> Statement:
    code = compile(ast.Module([node], []), "", "exec", dont_inherit=True)
    source, reads = ast.unparse(node), _globals(code, "LOAD")
    if reads & {"get_ipython"} or "__main__" in source:  # a magic holds its code as text
        reads |= set(re.findall(r"\w+", source.replace("__name__ == '__main__'", "")))
    steps = dis.get_instructions(code)
    binds = {step.argval for step in steps if step.opname in ("STORE_NAME", "DELETE_NAME")}
    may_alter = set() if _ONLY_DRAWS.match(source) else reads
    return Statement(cell, node, reads, binds, _globals(code, "STORE"), may_alter)


def _globals(code: CodeType, action: str) -> set[str]:
    """The global names that `code`, and any function in it, does "LOAD" or "STORE"."""
    kinds = {f"{action}_GLOBAL"} | ({"LOAD_NAME", "DELETE_NAME"} if action == "LOAD" else set())
    names = {step.argval for step in dis.get_instructions(code) if step.opname in kinds}
    return names.union(*(_globals(c, action) for c in code.co_consts if isinstance(c, CodeType)))


def _checks(statement: ast.stmt) -> Iterator[tuple[str, ast.expr]]:
    match statement:
        case ast.Expr(ast.Call(function, [ast.Constant(str(name)), answer])):
            if ast.unparse(function).rpartition(".")[2] == "check":
                yield name, answer
        case ast.If() | ast.With() | ast.Try():
            for inner in statement.body:
                yield from _checks(inner)


def _is_function(node: ast.stmt) -> bool:
    is_lambda = isinstance(node, ast.Assign) and isinstance(node.value, ast.Lambda)
    return is_lambda or isinstance(node, ast.FunctionDef)


def _is_tool(node: ast.stmt) -> bool:
    is_steps = isinstance(node, ast.Assign) and ast.unparse(node.value).startswith("Steps(")
    return is_steps or isinstance(node, _IMPORTS)
