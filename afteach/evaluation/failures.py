"""Why a row has no figures: a refusal, or a crash with the line at which it happened."""

from __future__ import annotations

import sysconfig
import traceback
from pathlib import Path

_OURS = str(Path(__file__).parents[1])
_LIBRARIES = (_OURS, *(sysconfig.get_path(kind) for kind in ("stdlib", "purelib")))
CRASH = " It crashed in line "


def failure_reason(error: Exception) -> str:
    """The error's kind and words, and for a crash in the user's code, where.

    A ValueError that afteach or the user raises is a refusal. One from within NumPy is a crash.
    """
    reason, frames = f"{type(error).__name__}: {error}", traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not frame.filename.startswith(_LIBRARIES)]
    theirs = [frame for frame in theirs if not frame.filename.endswith((".pyx", ".pxi"))]
    if not theirs:
        return reason
    last = theirs[-1]
    is_meant = frames[-1].filename.startswith(_OURS) or "raise " in (last.line or "")
    if is_meant and isinstance(error, ValueError):
        return reason
    return f"{reason.rstrip('. ')}.{CRASH}{last.lineno} of {last.name}: {last.line}"
