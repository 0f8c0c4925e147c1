"""BIOPAC's own .acq files, through bioread."""

from __future__ import annotations

import io
import logging
import math
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from afteach.core import MAX_LEADS, MAX_VALUES, Signal
from afteach.io.source import Channel, Source, check_limit, check_whole, library

REVISIONS = range(30, 256)  # AcqKnowledge 2.0 wrote 30, and 5.0 writes 132 or more
LONGEST_PATTERN = 2**16  # samples after which channels of different rates line up again


def is_acq(path: Path, head: bytes) -> bool:
    """Whether a file begins with a revision and a header's length, in either byte order."""
    return len(head) > 24 and any(
        int.from_bytes(head[2:6], order) in REVISIONS
        and 24 < int.from_bytes(head[6:10], order) < 2**20
        for order in ("little", "big")
    )


def open_acq(path: Path) -> Source:
    """Read the headers. A channel's samples are read when they are first asked for."""
    bioread = library("bioread")
    with _Forwards(path) as file, _quietly():
        reader = bioread.reader_for_streaming(file)
        stored = reader.datafile.channels
        if math.lcm(*(channel.frequency_divider for channel in stored)) > LONGEST_PATTERN:
            raise ValueError("the rates have no common measure")
        if min(channel.point_count for channel in stored) < 0:
            raise ValueError("a length is negative")
        channels = [
            Channel(c.name.strip(), c.units.strip(), round(c.samples_per_second, 6), c.point_count)
            for c in stored
        ]
        check_whole(reader.data_length, path.stat().st_size - reader.data_start_offset, "bytes")
    check_limit(sum(channel.length for channel in channels), MAX_VALUES)
    loaded: dict[int, np.ndarray] = {}

    def read(columns: list[int], first: int, end: int) -> Signal:
        if wanted := sorted(set(columns) - set(loaded)):
            with _Forwards(path) as file, _quietly():
                for column in wanted if reader.is_compressed else ():
                    _check_packed(file, reader.channel_compression_headers[column], stored[column])
                file.seek(0)
                found = bioread.read(file, wanted).channels
                loaded.update({column: found[column].data for column in wanted})
        return np.column_stack([loaded[column][first:end] for column in columns]).astype(float)

    return Source(channels, read, notes=["Read as a BIOPAC file."])


class _Forwards(io.BufferedReader):
    """A file that cannot be led in circles, or made to take memory, by the lengths it states."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))
        self._size = path.stat().st_size
        self._visits: Counter[int] = Counter()

    def read(self, size: int | None = -1) -> bytes:
        place = self.tell()
        self._visits[place] += 1
        if self._visits[place] > MAX_LEADS:  # bioread searches for each channel's type
            raise RuntimeError("a header leads back to itself")
        return super().read(-1 if size is None else min(size, self._size))


@contextmanager
def _quietly() -> Iterator[None]:
    """bioread prints what it cannot parse, which may be the journal with a name in it."""
    logger = logging.getLogger("bioread")
    before, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = before


def _check_packed(file: Any, header: Any, channel: Any) -> None:
    """A compressed channel must unpack to the length that it claims, and no further."""
    file.seek(header.compressed_data_offset)
    packed = file.read(header.compressed_data_len)
    if len(zlib.decompressobj().decompress(packed, channel.data_length + 1)) != channel.data_length:
        raise ValueError("a channel has another length than it claims")
