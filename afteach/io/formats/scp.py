"""SCP-ECG (EN 1064), which European carts and handheld recorders write."""

from __future__ import annotations

import struct
from pathlib import Path

from afteach.io.formats.resting import check_values, open_resting
from afteach.io.source import Source, parsing

MAX_BYTES = 16 * 2**20  # the format allows 64 kB for each of 255 leads
LEAD_DEFINITIONS = 3  # the number of that section
_KIND = "an SCP-ECG file"


def is_scp(head: bytes) -> bool:
    """Whether section 0 follows the checksum and the size, and points to itself at byte 7."""
    return head[8:10] == head[22:24] == b"\0\0" and head[28:32] == b"\7\0\0\0"


def open_scp(path: Path) -> Source:
    """Check what the leads claim, before the library takes memory for them."""
    with open(path, "rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(f"It is larger than the limit for SCP-ECG, {MAX_BYTES // 2**20} MB.")
    with parsing(_KIND, private=True):
        pointers = struct.iter_unpack("<HII", data[22 : 6 + int.from_bytes(data[10:14], "little")])
        claims = []
        for number, length, start in pointers:
            if number == LEAD_DEFINITIONS and length:
                body = data[start + 15 :][: 2 + 9 * 255]  # bytes count from 1; a header has 16
                spans = list(struct.iter_unpack("<IIB", body[2 : 2 + 9 * body[0]]))
                claims.append(len(spans) * max(last for _, last, _ in spans))
        claimed = max(claims)
    check_values(claimed)
    return open_resting(path, _KIND, "scp_ecg", "SCPECGParser")
