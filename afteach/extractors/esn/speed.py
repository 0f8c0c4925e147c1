"""What makes the network quick. None of it is in the paper, or changes what the network does.

The states and P are also kept in single precision, which the square-root form of RLS tolerates.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from afteach.core import Signal

BLOCK = 1000  # samples whose states are held at once
TINY = 1e-15  # smaller numbers are set to 0, since they soon become denormal, and those are slow


def padded(values: Signal, axes: tuple[int, ...] = (0,)) -> Signal:
    """With zeros appended along `axes`, so that the processor can take eight numbers at a time."""
    return np.pad(values, [(0, -n % 8 * (axis in axes)) for axis, n in enumerate(values.shape)])


@njit(cache=True, fastmath=True, error_model="numpy")
def tanh(x: float) -> float:
    """Lambert's continued fraction for tanh: within 1e-4 of it, and several times quicker."""
    x = min(max(x, -4.97), 4.97)
    s = x * x
    return x * (135135 + s * (17325 + s * (378 + s))) / (135135 + s * (62370 + s * (3150 + 28 * s)))


@njit(cache=True, fastmath=True)
def flushed(x: float) -> float:
    """`x`, or 0 if it is `TINY`."""
    return x if abs(x) > TINY else 0.0
