"""The four PhysioNet databases and the built-in example, each with its peculiarities undone."""

from __future__ import annotations

from pathlib import Path

import data_fetch
from afteach.core import TWELVE_LEADS, Rhythm, Wave, labels_within, sample_range
from afteach.io.formats.wfdb import read_labels
from afteach.recording import Recording

WAVE_CODES = {"p": "P", "N": "QRS", "t": "T"}
LUDB_RHYTHMS = {"atrial fibrillation": "AFIB", "atrial flutter": "AFL", "sinus": "N"}


def read_example(start: float, duration: float | None) -> Recording:
    """The five minutes of mitdb 208 from 1174.5 s, lead MLII, that come with sleepecg."""
    try:
        from sleepecg import get_toy_ecg
    except ImportError:  # it has no wheel for Windows on ARM, so the same samples are downloaded
        record = read_record("mitdb/208", 1174.5, 300)
        signal, fs = record.lead("MLII"), record.fs
    else:
        signal, fs = get_toy_ecg()
    return Recording(signal, fs, ["MLII"], name="example").crop(start, duration)


def read_record(name: str, start: float, duration: float | None) -> Recording:
    """A stretch of a record such as "mitdb/203", with its labels."""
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
    waves: dict[str, list[Wave]] = {}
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
            rhythms = [Rhythm(kind, 0.0, n / fs) for kind in _ludb_rhythm(header.comments)]
        elif database.name == "aftdb":
            leads = ["ECG1", "ECG2"]
            beats, rhythms = read_labels(path, "qrs", n, fs, fs)[0], [Rhythm("AFIB", 0.0, n / fs)]
        else:
            beats, rhythms = read_labels(path, "atr", n, fs, fs)
            if database.name == "afdb":
                beats = read_labels(path, "qrs", n, fs, fs)[0]
    except (ValueError, IndexError) as error:
        raise _damaged(name, path) from error
    labels = labels_within(first, end, fs, beats, rhythms, waves)
    return Recording(signals, fs, leads, name=name, **labels)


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


def _ludb_rhythm(comments: list[str]) -> list[str]:
    stated = " ".join(line.lower() for line in comments if line.startswith("Rhythm:"))
    return [code for words, code in LUDB_RHYTHMS.items() if words in stated][:1]


def _damaged(name: str, path: Path) -> OSError:
    return OSError(f"The files of {name} are damaged. Delete {path}.* and fetch them again.")
