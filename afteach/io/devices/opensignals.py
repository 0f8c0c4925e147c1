"""BITalino and biosignalsplux, as OpenSignals saves them: a JSON header above raw counts."""

from __future__ import annotations

import json
from typing import Any, TextIO

import numpy as np

from afteach.io.source import Source
from afteach.io.stored_leads import step
from afteach.io.tables.rows import read_labelled
from afteach.io.tables.table import Column

# The ECG sensor's full range in µV: supply voltage over gain, from the maker's data sheets.
BITALINO_RANGE, PLUX_RANGE = 3.3e6 / 1100, 3.0e6 / 1019


def open_opensignals(file: TextIO, lines: list[str]) -> Source | None:
    """Columns named after their sensors, with the ECG's transfer function."""
    top = next(
        (i for i, line in enumerate(lines[:20]) if "sampling rate" in line.lower() and "{" in line),
        None,
    )
    if top is None or '"column"' not in lines[top].lower():
        return None
    text = lines[top][lines[top].index("{") : lines[top].rindex("}") + 1]
    header = json.loads(
        text.replace('""', '"') if text.startswith('{""') else text,
        object_hook=lambda entries: {key.lower(): value for key, value in entries.items()},
    )
    devices = sorted(header.values(), key=lambda device: device.get("position", 0))
    (fs,) = {float(device["sampling rate"]) for device in devices}
    places = [(device, place) for device in devices for place in range(len(device["column"]))]
    rows = read_labelled(file, top + 1, [("", "")] * len(places))
    stored = list(zip(rows.columns, places, strict=True))
    sensors = [sensor_column(column, *where) for column, where in stored]
    counters = [column for column, (device, place) in stored if device["column"][place] == "nSeq"]
    rows.columns = [*map(unwrapped, counters[:1]), *filter(None, sensors)]
    return rows.open(fs, None, "Read as an OpenSignals file, without its digital lines.")


def sensor_column(column: Column, device: dict[str, Any], place: int) -> Column | None:
    """The column with its name and unit; None for the counter and the digital lines."""
    first = len(device["column"]) - len(device["sensor"])  # the analogue channels come last
    label = device["column"][place]
    labels = device.get("label", device["column"][first:])
    if label not in labels and (place < first or set(labels) <= set(device["column"])):
        return None
    sensor = device["sensor"][labels.index(label) if label in labels else place - first].upper()
    is_raw, is_ecg = sensor.startswith(("RAW", "CUSTOM")), sensor.startswith("ECG")
    column.name = "ECG" if is_ecg else label if is_raw else sensor
    column.unit, column.other = "counts", not (is_raw or is_ecg)
    if is_ecg and (device.get("convertedvalues") or np.any(column.values % 1 > 0)):
        column.unit = "mV"
    elif is_ecg:
        bits = np.atleast_1d(device["resolution"])  # one for all, per channel or per column
        steps = 2 ** int(bits[max(place - len(device["column"]), -len(bits))])
        full = BITALINO_RANGE if "bitalino" in device["device"].lower() else PLUX_RANGE
        column.values, column.unit = column.values - steps / 2, step(full / steps, "µV")
    return column


def unwrapped(counter: Column) -> Column:
    """The sequence number without its overflows, so that lost samples become gaps."""
    steps = np.diff(counter.values, prepend=counter.values[0])
    turn = 2 ** np.ceil(np.log2(np.nanmax(abs(counter.values), initial=1) + 1))
    return Column("nSeq", "", np.cumsum(steps % turn), fault=counter.fault)
