"""OpenSignals' .h5: a group for each device, with the raw counts of each channel."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from afteach.io.devices.opensignals import sensor_column, unwrapped
from afteach.io.formats.hdf5 import check_contents
from afteach.io.libraries import library
from afteach.io.source import Source, Unreadable
from afteach.io.stored_leads import choose_part
from afteach.io.tables.table import Column, open_table


def open_opensignals_hdf5(path: Path, variable: str | None) -> Source:
    """The device with the most ECG, or the one named as "device2"."""
    check_contents(path)
    with library("h5py").File(path, "r") as file:
        groups = [g for g in file.values() if "sampling rate" in g.attrs and "raw" in g]
        sizes = [
            sum(len(x) for x in _channels(group) if _sensor_of(x).upper().startswith("ECG"))
            for group in groups
        ]
        if not groups:
            raise Unreadable(
                "Of HDF5, only OpenSignals' files and MATLAB 7.3 are read. "
                "Export it as CSV, EDF, WFDB or MATLAB."
            )
        number, doubts = choose_part("device", sizes, variable)
        columns, fs = _columns(groups[number])
    source = open_table(columns, fs, None)
    source.notes.insert(0, "Read as an OpenSignals file, without its digital lines.")
    source.doubts += doubts
    return source


def _columns(group: Any) -> tuple[list[Column], float]:
    """The counter and the sensors, described as the header of the text format would."""
    channels = _channels(group)
    labels = [f"CH{x.name.rpartition('_')[2]}" for x in channels]
    device = {key.lower(): value for key, value in group.attrs.items()}
    device |= {"column": labels, "label": labels, "sensor": list(map(_sensor_of, channels))}
    device["device"] = _text(device["device"])
    stored = [Column("", "", x[()].ravel().astype(float)) for x in channels]
    columns = [column for i, x in enumerate(stored) if (column := sensor_column(x, device, i))]
    if "nSeq" in group["raw"]:
        columns.insert(0, unwrapped(Column("", "", group["raw/nSeq"][()].ravel().astype(float))))
    (length,) = {len(column.values) for column in columns}
    if length < np.max(device.get("nsamples", 0)):
        raise ValueError("it holds fewer samples than it claims")
    return columns, float(np.ravel(device["sampling rate"])[0])


def _channels(group: Any) -> list[Any]:
    names = [name for name in group["raw"] if name.startswith("channel_")]
    return [group["raw"][name] for name in sorted(names, key=lambda name: (len(name), name))]


def _sensor_of(channel: Any) -> str:
    return _text(channel.attrs.get("sensor", "RAW"))


def _text(attribute: Any) -> str:
    value = np.ravel(attribute)[0]
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)
