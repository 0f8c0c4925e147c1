"""A progress bar that stays out of logs."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")


def counted(
    items: Iterable[Item], total: int, unit: str, shown: bool = True, label: str = ""
) -> Iterable[Item]:
    """`items`, with a bar on a terminal or in a notebook, and none in a file or a pipe."""
    is_watched = (sys.stderr and sys.stderr.isatty()) or "ipykernel" in sys.modules
    return tqdm(items, label, total, unit=unit, leave=False, disable=not (shown and is_watched))
