"""Logs in which rows of several kinds are mixed, and a column says which is which."""

from __future__ import annotations

import re
from itertools import takewhile
from typing import Any

import numpy as np

from afteach.core import Mask, Signal
from afteach.io import channel_names
from afteach.io.source import Unreadable

MAX_KINDS = 32  # a column of more different words holds remarks
MIN_FILLED = 0.99  # of the rows; a column that is mostly empty marks events on the samples
MIN_CHANGES = 4  # fewer are the phases of a protocol, such as rest and exercise
_HEADING = (
    r"((data|row|record|packet|message|msg|signal|sensor|stream)[ _]?)?"
    r"(type?|kind|source|quelle|tipo|тип|sensor|stream|channel|kanal|metric|measurement)([ _]?id)?"
)


def numbered(cells: Any, words: dict[str, int]) -> np.ndarray:
    """A number for the word in each cell, or -1. `words` grows, until it has too many for kinds."""
    codes, found = cells.factorize()
    plain = (channel_names.tidy(str(word)).strip(".:;!").casefold() for word in found)
    numbers = [
        words.setdefault(w, len(words)) for w in takewhile(lambda _: len(words) <= MAX_KINDS, plain)
    ]
    return np.array([*numbers, -1], np.int8)[codes.clip(max=len(numbers))]


def ecg_rows(heading: str, words: list[str], codes: np.ndarray) -> tuple[Mask, str] | None:
    """Which rows are ECG and the word for them, if this column sorts the rows into kinds."""
    present = [code for code in np.unique(codes) if code >= 0]
    others = [code for code in present if channel_names.is_other_signal(words[code])]
    ecg = [
        code for code in present if channel_names.is_ecg(*channel_names.split_label(words[code]))
    ]
    is_named = bool(re.fullmatch(_HEADING, heading, re.I))
    if len(present) < 2 or not (is_named or others or _changes(codes) >= MIN_CHANGES):
        return None
    if len(ecg) > 1 and (is_named or others):
        raise Unreadable("Its rows hold several ECG signals in turn. Give each lead a column.")
    if not ecg and others and is_named:
        ecg = [code for code in present if code not in others]
    if len(ecg) != 1 or words[ecg[0]] == "v":  # a lead, but more often a kind of beat
        return None
    kept = codes == ecg[0]
    is_plain = kept.mean() > 0.5 or len(others) == len(present) - 1
    return (kept, words[ecg[0]]) if is_plain else None


def may_sort(heading: str, values: Signal) -> bool:
    """Whether a column is headed as the kind of each row, and goes to and fro among a few."""
    if not re.fullmatch(_HEADING, heading, re.I):
        return False
    known = values[np.isfinite(values)]
    return _changes(known) >= MIN_CHANGES and len(np.unique(known)) <= MAX_KINDS


def _changes(values: np.ndarray) -> int:
    return int(np.count_nonzero(np.diff(values)))
