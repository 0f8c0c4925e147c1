"""The patients and the noise that no fit or choice may see. They are scored once, at the end."""

from pathlib import Path

CATHETER_PATIENTS = ("iaf2", "iaf4")  # of iafdb
NOISE_FROM = 1200.0  # s: the last third of each record of nstdb
_EVERY = 3  # of Chapman's ECGs and of qtdb, each record whose number is a multiple of this
_LOOKED_AT = ("JS00330",)  # its fault was known before the split was made


def is_held_out(record: str | Path) -> bool:
    """Whether a record of Chapman's ECGs, of qtdb or of iafdb is held out."""
    name = Path(record).stem
    if name.startswith("iaf"):
        return name.startswith(CATHETER_PATIENTS)
    return name not in _LOOKED_AT and int("".join(filter(str.isdigit, name))) % _EVERY == 0
