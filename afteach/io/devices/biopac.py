"""The text and MATLAB exports of BIOPAC's AcqKnowledge and Student Lab."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TextIO

import numpy as np

from afteach.io import channel_names
from afteach.io.source import Source, Unreadable, check_whole
from afteach.io.tables.cells import bare, kind_of
from afteach.io.tables.layout import find_delimiter, split
from afteach.io.tables.rows import read_labelled

_INTERVAL = r"(\d*[.,]?\d+(?:[eE][-+]?\d+)?) *(\w+) ?/ ?\w+"  # "0.5 msec/sample"
_RATE = r"(\d*[.,]?\d+) *\w+ ?/ ?(\w+)"  # "2000 samples/sec"
_CHANNELS = r"([1-9]\d{0,2}) ?[^\W\d]+"  # "3 channels"
_HEADING = r"[^\W\d]+ ?(\d+)"  # "CH1"
_INCOMPLETE = "Its BIOPAC header is incomplete or was cut short. Export it again."


def open_biopac_text(file: TextIO, lines: list[str]) -> Source | None:
    """The interval, a name and a unit for each channel, "CH1 CH2", sample counts, samples."""
    head = [bare(bare(line).strip(',;|"\t ')) for line in lines[:700]]
    top = next((i for i, line in enumerate(head[:20]) if _rate(line)), len(head))
    filled = [i for i in range(top + 1, len(head)) if head[i]]
    start = next((i for i in filled[:3] if re.fullmatch(_CHANNELS, head[i])), None)
    if start is None:
        return None
    n = int(re.findall(_CHANNELS, head[start])[0])
    places = list(range(start + 1, min(start + 1 + 2 * n, len(head))))
    if not all(head[i] and not channel_names.millivolts(head[i]) for i in places[::2]):
        places = [i for i in filled if i > start][: 2 * n]  # with empty lines among them
    if len(places) < 2 * n or not any(head[places[-1] + 1 :]):
        raise Unreadable(_INCOMPLETE)
    labels = [(head[a], head[b]) for a, b in zip(places[::2], places[1::2], strict=True)]
    delimiter = find_delimiter(lines[places[-1] + 1 :], n)
    table = {i: list(filter(None, split(lines[i], delimiter))) for i in filled if i > places[-1]}
    first = next((i for i, row in table.items() if _holds_values(row)), None)
    if first is None:
        raise Unreadable(_INCOMPLETE)
    headings = [row for i, row in table.items() if i < first and any(map(_number, row))]
    heading = headings[-1] if headings else []
    numbers = [number for number in map(_number, heading) if number]
    if heading and (len(numbers) != n or not all(map(_number, heading[-n:]))):
        raise Unreadable(f"Its columns are not the {n} channels of its header. Export it again.")
    counts = list(map(_count, table[first])) if heading and len(table[first]) <= n else []
    labels = [("time", "")] * (len(heading) > n) + labels
    rows = read_labelled(file, first + any(counts), labels)
    if any(counts) and max(counts) < len(rows.lines) - 1:  # they were samples after all
        counts, rows = [], read_labelled(file, first, labels)
    check_whole(max(counts, default=0) - 1, len(rows.lines))
    rows.columns = rows.columns[-n:]  # its time has six digits only, too few for a long recording
    for column, count in zip(rows.columns, counts * (len(counts) == n), strict=False):
        if 0 < count < max(counts) - 1:
            column.fault = (
                f"{column.name} has fewer samples than the other channels, and the export does "
                "not say when they were taken. Load the .acq file, or export this channel alone."
            )
    source = rows.open(_rate(head[top]), None, "Read as BIOPAC's text export.")
    if numbers != sorted(numbers):
        source.doubts.append(
            "Its columns are not in the order of their numbers. If they were moved after the "
            "export, the names above them no longer fit."
        )
    return source


def _holds_values(row: list[str]) -> bool:
    return any(kind_of(cell) == "number" or _count(cell) or cell.lower() == "nan" for cell in row)


def _number(heading: str) -> int:
    """Above 0 for the heading of a channel, and rising with its number."""
    found = re.fullmatch(_HEADING, heading)
    return int(found[1]) + 1 if found else 0


def _count(cell: str) -> int:
    """The number in "8000 samples", "8,000" or "8.0E+03"; 0 if it is no count."""
    cell = re.sub(r" [^\W\d]+$", "", cell)
    if re.fullmatch(r"[1-9]\d{0,2}([ .,'’]\d{3})+", cell):
        return int(re.sub(r"\D", "", cell))
    plain = re.fullmatch(r"[1-9]\d{0,9}([.,]\d+)?([eE]\+?0?\d)?", cell)
    value = float(cell.replace(",", ".")) if plain else 0.0
    return int(value) if value.is_integer() else 0


def biopac_rates(variables: Mapping[str, np.ndarray]) -> set[float]:
    """The rate that a MATLAB export states as its inter-sample interval, if it is one."""
    intervals, unit = (
        variables.get("isi"),
        channel_names.seconds(str(variables.get("isi_units", ""))),
    )
    if intervals is None or intervals.dtype.kind not in "iuf" or not unit:
        return set()
    return {round(1 / (float(isi) * unit), 6) for isi in intervals.ravel() if isi > 0}


def _rate(line: str) -> float | None:
    if found := re.fullmatch(r"(?i)(\d*[.,]?\d+) ?(k?)Hz", line):
        return float(found[1].replace(",", ".")) * (1000 if found[2] else 1)
    if (found := re.fullmatch(_INTERVAL, line)) and (unit := channel_names.seconds(found[2])):
        interval = float(found[1].replace(",", ".")) * unit
        return round(1 / interval, 6) if interval else None
    if (found := re.fullmatch(_RATE, line)) and (unit := channel_names.seconds(found[2])):
        return float(found[1].replace(",", ".")) / unit
    return None
