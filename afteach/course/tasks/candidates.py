"""The small changes that `mend` tries on a student's code, the most specific first."""

from __future__ import annotations

import ast
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from itertools import combinations, pairwise, product
from typing import Any, NamedTuple

import numpy as np

from afteach.course.tasks import slips
from afteach.course.tasks.changes import (
    _changed,
    _code,
    _is_number,
    _is_value,
    _like,
    _Mended,
    _moved,
    _of_call,
    _regrouped,
    _root,
    _text,
)

_LUCKY = (ast.Tuple, ast.Constant)  # another order or number often passes by luck, so comes late
_LETTERS: dict[str, Callable[[Any], bool]] = {  # which variables each may stand for in a slip
    "V": lambda value: True,
    "N": lambda value: isinstance(value, int | float | np.number),
    "M": lambda value: isinstance(value, np.ndarray) and value.dtype == bool,
    "X": lambda value: isinstance(value, np.ndarray | list),
    "Y": lambda value: isinstance(value, np.ndarray),
}


class _Change(NamedTuple):
    old: Any  # a node of the student's function
    new: str  # empty where another change holds this one
    words: str
    kind: object  # equal for the same slip in another place


def _candidates(tree: ast.FunctionDef, values: Mapping[str, Any]) -> Iterator[tuple[_Change, ...]]:
    """One change at a time; then one slip that is made several times; then two common ones.

    `values` are those of the function's variables, as far as it has run.
    """
    nodes, letters = _parts(tree, values)
    worked_out = [n for n in nodes if _is_value(n) and not _is_number(n)]

    fractions = [n for n in nodes if _is_number(n) and n.value % 1]
    yield from zip(_resized(fractions))
    common = [*_made(nodes, _of_call), *_slipped(slips._COMMON, nodes, letters)]
    common += _made(nodes, _changed, _regrouped, _moved)
    common.sort(key=lambda change: isinstance(change.old, _LUCKY))
    yield from zip(common)
    rare = [*_slipped(slips._MISSING, worked_out, letters), *_resized(nodes)]
    yield from zip(rare)
    yield from _repeated(common, pairs=True)
    for slip in slips._WITH_VARIABLES:
        takes_numbers = slip[1] in ("V", "len(X)", "A * N", "A / N", "A * max(X)")
        places = [*filter(_is_value, nodes)] if takes_numbers else worked_out
        changes = [*_slipped([slip], places, letters)]
        yield from zip(changes)
        yield from _repeated(changes, pairs="X[A]" in slip)
    yield from zip(_updated(nodes, letters["V"]))
    yield from _repeated(rare, pairs=True)
    yield from _compatible(combinations(common, 2))


def _parts(
    tree: ast.FunctionDef, values: Mapping[str, Any]
) -> tuple[list[Any], dict[str, list[str]]]:
    """The nodes that may be changed, and the variables for which each letter may stand."""
    nodes: list[Any] = [tree, *(node for line in tree.body for node in ast.walk(line))]
    stored = [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
    own = list(dict.fromkeys([argument.arg for argument in tree.args.args] + stored))
    tools = {_root(n.func) for n in nodes if isinstance(n, ast.Call)}
    tools = {name for name in tools if isinstance(name, ast.Name) and name.id not in own}
    nodes = [n for n in nodes if hasattr(n, "lineno") and _text(n) != "np" and n not in tools]
    # A list that is appended to itself would keep NumPy busy for ever.
    lists = {_text(n.value) for n in nodes if isinstance(n, ast.Attribute) and n.attr == "append"}
    own = [name for name in own if name not in lists]
    letters = {
        letter: [name for name in own if name not in values or fits(values[name])]
        for letter, fits in _LETTERS.items()
    }
    counters = {_text(n.target) for n in nodes if isinstance(n, ast.For) and "range" in _text(n)}
    letters["N"] = [name for name in letters["N"] if name not in counters]
    return nodes, letters


def _made(nodes: list[Any], *kinds: Callable[[ast.AST], _Mended]) -> Iterator[_Change]:
    for kind, node in product(kinds, nodes):
        yield from (_Change(node, _code(new), words, words) for words, new in kind(node))


def _repeated(changes: list[_Change], pairs: bool) -> Iterator[tuple[_Change, ...]]:
    """A slip mended wherever the same code stands, and in any two places."""
    same: dict[object, list[_Change]] = defaultdict(list)
    alike: dict[object, list[_Change]] = defaultdict(list)
    for change in changes:
        same[change.kind, change.new].append(change)
        alike[change.kind].append(change)
    several = [tuple(group) for group in same.values() if len(group) > 1]
    several += [pair for group in alike.values() if pairs for pair in combinations(group, 2)]
    return _compatible(dict.fromkeys(several))


def _compatible(groups: Iterable[tuple[_Change, ...]]) -> Iterator[tuple[_Change, ...]]:
    """The groups that can be made together. A change inside another becomes part of that one."""
    for group in groups:
        if all(a[1] <= b[0] for a, b in pairwise(sorted(_span(each.old) for each in group))):
            yield group
        elif len(group) == 2:
            inner, outer = sorted(group, key=lambda change: len(ast.unparse(change.old)))
            if (
                _is_value(inner.old)
                and inner.old is not outer.old
                and _text(inner.old) in outer.new
            ):
                both = outer.new.replace(_text(inner.old), f"({inner.new})")
                yield inner._replace(new=""), outer._replace(new=both)


def _span(node: Any) -> tuple[tuple[int, int], tuple[int, int]]:
    return (node.lineno, node.col_offset), (node.end_lineno, node.end_col_offset)


def _slipped(
    slips: list[slips._Slip], nodes: list[Any], letters: Mapping[str, list[str]]
) -> Iterator[_Change]:
    for (written, mended, words), node in product(slips, nodes):
        parts: dict[str, str] = {}
        if not _matches(_pattern(written), node, parts):
            continue
        used = [letter for letter in letters if letter in mended]
        new = re.sub(r"(?<!['.])\b[A-Z]\b", r"({\g<0>})", mended.replace("np.", "__np."))
        for names in product(*(letters[letter] for letter in used)):
            if _text(node) in names:
                continue
            filled = parts | dict(zip(used, names, strict=True))
            yield _Change(node, new.format(**filled), words.format(**filled), (mended, names))


@cache
def _pattern(text: str) -> ast.AST:
    line = ast.parse(text).body[0]
    return line.value if isinstance(line, ast.Expr) else line


def _matches(pattern: Any, node: Any, parts: dict[str, str]) -> bool:
    """Whether `node` has the form of `pattern`; `parts` gains what its letters stand for."""
    if isinstance(pattern, ast.Name) and pattern.id.isupper():
        is_code = isinstance(node, ast.expr)
        return is_code and parts.setdefault(pattern.id, _text(node)) == _text(node)
    if isinstance(pattern, ast.Name) and isinstance(node, ast.Attribute):
        return pattern.id == node.attr
    if type(pattern) is not type(node):
        return False
    if isinstance(pattern, list):
        pairs = zip(pattern, node, strict=False)
        return len(pattern) == len(node) and all(_matches(*pair, parts) for pair in pairs)
    if not isinstance(pattern, ast.AST):
        return bool(pattern == node)
    fields = set(pattern._fields) - {"ctx", "keywords"}
    return all(_matches(getattr(pattern, name), getattr(node, name), parts) for name in fields)


def _resized(nodes: list[Any]) -> Iterator[_Change]:
    for factor, node in product(slips._FACTORS, filter(_is_number, nodes)):
        for how, new in (("small", node.value * factor), ("large", node.value / factor)):
            words = f"a number that is too {how}: {node.value}"
            yield _Change(node, str(type(node.value)(new)), words, (how, factor))


def _updated(nodes: list[Any], own: list[str]) -> Iterator[_Change]:
    for node, name, value in product(nodes, own, own):
        if isinstance(node, ast.If | ast.For) and name != value:
            longer = _like(node, body=[*node.body, ast.parse(f"{name} = {value}").body[0]])
            yield _Change(node, _code(longer), f"`{name}`, which is not updated there", object())
