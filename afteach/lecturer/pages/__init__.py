"""Notebooks as HTML that needs no Python, for the website and the slides.

prose      Markdown and equations
cells      code, outputs, predictions and widgets
frames     which settings of a widget are drawn
recorder   running a lesson or a deck to draw them
static/    the style and the scripts
"""

from pathlib import Path

STATIC = Path(__file__).parent / "static"
