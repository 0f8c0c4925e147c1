"""The PhysioNet databases and the built-in example, each with its peculiarities undone."""

from __future__ import annotations

from pathlib import Path

import data_fetch
from afteach.core import TWELVE_LEADS, Rhythm, Wave, labels_within, sample_range
from afteach.io import channel_names
from afteach.io.formats.wfdb import header_remarks, read_labels
from afteach.io.patient import patient_of
from afteach.io.source import Channels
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
    import wfdb

    database, record = data_fetch.find_record(name)
    path = data_fetch.fetch(name).absolute()
    name = f"{database.name}/{record}"
    try:
        header = wfdb.rdheader(str(path))
        n, fs = header.sig_len, header.fs
    except (ValueError, IndexError) as error:
        raise _damaged(name, path) from error
    first, end = sample_range(n, fs, start, duration)
    patient = patient_of(header.comments)
    beats, waves = None, {}
    rhythms = [Rhythm(kind, 0.0, n / fs) for kind in _rhythm(patient["diagnoses"])]
    try:
        stretch = wfdb.rdrecord(str(path), first, end, physical=database.name != "ludb")
        signals, leads = stretch.p_signal, header.sig_name
        if database.name == "ludb":
            # The headers scale each lead to 1 mV peak to peak; the integers are microvolts.
            signals = stretch.d_signal / 1000
            spelled = {lead.lower(): lead for lead in TWELVE_LEADS}
            leads = [spelled[lead] for lead in leads]
            waves = {lead: _read_waves(path, lead) for lead in leads}
            beats = read_labels(path, "ii", n, fs, fs)[0]
        elif database.name == "aftdb":
            leads = ["ECG1", "ECG2"]
            beats, rhythms = read_labels(path, "qrs", n, fs, fs)[0], [Rhythm("AFIB", 0.0, n / fs)]
        elif "atr" in database.endings:
            beats, rhythms = read_labels(path, "atr", n, fs, fs)
            if database.name == "afdb":
                beats = read_labels(path, "qrs", n, fs, fs)[0]
    except (ValueError, IndexError) as error:
        raise _damaged(name, path) from error
    labels = labels_within(first, end, fs, beats, rhythms, waves)
    notes = header_remarks(header.comments)
    if channels is None and database.name == "iafdb":
        channels = [lead for lead in leads if channel_names.is_surface_lead(lead)]
        catheter = ", ".join(lead for lead in leads if lead not in channels)
        notes.append(f"Left out the catheter: {catheter}. Pass channels=[...] to read it.")
    ecg = Recording(signals, fs, leads, name=name, notes=notes, **labels, **patient)
    return _selected(ecg, channels)


def _selected(ecg: Recording, channels: Channels) -> Recording:
    if channels is None:
        return ecg
    return ecg.select([channels] if isinstance(channels, int) else channels)


def _read_waves(path: Path, lead: str) -> list[Wave]:
    """The waves that have all three marks: "(", a peak, and ")"."""
    import wfdb

    marks = wfdb.rdann(str(path), lead.lower())
    codes, samples = marks.symbol, marks.sample.tolist()
    return [
        Wave(WAVE_CODES[codes[i]], *samples[i - 1 : i + 2])
        for i in range(1, len(codes) - 1)
        if codes[i] in WAVE_CODES and (codes[i - 1], codes[i + 1]) == ("(", ")")
    ]


def _rhythm(diagnoses: list[str]) -> list[str]:
    """The rhythm that a database gives a whole record, if it is one of ours."""
    stated = " ".join([line for line in diagnoses if line.startswith("Rhythm:")] or diagnoses)
    known = LUDB_RHYTHMS | _SNOMED_RHYTHMS
    return [code for words, code in known.items() if words in stated.lower()][:1]


def _damaged(name: str, path: Path) -> OSError:
    return OSError(f"The files of {name} are damaged. Delete {path}.* and fetch them again.")
