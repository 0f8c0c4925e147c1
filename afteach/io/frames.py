"""Signals that are in memory already: a pandas DataFrame, or a Raw of MNE."""

from __future__ import annotations

from typing import Any

import numpy as np

from afteach.core import Signal
from afteach.io import channel_names
from afteach.io.source import Channel, Source
from afteach.io.tables.table import Column, open_table


def open_frame(frame: Any, fs: float | None) -> Source:
    """The columns, read as those of a file are. An index of times counts as one."""
    if frame.index.dtype.kind in "mM" or channel_names.is_time(str(frame.index.name), ""):
        frame = frame.reset_index(allow_duplicates=True)
    return open_table([_column(label, cells) for label, cells in frame.items()], None, fs)


def _column(label: object, cells: Any) -> Column:
    name, unit = channel_names.split_label(label if isinstance(label, str) else "")
    if cells.dtype.kind in "mM":
        return Column(name, "s", (cells - cells.min()).dt.total_seconds().to_numpy(), clock=True)
    if cells.dtype.kind in "iuf":
        return Column(name, unit, cells.to_numpy(float, na_value=np.nan))
    return Column(
        name, unit, np.full(len(cells), np.nan), False, fault=f"{label} holds no numbers."
    )


def open_raw(raw: Any) -> Source:
    """The channels of the type "ecg", or all if none has it. What MNE marks as bad is left out."""
    types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    is_typed = "ecg" in types.values()
    good = [name for name in types if name not in raw.info["bads"]]
    names = [name for name in good if types[name] == "ecg" or not is_typed]

    def read(columns: list[int], first: int, end: int) -> Signal:
        picks = [raw.ch_names.index(names[column]) for column in columns]
        return np.array(raw.get_data(picks, first, end, reject_by_annotation="NaN", verbose=0).T)

    channels = [Channel(name, "V", raw.info["sfreq"], raw.n_times) for name in names]
    notes = [f"Left out as marked bad: {', '.join(raw.info['bads'])}."] * (len(good) < len(types))
    return Source(channels, read, notes=notes, all_ecg=is_typed)
