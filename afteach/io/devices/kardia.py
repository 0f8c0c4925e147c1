"""Kardia's .atc files, after AliveCor's "ATC File Format Specification 1.7"."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from afteach.core import MAX_VALUES, TWELVE_LEADS
from afteach.io.source import (
    Channel,
    Source,
    Unreadable,
    check_limit,
    in_memory,
    step,
    with_twelve_leads,
)

SIGNATURE = b"ALIVE\0\0\0"
LEADS = {
    f"ecg{mark}".encode(): lead for mark, lead in zip(" 23456789abc", TWELVE_LEADS, strict=True)
}
SIGNED_16_BITS = 1


def open_atc(path: Path) -> Source:
    """A format block and one block for each lead. Those of average beats are passed over."""
    check_limit(path.stat().st_size // 2, MAX_VALUES)
    blocks = dict(_blocks(path.read_bytes()))
    stored = {lead: blocks[key] for key, lead in LEADS.items() if key in blocks}
    if len(blocks.get(b"fmt ", b"")) < 5 or not stored:
        raise Unreadable("It holds no ECG, or was cut short. Copy it again.")
    encoding, fs, nanovolts = struct.unpack_from("<BHH", blocks[b"fmt "])
    if encoding != SIGNED_16_BITS:
        raise Unreadable(f"Its samples are in format {encoding}, which is not read.")
    leads = [np.frombuffer(data, "<i2", len(data) // 2) for data in stored.values()]
    channels = [
        Channel(name, step(nanovolts / 1000, "µV"), fs, len(lead))
        for name, lead in zip(stored, leads, strict=True)
    ]
    return with_twelve_leads(in_memory(channels, leads, "Read as a Kardia file."))


def _blocks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """After the signature and the version, each block is: name, length, content, checksum."""
    start = len(SIGNATURE) + 4
    while start < len(data):
        end = start + 8 + int.from_bytes(data[start + 4 : start + 8], "little")
        if end + 4 > len(data):
            raise Unreadable("It was cut short. Copy it again.")
        block, checksum = data[start:end], int.from_bytes(data[end : end + 4], "little")
        # The specification says CRC32, but the maker's own writer adds up the bytes.
        total = int(np.frombuffer(block, np.uint8).sum()) % 2**32
        if checksum not in (total, zlib.crc32(block)) or not block[:4].strip(b"\0"):
            raise Unreadable("A checksum fails, so it is damaged. Copy it again.")
        yield block[:4], block[8:]
        start = end + 4
