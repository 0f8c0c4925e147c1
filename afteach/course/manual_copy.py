"""The copy of the manual that lies beside a student's lessons."""

import hashlib
from contextlib import suppress
from pathlib import Path

from afteach.course.files import manual

_DELIVERED = ".delivered"  # in the manual's folder: the checksum of each page that was put there


def deliver_manual(folder: Path) -> None:
    """Keep `folder`/manual up to date. A page that the user has changed is left as it is."""
    home = folder / "manual"
    receipts = home / _DELIVERED
    with suppress(OSError):  # the lessons work without it, as in a read-only checkout
        delivered = receipts.read_text("ascii", "replace").split() if receipts.exists() else []
        for name, source in manual().items():
            target, page = home / name, source.read_bytes().replace(b"../notebooks/", b"../")
            present = _checksum(target.read_bytes()) if target.exists() else None
            if present != _checksum(page) and (present is None or present in delivered):
                target.parent.mkdir(parents=True, exist_ok=True)
                with receipts.open("a") as file:
                    print(_checksum(page), file=file)
                target.write_bytes(page)


def _checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
