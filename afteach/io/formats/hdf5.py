"""What is checked in any HDF5 file before its samples are read."""

from __future__ import annotations

from pathlib import Path

from afteach.core import MAX_VALUES
from afteach.io.source import Unreadable, check_limit, library

SIGNATURE = b"\x89HDF\r\n\x1a\n"
BEST_COMPRESSION = 1100  # zlib's is 1032 to 1; a file that claims more does not hold it


def check_contents(path: Path) -> None:
    """Refuse a file that is beyond the limit, refers to others, or claims more than it holds."""
    h5py = library("h5py")
    values = claimed = 0
    is_whole = True
    with h5py.File(path, "r") as file:
        names: list[str] = []
        file.visit_links(names.append)
        for name in names:
            item = file[name] if isinstance(file.get(name, getlink=True), h5py.HardLink) else None
            if isinstance(item, h5py.Dataset):
                values += item.size or 0
                claimed += (item.size or 0) * item.dtype.itemsize
                is_whole &= not (item.external or item.is_virtual)
            is_whole &= item is not None
    if not is_whole:
        raise Unreadable("It refers to other files, which are not opened. Save it as one file.")
    check_limit(values, MAX_VALUES)
    if claimed > BEST_COMPRESSION * path.stat().st_size:
        raise Unreadable("It is damaged: it claims more than it holds. Export or copy it again.")
