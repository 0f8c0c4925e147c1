"""A notebook's statements, and the few of them that an answer depends on.

Most of a lesson draws figures and runs studies. Leaving that out is what makes marking quick.
"""

from __future__ import annotations

import ast
import dis
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from types import CodeType

_DEFINITIONS = (ast.FunctionDef, ast.ClassDef)
_IMPORTS = (ast.Import, ast.ImportFrom)
_ONLY_LOOKS = re.compile(r"(print|display|check|predict|plt|ax|axes|fig|figures)\b|.*\.plot$")
_ALWAYS = re.compile(r"from \S+ import \*|sys\.path\.|open\(.*\)\.write\(")


@dataclass
class Statement:
    """A statement at the top level of a cell, with the notebook's variables that it touches."""

    cell: int
    node: ast.stmt
    reads: set[str]
    binds: set[str]
    alters: set[str]  # in place, as by `x[0] = 1`
    may_alter: set[str]  # as by `x.sort()` or `shuffle(x)`

    @property
    def source(self) -> str:
        return ast.unparse(self.node)


class Program:
    """The code of a notebook.

    Attributes
    ----------
    statements
        In order. A place in the program is the number of statements before it.
    checks
        For each task, the place of its last check line and the answer that is checked there.
    broken
        The text and the error of each cell that is not Python.
    """

    def __init__(self, cells: Sequence[str]) -> None:
        self.statements: list[Statement] = []
        self.checks: dict[str, tuple[int, ast.expr]] = {}
        self.broken: list[tuple[str, Exception]] = []
        for number, cell in enumerate(cells):
            try:
                with warnings.catch_warnings(action="ignore"):
                    self.statements += [_statement(number, node) for node in _parse(cell)]
            except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
                self.broken.append((cell, error))
        for place, statement in enumerate(self.statements, 1):
            self.checks |= {name: (place, answer) for name, answer in _checks(statement.node)}

    def definition(self, name: str) -> int | None:
        """The place after the cell that last defines `name`; as a function, if any cell does."""
        binding = [s for s in self.statements if name in s.binds]
        functions = [s for s in binding if _is_function(s.node)]
        if not binding:
            return None
        return sum(s.cell <= (functions or binding)[-1].cell for s in self.statements)

    def needed(self, answers: Iterable[str], end: int) -> list[int]:
        """The statements before `end` that can bear on the expressions in `answers`."""
        before = list(enumerate(self.statements[:end]))
        fixed = {n for _, s in before if _is_fixed(s.node) for n in s.binds}
        fixed -= {n for _, s in before if not _is_fixed(s.node) for n in s.binds}
        wanted = {n for a in answers for n in _globals(compile(a, "", "eval"), "LOAD")}
        aliases = [
            (name, _root(s.node.value))  # as after `row = x[0]`, where a change of row changes x
            for _, s in before
            if isinstance(s.node, ast.Assign)
            for name in s.binds
        ]
        effects: dict[str, set[str]] = {}  # what a call of each function can change
        chosen: dict[int, Statement] = {}
        while True:
            size = len(chosen), sum(map(len, effects.values()))
            for index, statement in before:
                changed = statement.alters | (statement.may_alter - fixed)
                changed = changed.union(*(effects.get(name, ()) for name in statement.reads))
                changed |= {source for alias, source in aliases if alias in changed} - fixed
                if isinstance(statement.node, _DEFINITIONS):
                    effects.setdefault(statement.node.name, set()).update(changed)
                    changed = set()
                if wanted & (statement.binds | changed) or _is_always(statement.node):
                    chosen[index] = statement
                    wanted |= statement.reads
            if size == (len(chosen), sum(map(len, effects.values()))):
                return sorted(chosen)


def _parse(cell: str) -> list[ast.stmt]:
    """Of IPython's magics, those that wrap Python give it up, and the others are dropped."""
    if file := re.match(r"\s*%%writefile +(\S+) *\n", cell):
        cell = f"open({file[1]!r}, 'w', encoding='utf-8').write({cell[file.end() :]!r})"
    try:
        return ast.parse(cell).body
    except SyntaxError:
        cell = re.sub(r"\A\s*%%(time|timeit|capture)\b.*", "", cell)
        cell = re.sub(r"(?m)^( *)%time +", r"\1", cell)
        return ast.parse(re.sub(r"(?m)^( *)([%!]\w.*|[\w.]+\?+)$", r"\1pass", cell)).body


def _statement(cell: int, node: ast.stmt) -> Statement:
    code = compile(ast.Module([node], []), "", "exec", dont_inherit=True)
    reads = _globals(code, "LOAD")
    binds = {i.argval for i in dis.get_instructions(code) if i.opname == "STORE_NAME"}
    binds |= set() if isinstance(node, _DEFINITIONS) else _globals(code, "STORE")
    stored: list[ast.expr] = []
    touched: list[ast.expr] = []
    for part in ast.walk(node):
        if isinstance(part, ast.Subscript | ast.Attribute) and not isinstance(part.ctx, ast.Load):
            stored.append(part)
        call = part.value if isinstance(part, ast.Expr) else None
        if isinstance(call, ast.Call) and not _ONLY_LOOKS.match(ast.unparse(call.func)):
            touched += [call.func, *call.args, *(keyword.value for keyword in call.keywords)]
    alters = {_root(part) for part in stored} & reads | _globals(code, "STORE") - binds
    return Statement(cell, node, reads, binds, alters, {_root(part) for part in touched} & reads)


def _globals(code: CodeType, action: str) -> set[str]:
    """The global names that `code`, and any function in it, does "LOAD" or "STORE"."""
    kinds = {f"{action}_GLOBAL"} | ({"LOAD_NAME"} if action == "LOAD" else set())
    names = {step.argval for step in dis.get_instructions(code) if step.opname in kinds}
    return names.union(*(_globals(c, action) for c in code.co_consts if isinstance(c, CodeType)))


def _root(node: ast.expr) -> str:
    while isinstance(node, ast.Attribute | ast.Subscript):
        node = node.value
    return node.id if isinstance(node, ast.Name) else ""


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


def _is_fixed(node: ast.stmt) -> bool:
    """Modules, functions and `mine` are not changed by being used."""
    is_steps = isinstance(node, ast.Assign) and ast.unparse(node.value).startswith("Steps(")
    return is_steps or _is_function(node) or isinstance(node, _IMPORTS)


def _is_always(node: ast.stmt) -> bool:
    """What may define names unseen: a star, a change of the search path, a module written out."""
    return isinstance(node, (*_IMPORTS, ast.Expr)) and bool(_ALWAYS.match(ast.unparse(node)))
