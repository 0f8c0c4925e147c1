"""An Apple Watch's ECG in any language. It is known by its shape, as every word is translated."""

from __future__ import annotations

import re
from itertools import islice
from typing import TextIO

import numpy as np

from afteach.core import TWELVE_LEADS
from afteach.io import channel_names
from afteach.io.source import Channel, Source, Unreadable, in_memory
from afteach.io.tables.cells import bare, kind_of, style_of, to_numbers
from afteach.io.tables.preamble import stated_rate

HEADER_LINES = 40
WATCH_RATES = (490, 530)  # Hz: each watch measures its own, near 512
_HERTZ = r"[^\d]{0,12}(\d{3}(?:[.,;|\t\" ]+\d+)?) ?[^\d]{0,15}"  # "512 de hertzi", "512ヘルツ"
_FILTER = r"(?i)filt|pass|band|cut"
_CHANGED = (
    "Its samples are no longer one number in each row, as happens when a spreadsheet splits them "
    "at the decimal comma. Load the file as the Health app exported it."
)


def open_apple_watch(file: TextIO, lines: list[str]) -> Source | None:
    """Lines of "key,value" that end with the rate, the lead and the unit, then the samples."""
    cells = [_trimmed(line) for line in lines[: HEADER_LINES + 200]]
    values = {
        i: _trimmed(pair[1])
        for i, cell in enumerate(cells[:HEADER_LINES])
        if (pair := re.split("[,;:\t|]", cell, maxsplit=1))[1:]
        and kind_of(_trimmed(pair[0])) == "text"
    }
    last = [
        i
        for i in list(values)[-3:]
        if not channel_names.is_personal(cells[i].replace(values[i], ""))
    ]
    units = [i for i in last if channel_names.millivolts(re.split('[,;\t|"]', values[i])[0])]
    rates = {
        i: found[1]
        for i, value in values.items()
        if (found := re.fullmatch(_HERTZ, value))
        and WATCH_RATES[0] < int(found[1][:3]) < WATCH_RATES[1]
        and re.search(r"(?i)h[eéz]|[^\x00-\u036f]", value)
        and not re.search(_FILTER, cells[i])
    }
    if len(units) != 1 or len(rates) != 1:
        return None
    (rate,), first = rates.values(), max(values) + 1
    samples = [cell for cell in cells[first:] if cell]
    if not samples or kind_of(samples[0]) == "text" and not re.match(r"[-−]?\d", samples[0]):
        return None  # a table with a header
    if any(re.search(r"\..*,.*\.", cell) for cell in samples) or _counts_up(samples):
        return None  # a time and a value
    is_column = np.mean([kind_of(cell) != "text" for cell in samples]) > 0.9
    if (
        not is_column
        and (rate.isdigit() or "." in rate)
        and not re.search(r"[a-zA-Z]{2}", samples[0])
    ):
        return None  # several leads
    if not is_column or kind_of(rate) != "number":
        raise Unreadable(_CHANGED)
    fs = float(rate.replace(",", "."))
    lead = _lead([values[i] for i in last if i not in (*units, *rates)], fs)
    if not lead or stated_rate(cells[:first]) not in (None, fs):
        return None
    import pandas as pd

    file.seek(0)
    rows = pd.Series(map(_trimmed, islice(file, first, None)), dtype=object)
    rows = rows[rows != ""]
    signal, wrong = to_numbers(rows, style_of(samples))
    if wrong.any():
        line = first + 1 + rows.index[wrong.argmax()]
        raise Unreadable(f"Line {line} should be one sample, and is no number. Mend it.")
    channel = Channel(lead, values[units[0]], fs, len(signal))
    return in_memory([channel], [signal], "Read as the export of a watch.")


def _trimmed(text: str) -> str:
    return bare(bare(text.strip()).strip(',;|\t" '))


def _lead(values: list[str], fs: float) -> str:
    """The lead in "Ableitung I" or "I 导联". An Apple Watch that spells it out has lead I too."""
    words = [
        channel_names.lead_name(word) for word in re.findall(r"[A-Za-z]+\d?", " ".join(values))
    ]
    named = [word for word in words if word in TWELVE_LEADS]
    return named[-1] if named else "I" * (bool(values) and fs != 500)


def _counts_up(samples: list[str]) -> bool:
    """Whether "0,12", "1,15", "2,11" are a row number and a value."""
    wholes = [int(found[1]) for cell in samples if (found := re.match(r"(\d+),", cell))]
    return len(wholes) == len(samples) and bool(np.all(np.diff(wholes) > 0))
