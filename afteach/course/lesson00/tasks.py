"""The steps of lesson 00: a lead from the heart's dipole, and the filter that is not enough."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from afteach.core import Mask, Signal
from afteach.course.lesson00 import figures
from afteach.course.tasks import curves, task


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
    },
    draw=_draw_leads,
    columns=3,
    remark="One arrow, three leads: the QRS points up in II and V6, and down in V1.",
)
def shadow(arrows: Signal, direction: Signal) -> Signal:
    """The signed length of each arrow's shadow on a line along `direction`."""
    return arrows @ (direction / np.linalg.norm(direction))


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
    faulty="Nothing is removed",
    # No edge falls on a frequency of the transform, so < and <= are both right.
    cases=lambda: [(_noise(100), 50, 4.2, 9.1), (_noise(240), 120, 10.3, 31.2)],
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
        "Nothing is left. rfftfreq takes the time between samples, 1 / fs.": lambda x, *_: 0 * x,
        "Nothing is removed. A frequency must go if it is below `low` OR above `high`.": (
            lambda x, *_: x
        ),
        "That is the spectrum. Transform it back with np.fft.irfft.": (
            lambda x, *band: np.fft.rfft(x) * _band(len(x), *band)
        ),
        "Half of the signal is lost with the negative frequencies. Use rfft, which has none.": (
            lambda *given: keep_band(*given) / 2
        ),
        "`low` and `high` are in Hz, not places in the spectrum. Compare them with `f`.": (
            lambda x, _, low, high: keep_band(x, len(x), int(low) - 0.5, int(high) - 0.5)
        ),
        "You cut the other frequencies out, so the band slides down to 0 Hz. Set them to zero.": (
            lambda x, *band: np.fft.irfft(np.fft.rfft(x)[_band(len(x), *band)], len(x))
        ),
    },
    draw=_draw_band,
    remark="That is as sharp as a filter can be.",
)
def keep_band(x: Signal, fs: float, low: float, high: float) -> Signal:
    """`x` without its frequencies below `low` and above `high`, in Hz."""
    return _masked(x, _band(len(x), fs, low, high))
