"""What a lesson imports. Importing it gives all figures the style of the course."""

from __future__ import annotations

import matplotlib.pyplot as plt

from afteach.course.patient import patient
from afteach.course.predictions import predict
from afteach.course.real_data import needs_data
from afteach.course.steps import Steps
from afteach.course.tasks import check
from afteach.course.ward_patients import ward
from afteach.display.diagrams import block_diagram
from afteach.display.style import COLORS, STYLE
from afteach.display.widgets import Slider, widget

__all__ = [
    "COLORS",
    "Slider",
    "Steps",
    "block_diagram",
    "check",
    "needs_data",
    "patient",
    "predict",
    "ward",
    "widget",
]

plt.switch_backend(plt.get_backend())  # start the backend first: it may bring a style of its own
plt.rcParams.update(STYLE)
