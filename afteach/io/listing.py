"""Which recordings a folder or a database holds."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path

from afteach.io.devices.cardiolab import cardiolab_files
from afteach.io.recognition import ENDINGS
from data_fetch import DATABASES, available

_ABOUT = r"(read_?me|licen[cs]e|credits|records|annotators|\w+sums|change(s|log))\.txt|~\$.*"
# What afteach wrote: a result as CSV, WFDB or EDF, or a table of indices.
_OWN = rb"(?m)^\W*afteach_result=|\A(\xef\xbb\xbf)?recording,|\A0 {7}.{80}Startdate X X X afteach "
_TABLES = (".csv", ".tsv", ".txt", ".xlsx")


def recordings(source: str | os.PathLike[str]) -> list[str]:
    """The recordings in a folder and all below it, or in a database, each as `load` takes it.

    A recording of several files has one entry. Hidden files, files of an ending that is not read,
    read-me files and afteach's own outputs have none. A damaged recording is listed.
    """
    folder = Path(source).expanduser()
    if str(source) and folder.is_dir():
        return [str(path) for path in _below(folder)]
    if str(source).lower() in DATABASES:
        return available(str(source))
    raise FileNotFoundError(
        f"{str(source)!r} is neither a folder nor one of the databases {', '.join(DATABASES)}."
    )


def _below(top: Path) -> Iterator[Path]:
    def fail(error: OSError) -> None:
        raise error

    seen = set()
    for folder, inner, names in os.walk(top, onerror=fail, followlinks=True):
        if (real := os.path.realpath(folder)) in seen:  # a link that leads back
            inner.clear()
            continue
        seen.add(real)
        inner[:] = sorted(name for name in inner if not name.startswith((".", "__MACOSX")))
        files = [Path(folder, name) for name in sorted(names) if not name.startswith(".")]
        skipped = (".atr", ".qrs", *_TABLES * ("RECORDS" in names))  # a database's own lists
        files = [
            f for f in files if f.suffix.lower() in ENDINGS and f.suffix.lower() not in skipped
        ]
        parts = {name for file in files for name in other_parts(file)}
        for file in files:
            is_about = re.fullmatch(_ABOUT, file.name, re.I)
            if not (file.name in parts or is_about or re.search(_OWN, _head(file, 4096))):
                yield file


def other_parts(file: Path) -> Iterator[str]:
    """The files that are read through this one."""
    if file.suffix.lower() == ".hea":
        yield f"{file.stem}.dat"
        for name in re.findall(rb"(?m)^[ \t]*([^#\s]\S*)", _head(file, -1))[1:]:
            yield from (os.fsdecode(name), f"{os.fsdecode(name)}.hea")  # samples, or a segment
    elif file.suffix.lower() == ".txt":
        yield from (part.name for part in cardiolab_files(file) or () if part != file)


def _head(file: Path, size: int) -> bytes:
    try:
        with open(file, "rb") as opened:
            return opened.read(size)
    except OSError:  # load will say what is wrong
        return b""
