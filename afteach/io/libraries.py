"""The readers in the extra `devices`, which are imported only when a file needs one."""

from __future__ import annotations

import sys
from importlib import import_module
from typing import Any

from afteach.io.source import Unreadable

EXTRA = ("bioread", "defusedxml", "ecgdatakit", "h5py", "openpyxl", "pydicom", "pymatreader")


def library(name: str) -> Any:
    """The module, or an error that gives the command which installs it."""
    try:
        return import_module(name)
    except ImportError as error:
        raise Unreadable(
            f"Reading it needs {name.partition('.')[0]}, of the extra 'afteach[devices]'. Run: "
            f'"{sys.executable}" -m pip install {" ".join(EXTRA)}'
        ) from error
