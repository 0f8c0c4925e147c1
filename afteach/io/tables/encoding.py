"""Text in whatever encoding it was saved."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TextIO

from afteach.io.source import Unreadable

HEAD = 65536  # bytes that tell the encoding
# Left to choose among all encodings, the library reads "µV" as Chinese.
_USUAL = ["utf_8", "utf_16", "utf_32", "cp1252"]
_UNMARKED = ["utf_16_le", "utf_16_be"]  # in which every digit and line end has a zero byte


def open_decoded(path: Path) -> TextIO:
    """The file as text, with no byte-order mark and with every kind of line end as "\\n".

    It may be in UTF-8, UTF-16 or UTF-32. Any other is read as Windows-1252: digits are the same
    in every code page, and µ in most. A file that is no text raises ValueError.
    """
    from charset_normalizer import from_bytes

    with open(path, "rb") as file:
        head = file.read(HEAD)
    filled = head.rstrip(b"\0")  # loggers pad their files
    is_wide = filled.count(0) > len(filled) / 10
    if is_wide or len(head) == HEAD:  # it must not end in the middle of a character
        head = head[: len(filled) // 4 * 4] if is_wide else filled.rstrip(bytes(range(128, 256)))
    head = head[: len(filled) + len(filled) % 2]
    found = from_bytes(head, cp_isolation=_USUAL + _UNMARKED * is_wide, threshold=10).best()
    encoding = found.encoding.replace("utf_8", "utf_8_sig") if found else "cp1252"
    text = head.decode(encoding, "replace").rstrip("\0")
    if len(re.findall(r"[\0-\x08\x0e-\x19]", text)) > len(text) / 100:
        raise Unreadable("It is not text. Export the recording as CSV, EDF, WFDB or MATLAB.")
    return open(path, encoding=encoding, errors="replace")
