"""The text export of Bard's, now Boston Scientific's, LabSystem Pro."""

from __future__ import annotations

import re
from typing import TextIO

from afteach.io import channel_names
from afteach.io.source import Source, parsing
from afteach.io.stored_leads import step, with_twelve_leads
from afteach.io.tables.cells import bare
from afteach.io.tables.rows import read_labelled

FULL_SCALE = 32768  # the count at a channel's "Range"


def open_bard(file: TextIO, lines: list[str]) -> Source | None:
    """ "[Header]" with a label and a range for each channel, then "[Data]" as 16-bit counts."""
    head = [bare(bare(line).strip(',;|"\t ')) for line in lines]
    if "[Header]" not in head[:20] or not any(
        "channels exported" in line.lower() for line in head[:40]
    ):
        return None
    with parsing("a Bard export", private=True):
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
    rows = read_labelled(file, first, labels)
    rows.expect(count)
    for column in rows.columns:
        column.other = not channel_names.is_surface_lead(column.name)
    source = rows.open(fs, None)
    source.notes.insert(0, "Read as a Bard LabSystem export.")
    return with_twelve_leads(source)
