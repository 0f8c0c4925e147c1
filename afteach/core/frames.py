"""The power spectra of stretches of a signal, from which every averaged spectrum here is made."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft

from afteach.core.arrays import Indices, Signal


def frame_power(
    x: Signal, starts: Indices, taper: Signal, size: int | None = None, centred: bool = False
) -> Signal:
    """|FFT|² of the `len(taper)` samples from each start, padded with zeros to `size`.

    `x` is samples (× leads), and the answer is the shape of `starts` (× leads) × frequencies, in
    the precision of `x`. With `centred`, each frame first loses its mean, and NaN counts as that.

    >>> frame_power(np.array([1.0, 1, 1, -1]), np.array([0, 2]), np.ones(2)).tolist()
    [[4.0, 0.0], [0.0, 4.0]]
    """
    frames = sliding_window_view(x, len(taper), axis=0)[starts]
    if centred:
        present = np.isfinite(frames)
        frames[~present] = 0
        count = np.maximum(present.sum(axis=-1, keepdims=True), 1)
        frames -= present * (frames.sum(axis=-1, keepdims=True) / count)
    transform = rfft(frames * taper.astype(frames.dtype), size)
    return transform.real**2 + transform.imag**2
