"""EDF, EDF+ and BDF."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np

from afteach.core import Signal
from afteach.core._warning import muted
from afteach.io import _names
from afteach.io.source import Channel, Source, parsing

EQUIPMENT = "afteach"  # marks a saved result, whose annotations describe it


def is_edf(head: bytes) -> bool:
    """Whether a file begins with the version, the date and the time of an EDF or BDF header."""
    return bool(re.match(rb"(0       |\xffBIOSEMI)[^\n]{160}(\d\d\.\d\d\.\d\d){2}", head))


def open_edf(path: Path) -> Source:
    """Read the header. An EDF file's samples stay on disk until they are asked for."""
    import edfio

    with open(path, "rb") as file:
        header = file.read(256)
        is_bdf = header.startswith(b"\xffBIOSEMI")
        with parsing("an EDF or BDF file"):
            n_records, n_signals = int(header[236:244]), int(header[252:256])
            file.seek(256 + 216 * n_signals)
            record_bytes = (2 + is_bdf) * sum(int(file.read(8)) for _ in range(n_signals))
            held = (path.stat().st_size - 256 * (n_signals + 1)) // record_bytes
    if n_records > held:
        raise ValueError(
            f"Its header claims {n_records} data records, but the file holds {held}. "
            "It was cut short; copy it again."
        )
    # edfio warns of a record count of -1, which a recorder leaves when it is switched off.
    with parsing("an EDF or BDF file"), muted():
        reader: Any = edfio.read_bdf if is_bdf else edfio.read_edf
        edf = reader(path, header_encoding="latin-1")
        interrupted = edf.reserved[3:5] == "+D" and not edf.is_continuous
        signals = edf.signals
        channels = [_channel(signal, edf.num_data_records) for signal in signals]
        is_result = EQUIPMENT in edf.local_recording_identification.split()
        comments = [annotation.text for annotation in edf.annotations] if is_result else []
    if interrupted:
        raise ValueError("It is a recording with interruptions (EDF+D). Convert it to EDF+C.")

    def read(columns: list[int], first: int, end: int) -> Signal:
        stretch = np.empty((end - first, len(columns)))
        for target, signal in enumerate(signals[column] for column in columns):
            fs = signal.sampling_frequency
            with parsing("an EDF or BDF file"):
                if signal.physical_min == signal.physical_max or (
                    signal.digital_min == signal.digital_max
                ):
                    raise ValueError(f"the range of {signal.label} is empty")
                stretch[:, target] = signal.get_data_slice(first / fs, end / fs)
        return stretch

    return Source(channels, read, comments)


def _channel(signal: Any, n_records: int) -> Channel:
    name, unit = _names.split_label(signal.label)
    unit = signal.physical_dimension.replace("Âµ", "µ").strip() or unit  # UTF-8 read as Latin-1
    return Channel(
        name, unit, signal.sampling_frequency, n_records * signal.samples_per_data_record
    )
