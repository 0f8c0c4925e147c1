"""Opening a text file in whatever encoding it was saved."""

from __future__ import annotations

import codecs
import re
from pathlib import Path
from typing import TextIO

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def open_decoded(path: Path) -> TextIO:
    """The file as text, with every kind of line end as "\\n"."""
    return open(path, encoding=_encoding(path), errors="replace")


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
