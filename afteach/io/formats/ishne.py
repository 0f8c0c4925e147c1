"""ISHNE 1.0, the standard for Holters (Badilini, 1998).

ecgdatakit reads it too, but only whole, and takes a file that was cut short for a short one.
"""

from __future__ import annotations

import binascii
import struct
from pathlib import Path

import numpy as np

from afteach.core import TWELVE_LEADS, Signal
from afteach.io.source import Channel, Source
from afteach.io.stored_leads import step, with_twelve_leads

SIGNATURE = b"ISHNE1.0"
FIXED = 522  # bytes of the header, before its free text
MAX_TEXT = 2**24  # bytes; the free text is read for the checksum alone
LEADS = dict(enumerate(["X", "Y", "Z", *TWELVE_LEADS, "ES", "AS", "AI"], start=2))
LEAD_OFF = -32768
_DAMAGED = "It is damaged or cut short, or is not an ISHNE file. Export or copy it again."


def open_ishne(path: Path) -> Source:
    """Read the header, but none of the patient's fields. Samples stay on disk until asked for."""
    with open(path, "rb") as file:
        header = file.read(FIXED)
        if len(header) < FIXED or not header.startswith(SIGNATURE):
            raise ValueError(_DAMAGED)
        checksum, text, claimed, _, stated_start = struct.unpack_from("<H4i", header, 8)
        (n,), (fs,) = struct.unpack_from("<h", header, 156), struct.unpack_from("<h", header, 272)
        start, size = FIXED + text, path.stat().st_size
        if not (0 < n <= len(TWELVE_LEADS) and 0 <= text <= MAX_TEXT and start <= size):
            raise ValueError(_DAMAGED)
        found = binascii.crc_hqx(header[10:] + file.read(text), 0xFFFF)
    held = (size - start) // (2 * n)
    length = held if claimed <= 0 or claimed == held * n else claimed  # some count all the leads
    if length > held:
        raise ValueError(
            f"Its header claims {claimed} samples, but it holds {held}. "
            "It was cut short; copy it again."
        )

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
        "Its header gives two places for the first sample; the end of the header was taken.": (
            stated_start not in (0, start)
        ),
        f"{size - start - 2 * n * length} bytes after its last sample were left out.": (
            size > start + 2 * n * length
        ),
    }
    source = Source(channels, read, notes=["Read as an ISHNE Holter file."], all_ecg=True)
    source.doubts += [doubt for doubt, holds in doubts.items() if holds]
    return with_twelve_leads(source)
