"""The text and MATLAB exports of BIOPAC's AcqKnowledge and Student Lab."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TextIO

import numpy as np

from afteach.io import _names
from afteach.io.source import Source
from afteach.io.tables.cells import bare
from afteach.io.tables.rows import read_labelled

_INTERVAL = r"(\d*[.,]?\d+(?:[eE][-+]?\d+)?) *(\w+) ?/ ?\w+"  # "0.5 msec/sample"
_RATE = r"(\d*[.,]?\d+) *\w+ ?/ ?(\w+)"  # "2000 samples/sec"
_COUNT = r"[1-9]\d*([ ,'’]\d{3})*( [^\W\d]+)?"  # "8000", or "8000 samples"


def open_biopac_text(file: TextIO, lines: list[str]) -> Source | None:
    """The interval, a name and a unit for each channel, "CH1 CH2", sample counts, samples."""
    head = [bare(bare(line).strip(',;|"\t ')) for line in lines[:700]]
    top = next((i for i, line in enumerate(head[:20]) if _rate(line)), len(head))
    filled = [i for i in range(top + 1, len(head)) if head[i]]
    found = filled and re.fullmatch(r"([1-9]\d{0,2}) [^\W\d]+", head[filled[0]])  # "3 channels"
    if not found:
        return None
    n, start = int(found[1]), filled[0] + 1
    heading = next((i for i in filled if i >= start + n and re.search(r"\bCH\d+$", head[i])), None)
    first = start + 2 * n if heading is None else heading + 1
    about = head[start : first - (heading is not None)]
    about = about if len(about) == 2 * n else list(filter(None, about))
    if len(about) != 2 * n or not any(head[first:]):
        raise ValueError("Its BIOPAC header is incomplete or was cut short. Export it again.")
    counts: list[int] = []
    if heading is not None:
        row = next(i for i in filled if i >= first)
        cells = [c for c in re.split(r"[\t;|]|,(?!\d{3}\b)", head[row]) if bare(c)]
        cells = cells if len(cells) == n else re.findall(r"[\d.]+", head[row])
        if len(cells) == n and all(re.fullmatch(_COUNT, bare(cell)) for cell in cells):
            counts, first = [int(re.sub(r"\D", "", cell)) for cell in cells], row + 1
    rows = read_labelled(file, first, list(zip(about[::2], about[1::2], strict=True)))
    rows.expect(max(counts, default=0) - 1)
    rows.columns = rows.columns[-n:]  # its time has six digits only, too few for a long recording
    for column, count in zip(rows.columns, counts, strict=False):
        if count < max(counts) - 1:
            column.fault = (
                f"{column.name} has fewer samples than the other channels, and the export does "
                "not say when they were taken. Load the .acq file, or export this channel alone."
            )
    source = rows.open(_rate(head[top]), None)
    source.notes.insert(0, "Read as BIOPAC's text export.")
    return source


def biopac_rates(variables: Mapping[str, np.ndarray]) -> set[float]:
    """The rate that a MATLAB export states as its inter-sample interval, if it is one."""
    intervals, unit = variables.get("isi"), _names.seconds(str(variables.get("isi_units", "")))
    if intervals is None or intervals.dtype.kind not in "iuf" or not unit:
        return set()
    return {round(1 / (float(isi) * unit), 6) for isi in intervals.ravel() if isi > 0}


def _rate(line: str) -> float | None:
    if (found := re.fullmatch(_INTERVAL, line)) and (unit := _names.seconds(found[2])):
        interval = float(found[1].replace(",", ".")) * unit
        return round(1 / interval, 6) if interval else None
    if (found := re.fullmatch(_RATE, line)) and (unit := _names.seconds(found[2])):
        return float(found[1].replace(",", ".")) / unit
    return None
