"""What the lessons' drawing code shares. Each lesson's own is in `lessonNN/figures.py`."""

import warnings
from typing import Any

from afteach.core import SignalWarning
from afteach.extraction import extract
from afteach.result import Result


def quietly(*arguments: Any, **options: Any) -> Result:
    """`extract`, whose warnings stay in the result's `notes`."""
    with warnings.catch_warnings(action="ignore", category=SignalWarning):
        return extract(*arguments, **options)
