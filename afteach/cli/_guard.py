"""What `afteach extract` must not replace: any of its inputs, or unasked another's results."""

from __future__ import annotations

import csv
import os
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from afteach.io._listing import _other_parts
from afteach.io.loading import find_file
from afteach.io.spreadsheet import as_text


def inputs_of(sources: Iterable[str]) -> set[object]:
    """The identities of every file that reading `sources` opens, or would if it were there."""
    files = set()
    for source in sources:
        files.add(path := Path(os.path.expanduser(source)))
        with suppress(OSError, ValueError):  # load will say what is wrong
            if found := find_file(path):
                parts = [found.parent / name for name in _other_parts(found)]
                files |= {found, *parts}
                files |= {found.parent / name for part in parts for name in _other_parts(part)}
    return {identity for file in files for identity in _identities(file)}


def refuse_inputs(targets: Sequence[Path], inputs: Collection[object]) -> None:
    """Raise if a target is an input, under whatever name or link."""
    for target in targets:
        if any(identity in inputs for identity in _identities(target)):
            raise FileExistsError(f"Its output {target} is an input too. Choose another --out.")


def refuse_another(table: Path, source: str) -> None:
    """Raise if `table` holds the indices of another recording: overwriting is then bad advice."""
    try:
        with open(table, encoding="utf-8-sig", errors="replace", newline="") as file:
            owner = next(csv.DictReader(file))["recording"]
    except (OSError, csv.Error, StopIteration, KeyError):
        return
    if owner and owner != as_text(source) and not inputs_of([owner]) & inputs_of([source]):
        raise FileExistsError(f"{table} holds the results of {owner}. Choose another --out.")


def _identities(path: Path) -> list[object]:
    """Its full name, and its number on the disk, which also holds where letter case does not."""
    found: list[object] = []
    with suppress(OSError, ValueError):
        found.append(os.path.normcase(os.path.realpath(path)))
        about = path.stat()
        found += [(about.st_dev, about.st_ino)] * bool(about.st_ino)
    return found
