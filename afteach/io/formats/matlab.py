"""The variables of a MATLAB file: formats 4 to 7 through SciPy, 7.3 through pymatreader."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from afteach.core import MAX_VALUES
from afteach.core._warning import muted
from afteach.io.libraries import library
from afteach.io.source import parsing

BEST_COMPRESSION = 1100  # zlib's is 1032 to 1; a file that claims more does not hold it
_KIND = "a MATLAB file"


def read_matlab(path: Path) -> Mapping[str, Any]:
    """Every variable, once it is known that they keep to the limit."""
    from scipy.io import loadmat, whosmat

    with open(path, "rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            return _read_hdf5(path)
    with parsing(_KIND):
        size = sum(math.prod(map(int, shape)) for _, shape, _ in whosmat(path, appendmat=False))
    _check(size)
    with parsing(_KIND):
        contents = loadmat(path, appendmat=False, simplify_cells=True)
    return {name: value for name, value in contents.items() if not name.startswith("__")}


def _read_hdf5(path: Path) -> Mapping[str, Any]:
    h5py, pymatreader = library("h5py"), library("pymatreader")
    values = claimed = 0
    with parsing(_KIND), h5py.File(path, "r") as file:
        names: list[str] = []
        file.visit_links(names.append)
        for name in names:
            is_inside = isinstance(file.get(name, getlink=True), h5py.HardLink)
            item = file[name] if is_inside else None
            if (
                item is None
                or getattr(item, "external", None)
                or getattr(item, "is_virtual", False)
            ):
                raise ValueError("it refers to other files")
            if isinstance(item, h5py.Dataset):
                values += item.size or 0
                claimed += (item.size or 0) * item.dtype.itemsize
    _check(values)
    with parsing(_KIND), muted():  # of classes that it skips
        if claimed > BEST_COMPRESSION * path.stat().st_size:
            raise ValueError("it claims more than it holds")
        return _sorted(pymatreader.read_mat(path))


def _check(values: int) -> None:
    if values > MAX_VALUES:
        raise ValueError(f"It claims {values:,} values; the limit is {MAX_VALUES:,}.")


def _sorted(struct: Any) -> Any:
    """The format keeps no order of variables, and pymatreader's changes from run to run."""
    if not isinstance(struct, Mapping):
        return struct
    return {name: _sorted(struct[name]) for name in sorted(struct) if not name.startswith("#")}
