"""A figure that is redrawn quickly, because its axes, ticks and labels are drawn only once."""

from __future__ import annotations

import io
from collections.abc import Callable
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from PIL import Image

from afteach.display.style import STYLE

Mosaic = str | list[Any]  # as `Figure.subplot_mosaic` takes it


class Canvas:
    """Panels that `render` empties, has refilled, and turns into a PNG."""

    _frame: list[object]

    def __init__(self, rows: int | Mosaic = 1, columns: int = 1, height: float = 3.2) -> None:
        self.rows, self.columns, self.height = rows, columns, height
        self._start_afresh()

    def make_axes(self, figure: Figure) -> Any:
        """The panels on `figure`: one Axes, an array of them, or a dict for a mosaic."""
        if isinstance(self.rows, int):
            return figure.subplots(self.rows, self.columns)
        return figure.subplot_mosaic(self.rows)

    def render(self, draw: Callable[[Any], object]) -> bytes:
        """Call `draw(axes)` on empty panels, and return the picture."""
        with matplotlib.rc_context(STYLE):
            if self.figure.axes != self._panels:  # a colour bar or a twin axis was added
                self._start_afresh()
            self._empty()
            draw(self.axes)
            frame = [_frame(ax) for ax in self.figure.axes]
            if frame != self._frame:
                self._draw_background()
                self._frame = [_frame(ax) for ax in self.figure.axes]
            self._agg.restore_region(self._background)
            for artist in self._foreground():
                self.figure.draw_artist(artist)
        png = io.BytesIO()
        picture = Image.fromarray(np.asarray(self._agg.buffer_rgba())).convert("RGB")
        picture.save(png, "png", compress_level=1)
        return png.getvalue()

    @matplotlib.rc_context(STYLE)
    def _start_afresh(self) -> None:
        self.figure = Figure(figsize=(9, self.height), layout="constrained")
        self.figure.set_layout_engine("none")  # laid out only when the frame changes
        self._agg = FigureCanvasAgg(self.figure)
        self.axes = self.make_axes(self.figure)
        self._panels = list(self.figure.axes)
        self._frame = []

    def _empty(self) -> None:
        for ax in self._panels:
            for artist in _contents(ax):
                artist.remove()
            ax.containers.clear()
            ax.set_title("")
            ax.set_prop_cycle(None)
            ax.relim()
        for legend in list(self.figure.legends):
            legend.remove()

    def _foreground(self) -> list[Artist]:
        artists: list[Artist] = []
        for ax in self.figure.axes:
            artists += sorted(_contents(ax), key=lambda artist: artist.get_zorder())
            artists += [ax._left_title, ax.title]  # type: ignore[attr-defined]
        return [*artists, *self.figure.texts, *self.figure.legends]

    def _draw_background(self) -> None:
        ConstrainedLayoutEngine().execute(self.figure)
        hidden = [artist for artist in self._foreground() if artist.get_visible()]
        for artist in hidden:
            artist.set_visible(False)
        self._agg.draw()
        self._background = self._agg.copy_from_bbox(self.figure.bbox)
        for artist in hidden:
            artist.set_visible(True)


def _contents(ax: Axes) -> list[Artist]:
    drawn = [*ax.images, *ax.collections, *ax.patches, *ax.lines, *ax.texts, *ax.artists]
    return drawn + ([ax.legend_] if ax.legend_ else [])


def _frame(ax: Axes) -> object:
    """All that the background shows of a panel: when this changes, it is drawn again."""
    return ax.axison, bool(ax.get_title("left")), [
        (
            tuple(axis.get_view_interval()),
            axis.get_scale(),
            axis.get_label_text(),
            axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs())),
        )
        for axis in (ax.xaxis, ax.yaxis)
    ]  # fmt: skip
