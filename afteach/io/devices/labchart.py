"""The MATLAB and text exports of LabChart. Each start of the recorder begins a new block."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TextIO

import numpy as np

from afteach.io import channel_names
from afteach.io.source import Channel, Source, Unreadable, choose_part, in_memory
from afteach.io.tables.layout import split
from afteach.io.tables.rows import head_of, read_labelled

_KEY = re.compile(r'\W*([A-Za-z ]+)= *"?([\t,;|]?)')  # "Interval=", and the delimiter after it


def open_labchart_matlab(
    variables: Mapping[str, np.ndarray], variable: str | None
) -> Source | None:
    """Every channel of every block, joined end to end in one vector."""
    if not {"data", "datastart", "dataend"} <= set(variables):
        return None
    data, titles = variables["data"].ravel(), variables["titles"].ravel()

    def grid(name: str, default: float = 0) -> np.ndarray:  # channels × blocks
        absent = np.full(variables["datastart"].shape, default)
        values = variables.get(name, absent).astype(float)
        return np.broadcast_to(values, absent.shape).reshape(len(titles), -1)

    starts, ends = grid("datastart").astype(int) - 1, grid("dataend").astype(int)
    rates, unit_numbers = grid("samplerate"), grid("unittextmap", 1).astype(int)
    offsets, scales = grid("scaleoffset"), grid("scaleunits", 1)  # of a 16-bit export
    units = dict(enumerate(np.ravel(variables.get("unittext", [])), start=1))
    if ends.max() > len(data) or (ends < starts).any() or data.dtype.kind not in "iuf":
        raise ValueError("it holds fewer samples than it claims")
    seconds = np.where(starts >= 0, (ends - starts) / np.maximum(rates, 1), 0).max(axis=0)
    block, doubts = choose_part("block", seconds.tolist(), None if variable == "data" else variable)
    rows = np.flatnonzero(starts[:, block] >= 0)  # an empty channel starts at -1

    leads = [
        (data[starts[row, block] : ends[row, block]] + offsets[row, block]) * scales[row, block]
        for row in rows
    ]
    channels = [
        Channel(
            channel_names.tidy(str(titles[row])),
            channel_names.tidy(str(units.get(unit_numbers[row, block], ""))),
            float(rates[row, block]) or None,
            int(ends[row, block] - starts[row, block]),
        )
        for row in rows
    ]
    return in_memory(channels, leads, "Read as LabChart's MATLAB export.", doubts=doubts)


def labchart_block(
    variables: Mapping[str, np.ndarray], variable: str | None
) -> tuple[dict[str, np.ndarray], list[str]] | None:
    """One block of the "simple" MATLAB export under the usual names, and any doubt."""
    sizes: list[int] = []
    while {f"{name}_block{len(sizes) + 1}" for name in ("data", "ticktimes")} <= set(variables):
        sizes.append(variables[f"ticktimes_block{len(sizes) + 1}"].size)
    if not sizes:
        return None
    block, doubts = choose_part("block", sizes, variable and variable.removeprefix("data_"))
    names = {"data": "data", "ticktimes": "time_s", "titles": "titles", "units": "units"}
    stored = {usual: variables.get(f"{own}_block{block + 1}") for own, usual in names.items()}
    return {name: value for name, value in stored.items() if value is not None}, doubts


def open_labchart_text(file: TextIO, lines: list[str], variable: str | None) -> Source | None:
    """Above each block: "Interval=", "ChannelTitle=", "Range=" and perhaps "UnitName="."""
    keys = {_key(line) for line in lines[:40]}
    if not {"interval", "channeltitle"} <= keys and not {"interval", "range"} <= keys:
        if any(re.search(r"[\t,;]\W*ChannelTitle=", line) for line in lines[:40]):
            raise Unreadable("The columns of this LabChart export were moved. Export it again.")
        return None
    file.seek(0)
    tops, total = [], 0
    for total, line in enumerate(file, start=1):
        if "=" in line[:20] and _key(line) == "interval":
            tops.append(total - 1)
    ends = [*tops[1:], total]
    block, doubts = choose_part("block", np.subtract(ends, tops).tolist(), variable)
    about, first = {}, tops[block]
    for line in head_of(file, first)[: ends[block] - first]:
        if key := _KEY.match(line):
            about[_key(line)] = split(line[key.end() :], key[2] or "\t")
        elif re.search(r"\d", line) and "=" not in line[:30]:
            break
        first += 1
    number, unit = about["interval"][0].split()
    fs = round(1 / (float(number.replace(",", ".")) * (channel_names.seconds(unit) or 0)), 6)
    titles = about.get("channeltitle") or [
        f"Channel {i + 1}" for i, cell in enumerate(about["range"]) if cell
    ]
    while not titles[-1]:
        titles.pop()
    blank = [""] * len(titles)
    ranges = [cell.rpartition(" ")[2] for cell in about.get("range", [])] + blank
    units = [
        own.strip("*") or ranges[i]
        for i, own in enumerate((about.get("unitname", []) + blank)[: len(titles)])
    ]
    rows = read_labelled(file, first, list(zip(titles, units, strict=True)), ends[block] - first)
    rows.doubts += doubts
    return rows.open(fs, None, "Read as LabChart's text export.")


def _key(line: str) -> str:
    found = _KEY.match(line)
    return found[1].replace(" ", "").lower() if found else ""
