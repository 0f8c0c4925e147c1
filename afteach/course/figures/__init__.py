"""What the lessons' drawing code shares. Each lesson's own is in `lessonNN/figures.py`."""

from typing import Any

from afteach.core.warning import unwarned
from afteach.extraction import extract
from afteach.result import Result


def quietly(*arguments: Any, **options: Any) -> Result:
    """`extract`, whose warnings stay in the result's `notes`."""
    with unwarned():
        return extract(*arguments, **options)
