"""The variables of a MATLAB file: formats 4 to 7 through SciPy, 7.3 through pymatreader."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from afteach.core.warning import muted
from afteach.io.formats import hdf5
from afteach.io.libraries import library
from afteach.io.source import parsing

BEST_COMPRESSION = hdf5.BEST_COMPRESSION
_KIND = "a MATLAB file"


def read_matlab(path: Path) -> Mapping[str, Any]:
    """Every variable, once it is known that they keep to the limit."""
    from scipy.io import loadmat, whosmat

    with open(path, "rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            return _read_hdf5(path)
    with parsing(_KIND):
        size = sum(math.prod(map(int, shape)) for _, shape, _ in whosmat(path, appendmat=False))
    hdf5.check_values(size)
    with parsing(_KIND):
        contents = loadmat(path, appendmat=False, simplify_cells=True)
    return {name: value for name, value in contents.items() if not name.startswith("__")}


def _read_hdf5(path: Path) -> Mapping[str, Any]:
    pymatreader = library("pymatreader")
    hdf5.check_contents(path, _KIND)
    with parsing(_KIND), muted():  # of classes that it skips
        return _sorted(pymatreader.read_mat(path))


def _sorted(struct: Any) -> Any:
    """The format keeps no order of variables, and pymatreader's changes from run to run."""
    if not isinstance(struct, Mapping):
        return struct
    return {name: _sorted(struct[name]) for name in sorted(struct) if not name.startswith("#")}
