"""What every other part builds on: array types, labels, limits and errors.

`parameters` declares a parameter once, in a signature. `leadwise` cuts a lead into beats.
"""

from afteach.core.arrays import TWELVE_LEADS, Indices, Mask, Signal
from afteach.core.errors import SignalWarning, unknown
from afteach.core.labels import Beats, Rhythm, Wave, labels_within
from afteach.core.limits import (
    MAX_DAYS,
    MAX_FS,
    MAX_LEADS,
    MAX_VALUES,
    MIN_FS,
    check_size,
    sample_range,
)

__all__ = [
    "TWELVE_LEADS",
    "Indices",
    "Mask",
    "Signal",
    "SignalWarning",
    "unknown",
    "Beats",
    "Rhythm",
    "Wave",
    "labels_within",
    "MAX_DAYS",
    "MAX_FS",
    "MAX_LEADS",
    "MAX_VALUES",
    "MIN_FS",
    "check_size",
    "sample_range",
]
