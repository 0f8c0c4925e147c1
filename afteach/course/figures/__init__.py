"""What the lessons' drawing code shares. Each lesson's own is in `lessonNN/figures.py`."""

from typing import Any

from afteach.core import SignalWarning as SignalWarning  # released from here
from afteach.core._warning import unwarned as _unwarned
from afteach.extraction import extract
from afteach.result import Result


def quietly(*arguments: Any, **options: Any) -> Result:
    """`extract`, whose warnings stay in the result's `notes`."""
    with _unwarned():
        return extract(*arguments, **options)
