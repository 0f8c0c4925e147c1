"""Getting files from the server, whole and checked or not at all."""

from __future__ import annotations

import hashlib
import os
import re
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from data_fetch import connection
from data_fetch.connection import CONNECT_SECONDS as CONNECT_SECONDS
from data_fetch.connection import MEMORY_SECONDS as MEMORY_SECONDS
from data_fetch.connection import PHYSIONET as PHYSIONET
from data_fetch.connection import STALL_SECONDS as STALL_SECONDS
from data_fetch.connection import Busy, DownloadError, Lasting, obstacle, server
from data_fetch.databases import Database

if TYPE_CHECKING:
    import requests

PAUSES = (0.5, 2.0, 4.0)  # seconds before each further attempt
MOST_WAITS = 10  # how often a file may be put off with Retry-After
LARGEST_FILE = 200_000_000  # bytes; the longest record has 28 MB, so more is not what we asked for

Answer = TypeVar("Answer")
_checksums: dict[str, dict[str, str]] = {}


def download(database: Database, file: str, folder: Path) -> None:
    """Put one file of a database below `folder`, once its SHA-256 is right.

    What has arrived is also kept in a hidden file, from which a later run goes on. Kernels may
    share that file: all write the same bytes to the same places, and each checks its own copy.
    """
    checksum = _listed(database, file)[file]
    target = folder / database.folder / file
    target.parent.mkdir(parents=True, exist_ok=True)
    kept, content = target.with_name(f".{target.name}.part"), bytearray()
    with suppress(OSError):
        content += kept.read_bytes()

    def is_right() -> bool:
        return hashlib.sha256(content).hexdigest() == checksum

    def attempt() -> None:
        if not is_right():
            _read_the_rest(database, file, content, kept)
        if not is_right():
            content.clear()
            _discard(kept)
            raise DownloadError(f"{file} arrived damaged (wrong SHA-256)")

    _with_retries(attempt, content.__len__)
    with whole_or_nothing(target) as partial:
        partial.write_bytes(content)
    _discard(kept)


@contextmanager
def whole_or_nothing(target: Path) -> Iterator[Path]:
    """A name to write to, which becomes `target` at the end.

    Each writer has a name of its own, so nobody sees half a file, however many fetch it at once.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.{uuid.uuid4().hex}.part")
    try:
        yield partial
        try:
            partial.replace(target)
        except PermissionError:  # Windows, when another kernel was first and is reading it
            if not target.is_file():
                raise
    finally:
        partial.unlink(missing_ok=True)


def _listed(database: Database, wanted: str = "") -> dict[str, str]:
    """The SHA-256 of each file on the server; asked for again if `wanted` is not among them."""
    url = f"{server()}/{database.folder}"
    if url not in _checksums or (wanted and wanted not in _checksums[url]):
        _checksums[url] = _with_retries(lambda: _read_checksums(database, wanted))
    return _checksums[url]


def _read_checksums(database: Database, wanted: str) -> dict[str, str]:
    with connection.request("GET", f"{database.folder}/SHA256SUMS.txt") as response:
        if response.status_code != 200:
            raise connection.status_error(response.status_code, "SHA256SUMS.txt")
        listing = b"".join(_chunks(response)).decode("latin-1")
    lines = re.findall(r"^([0-9a-f]{64}) [ *]?(\S+)", listing, re.M)
    checksums = {file: checksum for checksum, file in lines}
    if not checksums or (wanted and wanted not in checksums):
        raise DownloadError(
            f"the server gave no checksum for {wanted or database.name} "
            "(is a login page in the way?)"
        )
    return checksums


def _read_the_rest(database: Database, file: str, content: bytearray, kept: Path) -> None:
    """Extend `content` and `kept` to the end of the file, or as far as the connection holds."""
    from tqdm import tqdm

    headers = {"Accept-Encoding": "identity"}  # a range counts the bytes as they are sent
    headers |= {"Range": f"bytes={len(content)}-"} if content else {}
    with connection.request("GET", f"{database.folder}/{file}", headers) as response:
        if response.status_code in (200, 416):  # it starts again, or we hold too much
            content.clear()
            _discard(kept)
        if response.status_code not in (200, 206):
            raise connection.status_error(response.status_code, file)
        length = response.headers.get("Content-Length", "")
        bar = tqdm(
            desc=f"{database.name}/{Path(file).name}",
            initial=len(content),
            total=len(content) + int(length) if length.isdecimal() else None,
            unit="B",
            unit_scale=True,
            leave=False,
            disable=None if sys.stderr is sys.__stderr__ else False,  # not in a redirected log
        )
        with bar, open(kept, "wb", buffering=0, opener=_without_emptying) as copy:
            copy.seek(len(content))
            for chunk in _chunks(response):
                content += chunk
                copy.write(chunk)
                bar.update(len(chunk))


def _without_emptying(path: str, flags: int) -> int:
    return os.open(path, flags & ~os.O_TRUNC, 0o666)


def _chunks(response: requests.Response) -> Iterator[bytes]:
    import requests

    size = 0
    try:
        for chunk in response.iter_content(16384):
            if (size := size + len(chunk)) > LARGEST_FILE:
                raise Lasting("the server sent far more than any record holds")
            yield chunk
    except requests.RequestException as error:
        raise connection.explained(error) from error


def _discard(kept: Path) -> None:
    with suppress(OSError):  # it is gone, or another kernel has it open on Windows
        kept.unlink()


def _with_retries(attempt: Callable[[], Answer], progress: Callable[[], int] = int) -> Answer:
    """Try until it works. An attempt that gets further than all before it is not counted."""
    failures, waits, furthest = 0, 0, progress()
    while True:
        try:
            return attempt()
        except Lasting:
            raise
        except Busy:
            if (waits := waits + 1) > MOST_WAITS:
                raise
            connection.pause(PAUSES[0])  # even if it says "in 0 seconds"
        except DownloadError as error:
            if progress() > furthest:
                failures, furthest = 0, progress()
            elif error.__cause__ is not None:  # the connection failed: for this file, or for all?
                connection.doubt()
                if failures and obstacle():
                    raise
            if failures == len(PAUSES):
                raise
            connection.pause(PAUSES[failures])
            failures += 1
