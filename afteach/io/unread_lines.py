"""What a file says that was not understood. Advice that passed over it would be followed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

# Words that announce a setting. A message quotes only the word, as the rest may be a name.
SCALE = (
    r"gain|ganancia|guadagno|ganho|verstärkung|усилени|增益|ゲイン|scal(?:e|ing)|skalierung|factor|"
    r"faktor|multiplier|divisor|r[eé]solu[tcz]|auflösung|sensitivity|calibration|lsb|vref"
)
RATE = r"freq|rate(?![a-z])|hertz|hz(?![a-z])|sps(?![a-z])|interval|period"


def caveat(unread: Sequence[str]) -> str:
    """One sentence, or none."""
    what = " and ".join(unread)
    return f"Not understood, though it could change the reading: {what}." if unread else ""


@contextmanager
def said_first(unread: Sequence[str]) -> Iterator[None]:
    """Put the caveat before any error, and so before its advice."""
    try:
        yield
    except ValueError as error:
        error.args = (f"{caveat(unread)} {error}".lstrip(),)
        raise
