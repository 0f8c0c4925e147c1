"""CSV, TSV and plain text, as spreadsheets and devices save them."""

from __future__ import annotations

import codecs
import csv
import io
import re
from functools import partial
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from afteach.core import MAX_LEADS, MAX_VALUES, Indices, Mask
from afteach.io import _names
from afteach.io.source import Source
from afteach.io.tables.cells import bare, to_numbers, unwrap
from afteach.io.tables.layout import SPACES, Layout, find_delimiter, find_layout, is_comment, split
from afteach.io.tables.table import Column, open_table

HEAD_LINES = 4000  # the layout is worked out from these
CHUNK_ROWS = 500_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_RATE = re.compile(
    r"\b(?:fs|sfreq|sampl\w*[ _]?(?:rate|freq\w*)|abtast(?:rate|frequenz))\b\W*(?:in )?(k?hz)?\W*"
    r"(\d+(?:[.,]\d+)?)\W*(k?hz)?",
    re.I,
)
_UNIT = re.compile(r"\b(?:units?|einheit)\b[\s\"':=,;]+([\w.]+(?: ?\w?V\b)?)", re.I)


def open_text(path: Path, fs: float | None) -> Source:
    """Parse the whole file."""
    with open(path, encoding=_encoding(path), errors="replace") as file:
        lines = [line.rstrip("\n") for line in islice(file, HEAD_LINES)]
        delimiter = find_delimiter(lines)
        file.seek(0)
        if any(len(split(line, delimiter)) > MAX_LEADS + 2 for line in lines[-3:]):
            return _parse(*_turned(lines, delimiter), fs, "column")
        rows = path.stat().st_size * len(lines) / (sum(map(len, lines)) + len(lines) or 1)
        if lines and rows * len(split(lines[-1], delimiter)) > 2 * MAX_VALUES:
            raise ValueError(f"It holds more than the limit of {MAX_VALUES:,} values. Split it.")
        return _parse(file, find_layout(lines, delimiter), fs, "line")


def _encoding(path: Path) -> str:
    with open(path, "rb") as file:
        head = file.read(65536)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for digits, zeros, encoding in ((0, 1, "utf-16-le"), (1, 0, "utf-16-be")):
        if head[zeros::2].count(0) > 0.45 * len(head) and 0 not in head[digits::2]:
            return encoding
    if len(re.findall(rb"[\0-\x08\x0e-\x19]", head.rstrip(b"\0"))) > len(head) / 100:
        raise ValueError("It is not text. Export the recording as CSV, EDF, WFDB or MATLAB.")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"  # digits are the same in every code page, and µ in most
    return "utf-8"


def _turned(lines: list[str], delimiter: str) -> tuple[TextIO, Layout]:
    """A file with one lead in each row, rewritten with one in each column."""
    rows = [split(line, delimiter) for line in lines]
    leads = [row for row in rows if len(row) > MAX_LEADS]
    if len(leads) > MAX_LEADS:
        raise ValueError(f"It has {len(leads[0])} columns; the limit is {MAX_LEADS} leads.")
    text = io.StringIO()
    csv.writer(text, delimiter=";", lineterminator="\n").writerows(zip_longest(*leads))
    text.seek(0)
    layout = find_layout([line.rstrip("\n") for line in islice(text, HEAD_LINES)], ";")
    layout.preamble += [
        line for line, row in zip(lines, rows, strict=True) if len(row) <= MAX_LEADS
    ]
    text.seek(0)
    return text, layout


def _parse(file: TextIO, layout: Layout, fs: float | None, word: str) -> Source:
    columns, lines, empty, footer = _read_columns(file, layout, word)
    about = "\n".join(layout.preamble)
    stated_unit = _UNIT.search(about)
    if stated_unit and _names.millivolts(stated_unit[1]):
        for column in columns:
            if (
                not column.unit
                and _names.is_ecg(column.name, "") is not False
                and not (
                    _names.is_time(column.name, "") or np.all(np.diff(column.values[:5000]) > 0)
                )
            ):
                column.unit = stated_unit[1]
    source = open_table(columns, _stated_rate(about), fs, lambda row: f"{word} {lines[row]}")
    source.comments = layout.preamble
    if footer:
        source.notes.append(f"The text from {word} {footer} on was left out.")
    untimed = len(source.channels) == len(columns)
    if untimed and len(empty):
        # With no time column, nothing tells an empty row from a missing sample.
        in_a_row = bool(np.any(empty[2:] - empty[:-2] == 2))
        (source.doubts if in_a_row else source.notes).append(
            f"Skipped {len(empty)} empty rows, first at {word} {empty[0]}. "
            "If they are missing samples, write NaN in them."
        )
    return source


def _stated_rate(about: str) -> float | None:
    found = _RATE.search(about)
    if not found:
        return None
    if "khz" in f"{found[1]}{found[3]}".lower():
        return 1000 * float(found[2].replace(",", "."))
    return float(re.sub(r"^(\d\d?)[.,](\d{3})$", r"\1\2", found[2]).replace(",", "."))


def _read_columns(
    file: TextIO, layout: Layout, word: str
) -> tuple[list[Column], Indices, Indices, int | None]:
    """The columns, each row's line, the empty lines among them, and a footer's first line."""
    import pandas as pd

    styles, width = layout.styles, len(layout.styles)
    for _ in range(layout.first):
        file.readline()
    beginning = file.tell()
    if any(split(file.readline().rstrip("\n"), layout.delimiter)[width + 1 :]):
        raise _ragged(layout.first + 1, word)  # pandas would only warn of the first row
    file.seek(beginning)
    commas = layout.delimiter != "," and any(style.decimal == "," for style in styles)
    read = partial(
        pd.read_csv,
        file,
        sep=r"\s+" if layout.delimiter == SPACES else layout.delimiter,
        decimal="," if commas else ".",
        names=range(width + 1),
        dtype={i: str for i, style in enumerate(styles) if style.thousands},
        index_col=False,
        skipinitialspace=True,
        skip_blank_lines=False,
        keep_default_na=False,
        na_values=[""],
        low_memory=False,
        chunksize=CHUNK_ROWS,
    )
    values: list[list[np.ndarray]] = [[] for _ in styles]
    faults: list[list[tuple[int, str]]] = [[] for _ in styles]
    kept, empty, sound = [], [], []
    try:
        for chunk in read():
            numbers = chunk.index.to_numpy() + layout.first + 1
            blank, remark = _blank_and_remark(chunk)
            empty.append(numbers[blank])
            chunk, numbers = chunk[~blank & ~remark], numbers[~blank & ~remark]
            extra = pd.to_numeric(chunk[width], errors="coerce").notna().to_numpy()
            if extra.any():
                raise _ragged(numbers[extra.argmax()], word)
            wrong = np.zeros((len(chunk), width), bool)
            for i, style in enumerate(styles):
                if style.kind == "text":
                    values[i].append(np.full(len(chunk), np.nan))
                    continue
                column, wrong[:, i] = to_numbers(chunk[i], style)
                values[i].append(column)
                if wrong[:, i].any():
                    row = wrong[:, i].argmax()
                    faults[i].append((numbers[row], str(chunk[i].iloc[row])))
            kept.append(numbers)
            sound.append(~wrong[:, [style.kind == "text" for style in styles].index(False)])
    except pd.errors.ParserError as error:
        found = re.search(r"in line (\d+), saw", str(error))
        if found:
            raise _ragged(int(found[1]) + layout.first, word) from None
        raise ValueError("A quotation mark is never closed. Remove it.") from None

    lines, is_sound = np.concatenate(kept), np.concatenate(sound)
    end = len(lines) - int(is_sound[::-1].argmax())  # rows of text at the very end are a footer
    columns = []
    for i, (name, unit, style) in enumerate(zip(layout.names, layout.units, styles, strict=True)):
        series = np.concatenate(values[i])[:end]
        values[i].clear()
        fault = ""
        if faults[i] and faults[i][0][0] <= lines[end - 1]:
            line, cell = faults[i][0]
            fault = (
                f"{word.capitalize()} {line} has {cell[:30]!r} where {name or 'its column'} "
                "should have a number; a missing sample is written NaN."
            )
        elif style.kind == "text":
            fault = f"{name or 'That column'} holds text, not numbers."
        if style.kind == "clock":
            series, unit = unwrap(series), "s"
        if name or fault or not np.isnan(series).all():
            columns.append(
                Column(name, unit, series, style.kind != "text", style.kind == "clock", fault)
            )
    gaps = np.concatenate(empty)
    footer = int(lines[end]) if end < len(lines) else None
    return columns, lines[:end], gaps[gaps < lines[end - 1]], footer


def _blank_and_remark(chunk: Any) -> tuple[Mask, Mask]:
    """Which rows are empty, and which are comments."""
    blank, remark = chunk.loc[:, 1:].isna().all(axis=1).to_numpy(), np.zeros(len(chunk), bool)
    if chunk[0].dtype.kind in "iuf":
        return blank & chunk[0].isna().to_numpy(), remark
    first = chunk[0].astype(object).fillna("").astype(str).map(bare)
    return blank & (first == "").to_numpy(), first.map(is_comment).to_numpy(bool)


def _ragged(line: int, word: str) -> ValueError:
    return ValueError(
        f"{word.capitalize()} {line} has more cells than the others. Mend or remove it."
    )
