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
    with h5py.File(path, "r") as file:
        names: list[str] = []
        file.visit_links(names.append)
        own = [file[n] for n in names if isinstance(file.get(n, getlink=True), h5py.HardLink)]
        arrays = [item for item in own if isinstance(item, h5py.Dataset) and item.size]
        if len(own) < len(names) or any(array.external or array.is_virtual for array in arrays):
            raise Unreadable("It refers to other files, which are not opened. Save it as one file.")
        check_limit(sum(array.size for array in arrays), MAX_VALUES)
        claimed = sum(array.nbytes for array in arrays)
    if claimed > BEST_COMPRESSION * path.stat().st_size:
        raise Unreadable("It is damaged: it claims more than it holds. Export or copy it again.")
