"""Excel workbooks. A sheet is written out as text, and then read as any other table is."""

from __future__ import annotations

import csv
import zipfile
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, TextIO

from afteach.core import MAX_LEADS
from afteach.core.warning import muted
from afteach.io.formats.text import read_text
from afteach.io.source import Source, Unreadable, choose_part, library

MAX_ROWS = 2**20  # Excel's own limit
MAX_PACKING = 100  # sheets of numbers unpack to 3 to 30 times their size
MAX_OTHER_BYTES = 32 * 2**20  # of the texts and styles, which are held in memory whole
MAX_GROWTH = 3  # of a sheet as text; only a long text that many cells share makes it larger
SMALLEST_SHEET = 5000  # bytes; less is a title or a few remarks


def is_workbook(path: Path, head: bytes) -> bool:
    """Whether a file is a zip with a workbook in it, or is named so and was cut short."""
    if not head.startswith(b"PK\x03\x04"):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return path.suffix.lower() in (".xlsx", ".xlsm")


def open_workbook(path: Path, fs: float | None, variable: str | None) -> Source:
    """The largest sheet, or the one whose title or number ("sheet2") is `variable`."""
    library("defusedxml")  # openpyxl refuses entities only if this is there
    openpyxl = library("openpyxl")
    sizes = _unpacked_sizes(path)
    with (
        open(path, "rb") as file,
        TemporaryFile("w+", encoding="utf-8", errors="replace") as text,
        muted(UserWarning),  # of styles and the like
    ):
        sheets = openpyxl.load_workbook(
            file, read_only=True, data_only=True, keep_links=False
        ).worksheets
        filled = [sizes[sheet._worksheet_path] for sheet in sheets]
        filled = [size * (size >= min(SMALLEST_SHEET, max(filled))) for size in filled]
        titles = {sheet.title: f"sheet{i + 1}" for i, sheet in enumerate(sheets)}
        number, doubts = choose_part("sheet", filled or [0], titles.get(variable, variable))
        _write(sheets[number], text, MAX_GROWTH * sum(sizes.values()))
        source = read_text(text, text.tell(), fs, word="row")
    source.doubts += doubts
    return source


def _unpacked_sizes(path: Path) -> dict[str, int]:
    """The zip's own list. zipfile never unpacks a member beyond the size that is listed."""
    with zipfile.ZipFile(path) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
    others = sum(
        size
        for name, size in sizes.items()
        if not name.startswith(("xl/worksheets/sheet", "xl/media/", "xl/charts/", "xl/calcChain"))
    )
    total = sum(sizes.values())
    if others > MAX_OTHER_BYTES or total > max(MAX_PACKING * path.stat().st_size, 2**20):
        raise Unreadable(
            f"It would unpack to {total / 1e6:,.0f} MB, beyond the limit for a workbook of its "
            "size. Save the sheet as CSV."
        )
    return sizes


def _write(sheet: Any, text: TextIO, room: int) -> None:
    """Write a sheet's rows, if they keep to the limits."""
    sheet.reset_dimensions()  # what a sheet says of its size is often wrong
    writer = csv.writer(text, delimiter=";", lineterminator="\n")
    wide = width = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), start=1):
        wide += len(row) > 2 * MAX_LEADS
        if number > MAX_ROWS or wide > MAX_LEADS or room < 0:
            raise Unreadable(
                f"Its sheet is beyond the limit of {MAX_ROWS:,} rows or {MAX_LEADS} leads, "
                "or is mostly text. Save the samples as CSV."
            )
        cells = [_cell(value) for value in row]
        while len(cells) > 1 and not cells[-1]:
            cells.pop()
        width = max(width, len(cells))
        if any(cells) and not isinstance(row[len(cells) - 1], str):  # samples, of which some lack
            cells += [""] * (min(width, MAX_LEADS) - len(cells))
        room -= writer.writerow(cells if any(cells) else [])


def _cell(value: Any) -> str:
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if isinstance(value, float):  # with an exponent, 1.234 cannot be taken for a thousand
        return f"{value:.16e}"
    return "" if value is None else " ".join(str(value)[:2000].split())
