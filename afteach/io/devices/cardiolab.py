"""The text export of Prucka's, now GE's, CardioLab: samples in a .txt, their header in a .inf."""

from __future__ import annotations

import re
from pathlib import Path

from afteach.io.source import Source, Unreadable
from afteach.io.tables.encoding import open_decoded
from afteach.io.tables.rows import open_ep_lab, read_labelled

LONGEST_HEADER = 65536  # characters
_RATE = r"(?im)^\W*Data Sampling Rate *= *(\d+(?:[.,]\d+)?)"


def cardiolab_files(path: Path) -> tuple[Path, Path] | None:
    """The header and the samples, given either; None if this is no such export."""
    if path.suffix.lower() not in (".inf", ".txt"):
        return None
    header, samples = (_beside(path, ending) for ending in (".inf", ".txt"))
    if header is None or not re.search(_RATE, _text(header)):
        return None
    if samples is None:
        raise Unreadable(
            f"It is a CardioLab header. Its samples, {path.stem}.txt, must be beside it."
        )
    return header, samples


def open_cardiolab(path: Path) -> Source:
    """The header states the rate and lists the channels; all but pressures are in mV."""
    if (files := cardiolab_files(path)) is None:
        raise Unreadable("A CardioLab export is a .txt with its .inf beside it.")
    text = _text(files[0])
    fs = float(re.findall(_RATE, text)[0].replace(",", "."))
    count = int(re.findall(r"(?i)Points for Each Channel *= *(\d+)", text)[0])
    listed = re.split(r"(?i)Channel Number\s+Channel Label", text)[1]
    labels = [(name.strip(), "mV") for name in re.findall(r"(?m)^[\t ]*\d+[\t ]+(\S.*)", listed)]
    if len(labels) != int(re.findall(r"(?i)Number of Channels? *= *(\d+)", text)[0]):
        raise ValueError("a channel is not listed")
    with open_decoded(files[1]) as file:
        return open_ep_lab(read_labelled(file, 0, labels), fs, count, "CardioLab")


def _beside(path: Path, ending: str) -> Path | None:
    names = [path, path.with_suffix(ending), path.with_suffix(ending.upper())]
    return next((name for name in names if name.suffix.lower() == ending and name.is_file()), None)


def _text(header: Path) -> str:
    try:
        with open_decoded(header) as file:
            return file.read(LONGEST_HEADER).replace("\xa0", " ")
    except ValueError:  # not text, so some other program's
        return ""
