"""Sliders that redraw a figure in place."""

from afteach.display.widgets.controls import Slider
from afteach.display.widgets.explorer import explore
from afteach.display.widgets.view import View, widget

__all__ = ["Slider", "View", "explore", "widget"]
