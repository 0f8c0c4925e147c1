"""What a lesson imports. Importing it gives all figures the style of the course."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.pyplot as plt

from afteach.course.exercises import check
from afteach.display.diagrams import block_diagram
from afteach.display.style import COLORS, STYLE
from afteach.display.widgets import Slider, widget

__all__ = ["COLORS", "Slider", "block_diagram", "check", "needs_data", "widget"]

plt.switch_backend(plt.get_backend())  # start the backend first: it may bring a style of its own
plt.rcParams.update(STYLE)


@contextmanager
def needs_data() -> Iterator[None]:
    """Around a cell that needs PhysioNet: without the data, print one line and go on."""
    try:
        yield
    except OSError as error:
        print("Skipped:", " ".join(str(error).split()))
