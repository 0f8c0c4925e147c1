"""Cells of text into numbers: decimal commas, thousands separators and clock times."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from afteach.core import Mask, Signal

if TYPE_CHECKING:
    from pandas import Series

MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "#nv", "null", "none", "-", "--", "?", "."}
MISSING |= {"inf", "-inf", "+inf", "!"}  # "!" is how Arduino sketches print that a lead is off
_PADDING = "'\" \t\u200b\ufeff\x1a\0"
_ARABIC = str.maketrans("٠١٢٣٤٥٦٧٨٩۰۱۲۳۴۵۶۷۸۹٫", "01234567890123456789.", "٬\u061c\u200e\u200f")
_GROUPING_SPACE = r"(?<=\d)[ '’](?=\d{3}(?:\D|$))"
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d{3})*([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d)(?:[.,:](\d+))?\s*([AaPp][Mm])?")
_DATE = r"(?:[\d./-]+|\d\d?[ -]\w{3,9}[ -]\d{2,4}|\w{3,9} \d\d?,? \d{4})"
_STAMP = re.compile(rf"\[?({_DATE}[ T]+)?{_CLOCK.pattern}( ?(Z|UTC|[-+][\d:]+)| {_DATE})?\]?")


class Style(NamedTuple):
    """How a column is written: "number", "clock" or "text", and its marks."""

    kind: str
    decimal: str = "."
    thousands: str = ""


def bare(cell: str) -> str:
    """The cell without padding and quotes, and with a plain minus sign."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
        cell = cell.translate(_ARABIC)
    return cell.strip(_PADDING)


def kind_of(cell: str) -> str:
    """Whether a bare cell is "missing", a "number", a "clock" time or "text"."""
    if _NUMBER.fullmatch(cell) or _NUMBER.fullmatch(re.sub(_GROUPING_SPACE, "", cell)):
        return "number"
    if cell.lower() in MISSING:
        return "missing"
    return "clock" if _STAMP.fullmatch(cell) else "text"


def style_of(cells: Sequence[str]) -> Style:
    """The style of a column, from a sample of its bare cells."""
    kinds = [kind_of(cell) for cell in cells[:: len(cells) // 200 + 1]]
    kind = max(("number", "clock", "text"), key=kinds.count)
    if kind != "number":
        return Style(kind)
    marked = {mark: [cell for cell in cells if mark in cell] for mark in ".,"}
    for mark, other in (".,", ",."):
        # 1.234 is a thousand only if no cell denies it, and it stands among hundreds.
        grouped = re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{other}]\d*)?")
        if marked[mark] and all(grouped.fullmatch(cell) for cell in marked[mark]):
            hundreds = any(re.fullmatch(r"[-+]?\d{3}", cell) for cell in cells)
            if hundreds or any(other in cell or cell.count(mark) > 1 for cell in marked[mark]):
                return Style(kind, other, mark)
    return Style(kind, "," if len(marked[","]) > len(marked["."]) else ".")


def to_numbers(cells: Series, style: Style) -> tuple[Signal, Mask]:
    """A column as floats (seconds, for a clock), and which of its cells made no sense."""
    import pandas as pd

    if style.kind == "number" and cells.dtype.kind in "iuf":
        return cells.to_numpy(float), np.zeros(len(cells), bool)
    text = cells.astype(object).fillna("").astype(str).map(bare)
    if style.kind == "clock":
        values = _clock_seconds(text)
    else:
        plain = text.str.replace(_GROUPING_SPACE, "", regex=True)
        if style.thousands:
            plain = plain.str.replace(style.thousands, "", regex=False)
        plain = plain.str.replace(style.decimal, ".", regex=False)
        values = pd.to_numeric(plain, errors="coerce").to_numpy(float)
    return values, np.isnan(values) & ~text.str.lower().isin(MISSING).to_numpy()


def unwrap(seconds: Signal) -> Signal:
    """Carry a clock on past the full hour, noon or midnight at which it starts again."""
    steps = np.diff(seconds, prepend=seconds[:1])
    turns = np.zeros(len(seconds))
    for period in (3600, 86400):
        turns[(steps < -0.9 * period) & (steps >= -period)] = period
    turns[(steps < -43140) & (steps >= -43200)] = 43200
    return seconds + np.cumsum(turns)


def _clock_seconds(text: Series) -> Signal:
    import pandas as pd

    if text.str.match(r"\d{4}-\d\d-\d\d[ T]").any():
        stamps = pd.to_datetime(
            text.str.replace(",", "."), format="ISO8601", utc=True, errors="coerce"
        )
        if stamps.notna().mean() > 0.5:
            return (stamps - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy(float)
    parts = text.str.extract(_CLOCK)
    hours, minutes, whole = (parts[i].astype(float).to_numpy() for i in range(3))
    fraction = ("0." + parts[3].fillna("0")).astype(float).to_numpy()
    half = parts[4].fillna("").str.lower().to_numpy()
    hours = np.where(half == "", hours, hours % 12 + 12 * (half == "pm"))
    return 3600 * np.nan_to_num(hours) + 60 * minutes + whole + fraction
