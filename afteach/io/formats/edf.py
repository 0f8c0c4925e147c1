"""EDF, EDF+ and BDF."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from afteach.core import Signal
from afteach.io import channel_names
from afteach.io.formats.edf_records import Records
from afteach.io.source import Channel, Source, Unreadable

EQUIPMENT = "afteach"  # marks a saved result, whose annotations describe it
# The version, two fields of text, the date and the time.
SIGNATURE = rb"(0[ \0]{7}|\xffBIOSEMI)[^\n]{160}([ \d]\d[-.,:/][ \d]\d[-.,:/][ \d]\d){2}"


def open_edf(path: Path) -> Source:
    """Read the header. The samples stay on disk until they are asked for."""
    records = Records(path)
    ((_, edf),) = records.pieces(0, 1)
    channels = [_channel(signal, records.count) for signal in edf.signals]
    if edf.reserved[3:5] == "+D" and not all(
        piece.is_continuous for _, piece in records.pieces(0, records.count, overlap=1)
    ):
        raise Unreadable("It is a recording with interruptions (EDF+D). Convert it to EDF+C.")
    is_result = EQUIPMENT in edf.local_recording_identification.split()
    described = records.pieces(0, records.count * is_result)
    notes = [note for _, piece in described for note in piece.annotations]
    comments = [item for note in notes if not note.duration for item in note.text.split(";")]
    for i, (onset, duration, name) in enumerate((note for note in notes if note.duration), 1):
        comments.append(f"rhythm.{i}={name} {onset} {round(onset + duration, 9)}")

    def read(columns: list[int], first: int, end: int) -> Signal:
        stretch = np.empty((end - first, len(columns)))
        each = edf.signals[columns[0]].samples_per_data_record
        for record, piece in records.pieces(first // each, -(-end // each)):
            place = record * each - first
            for target, column in enumerate(columns):
                values = _calibrated(piece.signals[column])[max(-place, 0) : end - first - place]
                stretch[max(place, 0) :][: len(values), target] = values
        return stretch

    spare = f"{records.spare} bytes after its last data record were left out."
    return Source(channels, read, comments, doubts=[spare] * bool(records.spare))


def _calibrated(signal: Any) -> Signal:
    """Without a range that it can read, edfio would give the counts."""
    if signal.physical_min == signal.physical_max or signal.digital_min == signal.digital_max:
        raise Unreadable(f"It is damaged: the range of {signal.label} is empty. Export it again.")
    return signal.data


def _channel(signal: Any, n_records: int) -> Channel:
    name, unit = channel_names.split_label(signal.label)
    unit = signal.physical_dimension.replace("Âµ", "µ").strip() or unit  # UTF-8 read as Latin-1
    return Channel(
        name, unit, signal.sampling_frequency, n_records * signal.samples_per_data_record
    )
