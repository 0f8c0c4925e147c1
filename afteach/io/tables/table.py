"""Columns of numbers, from text or arrays: which one is the time, and what rate it gives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from afteach.core import MAX_DAYS, MAX_FS, MIN_FS, Indices, Signal
from afteach.io import _names
from afteach.io.source import Channel, Source


@dataclass
class Column:
    """A column's label and values. `fault` says why it cannot be used, should it be wanted."""

    name: str
    unit: str
    values: Signal
    numeric: bool = True
    clock: bool = False
    fault: str = ""


class _Uneven(ValueError):
    """The times fit no steady rate."""


def open_table(
    columns: Sequence[Column],
    stated_fs: float | None,
    given_fs: float | None,
    place: Callable[[int], str] = lambda row: f"row {row + 1}",
) -> Source:
    """The columns other than time and row number. Rows that the time skips become gaps."""
    if not columns or len(columns[0].values) < 2:
        raise ValueError("It holds one row of numbers, which is no recording.")
    clocks = [c for c in columns if c.clock or (c.numeric and _is_time_or_counter(c))]
    signals = [c for c in columns if not any(c is clock for clock in clocks)]
    notes, doubts = [], []
    fs, positions = stated_fs, None
    if clocks:
        time = max(clocks, key=_worth)
        try:
            period, positions, slack = _steady(time, place)
            rate = _rate_of(time, period, slack, stated_fs or given_fs)
        except _Uneven as error:
            if (given_fs or stated_fs) is None:
                raise ValueError(
                    f"{error} Mend it, or pass fs to take the rows as evenly spaced."
                ) from None
            doubts.append(f"{error} The rows were taken as evenly spaced.")
            rate = positions = None
        if rate and stated_fs and abs(rate - stated_fs) > 0.005 * rate:
            raise ValueError(
                f"It states {stated_fs:g} Hz, but its time column gives {rate:g} Hz. "
                "Remove the one that is wrong."
            )
        if rate and not stated_fs:
            fs = rate
            notes.append(f"The rate, {rate:g} Hz, comes from the time column.")
    length = len(columns[0].values)
    if positions is not None and positions[-1] >= length:
        where = place(int(np.argmax(np.diff(positions) > 1)) + 1)
        doubts.append(
            f"The time column skips {positions[-1] + 1 - length} samples, first at {where}. "
            "They are gaps (NaN)."
        )
        length = int(positions[-1]) + 1

    def read(wanted: list[int], first: int, end: int) -> Signal:
        stretch = np.full((end - first, len(wanted)), np.nan)
        rows = slice(*((first, end) if positions is None else positions.searchsorted([first, end])))
        places = slice(None) if positions is None else positions[rows] - first
        for target, column in enumerate(signals[i] for i in wanted):
            if column.fault:
                raise ValueError(column.fault)
            stretch[places, target] = column.values[rows]
        return stretch

    channels = [Channel(c.name, c.unit, fs, length, c.numeric) for c in signals]
    return Source(channels, read, notes=notes, doubts=doubts)


def _is_time_or_counter(column: Column) -> bool:
    """Labelled as the time, or rising as no ECG does."""
    if _names.is_time(column.name, column.unit):
        return True
    if _names.is_ecg(column.name, column.unit) or _names.millivolts(column.unit):
        return False
    steps = np.diff(column.values[:5000].astype(float))
    return len(steps) > 0 and bool(np.mean(steps > 0) > 0.99)


def _worth(column: Column) -> tuple[bool, bool, float]:
    """Prefer a column that is labelled as the time, then a known unit, then the finest."""
    labelled = column.clock or _names.is_time(column.name, column.unit)
    rising = float(np.mean(np.diff(column.values[:5000].astype(float)) > 0))
    return labelled and rising > 0.5, labelled, rising + bool(_names.seconds(column.unit))


def _steady(time: Column, place: Callable[[int], str]) -> tuple[float, Indices, float]:
    """The sampling period, the sample number of each row, and the period's relative error."""
    if time.fault:
        raise _Uneven(time.fault)
    t = np.asarray(time.values, float) - float(time.values[0])
    steps = np.diff(t)
    if not np.isfinite(t).all():
        raise _Uneven(f"The time is missing at {place(int(np.argmin(np.isfinite(t))))}.")
    if (steps < 0).any():
        raise _Uneven(f"The time runs backwards at {place(int(np.argmax(steps < 0)) + 1)}.")
    if not steps.any():
        raise _Uneven("The time does not advance.")
    usual = float(np.median(steps[steps > 0]))
    positions = np.arange(len(t))
    if np.mean(steps == 0) > 0.01:  # a clock that ticks more slowly than the samples come
        ticks = np.flatnonzero(steps) + 1
        period, scatter = _line(ticks, t[ticks]) if len(ticks) > 1 else (0, np.inf)
        if scatter > 2 * period:
            raise _Uneven("The time column is too coarse or too uneven to give a rate.")
        return period, positions, scatter / float(np.ptp(t[ticks]))
    if (steps == 0).any():
        raise _Uneven(f"The time repeats at {place(int(np.argmax(steps == 0)) + 1)}.")
    period, scatter = _line(positions, t)
    if scatter > 0.9 * period:  # more than rounding explains: look for missing rows
        jumps = steps > 1.5 * usual
        counts = np.where(jumps, np.round(steps / steps[~jumps].mean()), 1)
        if counts.sum() > MAX_DAYS * 86400 * MAX_FS:
            raise _Uneven(f"The time leaps at {place(int(steps.argmax()) + 1)}.")
        positions = np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
        period, scatter = _line(positions, t)
        if scatter > 2 * period or jumps.mean() > 0.05:
            worst = int(abs(steps - usual).argmax()) + 1
            raise _Uneven(f"The time column is unevenly spaced, worst at {place(worst)}.")
    return period, positions, scatter / float(t[-1])


def _line(x: Indices, y: Signal) -> tuple[float, float]:
    """The slope of the best straight line, and how widely the points scatter about it."""
    centred = x - x.mean()
    slope = float(centred @ y / (centred @ centred))
    return slope, float(np.ptp(y - slope * centred))


def _rate_of(time: Column, period: float, slack: float, known: float | None) -> float | None:
    """The rate in Hz, or None if the column only counts the rows."""
    unit = 1.0 if time.clock else _names.seconds(time.unit)
    if unit is None:
        # Rates of ECGs span less than a factor of 1000, so at most one unit fits.
        fitting = [u for u in (1, 1e-3, 1e-6, 1e-9) if 0.999 * MIN_FS <= 1 / (period * u) <= 8200]
        counts_rows = abs(period - 1) < 1e-6
        labelled = _names.is_time(time.name, time.unit)
        if labelled and not known and (counts_rows or not fitting):
            raise ValueError(
                f"The time rises by {period:.4g} a row, in a unit that is not stated. "
                "Pass fs in Hz, such as fs=1000 for one row per millisecond."
            )
        numbered = time.name and _names.is_counter(time.name)
        if counts_rows or numbered or not fitting:
            return None
        unit = fitting[0]
    rate = 1 / (period * unit)
    roundest = (round(rate, digits) for digits in range(7))
    return next((r for r in roundest if abs(r - rate) <= (slack + 1e-9) * rate), rate)
