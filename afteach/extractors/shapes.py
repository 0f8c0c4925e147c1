"""What the methods with a template for each beat shape share."""

from __future__ import annotations

import numpy as np

from afteach.core import Beats


def lone_beats_note(beats: Beats) -> list[str]:
    """A note if some beats are their own template; empty if none is."""
    alone = np.sum(np.unique(beats.shapes, return_counts=True)[1] == 1)
    note = f"{alone} of the beats resemble no other, so the f-waves under them are cancelled too."
    return [note] if alone else []
