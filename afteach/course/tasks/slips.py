"""Wrong versions of the package's own steps: those that a task lists, and common slips.

An answer is said to have a slip only if it gives that version's results on every case.
"""

from __future__ import annotations

import ast
import inspect
import re
from collections.abc import Iterator
from functools import cache
from itertools import accumulate
from typing import Any

from afteach.course.tasks.declaration import Edit, Step
from afteach.course.tasks.source import parsed

# What the slip is, then the right code and what it becomes. A, B, C and F stand for any code.
_SLIPS = {
    "the wrong sign": [
        "A + B -> A - B", "A - B -> A + B", "-A -> A", "A += B -> A -= B", "A -= B -> A += B",
    ],
    "something the wrong way round": [
        "A - B -> B - A", "A / B -> B / A", "A @ B -> B @ A", "A < B -> A > B", "A > B -> A < B",
        "A <= B -> A >= B", "A >= B -> A <= B", "A > B -> A <= B", "A >= B -> A < B",
        "A == B -> A != B", "A != B -> A == B", "A[B] -> A[::-1][B]", "F(A, B, C) -> F(A, C, B)",
        "~A -> A", "not A -> A", "A[B] -> A[~B]", "F(A, B) -> F(B, A)", "F(A, B, C) -> F(B, A, C)",
        "(A, B) -> (B, A)", "[A, B] -> [B, A]", "[A, B, C] -> [A, C, B]", "[A, B, C] -> [C, B, A]",
    ],
    "the wrong side of the limit": [
        "A < B -> A <= B", "A > B -> A >= B", "A <= B -> A < B", "A >= B -> A > B",
    ],
    "missing brackets": [
        "A / (B + C) -> A / B + C", "(A + B) / C -> A + B / C", "(A - B) / C -> A - B / C",
        "A * (B - C) -> A * B - C", "(A - B) * C -> A - B * C", "A / (B - C) -> A / B - C",
        "A / (B * C) -> A / B * C", "(A - B) ** C -> A - B ** C", "A / B / C -> A / (B / C)",
        "(A @ B) ** C -> A @ B ** C",
    ],
    "a bracket in the wrong place": [
        "F(A ** B) -> F(A) ** B", "F(A) ** B -> F(A ** B)", "F(A + B) -> F(A) + B",
        "F(A + B) -> A + F(B)", "F(A + B) -> F(A) + F(B)", "F(A - B) -> F(A) - F(B)",
        "F(A * B) -> F(A) * F(B)", "F(A) / F(B) -> F(A / B)", "F(A(B)) -> A(F(B))",
        "F(A).max() -> F(A.max())", "A * B + C -> A * (B + C)", "A + B * C -> (A + B) * C",
        "A - B * C -> (A - B) * C", "A - B / C -> (A - B) / C", "A + B / C -> (A + B) / C",
        "A * B + C * F -> A * (B + C * F)", "F(A) / B -> F(A / B)", "F(A ** B) -> F(A ** B) ** B",
        "(A - B) ** C -> A ** C - B ** C", "A.sum() / B.sum() -> np.mean(A / B)",
        "A.sum() / B.sum() -> np.sum(A / B)", "A + F(B) -> F(A + B)", "A * F(B) -> F(A * B)",
    ],
    "a sum in place of a mean": ["A.mean -> A.sum", "A / len(B) -> A"],
    "a missing square": ["A ** 2 -> A", "A ** 2 -> np.abs(A)", "A ** 2 -> A * 2"],
    "the wrong power": [
        "A ** 3 -> A ** 2", "A ** 3 -> A ** 4", "A ** 3 -> A", "np.abs(A) -> A ** 2",
    ],
    "a missing root": ["np.sqrt(A) -> A", "np.linalg.norm(A) -> np.sum(A ** 2)", "A.std -> A.var"],
    "a missing absolute value": ["np.abs(A) -> A"],
    "something else in place of the vector's length": [
        "np.linalg.norm(A) -> np.sum(A)", "np.linalg.norm(A) -> np.sum(np.abs(A))",
        "np.linalg.norm(A) -> len(A)", "np.linalg.norm(A) -> np.max(A)",
        "np.linalg.norm(A) -> np.max(np.abs(A))", "np.linalg.norm(A) -> np.abs(A)",
    ],
    "the wrong function": [
        "A.mean -> A.median", "A.median -> A.mean", "A.sum -> A.mean", "A.max -> A.min",
        "A.max -> A.mean", "A.max -> A.sum", "A.min -> A.max", "A.argmax -> A.argmin",
        "A.argmin -> A.argmax", "A.argmax -> A.max", "A.argsort -> A.sort", "A.zeros -> A.ones",
        "A.mean -> A.max", "A.real -> A.imag", "A.real -> np.abs(A)", "np.abs(A) -> A.real",
        "round -> int", "np.mean(A ** 2) -> np.var(A)", "np.corrcoef -> np.cov",
        "np.linalg.inv(A) -> 1 / A", "np.linalg.solve(A, B) -> A @ B", "np.log -> np.log10",
        "np.sqrt(np.mean(A ** 2)) -> np.mean(np.abs(A))", "np.outer(A, B) -> A * B",
        "np.tanh -> np.tan", "np.diag(A) -> A.sum(axis=1)", "np.diag -> np.trace",
        "A.copy() -> np.zeros_like(A)", "A.max -> A.argmax", "A.exp -> A.log", "A.inv -> A.diag",
        "A.sum -> A.max", "A.median -> A.max", "A.median -> A.min", "A.mean -> A.min",
        "A @ np.linalg.inv(B) -> A / B", "np.linalg.solve(A, B) -> B / A", "np.tanh(A) -> A ** 3",
    ],
    "the wrong axis": [
        "F(A, axis=0) -> F(A, axis=1)", "F(A, axis=1) -> F(A, axis=0)", "F(A, axis=B) -> F(A)",
        "F(axis=0) -> F(axis=1)", "F(axis=1) -> F(axis=0)", "F(axis=A) -> F()",
        "A[:, B] -> A[B]", "len(A) -> A.shape[1]", "len(A) -> A.size", "A[0] -> A[:, 0]",
    ],
    "a transpose too many or too few": ["A.T -> A", "A @ B -> A.T @ B", "A @ B -> A @ B.T"],
    "a product entry by entry in place of `@`": ["A @ B -> A * B"],
    "the wrong operator": [
        "A * B -> A / B", "A / B -> A * B", "A / B -> A // B", "A * B -> A + B", "A + B -> A * B",
        "A / B -> A - B", "A - B -> A / B", "A * B -> A @ B", "A & B -> A | B", "A | B -> A & B",
        "A += B -> A = B", "A -= B -> A = B", "A -= B -> A = -B", "A *= B -> A = B",
        "A[B:C] = F -> A[B:C] += F", "A[B:C] = F -> A[B:C] -= F", "A -= B -> A = B - A",
        "A *= B -> A += B", "A[B] = C -> A[B] += C", "A[B] = C -> A[B] -= C",
    ],
    "a part left out": [
        "A + B -> A", "A + B -> B", "A - B -> A", "A - B -> B", "A * B -> A", "A * B -> B",
        "A / B -> A", "A & B -> A", "A & B -> B", "A | B -> A", "A | B -> B", "A @ B -> B",
        "A @ B -> A", "F(A) -> A", "A[B] -> A", "F(A, B) -> F(A)", "A = B -> pass",
    ],
    "a power or a root too many": [
        "A / B -> A / B ** 2", "A / B -> A / np.sqrt(B)", "return A -> return np.sqrt(A)",
        "return A -> return A ** 2", "F(A) -> F(A) ** 2", "np.diag(A) -> np.diag(A ** 2)",
    ],
    "an absolute value too many": [
        "return A -> return np.abs(A)", "A @ B -> np.abs(A @ B)", "A - B -> np.abs(A - B)",
    ],
    "a count or a place that is off by one": [
        "len(A) -> len(A) - 1", "len(A) -> len(A) + 1", "range(A) -> range(A - 1)",
        "range(A) -> range(A + 1)", "range(A) -> range(1, A)", "A[B:C] -> A[B + 1:C + 1]",
        "A[B:C] -> A[B - 1:C - 1]", "A[B:C] -> A[B:C - 1]", "A[B:C] -> A[B:C + 1]",
        "A[B:C] -> A[B + 1:C]", "A[:B] -> A[:B + 1]", "A[:B] -> A[:B - 1]", "A[B:] -> A[B + 1:]",
        "A[B:] -> A[B - 1:]", "A[B] -> A[B + 1]", "A[B] -> A[B - 1]", "A[:-1] -> A[1:]",
    ],
    "the wrong end": ["A[:B] -> A[-B:]", "A[-B:] -> A[:B]", "A[B:] -> A[:B]", "A[0] -> A[-1]"],
}  # fmt: skip
_ANY = ("A", "B", "C", "F")


def text_of(step: Step, edit: Edit | None = None) -> str:
    """The `def` of a step without its decorator, after an edit."""
    text = re.split(r"^(?= *def )", inspect.getsource(step), maxsplit=1, flags=re.M)[1]
    if edit and edit[0] not in text:
        raise ValueError(f"{step.__name__} has no {edit[0]!r} to replace.")
    return text.replace(*edit, 1) if edit else text


@cache
def edited(step: Step, edit: Edit) -> Step:
    """`step`, with the first text of `edit` replaced by the second."""
    return _made(step, text_of(step, edit))


def _made(step: Step, text: str) -> Step:
    """The function that `text` defines, among the names that `step` sees."""
    names = dict(step.__globals__)
    exec(compile(ast.Module([parsed(text)], []), "<a wrong version>", "exec"), names)
    return names[step.__name__]


@cache
def slips(step: Step, edit: Edit | None = None) -> dict[str, Step]:
    """Each version of `step` that has one common slip, by the words for it."""
    text = ast.unparse(parsed(text_of(step, edit)))
    starts = [0, 0, *accumulate(map(len, text.splitlines(keepends=True)))]
    versions: dict[str, str] = {}
    for node, new, words in _changes(parsed(text)):
        first = starts[node.lineno] + node.col_offset
        last = starts[node.end_lineno] + node.end_col_offset
        line, indent = text.splitlines()[node.lineno - 1].strip(), "\n" + " " * node.col_offset
        code = new.replace("\n", indent) if isinstance(node, ast.stmt) else f"({new})"
        changed = ast.unparse(ast.parse(text[:first] + code + text[last:]))
        wrong = changed.splitlines()[node.lineno - 1].strip()
        shown = f"`{line}` is missing" if new == "pass" else f"`{wrong}` for `{line}`"
        versions.setdefault(changed, words if "\n" in new else f"{words} ({shown})")
    return {words: _made(step, version) for version, words in versions.items()}


def _changes(tree: ast.FunctionDef) -> Iterator[tuple[Any, str, str]]:
    """Each node that a slip fits, the code that takes its place, and what the slip is."""
    nodes = [node for line in tree.body for node in ast.walk(line)]
    nodes = [node for node in nodes if not isinstance(getattr(node, "ctx", None), ast.Store)]
    for words, rules in _SLIPS.items():
        for right, wrong in (rule.split(" -> ") for rule in rules):
            line = ast.parse(right).body[0]
            pattern = line.value if isinstance(line, ast.Expr) else line
            for node in nodes:
                parts: dict[str, str] = {}
                if _fits(pattern, node, parts):
                    new = re.sub(r"\b[ABCF]\b", "({\\g<0>})", wrong).format_map(parts)
                    yield node, new, words
    for before, loop in zip([None, *tree.body], tree.body, strict=False):
        if isinstance(loop, ast.For):
            head, *body, last = ast.unparse(loop).splitlines()
            yield (
                loop,
                "\n".join([head, *body, last, "    break"]),
                "a loop that ends in its first turn",
            )
            if len(loop.body) > 1 and last.strip() == ast.unparse(loop.body[-1]):
                yield (
                    loop,
                    "\n".join([head, *body, last.strip()]),
                    f"`{last.strip()}` after the loop, and not inside it",
                )
            if isinstance(before, ast.Assign):
                start = ast.unparse(before)
                yield (
                    loop,
                    "\n".join([head, f"    {start}", *body, last]),
                    f"a fresh start, `{start}`, in every turn of the loop",
                )
    variables = [a.arg for a in tree.args.args]
    variables += [
        n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)
    ]
    looped = [loop.iter for loop in nodes if isinstance(loop, ast.For)]
    lists = re.findall(r"(\w+)\.append", ast.unparse(tree))  # one that holds itself has no end
    for node in nodes:
        if isinstance(node, ast.Name) and node.id in variables and node not in looped:
            others = [name for name in variables if name not in (node.id, *lists)]
            yield from ((node, other, "the wrong variable") for other in others)


def _fits(pattern: Any, node: Any, parts: dict[str, str]) -> bool:
    """Whether `node` has the form of `pattern`. `parts` gets the code for each letter."""
    if isinstance(pattern, ast.Name) and pattern.id in _ANY:
        is_plain = isinstance(node, ast.expr) and not any(
            isinstance(n, ast.Slice) for n in [node, *getattr(node, "elts", [])]
        )
        return is_plain and parts.setdefault(pattern.id, ast.unparse(node)) == ast.unparse(node)
    if type(pattern) is not type(node):
        return False
    if isinstance(pattern, list):
        return len(pattern) == len(node) and all(
            _fits(*pair, parts) for pair in zip(pattern, node, strict=True)
        )
    if isinstance(pattern, ast.AST):
        return all(
            _fits(part, getattr(node, name), parts) for name, part in ast.iter_fields(pattern)
        )
    return pattern == node
