"""The text export of Bard's, now Boston Scientific's, LabSystem Pro."""

from __future__ import annotations

import re
from typing import TextIO

from afteach.io.source import Source, step
from afteach.io.tables.cells import bare
from afteach.io.tables.rows import open_ep_lab, read_labelled

FULL_SCALE = 32768  # the count at a channel's "Range"


def open_bard(file: TextIO, lines: list[str]) -> Source | None:
    """ "[Header]" with a label and a range for each channel, then "[Data]" as 16-bit counts."""
    head = [bare(bare(line).strip(',;|"\t ')) for line in lines]
    if "[Header]" not in head[:20] or not any(
        "channels exported" in line.lower() for line in head[:40]
    ):
        return None
    first = head.index("[Data]") + 1
    text = "\n".join(head[:first])

    def values(key: str) -> list[str]:
        return re.findall(rf"(?im)^{key} *:[\t ,;]*(.*)", text)

    def quantity(value: str) -> tuple[float, str]:
        number, unit = re.findall(r"([\d.,]+) *(\w*)", value)[0]
        return float(number.replace(",", ".")), unit

    ranges = map(quantity, values("range"))
    units = [step(size / FULL_SCALE, unit.replace("v", "V")) for size, unit in ranges]
    labels = list(zip(values("label"), units, strict=True))
    (fs,) = {quantity(value)[0] for value in values("sample rate")}
    count = int(re.findall(r"\d+", values("samples per channel")[0])[0])
    if len(labels) != quantity(values("channels exported")[0])[0]:
        raise ValueError("a channel is not described")
    return open_ep_lab(read_labelled(file, first, labels), fs, count, "Bard LabSystem")
