"""`result.view()`: an overview to click or drag on, and the strip at that place.

The cursor is an ordinary slider, made transparent and laid over the overview. So it moves in the
browser at once, needs no extension, and only the strip is drawn again.
"""

from __future__ import annotations

import base64
import html
from collections.abc import Callable, Mapping
from functools import partial

import ipywidgets
import numpy as np
from IPython import get_ipython
from IPython.display import display
from matplotlib.axes import Axes

from afteach.core import sample_range
from afteach.core.parameters import Parameter, Range
from afteach.display.overview import BOTTOM, LEFT, RIGHT, TOP, plot_overview
from afteach.display.plots import RESULT_LAYOUT, to_png
from afteach.display.strip import draw_strip, usual_scales
from afteach.display.widgets.canvas import Canvas
from afteach.display.widgets.view import View
from afteach.result import Result

STRIP_LENGTHS = (5, 10, 30, 60)  # s
LONGEST_STRIP = 600  # s; beyond it no single wave can be seen, and drawing slows down
_CSS = f"""
.afteach-overview {{ position: relative; width: 900px; max-width: 100%; overflow: visible }}
.afteach-overview img {{ width: 100%; margin: 0 }}
.afteach-overview .widget-slider {{
    position: absolute; margin: 0; width: auto; height: auto; overflow: visible;
    inset: {1 - TOP:.1%} {1 - RIGHT:.1%} {BOTTOM:.1%} {LEFT:.1%} }}
.afteach-overview .widget-slider .widget-label {{ display: none }}
.afteach-overview .widget-slider :is(.slider-container, .noUi-target, .noUi-origin) {{
    height: 100% !important; margin: 0 !important; background: none !important;
    border: 0 !important; box-shadow: none !important; cursor: crosshair }}
.afteach-overview .widget-slider .noUi-connects {{ opacity: 0 }}
.afteach-overview .widget-slider .noUi-handle {{
    height: 100% !important; width: 7px !important; top: 0 !important; right: -3.5px !important;
    border: 1.5px solid black !important; border-radius: 0 !important; box-sizing: border-box;
    background: none !important; box-shadow: 0 0 0 1px white !important; cursor: ew-resize }}
.afteach-overview .widget-slider .noUi-handle:focus {{ border-color: #0072B2 !important }}
"""


class Viewer(View):
    """The overview of a result above one of its strips.

    `controls["time"]` is the middle of the strip in s, `controls["length"]` its length, and
    `buttons` holds the four buttons by their words.
    """

    def __init__(self, result: Result, start: float = 0, duration: float = 10) -> None:
        sample_range(len(result.atrial), result.fs, start, duration)
        if duration > LONGEST_STRIP:
            raise ValueError(
                f"duration={duration:g} is the length of the strip, at most {LONGEST_STRIP} s. "
                "The overview always shows the whole recording."
            )
        whole, scales = result.recording.duration, usual_scales(result)
        duration = min(duration, whole)

        def strip(axes: Mapping[str, Axes], time: float, length: float) -> None:
            first = float(np.clip(time - length / 2, 0, whole - length))
            draw_strip(axes, result, first, length, scales)

        lengths = tuple(sorted({duration, *(s for s in STRIP_LENGTHS if s <= whole)}))
        parameters = [
            Parameter("time", min(start + duration / 2, whole), Range(0, whole, "s", step=0.5)),
            Parameter("length", duration, choices=lengths),
        ]
        super().__init__(strip, parameters, Canvas(RESULT_LAYOUT, height=3.3))
        self.result = result
        self.overview = ipywidgets.Image(value=to_png(plot_overview(result)), format="png")
        self._arrange()

    def step(self, direction: int) -> None:
        """Go to the next strip (1) or the one before (-1)."""
        time, length = self.controls["time"], self.controls["length"].value
        half, whole = length / 2, self.result.recording.duration
        now = np.clip(time.value, half, whole - half)
        time.value = float(np.clip(now + direction * length, half, whole - half))

    def jump(self, direction: int) -> None:
        """Go to the next change of rhythm (1) or the one before (-1), if there is one."""
        time = self.controls["time"]
        changes = [episode.start for episode in self.result.rhythms[1:]][::direction]
        ahead = (change for change in changes if direction * (change - time.value) > time.step)
        time.value = next(ahead, time.value)

    def show(self) -> None:
        """Display the viewer, and the stills that a saved notebook shows in its place."""
        if get_ipython() is not None:
            png = base64.b64encode(self.overview.value).decode()
            words = "The episodes, heart rate and spectrogram of the whole recording"
            image = f'<img class="{self._still}" src="data:image/png;base64,{png}" alt="{words}">'
            display({"text/html": image, "image/png": png, "text/plain": words}, raw=True)
        super().show()

    def _arrange(self) -> None:
        time, length = self.controls["time"], self.controls["length"]
        time.behavior, time.readout, time.layout = "snap", False, ipywidgets.Layout()
        length.description, length.style.description_width = "strip (s)", "60px"
        length.layout.width = "150px"
        actions: dict[str, Callable[[], None]] = {
            "◀ change": partial(self.jump, -1),
            "◀ strip": partial(self.step, -1),
            "strip ▶": partial(self.step, 1),
            "change ▶": partial(self.jump, 1),
        }
        self.buttons = {words: _button(words, action) for words, action in actions.items()}
        result = self.result
        name = f"{result.recording.name or 'The recording'}, lead {result.lead}, {result.method}"
        hint = "Click or drag on the overview; the arrow keys then move the strip finely."
        over = ipywidgets.VBox([self.overview, time]).add_class("afteach-overview")
        if not time.has_trait("behavior"):  # ipywidgets 7, as in Colab, has another kind of slider
            over.remove_class("afteach-overview")
            time.layout.width, hint = "95%", "The slider under the overview moves the strip."
        self.box.children = [
            ipywidgets.HTML(f"<style>{_CSS}</style><b>{html.escape(name)}.</b> {hint}"),
            over,
            ipywidgets.Box([*self.buttons.values(), length], layout={"flex_flow": "row wrap"}),
            *self.box.children[1:],
        ]


def _button(words: str, action: Callable[[], None]) -> ipywidgets.Button:
    tip = "to a change of rhythm" if "change" in words else "by one strip"
    button = ipywidgets.Button(description=words, tooltip=tip, layout={"width": "100px"})
    button.on_click(lambda _: action())
    return button
