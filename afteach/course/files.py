"""Where the lessons are, and how to write without overwriting."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from afteach.io.staging import staged


def lessons() -> list[Path]:
    """The notebooks, in order: those of the checkout, or the ones installed with the package."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "lessons"
    folder = installed if installed.is_dir() else package.parent / "notebooks"
    named = (path for path in folder.glob("*.ipynb") if re.fullmatch(r"\d\d_[a-z_]+", path.stem))
    found = sorted(named)  # not a student's "02_esaf-Copy1.ipynb"
    if not found:
        raise OSError(f"There are no lessons in {folder}. Install afteach again.")
    return found


def write_new(files: Mapping[Path, str]) -> None:
    """Write all the files of one folder or, if one exists or a write fails, none of them."""
    with staged(list(files), overwrite=False) as scratch:
        for path, text in files.items():
            (scratch / path.name).write_text(text, encoding="utf-8", newline="")
