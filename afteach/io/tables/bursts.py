"""Clocks that stamp rows in bursts: the times at which packets arrive, or ticks that are slow.

A row is stamped late, never early, and the last of a burst is the least late. So the rate is the
slope of the floor under those times, and lost rows are where the floor steps up and stays up.
"""

from __future__ import annotations

import numpy as np

from afteach.core import MAX_DAYS, MAX_FS, Indices, Signal

WINDOW = 8  # bursts, of which at least one should come on time
MIN_BURSTS = 12  # in fewer, lateness cannot be told from loss
MIN_CROWDED = 0.4  # of the steps: pairs of rows give 0.5, and times at random 0.22
MAX_LOSSES = 0.15  # of the bursts; with more, the floor is not seen between them
WANDER = 2e-5  # of the duration: how far two crystals drift apart, beyond a steady difference


def line(x: Indices, y: Signal) -> tuple[float, float]:
    """The slope of the best straight line, and how widely the points scatter about it."""
    centred = x - x.mean()
    slope = float(centred @ y / (centred @ centred))
    return slope, float(np.ptp(y - slope * centred))


def come_in_bursts(t: Signal) -> bool:
    """Whether many rows follow the one before in a small part of the mean step."""
    return bool(np.mean(np.diff(t) < _mean_step(t) / 4) > MIN_CROWDED)


def fit(t: Signal, with_gaps: bool = True) -> tuple[float, Indices, float] | None:
    """The period, each row's sample number and the period's relative error; None if none fits."""
    ends = np.flatnonzero(np.diff(t) > _mean_step(t) / 2)
    if len(ends) < 2:
        return None
    times, jitter = t[ends], 0.0
    lost: Signal = np.zeros(len(ends))
    if len(ends) >= MIN_BURSTS:
        period = float(np.median(_spans(times) / _spans(ends)))
        jitter = float(np.quantile(abs(np.diff(times - period * ends)), 0.9))
        for _ in range(2 * with_gaps):  # the second time with a period that no gap has lengthened
            lost, period = _losses(ends, times, t[ends + 1] - times, period, jitter)
        if np.mean(lost > 0) > MAX_LOSSES or lost.sum() > MAX_DAYS * 86400 * MAX_FS:
            return None
    counts = np.ones(len(t), np.int64)
    counts[ends + 1] += lost.astype(np.int64)
    positions = np.cumsum(counts) - 1
    rows = positions[ends]
    period, scatter = line(rows, times)
    allowed = 2 * period
    if len(ends) >= MIN_BURSTS and (scatter > allowed or jitter > period):
        period = _floor_slope(rows, times, period)
        blocks = np.array_split(times - period * rows, max(len(ends) // WINDOW, 4))
        scatter = float(np.ptp([block.min() for block in blocks]))
        allowed += jitter + WANDER * t[-1] * (jitter > period)
    if scatter > allowed:
        return None
    return period, positions, (scatter + jitter * (jitter > period)) / float(np.ptp(times))


def _floor_slope(x: Indices, y: Signal, about: float) -> float:
    """The slope of the line that is highest in the middle, of those below every point."""
    centred, low, high = x - x.mean(), about / 2, about * 2
    while high - low > 1e-10 * about:
        slope = (low + high) / 2
        touches_right = centred[np.argmin(y - slope * centred)] > 0
        low, high = (low, slope) if touches_right else (slope, high)
    return (low + high) / 2


def _mean_step(t: Signal) -> float:
    """Over an eighth of the rows at a time, so that a long gap counts for little."""
    lag = max(len(t) // 8, 1)
    return float(np.median(t[lag:] - t[:-lag])) / lag


def _spans(values: np.ndarray) -> np.ndarray:
    return values[WINDOW:] - values[:-WINDOW]


def _losses(
    ends: Indices, times: Signal, pauses: Signal, period: float, jitter: float
) -> tuple[Signal, float]:
    """The samples that are lost after each burst, and the period without them."""
    usual, late, rises = float(np.median(pauses)), times - period * ends, np.zeros(len(ends))
    for i in np.flatnonzero(pauses[:-1] > 1.5 * usual):
        before = slice(max(i + 1 - WINDOW, 0), i + 1)
        since = np.cumsum(rises[before][::-1])[::-1]  # the gaps that were found just now
        rise = late[i + 1 : i + 1 + WINDOW].min() - (late[before] + since).min()
        rises[i] = rise if rise > max(usual / 2, 1.1 * jitter) else 0
    # One slope for all the pieces between gaps, and a level for each.
    gaps = np.flatnonzero(rises)
    pieces = np.split(np.arange(len(ends)), gaps + 1)
    centred = np.concatenate([ends[piece] - ends[piece].mean() for piece in pieces])
    period = float(centred @ times / (centred @ centred)) if centred.any() else period
    levels = [np.median(times[piece] - period * ends[piece]) for piece in pieces]
    counts = np.maximum(np.diff(levels) / period, 0)
    packet = np.median(np.diff(ends))
    whole = packet * np.round(counts / packet)  # a radio loses whole packets
    lost = np.zeros(len(ends))
    is_packet = (abs(counts - whole) * period <= jitter) & (jitter > period)
    lost[gaps] = np.round(np.where(is_packet, whole, counts))
    return lost, period
