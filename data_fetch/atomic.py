"""Writing files so that they all appear, whole, or none does."""

from __future__ import annotations

import errno
import os
import shutil
import socket
import uuid
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

# A folder may be shared, and a process number means something on one computer only.
_SCRATCH = f".afteach-{zlib.crc32(socket.gethostname().encode()):08x}"


@contextmanager
def whole_or_nothing(targets: Sequence[Path], overwrite: bool) -> Iterator[Path]:
    """A scratch folder to write the files in; afterwards they move to `targets`, in order.

    The targets lie in one folder, which is made if need be. Without `overwrite`, a name that is
    taken raises FileExistsError. Each writer has a scratch folder of its own.
    """
    folder = targets[0].parent
    _clear_after_killed_writers(folder)
    # Not tempfile's: that is its owner's alone, and on Windows files keep such rights when moved.
    scratch = folder / f"{_SCRATCH}-{os.getpid()}-{uuid.uuid4().hex[:8]}"
    placed = []
    try:
        (scratch / "new").mkdir(parents=True)
        (scratch / "old").mkdir()
        yield scratch / "new"
        for target in targets:
            if overwrite and os.path.lexists(target) and target != targets[-1]:
                os.replace(target, scratch / "old" / target.name)  # until the last is in place
            _place(scratch / "new" / target.name, target, overwrite)
            placed.append(target)
    finally:
        for target in placed if len(placed) < len(targets) else ():
            target.unlink()
        _clear(scratch)


def _place(file: Path, target: Path, overwrite: bool) -> None:
    with suppress(OSError):  # the name is taken, or the file system has no links
        return os.link(file, target)  # unlike a rename, it replaces nothing
    if os.path.lexists(target) and not overwrite:
        raise FileExistsError(errno.EEXIST, "Choose another name: this exists", str(target))
    os.replace(file, target)


def _clear(scratch: Path) -> None:
    """Put back what was moved aside and got no successor, and delete the rest."""
    for previous in scratch.glob("old/*"):
        if not os.path.lexists(scratch.parent / previous.name):
            os.replace(previous, scratch.parent / previous.name)
    shutil.rmtree(scratch, ignore_errors=True)


def _clear_after_killed_writers(folder: Path) -> None:
    for scratch in folder.glob(f"{_SCRATCH}-*-*"):
        import psutil

        with suppress(OSError, ValueError):  # another user's
            if not psutil.pid_exists(int(scratch.name.split("-")[2])):
                _clear(scratch)
