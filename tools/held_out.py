"""The patients and the noise that no fit or choice may see. They are scored once, at the end."""

import re
from pathlib import Path

CATHETER_PATIENTS = ("iaf2", "iaf4")  # of iafdb
NOISE_FROM = 1200.0  # s: the last third of each record of nstdb
_EVERY = 3  # of Chapman's ECGs and of qtdb, each record whose number is a multiple of this
_LOOKED_AT = ("JS00330",)  # its fault was known before the split was made
_HOLTERS = {"mitdb": (105, 109, 117, 201, 205, 209, 221), "cpsc": (21,)}


def is_held_out(record: str | Path) -> bool:
    """Whether a record of Chapman's ECGs, of qtdb or of iafdb is held out."""
    name = Path(record).stem
    if name.startswith("iaf"):
        return name.startswith(CATHETER_PATIENTS)
    return name not in _LOOKED_AT and int("".join(filter(str.isdigit, name))) % _EVERY == 0


def is_held_out_of_detector(database: str, record: str) -> bool:
    """Whether the rhythm detector's fit leaves a record out.

    Of the handheld strips, PTB-XL, aftdb and ludb, those are the ones numbered 1, 5, 9, ...
    """
    number = int(re.findall(r"\d+", record)[0])
    if database in ("chapman", "qtdb"):
        return is_held_out(record)
    if database in _HOLTERS:
        return number in _HOLTERS[database]
    return database in ("strips", "ptbxl", "aftdb", "ludb") and number % 4 == 1
