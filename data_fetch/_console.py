"""Printing on a console that lacks some characters, as cp1252 lacks λ and ė."""

from __future__ import annotations

import codecs
import io
import sys
import unicodedata

_SIGNS = {"µ": "u", "−": "-", "–": "-", "×": "x", "≤": "<=", "≥": ">=", "→": "->", "±": "+-"}


def spell_out() -> None:
    """From now on, print "lambda" for λ and "e" for ė where they cannot be printed."""
    codecs.register_error("afteach-spell", _spelled)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="afteach-spell")


def _spelled(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(sign: str) -> str:
    name = unicodedata.name(sign, "")
    if name.startswith("GREEK") and "LETTER" in name:
        return name.split("LETTER ")[1].lower().replace("lamda", "lambda")
    bare = unicodedata.normalize("NFKD", sign).encode("ascii", "ignore").decode()
    return _SIGNS.get(sign) or bare or sign.encode("ascii", "backslashreplace").decode()
