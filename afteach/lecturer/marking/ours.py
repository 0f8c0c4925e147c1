"""Knowing a cell of code that is as we shipped it, today or in a release."""

from __future__ import annotations

import hashlib
from functools import cache
from pathlib import Path

from afteach.course.files import lessons, read_notebook, sources

RELEASED = Path(__file__).with_name("released_cells.txt")  # tools/pin_cells.py writes it
_DIGITS = 12  # of a fingerprint; one cell in 10^11 would then pass for one of ours


def is_ours(cell: str) -> bool:
    """Whether a lesson has, or had, this very cell."""
    return fingerprint(cell) in _known()


def fingerprint(cell: str) -> str:
    """Of a cell's text, without the title that a Colab form has in place of its first comment."""
    text = cell.strip()
    text = text.partition("\n")[2] if text.startswith("#") else text
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:_DIGITS]


@cache
def _known() -> set[str]:
    today = (cell for path in lessons() for cell in sources(read_notebook(path), "code"))
    return {*map(fingerprint, today), *RELEASED.read_text("ascii").split()}
