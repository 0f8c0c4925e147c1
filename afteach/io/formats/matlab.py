"""The variables of a MATLAB file: formats 4 to 7 through SciPy, 7.3 through pymatreader."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from afteach.core import MAX_VALUES
from afteach.core.warning import muted
from afteach.io.formats import hdf5
from afteach.io.libraries import library
from afteach.io.source import check_limit


def read_matlab(path: Path) -> Mapping[str, Any]:
    """Every variable, once it is known that they keep to the limit."""
    from scipy.io import loadmat, whosmat

    with open(path, "rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            hdf5.check_contents(path)
            with muted():  # of classes that it skips
                return _sorted(library("pymatreader").read_mat(path))
        check_limit(sum(math.prod(map(int, shape)) for _, shape, _ in whosmat(file)), MAX_VALUES)
        contents = loadmat(file, simplify_cells=True)
    return {name: value for name, value in contents.items() if not name.startswith("__")}


def _sorted(struct: Any) -> Any:
    """The format keeps no order of variables, and pymatreader's changes from run to run."""
    if not isinstance(struct, Mapping):
        return struct
    return {name: _sorted(struct[name]) for name in sorted(struct) if not name.startswith("#")}
