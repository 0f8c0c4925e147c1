"""Writing files so that they all appear, whole, or none does."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path


def refuse_existing(targets: Sequence[Path], overwrite: bool) -> None:
    """Raise if writing `targets` would replace something unasked."""
    for target in targets:
        if target.is_dir():
            raise IsADirectoryError(f"{target} is a folder. Choose another name.")
        if os.path.lexists(target) and not overwrite:
            raise FileExistsError(f"{target} exists. Choose another name, or pass overwrite=True.")


def refuse_unwritable(folder: Path) -> None:
    """Raise if it is plain already that `folder` cannot be made, or written in."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        reason = "is read-only" if nearest.is_dir() else "is a file"
        raise OSError(f"Cannot write in {folder} ({nearest} {reason}). Choose another.")


@contextmanager
def staged(targets: Sequence[Path], overwrite: bool) -> Iterator[Path]:
    """A scratch folder to write the files in; afterwards they move to `targets`, in order."""
    refuse_existing(targets, overwrite)
    folder = targets[0].parent
    # Not tempfile's: that is its owner's alone, and on Windows files keep such rights when moved.
    scratch = folder / f".afteach-{uuid.uuid4().hex[:12]}"
    try:
        scratch.mkdir(parents=True)
    except OSError as error:
        raise OSError(f"Cannot write in {folder} ({error.strerror}). Choose another.") from error
    with ExitStack() as afterwards:
        afterwards.callback(shutil.rmtree, scratch, ignore_errors=True)
        new, old = scratch / "new", scratch / "old"
        new.mkdir()
        old.mkdir()
        yield new
        placed = []
        try:
            for target in targets:
                if overwrite and os.path.lexists(target):
                    os.replace(target, old / target.name)
                _place(new / target.name, target)
                placed.append(target)
        except BaseException:
            for target in placed:
                target.unlink()
            for previous in old.iterdir():
                os.replace(previous, folder / previous.name)
            raise


def _place(file: Path, target: Path) -> None:
    try:
        os.link(file, target)  # unlike a rename, this fails if the name was taken meanwhile
    except OSError:  # taken, or a file system without links
        refuse_existing([target], overwrite=False)
        os.replace(file, target)
