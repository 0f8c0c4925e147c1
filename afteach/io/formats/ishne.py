"""ISHNE 1.0, the standard for Holters (Badilini, 1998).

ecgdatakit reads it too, but only whole, and takes a file that was cut short for a short one.
"""

from __future__ import annotations

import binascii
import struct
from pathlib import Path

import numpy as np

from afteach.core import TWELVE_LEADS, Signal
from afteach.io.source import Channel, Source, check_whole, step, with_twelve_leads

SIGNATURE = b"ISHNE1.0"
FIXED = 522  # bytes of the header, before its free text
MAX_TEXT = 2**24  # bytes; the free text is read for the checksum alone
LEADS = dict(enumerate(["X", "Y", "Z", *TWELVE_LEADS, "ES", "AS", "AI"], start=2))
LEAD_OFF = -32768


def open_ishne(path: Path) -> Source:
    """Read the header, but none of the patient's fields. Samples stay on disk until asked for."""
    with open(path, "rb") as file:
        header = file.read(FIXED)
        checksum, text, claimed, _, stated_start = struct.unpack_from("<H4i", header, 8)
        (n,), (fs,) = struct.unpack_from("<h", header, 156), struct.unpack_from("<h", header, 272)
        size = path.stat().st_size
        if not (header.startswith(SIGNATURE) and 0 < n <= 12 and 0 <= text <= min(MAX_TEXT, size)):
            raise ValueError("this is no header")
        found = binascii.crc_hqx(header[10:] + file.read(text), 0xFFFF)
    # Padding may follow the free text. An offset into the header or past the end is a slip.
    start = stated_start if FIXED + text < stated_start < size else FIXED + text
    held = max(size - start, 0) // (2 * n)
    length = held if claimed <= 0 or claimed == held * n else claimed  # some count all the leads
    check_whole(length, held)

    def read(columns: list[int], first: int, end: int) -> Signal:
        stored = np.fromfile(path, "<i2", (end - first) * n, offset=start + 2 * n * first)
        counts = stored.reshape(-1, n)[:, columns]
        return np.where(counts == LEAD_OFF, np.nan, counts)

    codes, nanovolts = (struct.unpack_from(f"<{n}h", header, place) for place in (158, 206))
    channels = [
        Channel(LEADS.get(code, ""), step(resolution / 1000, "µV"), fs, length)
        for code, resolution in zip(codes, nanovolts, strict=True)
    ]
    doubts = {  # the standard fixes no byte order for the checksum, and many leave it at 0
        "Its checksum fails: the header was damaged, or edited as by an anonymiser.": (
            checksum not in (0, found, int.from_bytes(found.to_bytes(2, "big"), "little"))
        ),
        "Its offset of the first sample cannot be right; the end of the header was taken.": (
            stated_start not in (0, start)
        ),
        f"{size - start - 2 * n * length} bytes after its last sample were left out.": (
            size > start + 2 * n * length
        ),
    }
    source = Source(channels, read, notes=["Read as an ISHNE Holter file."], all_ecg=True)
    source.doubts += [doubt for doubt, holds in doubts.items() if holds]
    return with_twelve_leads(source)
