"""Cells that need real recordings, and what they show when those cannot be had."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from IPython.display import display

from afteach.core import SignalWarning
from afteach.course.steps import STAND_IN_NOTICE
from afteach.evaluation.records import MissingRecords

STORED = Path(__file__).parent  # holds lessonNN/stored/, which tools/refresh_lessons.py writes
LABEL = "STORED RESULT, not computed now"
_MEANING = (
    "this is what the cell gives with the data and the package's steps. Sliders need the data."
)


@contextmanager
def needs_data(name: str | None = None) -> Iterator[None]:
    """Around a cell that needs PhysioNet. Without the data, show the result stored as `name`."""
    figures = set(plt.get_fignums())
    try:
        with _naming_missing_records():
            yield
    except OSError as error:
        for unfinished in set(plt.get_fignums()) - figures:
            plt.close(unfinished)
        reason = " ".join(str(error).split())
        outputs = _stored(name)
        print(f"{LABEL}: {_MEANING}" if outputs else "Skipped:", reason)
        for output in outputs:
            if "text" in output:
                print(STAND_IN_NOTICE.sub("", output["text"]), end="")
            else:
                display(output["data"], raw=True)


def stored_file(name: str) -> Path:
    return STORED / f"lesson{name.partition('.')[0]:0>2}" / "stored" / f"{name}.json"


def _stored(name: str | None) -> list[dict[str, Any]]:
    try:
        return json.loads(stored_file(name).read_text("utf-8")) if name else []
    except (OSError, ValueError):
        return []


@contextmanager
def _naming_missing_records() -> Iterator[None]:
    """Print a warning of missing records or of a doubtful result as a plain line, once."""
    with warnings.catch_warnings(action="always", category=MissingRecords):
        as_usual, said = warnings.showwarning, set()

        def show(message: Any, category: type[Warning], *where: Any) -> None:
            if not issubclass(category, MissingRecords | SignalWarning):
                as_usual(message, category, *where)
            elif str(message) not in said:
                said.add(str(message))
                print(message)

        warnings.showwarning = show  # type: ignore[assignment]
        yield
