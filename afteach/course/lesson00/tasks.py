"""The steps of lesson 00: a lead from the heart's dipole, and the filter that is not enough."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from afteach.core import Mask, Signal
from afteach.course.lesson00 import figures
from afteach.course.tasks import curves, described, task


def _noise(*shape: int) -> Signal:
    return np.random.default_rng(shape).normal(size=shape)


def _lead(direction: Signal, step: Any) -> Any:
    return step(figures.dipole(), 2 * direction)


def _draw_leads(axes: Any, answer: Any) -> None:
    for ax, (name, direction) in zip(axes, figures.DIRECTIONS.items(), strict=True):
        curves(ax, figures.BEAT_TIME, partial(_lead, direction), answer, shadow)
        ax.set(xlabel="time (ms)", ylabel=f"{name} (mV)", ylim=(-1.3, 1.4))


@task(
    "0.shadow",
    cases=lambda: [
        (_noise(5, 3), np.array([1.0, 2, -2])),
        (_noise(8, 3), np.array([-0.3, 0.1, 0.4])),
    ],
    mistakes={
        "The shadow grows with the length of `direction`. Divide that by its length first.": (
            lambda arrows, direction: arrows @ direction
        ),
        "You have three products for each moment. A dot product adds them up: use @, not *.": (
            lambda arrows, direction: arrows * direction / np.linalg.norm(direction)
        ),
        "Keep the sign: an arrow that points away from the lead gives a negative voltage.": (
            lambda *given: abs(shadow(*given))
        ),
        "You divide by the squared length of `direction`. Take the root.": (
            lambda arrows, direction: arrows @ direction / (direction @ direction)
        ),
        "That is the arrow's own length, which is the same for every lead.": (
            lambda arrows, _: np.linalg.norm(arrows, axis=1)
        ),
        "You scale each arrow to length 1. Only `direction` is made a unit vector.": (
            lambda arrows, direction: shadow(arrows, direction) / np.linalg.norm(arrows, axis=1)
        ),
        "Those are the shadows as vectors. Return the signed length of each.": (
            lambda arrows, direction: np.outer(
                shadow(arrows, direction), direction / np.linalg.norm(direction)
            )
        ),
        "You divide by the length of all the arrows together. Divide by that of `direction`.": (
            "norm(direction)",
            "norm(arrows)",
        ),
        "That is a cross product, with three numbers for each arrow. Take the dot product.": (
            "arrows @ unit",
            "np.cross(arrows, unit)",
        ),
        "You divide by each coordinate of `direction` on its own. Its length is one number.": (
            lambda arrows, direction: np.outer(arrows @ direction, 1 / abs(direction))
        ),
    },
    draw=_draw_leads,
    columns=3,
    remark="One arrow, three leads: the QRS points up in II and V6, and down in V1.",
)
def shadow(arrows: Signal, direction: Signal) -> Signal:
    """The signed length of each arrow's shadow on a line along `direction`."""
    unit = direction / np.linalg.norm(direction)
    return arrows @ unit


def _band(n: int, fs: float, low: float, high: float) -> Mask:
    frequencies = np.fft.rfftfreq(n, 1 / fs)
    return (frequencies >= low) & (frequencies <= high)


def _masked(x: Signal, keep: Any) -> Signal:
    return np.fft.irfft(np.fft.rfft(x) * keep, len(x))


def _draw_band(ax: Axes, answer: Any) -> None:
    ecg = figures.faint_patient().crop(0, 8)
    ax.plot(ecg.time, ecg.lead(0), color="0.7", lw=0.8, label="ECG")
    curves(ax, ecg.time, lambda f: f(ecg.lead(0).copy(), ecg.fs, 0.5, 3), answer, keep_band)
    ax.set(xlabel="time (s)", ylabel="V1 (mV)", xlim=(1, 7), title="Keeping 0.5 to 3 Hz")


@task(
    "0.keep_band",
    faulty=("(f < low) | (f > high)", "(f < low) & (f > high)"),
    # No edge falls on a frequency of the transform, so < and <= are both right.
    cases=lambda: [
        (_noise(100), 50, 4.2, 9.1),
        (_noise(240), 120, 10.3, 31.2),
        described("an odd number of samples", _noise(75), 25.0, 2.1, 7.9),
    ],
    mistakes={
        "You remove the band. Keep it, and set the rest to zero.": (
            lambda x, *band: x - keep_band(x, *band)
        ),
        "The frequencies below `low` are still there.": (
            lambda x, fs, _, high: keep_band(x, fs, 0, high)
        ),
        "The frequencies above `high` are still there.": (
            lambda x, fs, low, _: keep_band(x, fs, low, fs)
        ),
        "Nothing is left: every frequency is set to zero.": lambda x, *_: 0 * x,
        "Nothing is removed: x comes back as it went in.": (lambda x, *_: x),
        "That is the spectrum. Transform it back with np.fft.irfft.": (
            lambda x, *band: np.fft.rfft(x) * _band(len(x), *band)
        ),
        "Every value is half of what is expected. A real wave has a negative frequency too, "
        "which rfft and irfft take care of.": (lambda *given: keep_band(*given) / 2),
        "`low` and `high` are in Hz, not places in the spectrum. Compare them with `f`.": (
            lambda x, _, low, high: keep_band(x, len(x), int(low) - 0.5, int(high) - 0.5)
        ),
        "You cut the other frequencies out, so the band slides down to 0 Hz. Set them to zero.": (
            lambda x, *band: np.fft.irfft(np.fft.rfft(x)[_band(len(x), *band)], len(x))
        ),
        "With an odd number of samples, one is lost. Tell irfft the length, len(x).": (
            "spectrum, len(x)",
            "spectrum",
        ),
        "The frequencies below `low` stay, and those in the band go.": (
            "(f < low) | (f > high)",
            "f > low",
        ),
        "The frequencies above `high` stay, and those in the band go.": (
            "(f < low) | (f > high)",
            "f < high",
        ),
    },
    draw=_draw_band,
    remark="That is as sharp as a filter can be.",
)
def keep_band(x: Signal, fs: float, low: float, high: float) -> Signal:
    """`x` without its frequencies below `low` and above `high`, in Hz."""
    spectrum = np.fft.rfft(x)
    f = np.fft.rfftfreq(len(x), 1 / fs)
    spectrum[(f < low) | (f > high)] = 0
    return np.fft.irfft(spectrum, len(x))
