"""Getting files from the server, whole and checked or not at all."""

from __future__ import annotations

import hashlib
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from platformdirs import user_cache_dir

from data_fetch import connection
from data_fetch.atomic import whole_or_nothing
from data_fetch.connection import DownloadError, Lasting, obstacle, server
from data_fetch.databases import Database

if TYPE_CHECKING:
    import requests

RETRIES = 3  # of a file, not counting attempts that got further
LARGEST_FILE = 200_000_000  # bytes; the longest record has 28 MB, so more is not what we asked for

Answer = TypeVar("Answer")
_checksums: dict[Path, dict[str, str]] = {}


def cache_folder() -> Path:
    """Where downloads go: `AFTEACH_CACHE`, or the user's cache folder."""
    return Path(os.environ.get("AFTEACH_CACHE") or user_cache_dir("afteach")).expanduser()


def download(database: Database, file: str, folder: Path) -> None:
    """Put one file of a database below `folder`, once its SHA-256 is right.

    What has arrived is also kept in a hidden file, from which a later run goes on. Kernels may
    share that file: all write the same bytes to the same places, and each checks its own copy.
    """
    checksum = checksums(database, file)[file]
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
            _discard(_stored_list(database))  # the next run asks for it again, should it be wrong
            raise DownloadError(f"{file} arrived damaged (wrong SHA-256)")

    _with_retries(attempt, content.__len__)
    with suppress(FileExistsError), whole_or_nothing([target], overwrite=False) as scratch:
        (scratch / target.name).write_bytes(content)  # another kernel may be first
    _discard(kept)


def checksums(database: Database, wanted: str = "") -> dict[str, str]:
    """The SHA-256 of each file on the server; asked for again only if `wanted` is not among them.

    A version of a database never changes, so its list is kept in the cache.
    """
    stored = _stored_list(database)
    if stored not in _checksums:
        _checksums[stored] = _parsed(stored.read_bytes() if os.access(stored, os.R_OK) else b"")
    if not _holds(_checksums[stored], wanted):
        _checksums[stored] = _with_retries(lambda: _read_checksums(database, wanted))
    return _checksums[stored]


def _stored_list(database: Database) -> Path:
    """There is one for each server, since a mirror may hold only some of the files."""
    return cache_folder() / database.folder / f".checksums-{zlib.crc32(server().encode()):08x}"


def _parsed(listing: bytes) -> dict[str, str]:
    lines = re.findall(r"^([0-9a-f]{64}) [ *]?(\S+)", listing.decode("latin-1"), re.M)
    return {file: checksum for checksum, file in lines}


def _holds(listed: dict[str, str], wanted: str) -> bool:
    return wanted in listed if wanted else bool(listed)


def _read_checksums(database: Database, wanted: str) -> dict[str, str]:
    with connection.request("GET", f"{database.folder}/SHA256SUMS.txt") as response:
        if response.status_code != 200:
            raise connection.status_error(response.status_code, "SHA256SUMS.txt")
        listing = b"".join(_chunks(response))
    if not _holds(listed := _parsed(listing), wanted):
        raise DownloadError(
            f"the server gave no checksum for {wanted or database.name} "
            "(is a login page in the way?)"
        )
    stored = _stored_list(database)
    with suppress(OSError), whole_or_nothing([stored], overwrite=True) as scratch:
        (scratch / stored.name).write_bytes(listing)
    return listed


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
    from urllib3 import Retry

    fresh = Retry(RETRIES, **connection.BACKOFF)
    retry, furthest = fresh, progress()
    while True:
        try:
            return attempt()
        except Lasting:
            raise
        except DownloadError as error:
            if progress() > furthest:
                retry, furthest = fresh, progress()
            elif error.__cause__ is not None:  # the connection failed: for this file, or for all?
                connection.doubt()
                if retry.history and obstacle():
                    raise
            if not retry.total:
                raise
            retry = retry.increment()
            retry.sleep()
