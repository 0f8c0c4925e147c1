"""What one impulse becomes on the skin: the ventricular transfer function of the model.

A beat is a few bell-shaped waves. Each has its own size in I, II, V1, ... V6, in mV.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from afteach.core import Indices, Signal


class BeatShape(NamedTuple):
    """The waves of the QRS, then the T wave, which is the last row of `sizes` and `sway`."""

    centres: Signal  # s from the impulse
    widths: Signal  # s
    sizes: Signal  # waves × 8 leads
    sway: Signal  # the change of `sizes` as breathing turns the heart
    qt: float  # s, at 60 beats per minute


_NORMAL = [
    [-0.07, -0.06, 0.25, 0.38, 0.20, 0.00, -0.09, -0.10],  # septum
    [0.80, 1.15, -0.55, -0.25, 0.65, 1.45, 1.45, 1.15],  # left ventricle
    [-0.15, -0.25, -0.65, -1.25, -0.95, -0.50, -0.28, -0.12],  # base of the heart
    [0.20, 0.28, 0.16, 0.45, 0.45, 0.38, 0.30, 0.22],  # T wave
]
_FOCI = [  # where an ectopic beat starts decides which way it points
    [0.5, 1.6, -1.5, -1.9, -1.1, 0.5, 1.2, 1.4],  # right outflow tract
    [-0.7, -1.3, 1.4, 1.3, 0.5, -0.6, -1.1, -1.0],  # left apex
    [-0.5, 1.2, 0.9, 1.5, 1.6, 1.4, 1.0, 0.6],  # left base
    [1.0, -0.9, -0.9, -1.4, -1.5, -1.1, -0.3, 0.5],  # right apex
]
_PACED = [0.8, -1.2, -1.2, -1.7, -1.7, -1.4, -1.0, -0.5]
_SPIKE = [0.5, -1.0, -1.0, -1.5, -1.6, -1.4, -1.0, -0.7]
MAX_ECTOPIC_SHAPES = 8


def normal_shape(rng: np.random.Generator) -> BeatShape:
    """One patient's narrow, conducted beat."""
    stretch = rng.uniform(0.9, 1.15)
    centres, widths = np.array([-0.026, 0, 0.022]), np.array([0.007, 0.0105, 0.0105])
    return _personal(centres * stretch, widths * stretch, np.array(_NORMAL), 0.39, rng)


def ectopic_shape(focus: int, rng: np.random.Generator) -> BeatShape:
    """A wide beat whose T wave points away from its QRS."""
    main = np.array(_FOCI[focus % len(_FOCI)])
    sizes = np.array([0.25 * main, main, 0.35 * main, -0.33 * main])
    sizes[[0, 2]] += rng.normal(0, 0.25, (2, 8))
    widths = np.array([0.016, 0.021, 0.018]) * rng.uniform(0.9, 1.25)
    return _personal(np.array([-0.04, 0, 0.04]), widths, sizes, 0.47, rng)


def paced_shape(fs: float, rng: np.random.Generator) -> BeatShape:
    """The pacemaker's spike, then a wide beat."""
    main = np.array(_PACED)
    sizes = np.array([_SPIKE, 0.4 * main, main, 0.4 * main, -0.33 * main])
    widths = np.array([max(0.001, 0.5 / fs), 0.015, 0.022, 0.018])
    return _personal(np.array([-0.08, -0.04, 0, 0.04]), widths, sizes, 0.46, rng)


def ventricular_signal(
    time: Signal,
    beats: Signal,
    kinds: Indices,
    shapes: list[BeatShape],
    breath: Signal,
    projection: Signal,
    rng: np.random.Generator,
) -> Signal:
    """Add up the response to each impulse; samples × leads.

    `kinds` picks each beat's shape, and `breath` is the state of the lungs at each beat.
    """
    signals = np.zeros((len(time), projection.shape[1]))
    rr = np.diff(beats, prepend=beats[0] - np.median(np.diff(beats)))
    recent = rr[0]
    for beat, kind, interval, inhaled in zip(beats, kinds, rr.clip(max=1.5), breath, strict=True):
        shape = shapes[kind]
        recent += 0.1 * (interval - recent)  # the QT follows the last RR, and the rate before it
        qt = shape.qt * (0.35 * interval + 0.65 * recent) ** (1 / 3)  # Fridericia's law
        near = slice(*np.searchsorted(time, [beat - 0.15, beat + qt + 0.1]))
        t = (time[near] - beat)[:, None]
        from_top = t - (0.78 * qt - 0.045)
        t_width = np.where(from_top < 0, 0.15, 0.09) * qt  # it rises slowly and falls quickly
        distances = np.hstack([(t - shape.centres) / shape.widths, from_top / t_width])
        jitter = 1 + rng.normal(0, 0.012, (len(shape.sizes), 1))
        sizes = jitter * (shape.sizes + inhaled * shape.sway)
        signals[near] += np.exp(-0.5 * distances**2) @ sizes @ projection
    return signals


def _personal(
    centres: Signal, widths: Signal, sizes: Signal, qt: float, rng: np.random.Generator
) -> BeatShape:
    """No two patients have the same heart in the same place."""
    sizes = sizes * rng.lognormal(0, 0.15, (len(sizes), 1)) * rng.lognormal(0, 0.12, 8)
    turn = rng.normal(0, 0.05, sizes.shape) * abs(sizes).mean(axis=1, keepdims=True)
    return BeatShape(centres, widths, sizes, 0.08 * sizes + turn, qt * rng.uniform(0.95, 1.05))
