"""Writing files so that they all appear, whole, or none does."""

from __future__ import annotations

import errno
import os
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from afteach.io.stopping import tidily

_NO_ROOM = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "your share of the disk is full",
    errno.EFBIG: "the file is larger than this disk allows",
}
_PROBE = 2**16  # bytes: more than the rest of a disk's last block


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
    with tidily(), ExitStack() as afterwards:
        afterwards.callback(shutil.rmtree, scratch, ignore_errors=True)
        new, old = scratch / "new", scratch / "old"
        try:
            new.mkdir(parents=True)
            old.mkdir()
        except OSError as error:
            plain = OSError(f"Cannot write in {folder} ({error.strerror}). Choose another.")
            raise _no_room(error, folder) or plain from error
        try:
            yield new
        except OSError as error:
            if full := _no_room(error if error.errno else _write_more(new), folder):
                raise full from error
            raise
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


def _no_room(error: OSError | None, folder: Path) -> OSError | None:
    """The error in plain words, if its cause is a lack of room."""
    if error is None or error.errno not in _NO_ROOM:
        return None
    cause = f"{_NO_ROOM[error.errno]} ({os.strerror(error.errno)})"
    full = OSError(f"Cannot write in {folder}: {cause}. Make room, or choose another folder.")
    full.errno = error.errno
    return full


def _write_more(folder: Path) -> OSError | None:
    """Why the files cannot grow. NumPy, which writes EDF and WFDB, only says that they did not."""
    try:
        for path in filter(Path.is_file, folder.iterdir()):
            with open(path, "ab") as file:
                file.write(bytes(_PROBE))
    except OSError as error:
        return error
    return None


def _place(file: Path, target: Path) -> None:
    try:
        os.link(file, target)  # unlike a rename, this fails if the name was taken meanwhile
    except OSError:  # taken, or a file system without links
        refuse_existing([target], overwrite=False)
        os.replace(file, target)
