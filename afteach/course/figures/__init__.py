"""The lessons' drawing code, kept out of the student's way. `lessonNN.py` serves lesson NN."""

import warnings
from typing import Any

from afteach.core import SignalWarning
from afteach.extraction import extract
from afteach.result import Result


def quietly(*arguments: Any, **options: Any) -> Result:
    """`extract`, whose warnings stay in the result's `notes`."""
    with warnings.catch_warnings(action="ignore", category=SignalWarning):
        return extract(*arguments, **options)
