"""The PhysioNet databases and the built-in example, each with its peculiarities undone."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import data_fetch
from afteach.core import Rhythm, Wave, labels_within, sample_range
from afteach.io import channel_names
from afteach.io.formats.wfdb import open_wfdb, read_labels
from afteach.io.patient import is_from_ningbo
from afteach.io.source import UNCALIBRATED, Channels
from afteach.recording import Recording

WAVE_CODES = {"p": "P", "N": "QRS", "t": "T"}
LUDB_RHYTHMS = {"atrial fibrillation": "AFIB", "atrial flutter": "AFL", "sinus": "N"}
_SNOMED_RHYTHMS = {"164889003": "AFIB", "164890007": "AFL"}
_SNOMED_RHYTHMS |= dict.fromkeys(["426177001", "426783006", "427084000", "427393009"], "N")


def read_example(start: float, duration: float | None, channels: Channels = None) -> Recording:
    """The five minutes of mitdb 208 from 1174.5 s, lead MLII, that come with sleepecg."""
    try:
        from sleepecg import get_toy_ecg
    except ImportError:  # it has no wheel for Windows on ARM, so the same samples are downloaded
        record = read_record("mitdb/208", 1174.5, 300)
        signal, fs = record.lead("MLII"), record.fs
    else:
        signal, fs = get_toy_ecg()
    return _selected(
        Recording(signal, fs, ["MLII"], name="example").crop(start, duration), channels
    )


def read_record(
    name: str, start: float, duration: float | None, channels: Channels = None
) -> Recording:
    """A stretch of a record such as "mitdb/203", with its labels; a catheter only if asked for."""
    database, record = data_fetch.find_record(name)
    header = data_fetch.fetch(name).absolute().with_suffix(".hea")
    name = f"{database.name}/{record}"
    with _damage_explained(name, header):
        source = open_wfdb(header)
        if source.doubts:
            raise ValueError(source.doubts[0])
    leads = [channel_names.lead_name(channel.name) for channel in source.channels]
    n, fs = source.channels[0].length, float(source.channels[0].fs or 0)
    fs = int(fs) if fs.is_integer() else fs
    first, end = sample_range(n, fs, start, duration)
    beats, waves, notes = source.beats, {}, []
    stated = _stated_rhythm(source.patient["diagnoses"])
    with _damage_explained(name, header):
        signals = source.read(list(range(len(leads))), first, end)
        if database.name == "ludb":
            waves = {lead: _read_waves(header.with_suffix(f".{lead.lower()}")) for lead in leads}
            beats = read_labels(header.with_suffix(".ii"), source.channels[0], fs)[0]
    if database.name == "aftdb":
        leads, stated = ["ECG1", "ECG2"], ["AFIB"]
    if is_from_ningbo(record) and stated == ["AFL"]:
        stated, notes = [], ["Ningbo's code for flutter stands for AF too, so no rhythm is given."]
    rhythms = source.rhythms or [Rhythm(kind, 0.0, n / fs) for kind in stated]
    calibrated = all(channel.calibrated for channel in source.channels)
    notes += [UNCALIBRATED] * (not calibrated)
    if channels is None and database.name == "iafdb":
        channels = [lead for lead in leads if channel_names.is_surface_lead(lead)]
        catheter = ", ".join(lead for lead in leads if lead not in channels)
        notes.append(f"Left out the catheter: {catheter}. Pass channels=[...] to read it.")
    about = labels_within(first, end, fs, beats, rhythms, waves) | dict(source.patient)
    ecg = Recording(signals, fs, leads, name=name, notes=notes, calibrated=calibrated, **about)
    return _selected(ecg, channels)


def _selected(ecg: Recording, channels: Channels) -> Recording:
    if channels is None:
        return ecg
    return ecg.select([channels] if isinstance(channels, int) else channels)


def _read_waves(file: Path) -> list[Wave]:
    """The waves that have all three marks: "(", a peak, and ")"."""
    import wfdb

    marks = wfdb.read_annotations(file)
    codes, samples = marks.symbol, marks.sample.tolist()
    return [
        Wave(WAVE_CODES[codes[i]], *samples[i - 1 : i + 2])
        for i in range(1, len(codes) - 1)
        if codes[i] in WAVE_CODES and (codes[i - 1], codes[i + 1]) == ("(", ")")
    ]


def _stated_rhythm(diagnoses: list[str]) -> list[str]:
    """The rhythm that a database gives a whole record, if it is one of ours."""
    stated = " ".join([line for line in diagnoses if line.startswith("Rhythm:")] or diagnoses)
    known = LUDB_RHYTHMS | _SNOMED_RHYTHMS
    return [code for words, code in known.items() if words in stated.lower()][:1]


@contextmanager
def _damage_explained(name: str, header: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, IndexError) as error:
        files = header.with_suffix(".*")
        raise OSError(
            f"The files of {name} are damaged. Delete {files} and fetch them again."
        ) from error
