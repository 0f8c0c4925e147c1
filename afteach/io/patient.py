"""Age, sex and diagnoses from a WFDB header's comments. Nothing else of them is taken."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from afteach.io import channel_names

OLDEST = 120  # years; databases write -1, 300 or 999 for an age that they withhold
_SEXES = {"m": "M", "male": "M", "man": "M", "f": "F", "female": "F", "woman": "F"}
_DIAGNOSES = ("dx", "diagnosis", "diagnoses", "reason for admission")
_KEY = re.compile(r"<?(reason for admission|[^\W\d][\w-]*)>?\s*[:=]", re.I)
_MIT_BIH = re.compile(r"(-?\d+|\?) ([MF]) \d+ \S+ x\d")  # age, sex, tape, recorder, speed


def is_from_ningbo(record: str) -> bool:
    """Whether a record of ecg-arrhythmia is from Ningbo; those up to JS10646 are Chapman's."""
    return bool(re.fullmatch(r"JS\d{5}", record)) and record > "JS10646"


def patient_of(comments: Sequence[str], record: str) -> dict[str, Any]:
    """The `age`, `sex` and `diagnoses` of a `Recording`."""
    stated: dict[str, str] = {}
    diagnoses: list[str] = []
    listing = False
    for line in map(str.strip, comments):
        if found := _MIT_BIH.fullmatch(line):
            stated = {"age": found[1], "sex": found[2]} | stated
        before, *parts = _KEY.split(line)
        # LUDB has a line for each diagnosis below an empty "<diagnoses>:", and ends it with a stop.
        listing = listing and line.endswith(".")
        if listing:
            diagnoses.append(line.rstrip("."))
            continue
        for key, value in zip(parts[::2], parts[1::2], strict=True):
            if not channel_names.tidy(before).lower().endswith(("gestational", "of", "at", "'s")):
                stated.setdefault(key.lower(), value.strip(" ,;."))
            if key.lower() in _DIAGNOSES:
                diagnoses += re.split(r"[,;]", value)
                listing = line.lower() == "<diagnoses>:"
            before = value
    years = re.fullmatch(r"(\d+(?:\.\d+)?) ?(y\w*)?", stated.get("age", ""), re.I)
    age = float(years[1]) if years and float(years[1]) <= OLDEST else None
    return {
        "age": None if age == 0 and is_from_ningbo(record) else age,  # Ningbo's "unknown"
        "sex": _SEXES.get((stated.get("sex") or stated.get("gender", "")).lower(), ""),
        "diagnoses": tuple(filter(_is_diagnosis, map(str.strip, diagnoses))),
    }


def _is_diagnosis(text: str) -> bool:
    is_blank = text.lower() in ("", "unknown", "n/a", "nan")
    return not (
        is_blank or channel_names.is_personal(text) or re.search(r"\d[-./]\d+[-./]\d", text)
    )
