"""Move every control of a widget. The lesson tests also load this file into their kernels."""

import gc

from afteach.display.widgets import View


def positions(control):
    if hasattr(control, "options"):
        values = [o[1] if isinstance(o, tuple) else o for o in control.options]
        is_slider = hasattr(control, "readout")
        return [values[0], values[len(values) // 2], values[-1]] if is_slider else values
    if isinstance(control.value, bool):
        return [False, True]
    return [control.min, type(control.min)((control.min + control.max) / 2), control.max]


def sweep(view):
    """What is wrong with the widget, as a list of sentences."""
    problems = [f"{view.draw.__name__}: {view.error}"] if view.error else []
    for name, control in view.controls.items():
        start, pictures = control.value, {bytes(view.image.value)}
        for value in positions(control):
            control.value = value
            pictures.add(bytes(view.image.value))
            if view.error:
                problems.append(f"{view.draw.__name__}, {name}={value}: {view.error}")
        control.value = start
        if len(pictures) < 2:
            problems.append(f"{view.draw.__name__}, {name}: changes nothing")
    return problems


def live_views():
    return [thing for thing in gc.get_objects() if type(thing) is View]
