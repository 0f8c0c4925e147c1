"""The table of readers, and which of them a file needs: by its content, or else by its ending."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from afteach.core import unknown
from afteach.io.devices.acqknowledge import is_acq, open_acq
from afteach.io.devices.cardiolab import cardiolab_files, open_cardiolab
from afteach.io.devices.kardia import is_atc, open_atc
from afteach.io.devices.opensignals_hdf5 import open_opensignals_hdf5
from afteach.io.formats import hdf5, ishne
from afteach.io.formats.arrays import open_arrays
from afteach.io.formats.dicom import is_dicom, open_dicom
from afteach.io.formats.edf import is_edf, open_edf
from afteach.io.formats.scp import is_scp, open_scp
from afteach.io.formats.text import LAYOUTS, open_text
from afteach.io.formats.wfdb import open_wfdb
from afteach.io.formats.workbook import is_workbook, open_workbook
from afteach.io.formats.xml import is_xml, open_xml
from afteach.io.source import Source

_Open = Callable[[Path, float | None, str | None], Source]  # takes the path, `fs` and `variable`
_Test = Callable[[Path, bytes], object]  # takes the path and the first bytes


class _Reader(NamedTuple):
    open: _Open
    endings: str = ""
    knows: _Test = lambda path, head: False
    by_ending: bool = False  # whether its endings suffice, as some of its files have no mark


def _plain(reader: Callable[[Path], Source]) -> _Open:
    return lambda path, fs, variable: reader(path)


def _in_parts(reader: Callable[[Path, str | None], Source]) -> _Open:
    return lambda path, fs, variable: reader(path, variable)


def _head(test: Callable[[bytes], object]) -> _Test:
    return lambda path, head: test(head)


def _begins(mark: bytes) -> _Test:
    return lambda path, head: head.startswith(mark)


def _open_cardiolab(path: Path) -> Source:
    if (files := cardiolab_files(path)) is None:
        raise ValueError("A CardioLab export is a .txt with its .inf beside it.")
    return open_cardiolab(*files)


READERS = {  # in the order in which they are asked
    "wfdb": _Reader(
        _plain(open_wfdb), ".hea .dat .atr .qrs", lambda path, _: path.suffix.lower() == ".hea"
    ),
    "dicom": _Reader(_in_parts(open_dicom), ".dcm", _head(is_dicom)),
    "excel": _Reader(open_workbook, ".xlsx .xlsm", is_workbook),
    "ishne": _Reader(_plain(ishne.open_ishne), ".ecg", _begins(ishne.SIGNATURE)),
    "opensignals_hdf5": _Reader(_in_parts(open_opensignals_hdf5), ".h5", _begins(hdf5.SIGNATURE)),
    "xml": _Reader(_plain(open_xml), ".xml", _head(is_xml)),
    "kardia": _Reader(_plain(open_atc), ".atc", _head(is_atc)),
    "scp": _Reader(_plain(open_scp), ".scp", _head(is_scp)),
    "acq": _Reader(_plain(open_acq), ".acq", _head(is_acq)),
    "edf": _Reader(_plain(open_edf), ".edf .bdf .rec", _head(is_edf), True),
    "matlab": _Reader(open_arrays, ".mat", _head(re.compile(rb"MATLAB \d\.\d MAT").match), True),
    "numpy": _Reader(open_arrays, ".npy .npz", _begins(b"\x93NUMPY"), True),
    "cardiolab": _Reader(_plain(_open_cardiolab), ".inf", lambda path, _: cardiolab_files(path)),
    "text": _Reader(open_text, ".csv .tsv .txt .tab .asc"),  # tries each of those that follow
    **{name: _Reader(partial(open_text, layout=name)) for name in LAYOUTS},
}
ENDINGS = tuple(ending for reader in READERS.values() for ending in reader.endings.split())
_REFUSED = {
    ".zip .gz .7z": "It is an archive. Unpack it first.",
    ".xls .xlsb .ods .numbers": "This kind of workbook is not read. Save it as .xlsx or CSV.",
    ".adicht .adidat": "LabChart's own files are not read. Export it as MATLAB or text.",
    ".pdf .png .jpg .jpeg": "It is a picture of an ECG. Export the samples, as CSV or EDF.",
    ".json": "This kind of file is not read. Export it as CSV, EDF, WFDB or MATLAB.",
}


def open_file(
    path: Path, fs: float | None, variable: str | None, reader: str | None = None
) -> Source:
    """The file's channels, from the `reader` that is named or else from the one that knows it."""
    with open(path, "rb") as file:
        head = file.read(4096)
    if not head:
        raise ValueError("The file is empty.")
    if reader is None:
        return _recognise(path, head).open(path, fs, variable)
    named = READERS[reader_name(reader)]
    try:
        return named.open(path, fs, variable)
    except ValueError as error:
        raise ValueError(f"With reader={reader!r}: {error}") from error.__cause__


def reader_name(reader: object) -> str:
    if str(reader).lower() not in READERS:
        raise unknown("reader", reader, READERS)
    return str(reader).lower()


def _recognise(path: Path, head: bytes) -> _Reader:
    ending = path.suffix.lower()
    for reader in READERS.values():
        if reader.knows(path, head):
            return reader
    usual = next((r for r in READERS.values() if ending in r.endings.split()), READERS["text"])
    if usual.by_ending:
        return usual
    for endings, message in _REFUSED.items():
        if ending in endings.split():
            raise ValueError(message)
    if usual is READERS["wfdb"] and re.search(rb"[\x01-\x08\x80-\x9f]", head):
        raise ValueError(f"A WFDB record needs its header, {path.stem}.hea, in the same folder.")
    if usual is not READERS["text"] and re.search(rb"[\x01-\x08]", head):
        raise ValueError(
            f"It is damaged or locked, or is no {ending} file of a kind that is read. "
            "Export it again, or as EDF or CSV."
        )
    return READERS["text"]
