"""From a parameter to the control that sets it."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import ipywidgets
import numpy as np

from afteach.core.parameters import Parameter, Range

AUTO = "auto"  # the stop of a slider that stands for None
_TOOLTIP = "tooltip" if ipywidgets.__version__[0] != "7" else "description_tooltip"  # Colab has 7


class Slider(NamedTuple):
    """A slider, written as a default: `rate=Slider(80, 40, 160, "per minute")`.

    It moves in whole numbers if `value`, `low`, `high` and any `step` all are.
    """

    value: float
    low: float
    high: float
    unit: str = ""
    step: float | None = None
    log: bool = False
    label: str = ""


def control_for(parameter: Parameter) -> ipywidgets.ValueWidget | None:
    """A slider, a menu or a tick box; None for a parameter that none of them can set."""
    label, value = parameter.name.replace("_", " "), parameter.default
    limits, whole, choices = parameter.slider_range(), parameter.whole, parameter.choices
    if isinstance(value, Slider):
        label = value.label or label
        limits = Range(value.low, value.high, value.unit, step=value.step, log=value.log)
        whole = all(isinstance(number, int) for number in (*value[:3], value.step or 1))
        value = value.value
    elif isinstance(value, tuple) and value and all(np.isscalar(entry) for entry in value):
        choices, value = value, value[0]
    common = {
        "description": f"{label} ({limits.unit})" if limits and limits.unit else label,
        _TOOLTIP: parameter.help or None,
        "style": {"description_width": "175px"},
        "layout": {"width": "440px"},
    }
    if isinstance(value, bool):
        return ipywidgets.Checkbox(value=value, **common)
    if choices:
        return ipywidgets.Dropdown(options=choices, value=value, **common)
    return None if limits is None else _slider(value, limits, whole, common)


def value_of(control: ipywidgets.ValueWidget) -> Any:
    """The parameter's value that a control is set to."""
    is_auto = isinstance(control, ipywidgets.SelectionSlider) and control.value == AUTO
    return None if is_auto else control.value


def _slider(value: Any, limits: Range, whole: bool, common: dict[str, Any]) -> Any:
    low, high = limits.slider or (limits.low, limits.high)
    if value is not None:
        low, high = min(low, value), max(high, value)
    if limits.log or value is None:
        spaced = (np.geomspace if limits.log else np.linspace)(low, high, 41)[1:-1]
        stops = {round(stop) if whole else float(f"{stop:.2g}") for stop in spaced} | {low, high}
        stops = {stop for stop in stops if low <= stop <= high} | ({value} - {None})
        options = [(AUTO, AUTO)] * (value is None) + [(f"{s:g}", s) for s in sorted(stops)]
        return ipywidgets.SelectionSlider(
            options=options, value=AUTO if value is None else value, **common
        )
    if whole:
        step = int(limits.step or 1)
        return ipywidgets.IntSlider(value, int(low), int(high), step, **common)
    fine = limits.step or 10.0 ** math.floor(math.log10((high - low) / 25))
    decimals = len(f"{fine:.10f}".rstrip("0").partition(".")[2])
    return ipywidgets.FloatSlider(
        value, min=low, max=high, step=fine, readout_format=f".{decimals}f", **common
    )
