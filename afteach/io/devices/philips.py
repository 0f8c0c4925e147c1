"""How large the compressed leads of Philips Sierra XML are, found without unpacking them."""

from __future__ import annotations

import base64
from typing import Any

import numpy as np

BITS = 10  # of each LZW code; the highest code ends the stream
END = 2**BITS - 1


def unpacked_values(waveforms: Any) -> int:
    """The samples in a `parsedwaveforms` element that is compressed, and otherwise 0."""
    if "XLI" not in (value.strip().upper() for value in waveforms.attrib.values()):
        return 0
    data, start, sizes = base64.b64decode(waveforms.text), 0, []
    while start < len(data):  # each lead: its size in 4 bytes, 4 more, then the codes
        end = start + 8 + int.from_bytes(data[start : start + 4], "little")
        sizes.append(_unpacked_bytes(data[start + 8 : end]))
        start = end
        if len(sizes) > 256 or sizes[-1] == 0:
            raise ValueError("these are not leads")
    return sum(sizes) // 2


def _unpacked_bytes(chunk: bytes) -> int:
    """Each new code stands for the string of the code before it, and one byte more."""
    bits = np.unpackbits(np.frombuffer(chunk, np.uint8))
    codes = (
        bits[: len(bits) // BITS * BITS].reshape(-1, BITS)
        @ (2 ** np.arange(BITS, dtype=np.uint16))[::-1]
    )
    lengths = np.ones(END + 1, int)
    lengths[END] = 0
    for new, code in zip(range(256, END), codes, strict=False):
        if code >= new and code != END:
            raise ValueError("a code is used before it is defined")
        lengths[new] = lengths[code] + 1
    return int(np.bincount(codes, minlength=END + 1) @ lengths)
