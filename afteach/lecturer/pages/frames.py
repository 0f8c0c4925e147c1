"""The frames of a widget: its picture at settings that are chosen, and drawn, beforehand."""

from __future__ import annotations

import io
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import ipywidgets
import numpy as np
from PIL import Image

from afteach.core import unknown
from afteach.display.widgets.controls import AUTO
from afteach.display.widgets.view import View

_MOST_STOPS = 31  # a finger on a phone cannot pick among more
_FEWEST_STOPS = 5  # with fewer, a slider no longer shows a trend
_COLOURS = 128  # enough for smooth lines and colour maps, at a third of the size


@dataclass(frozen=True)
class Control:
    """A "slider", "menu" or "switch", with all its values and the one that it starts at."""

    kind: str
    label: str
    values: list[Any]
    start: Any

    def thinned(self, count: int) -> Control:
        """A slider of at most `count` stops: its ends, its start, and round ones between."""
        if self.kind != "slider" or len(self.values) <= count:
            return self
        last, kept = len(self.values) - 1, [self.values.index(self.start)]
        aims = np.linspace(0, last, count)[1:-1]
        if 0 < kept[0] < last:
            aims = np.delete(aims, np.abs(aims - kept[0]).argmin())
        reach = max(0.5, last / (count - 1) / 3)
        for aim in aims:
            near = range(math.ceil(aim - reach), math.floor(aim + reach) + 1)
            kept.append(min(near, key=lambda i: (_digits(self.values[i]), abs(i - aim))))
        return replace(self, values=[self.values[index] for index in sorted({0, *kept, last})])

    def only(self, stops: Sequence[Any]) -> Control:
        """With these stops and its start."""
        if lacking := [stop for stop in stops if stop not in self.values]:
            raise ValueError(f'The control "{self.label}" cannot stop at {lacking[0]!r}.')
        return replace(self, values=[v for v in self.values if v in stops or v == self.start])


def plan(controls: Sequence[Control], budget: float) -> tuple[list[Control], list[tuple[int, ...]]]:
    """The stops of each control, and the settings to draw, as a stop's number for each.

    All combinations are drawn if about `budget` frames allow it. If not, one control varies at a
    time while the others stay at their start.
    """
    finest_first = range(_MOST_STOPS, _FEWEST_STOPS - 1, -1)
    options = [[control.thinned(count) for control in controls] for count in finest_first]
    for option in options:
        if math.prod(len(control.values) for control in option) <= budget:
            return option, list(itertools.product(*(range(len(c.values)) for c in option)))
    fits = (o for o in options if 1 + sum(len(control.values) - 1 for control in o) <= budget)
    option = next(fits, options[-1])
    start = tuple(control.values.index(control.start) for control in option)
    settings = [
        (*start[:place], stop, *start[place + 1 :])
        for place, control in enumerate(option)
        for stop in range(len(control.values))
    ]
    return option, list(dict.fromkeys(settings))


def record(view: View, budget: int, stops: Mapping[str, Sequence[Any]]) -> dict[str, Any]:
    """Draw a widget's frames, and return them with what static/lesson.js needs to play them.

    `stops` has values for some controls, by name. With any, all combinations are drawn, whatever
    the `budget`, and the other sliders keep few stops.
    """
    controls = [control_of(control) for control in view.controls.values()]
    for name in stops.keys() - view.controls.keys():
        raise unknown("control", name, view.controls)
    if stops:
        controls = [
            control.only(stops[name]) if name in stops else control.thinned(_FEWEST_STOPS)
            for name, control in zip(view.controls, controls, strict=True)
        ]
    controls, settings = plan(controls, math.inf if stops else budget)
    frames = {}
    for setting in settings:
        values = (c.values[stop] for c, stop in zip(controls, setting, strict=True))
        view.draw_with(dict(zip(view.controls, values, strict=True)))
        frame: dict[str, Any] = {"note": view.error or " ".join(view.notes)}
        if not view.error:
            axes = view.canvas.figure.axes  # their titles hold the numbers that change
            titles = filter(None, (ax.get_title(at) for ax in axes for at in ("left", "center")))
            frame |= {"picture": _as_webp(view.image.value), "titles": ". ".join(titles)}
        frames[",".join(map(str, setting))] = frame
    return {
        "controls": [
            {
                "kind": control.kind,
                "label": control.label,
                "stops": [_shown(value) for value in control.values],
                "start": control.values.index(control.start),
            }
            for control in controls
        ],
        "together": len(settings) == math.prod(len(control.values) for control in controls),
        "frames": frames,
    }


def _as_webp(png: bytes) -> bytes:
    picture, file = Image.open(io.BytesIO(png)), io.BytesIO()
    small = picture.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    small.save(file, "webp", lossless=True, method=1, quality=20)
    return file.getvalue()


def control_of(control: Any) -> Control:
    """What one of a view's controls offers."""
    label, start = control.description, control.value
    if isinstance(control, ipywidgets.Checkbox):
        return Control("switch", label, [False, True], start)
    if isinstance(control, ipywidgets.Dropdown):
        return Control("menu", label, list(control.options), start)
    if isinstance(control, ipywidgets.SelectionSlider):
        values = [None if value == AUTO else value for _, value in control.options]
        return Control("slider", label, values, None if start == AUTO else start)
    steps = range(math.floor(round((control.max - control.min) / control.step, 6)) + 1)
    stops = {round(control.min + step * control.step, 10) for step in steps} - {round(start, 10)}
    return Control("slider", label, sorted(stops | {start}), start)


def _shown(value: Any) -> str:
    return AUTO if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def _digits(value: Any) -> float:
    """How far from round a number is: 0, then 20, then 25, then 23."""
    digits = f"{value or 0:e}".partition("e")[0].replace(".", "").strip("-0")
    return len(digits) - 0.5 * digits.endswith("5")
