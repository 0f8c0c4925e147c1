"""Which reader a file needs: by its first bytes where they tell, and otherwise by its ending."""

from __future__ import annotations

import re
from pathlib import Path

from afteach.io.devices.acqknowledge import is_acq, open_acq
from afteach.io.devices.cardiolab import cardiolab_files, open_cardiolab
from afteach.io.devices.kardia import is_atc, open_atc
from afteach.io.formats.arrays import open_arrays
from afteach.io.formats.dicom import is_dicom, open_dicom
from afteach.io.formats.edf import is_edf, open_edf
from afteach.io.formats.scp import is_scp, open_scp
from afteach.io.formats.text import open_text
from afteach.io.formats.wfdb import open_wfdb
from afteach.io.formats.workbook import is_workbook, open_workbook
from afteach.io.formats.xml import is_xml, open_xml
from afteach.io.source import Source

ENDINGS = (
    *(".csv", ".tsv", ".txt", ".tab", ".asc", ".xlsx", ".xlsm", ".mat", ".npy", ".npz"),
    *(".hea", ".dat", ".atr", ".qrs", ".edf", ".bdf", ".rec"),
    *(".acq", ".atc", ".inf", ".xml", ".dcm", ".scp"),
)
_REFUSED = {
    ".zip .gz .7z": "It is an archive. Unpack it first.",
    ".xls .xlsb .ods .numbers": "This kind of workbook is not read. Save it as .xlsx or CSV.",
    ".adicht .adidat": "LabChart's own files are not read. Export it as MATLAB or text.",
    ".pdf .png .jpg .jpeg": "It is a picture of an ECG. Export the samples, as CSV or EDF.",
    ".json .h5": "This kind of file is not read. Export it as CSV, EDF, WFDB or MATLAB.",
}


def open_file(path: Path, fs: float | None, variable: str | None) -> Source:
    """The file's channels, from the reader that knows it."""
    ending = path.suffix.lower()
    with open(path, "rb") as file:
        head = file.read(4096)
    if not head:
        raise ValueError("The file is empty.")
    if ending == ".hea":
        return open_wfdb(path)
    if is_dicom(head):
        return open_dicom(path, variable)
    if is_workbook(path, head):
        return open_workbook(path, fs, variable)
    for is_own, reader in (
        (is_xml, open_xml), (is_atc, open_atc), (is_scp, open_scp), (is_acq, open_acq),
        (is_edf, open_edf),
    ):  # fmt: skip
        if is_own(head):
            return reader(path)
    if re.match(rb"MATLAB \d\.\d MAT|\x93NUMPY", head) or ending in (".mat", ".npy", ".npz"):
        return open_arrays(path, fs, variable)
    if ending in (".edf", ".bdf", ".rec"):
        return open_edf(path)
    if files := cardiolab_files(path):
        return open_cardiolab(*files)
    for endings, message in _REFUSED.items():
        if ending in endings.split():
            raise ValueError(message)
    if re.search(rb"[\x01-\x08\x80-\x9f]", head) and ending in (".dat", ".atr", ".qrs"):
        raise ValueError(f"A WFDB record needs its header, {path.stem}.hea, in the same folder.")
    if re.search(rb"[\x01-\x08]", head) and ending in (".acq", ".atc", ".dcm", ".scp", ".xlsx"):
        raise ValueError(f"It is damaged or locked, or is no {ending} file. Export it again.")
    return open_text(path, fs, variable)
