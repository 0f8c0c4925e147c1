"""Giving and withholding warnings, safely among threads.

`warnings.catch_warnings` swaps the filters of the whole process. Two threads that are inside it at
once put back each other's, and a warning then stays off for good.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import RLock

from afteach.core.errors import SignalWarning

_is_withheld = ContextVar("is_withheld", default=False)
_filters = RLock()


def warn(notes: Iterable[str]) -> None:
    """A `SignalWarning` for each note, blamed on whoever called the caller."""
    for note in () if _is_withheld.get() else notes:
        warnings.warn(note, SignalWarning, stacklevel=3)


@contextmanager
def unwarned() -> Iterator[None]:
    """No `SignalWarning` from this thread, for a caller that passes the notes on itself."""
    before = _is_withheld.set(True)
    try:
        yield
    finally:
        _is_withheld.reset(before)


@contextmanager
def muted(category: type[Warning] = Warning) -> Iterator[None]:
    """Hide a library's warnings, for one thread at a time."""
    with _filters, warnings.catch_warnings(action="ignore", category=category):
        yield
