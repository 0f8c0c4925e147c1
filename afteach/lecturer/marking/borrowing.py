"""Seeing whether a term project's method has the package's methods do its work."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from afteach.extraction import methods

_METHODS = re.compile(  # modules; every function that is handed to `extract` passes the excepted
    r"afteach\.(extractors\.(?!declaration$|_)|course\.lesson\d+\.tasks)"
)


@contextmanager
def borrowed(notebook: dict[str, Any]) -> Iterator[list[str]]:
    """Gives a list, which gets the notebook's first call that leads into one of those methods."""
    calls: list[str] = []

    def watch(frame: FrameType, event: str, argument: object) -> None:
        if _METHODS.match(str(frame.f_globals.get("__name__"))):
            calls.append(_called(frame, notebook))
            sys.settrace(None)

    methods()  # importing them is no use of them
    sys.settrace(watch)
    try:
        yield calls
    finally:
        sys.settrace(None)


def _called(inner: FrameType, notebook: dict[str, Any]) -> str:
    frame = inner
    while frame.f_back:
        if frame.f_back.f_globals is notebook:
            return frame.f_code.co_name
        frame = frame.f_back
    return inner.f_code.co_name
