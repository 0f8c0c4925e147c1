"""An Apple Watch's ECG in any language. It is known by its shape, as every word is translated."""

from __future__ import annotations

import re
from collections import Counter
from itertools import islice
from typing import TextIO

import numpy as np

from afteach.core import TWELVE_LEADS
from afteach.io import _names
from afteach.io.source import Channel, Source
from afteach.io.stored_leads import in_memory
from afteach.io.tables.cells import bare, kind_of
from afteach.io.tables.preamble import stated_rate

HEADER_LINES = 40
WATCH_RATES = (490, 530)  # Hz: each watch measures its own, near 512
_HERTZ = r"(?i)(\d{3}(?:[.,;\t|]\d+)?) ?(?:h\w*|[^\x00-\u036f]+)"  # "hercios", "ヘルツ", "Гц"


def open_apple_watch(file: TextIO, lines: list[str]) -> Source | None:
    """Lines of "key,value" that end with the lead and the unit, then one column of samples."""
    cells = [_trimmed(line) for line in lines[: HEADER_LINES + 200]]
    pairs = [
        (i, re.split("[,;:\t|]", cell, maxsplit=1)) for i, cell in enumerate(cells[:HEADER_LINES])
    ]
    values = {i: _trimmed(pair[1]) for i, pair in pairs if pair[1:] and kind_of(pair[0]) == "text"}
    last = list(values)[-2:]
    units = [i for i in last if _names.millivolts(values[i])]
    rates = [
        found[1] for i in values if i not in last and (found := re.fullmatch(_HERTZ, values[i]))
    ]
    if len(units) != 1 or not rates:
        return None
    if split := re.search(r"[;\t|]", rates[-1]):
        raise ValueError(
            f"Its decimal commas have become {split[0]!r}, as a spreadsheet does it. "
            "Load the file as the Health app exported it."
        )
    fs = stated_rate(cells[: last[0]]) or float(rates[-1].replace(",", "."))
    lead = _lead(values[last[last[0] == units[0]]], fs)
    samples = [cell for cell in cells[last[1] + 1 :] if cell]
    if not lead or not samples or np.mean([kind_of(cell) != "text" for cell in samples]) < 0.9:
        return None
    if any(re.search(r"\..*,.*\.", cell) for cell in samples) or _counts_up(samples):
        return None  # a time and a value
    marks = Counter(mark for cell in samples for mark in re.findall(r"[.,](?=\d*$)", cell))
    file.seek(0)
    rows = enumerate(islice(file, last[1] + 1, None), start=last[1] + 2)
    signal = np.fromiter(
        (_number(cell, marks[","] > marks["."], n) for n, row in rows if (cell := _trimmed(row))),
        float,
    )
    channel = Channel(lead, values[units[0]], fs, len(signal))
    return in_memory([channel], [signal], "Read as the export of a watch.")


def _trimmed(text: str) -> str:
    return bare(bare(text.strip()).strip(',;|\t" '))


def _lead(text: str, fs: float) -> str:
    """The lead in "Ableitung I" or "I 导联". An Apple Watch that spells it out has lead I too."""
    words = [_names.lead_name(word) for word in re.findall(r"[A-Za-z]+\d?", text)]
    named = [word for word in words if word in TWELVE_LEADS]
    return named[-1] if named else "I" * (WATCH_RATES[0] < fs < WATCH_RATES[1] and fs != 500)


def _counts_up(samples: list[str]) -> bool:
    """Whether "0,12", "1,15", "2,11" are a row number and a value."""
    wholes = [int(found[1]) for cell in samples if (found := re.match(r"(\d+),", cell))]
    return len(wholes) == len(samples) and bool(np.all(np.diff(wholes) > 0))


def _number(cell: str, decimal_comma: bool, line: int) -> float:
    if kind_of(cell) == "missing":
        return np.nan
    decimal, thousands = ",." if decimal_comma else ".,"
    plain = re.sub(rf"(?<=\d)[{thousands} '’](?=\d{{3}}(\D|$))", "", cell).replace(decimal, ".")
    try:
        return float(plain)
    except ValueError:
        raise ValueError(f"Line {line} should be one sample, and is no number. Mend it.") from None
