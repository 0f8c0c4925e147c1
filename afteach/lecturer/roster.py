"""The list of students, as `assign` and `mark` take it."""

import csv
import re
import unicodedata
from pathlib import Path

from afteach.io.tables.encoding import open_decoded

_NAME_COLUMN = re.compile(
    r"(?i)((first|last|given|family|full|sur|vor|nach|student'?s?)[ _]?)?names?|students?"
)


def read_students(path: Path) -> list[str]:
    """The names in a file with one on each line, or in the name columns of a table with heads."""
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}. Write one with a name on each line.")
    try:
        with open_decoded(path) as file:
            text = unicodedata.normalize("NFC", file.read())
    except ValueError:
        raise ValueError(f"Save {path} as plain text or CSV, with a name on each line.") from None
    delimiter = max(",;\t", key=text.count)
    lines = (next(csv.reader([line], delimiter=delimiter)) for line in text.splitlines())
    rows = [row for row in lines if "".join(row).strip()]
    if rows and (
        named := [n for n, head in enumerate(rows[0]) if _NAME_COLUMN.fullmatch(head.strip())]
    ):
        if len(rows[0]) > 1:  # under a lone head, "Lee, Ann" is one name
            rows = [[" ".join(row[n] for n in named if n < len(row))] for row in rows]
        del rows[0]
    names = (" ".join(delimiter.join(filter(str.strip, row)).split()) for row in rows)
    if students := list(filter(None, names)):
        return students
    raise ValueError(f"{path} is empty. Write one name on each line.")


def words(name: str) -> tuple[str, ...]:
    """The words of a name, whatever their case and whatever stands between them."""
    text = unicodedata.normalize("NFC", name).casefold()
    return tuple("".join(c if unicodedata.category(c)[0] in "LNM" else " " for c in text).split())
