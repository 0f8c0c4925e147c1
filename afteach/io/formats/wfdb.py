"""WFDB records of one segment or many, and their annotation files."""

from __future__ import annotations

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from afteach.core import Beats, Rhythm, Signal
from afteach.io import channel_names
from afteach.io.patient import patient_of
from afteach.io.source import Channel, Source, parsing

BEAT_CODES = list("NLRBAaJSVrFejnE/fQ?")  # the other codes mark noise, rhythm changes and so on
VENTRICULAR_CODES = list("VrE")
_BYTES = {"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4, "212": 1.5}
_BYTES |= {"310": 4 / 3, "311": 4 / 3}


def open_wfdb(header_path: Path) -> Source:
    """Read the header and the annotations; samples stay on disk until they are asked for."""
    import wfdb

    path = header_path.absolute().with_suffix("")
    with parsing("a WFDB header"), _readable(path) as readable:
        header = wfdb.rdheader(str(readable), rd_segments=True)
        segments = [s for s in getattr(header, "segments", [header]) if s is not None]
        layout = segments[0]
        labels = [label or "" for label in layout.sig_name]
        if len(labels) != layout.n_sig:
            raise ValueError(f"it announces {layout.n_sig} signals and describes {len(labels)}")
    held = [_frames_held(segment, path.parent) for segment in segments]
    n = header.sig_len or sum(getattr(header, "seg_len", held))
    units = _units(header_path, layout, segments)
    per_frame = [count or 1 for count in layout.samps_per_frame]
    channels = []
    for label, unit, count in zip(labels, units, per_frame, strict=True):
        channels.append(
            Channel(channel_names.split_label(label)[0], unit, header.fs * count, n * count)
        )
    # LUDB's headers scale each lead to 1 mV peak to peak; its integers are microvolts.
    is_ludb = "<diagnoses>:" in (header.comments or []) and labels[:4] == ["i", "ii", "iii", "avr"]

    def read(columns: list[int], first: int, end: int) -> Signal:
        count = per_frame[columns[0]]
        frame, stop = first // count, -(-end // count)
        smooth = max(per_frame) == 1
        with parsing("a WFDB record"), _readable(path, frames=n) as readable:
            record = wfdb.rdrecord(
                str(readable), frame, stop, columns, physical=not is_ludb, smooth_frames=smooth
            )
            if is_ludb:
                return record.d_signal[: end - first] / 1000
            signals = record.p_signal if smooth else np.column_stack(record.e_p_signal)
        return signals[first - frame * count : end - frame * count]

    comments = header.comments or []
    source = Source(
        channels, read, comments, header_remarks(comments), patient=patient_of(comments)
    )
    if is_ludb:
        source.notes.append("The gains in LUDB's headers are wrong; 1 µV per step was used.")
    for ending in ("qrs", "atr"):  # what people marked overrules what a program found
        if path.with_name(f"{path.name}.{ending}").is_file() and len(set(per_frame)) == 1:
            try:
                with parsing("an annotation file"):
                    fs = header.fs * per_frame[0]
                    beats, rhythms = read_labels(path, ending, n * per_frame[0], fs, header.fs)
            except ValueError:
                source.doubts.append(f"{path.name}.{ending} is damaged and was left out.")
                continue
            source.beats = beats if len(beats) else source.beats
            source.rhythms = rhythms or source.rhythms
    return source


def header_remarks(comments: list[str]) -> list[str]:
    stated = any("uncalibrated" in line.lower() for line in comments)
    return ["The signals are uncalibrated, so their amplitudes mean nothing."] * stated


@contextmanager
def _readable(path: Path, frames: int = 0) -> Iterator[Path]:
    """The record, or a stand-in if wfdb cannot read a header's date, or needs its length stated.

    With the number of `frames`, the stand-in has the signal files too.
    """
    headers = {path.name: _lines(path)}
    if b"/" in headers[path.name][0].split()[0]:  # the other lines name its segments
        segments = {os.fsdecode(line.split()[0]) for line in headers[path.name][1:]} - {"~"}
        headers |= {name: _lines(path.with_name(name)) for name in segments}
    top = headers[path.name][0].split()
    if unstated := frames > 0 and not b"".join(top[3:4]).strip(b"0"):
        headers[path.name][0] = b" ".join([*top[:2], (top[2:] or [b"250"])[0], b"%d" % frames])
    if not unstated and all(_is_usual(lines[0].split()[4:]) for lines in headers.values()):
        yield path
        return
    with TemporaryDirectory() as folder:
        files = set()
        for name, (record, *rest) in headers.items():
            comments = re.findall(rb"(?m)^\s*#.*", path.with_name(f"{name}.hea").read_bytes())
            text = b"\n".join([b" ".join(record.split()[:4]), *rest, *comments])
            Path(folder, f"{name}.hea").write_bytes(text)
            files |= {os.fsdecode(line.split()[0]) for line in rest}
        for file in filter(Path.is_file, map(path.with_name, files if frames else ())):
            try:
                Path(folder, file.name).symlink_to(file)
            except OSError:  # Windows, for most users
                shutil.copyfile(file, Path(folder, file.name))
        yield Path(folder, path.name)


def _lines(record: Path) -> list[bytes]:
    text = record.with_name(f"{record.name}.hea").read_bytes().removeprefix(b"\xef\xbb\xbf")
    return [line for line in map(bytes.strip, text.splitlines()) if line[:1] not in (b"", b"#")]


def _is_usual(stamp: list[bytes]) -> bool:
    """Whether a time and a date are absent, or as in "11:05:48 01/05/2014"."""
    try:
        for field, form in zip(stamp, ("%H:%M:%S", "%d/%m/%Y"), strict=False):
            datetime.strptime(re.sub(rb"(?<=:\d\d)\.\d{1,6}$", b"", field).decode(), form)
    except ValueError:
        return False
    return True


def read_labels(
    path: Path, ending: str, n: int, fs: float, frame_rate: float
) -> tuple[Beats, list[Rhythm]]:
    """The beats and the rhythm episodes in one annotation file of a record of `n` samples."""
    import wfdb

    marks = wfdb.rdann(str(path), ending)
    samples = np.round(marks.sample * (fs / (marks.fs or frame_rate)))
    symbols = np.array(marks.symbol, dtype=str)
    is_beat = np.isin(symbols, BEAT_CODES)
    positions, kept = np.unique(samples[is_beat], return_index=True)
    codes = symbols[is_beat][kept]
    beats = Beats(positions, np.where(np.isin(codes, VENTRICULAR_CODES), "V", "N"), symbols=codes)
    changes = [
        (note[1:].rstrip("\0 "), float(sample / fs))
        for sample, note in zip(samples, marks.aux_note, strict=True)
        if note.startswith("(")
    ]
    ends = [time for _, time in changes[1:]] + [n / fs]
    return beats, [Rhythm(*change, end) for change, end in zip(changes, ends, strict=False)]


def _frames_held(segment: Any, folder: Path) -> int:
    """How many frames the signal files hold; an error if the header claims more."""
    held = []
    for file in set(segment.file_name) - {"~"}:
        signals = [i for i, name in enumerate(segment.file_name) if name == file]
        if not (folder / file).is_file():
            raise FileNotFoundError(
                f"{segment.record_name}.hea keeps its samples in {file}, which is not in {folder}."
            )
        if segment.fmt[signals[0]] in _BYTES:  # the size of a compressed file tells nothing
            size = (folder / file).stat().st_size - (segment.byte_offset[signals[0]] or 0)
            per_frame = sum(segment.samps_per_frame[i] or 1 for i in signals)
            held.append(max(int(size / _BYTES[segment.fmt[signals[0]]] / per_frame + 1e-6), 0))
            if held[-1] < (segment.sig_len or 0):
                raise ValueError(
                    f"Its header claims {segment.sig_len} samples, but {file} holds {held[-1]}. "
                    "It was cut short; copy it again."
                )
    return min(held, default=0)


def _units(header_path: Path, layout: Any, segments: list[Any]) -> list[str]:
    if len(segments) == 1 and segments[0].record_name == header_path.stem:
        # wfdb drops every byte that is not ASCII, which turns µV into V.
        lines = re.findall(rb"(?m)^[^#\s].*", header_path.read_bytes())[-layout.n_sig :]
        micro = [re.search(rb"/(\xc2?\xb5|\xce\xbc)V", line) for line in lines]
        return ["uV" if found else unit for found, unit in zip(micro, layout.units, strict=False)]
    stated: dict[str, set[str]] = {label: set() for label in layout.sig_name}
    for segment in segments:
        for label, unit in zip(segment.sig_name, segment.units, strict=True):
            if segment.sig_len != 0:
                stated.setdefault(label, set()).add(unit)
    for label, units in stated.items():
        if len({channel_names.millivolts(unit) for unit in units}) > 1:
            raise ValueError(f"Its segments give {label} in different units. Load them one by one.")
    return [
        min(stated[label], default=unit)
        for label, unit in zip(layout.sig_name, layout.units, strict=True)
    ]
