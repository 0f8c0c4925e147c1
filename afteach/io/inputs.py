"""Which files a recording is read from, so that no output replaces one of them."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from afteach.io.listing import other_parts


def files_of(file: Path) -> set[Path]:
    """`file`, and all that is read through it: samples, segments, and the segments' samples."""
    parts = [file.parent / name for name in other_parts(file)]
    return {file, *parts} | {file.parent / name for part in parts for name in other_parts(part)}


def identities(paths: Iterable[Path]) -> set[object]:
    """Their full names, and their numbers on the disk, which hold where letter case does not."""
    found: set[object] = set()
    for path in paths:
        with suppress(OSError, ValueError):
            found.add(os.path.normcase(os.path.realpath(path)))
            if (about := path.stat()).st_ino:
                found.add((about.st_dev, about.st_ino))
    return found
