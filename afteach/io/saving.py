"""Saved results: the same channels and description in CSV, WFDB and EDF (docs/files.md)."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote, unquote

import numpy as np

from afteach.core import Beats, Rhythm, Signal, check_size, labels_within, sample_range
from afteach.io.formats.edf import EQUIPMENT
from afteach.io.formats.edf_records import Records
from afteach.io.formats.wfdb import open_wfdb
from afteach.io.inputs import identities
from afteach.io.source import Channels, Source, pick
from afteach.io.staging import staged
from afteach.recording import Recording

if TYPE_CHECKING:
    from afteach.result import Result

FORMAT_VERSION = 2  # format 1 has no rhythms, and is otherwise the same
MARKS = "marks"  # the last channel
GAP, NORMAL, ECTOPIC = -1, 1, 2
_RECORD_BYTES = 61_440 - 8192  # what EDF recommends at most, less room for the description
_DURATIONS = np.arange(1, 640) / 64  # s: exact as floats, and in the header's eight characters


def save_result(result: Result, path: str | Path, overwrite: bool = False) -> Path:
    """Write a result as CSV (.csv), EDF (.edf) or WFDB (.hea, .dat or no ending).

    Returns the path for `af.load`. Nothing is replaced unless `overwrite` is set, and never the
    recording itself. A write that fails leaves the folder as it was.
    """
    targets = result_files(Path(path).expanduser())
    _refuse_own(result.recording, targets)
    writer = {".csv": _write_csv, ".edf": _write_edf, ".hea": _write_wfdb}[
        targets[-1].suffix.lower()
    ]
    signals = {
        "atrial": result.atrial,
        "ventricular": result.ventricular,
        "preprocessed": result.preprocessed,
    }
    if result.uncertainty is not None:
        signals["uncertainty"] = result.uncertainty
    marks = np.zeros(len(result.atrial))
    marks[result.beats.samples] = np.where(result.beats.labels == "V", ECTOPIC, NORMAL)
    marks[np.isnan(result.atrial)] = GAP
    with staged(targets, overwrite) as folder:
        writer(folder / targets[-1].name, signals, marks, result.fs, _describe(result))
    return targets[-1]


def _refuse_own(ecg: Recording, targets: Sequence[Path]) -> None:
    for target in targets:
        if target.exists() and identities([target]) & identities(ecg.files):
            raise FileExistsError(f"{target} is the recording itself. Choose another name.")


def result_files(path: Path) -> list[Path]:
    """The files that saving to `path` writes; the last is the one to load."""
    if path.suffix.lower() in (".csv", ".edf") or path.is_dir():
        return [path]
    if path.suffix not in (".hea", ".dat", ""):
        raise ValueError(f"Cannot save as {path.suffix!r}. End the name in .csv, .edf or .hea.")
    if not re.fullmatch(r"[-\w]+", path.stem, re.ASCII):
        raise ValueError(
            f"A WFDB record cannot be called {path.stem!r}. Use letters, digits, - and _ only."
        )
    return [path.with_suffix(".dat"), path.with_suffix(".hea")]


def description_of(source: Source) -> dict[str, str] | None:
    """What a saved result says about itself, or None for any other file."""
    found = (re.match(r"\W*([\w.]+)=([^,;\t\"]*)", line) for line in source.comments)
    about = {entry[1]: unquote(entry[2].strip()) for entry in found if entry}
    if "afteach_result" not in about:
        return None
    if about["afteach_result"] not in [str(version + 1) for version in range(FORMAT_VERSION)]:
        raise ValueError(
            f"It is a result in format {about['afteach_result']}, and this afteach reads formats "
            f"up to {FORMAT_VERSION}. Upgrade afteach."
        )
    return about


def read_result(
    source: Source,
    about: Mapping[str, str],
    name: str,
    start: float,
    duration: float | None,
    channels: Channels,
) -> Recording:
    """A saved result's signals as leads, with its beats, rhythms and description."""
    names = [channel.name.lower() for channel in source.channels]
    try:
        n, fs, marks_column = int(about["samples"]), float(about["fs"]), names.index(MARKS)
    except (KeyError, ValueError):
        raise ValueError("It is a saved result with parts missing. Save it again.") from None
    if source.channels[0].length < n:
        raise ValueError(
            f"It claims {n} samples, but holds {source.channels[0].length}. Save it again."
        )
    columns = [i for i, c in enumerate(source.channels) if c.numeric and i != marks_column]
    columns = columns if channels is None else pick(source.channels, channels)
    first, end = sample_range(n, fs, start, duration)
    check_size(end - first, len(columns), fs)
    signals = source.read(columns, first, end)
    marks = source.read([marks_column], first, end)[:, 0].round()
    signals[marks == GAP] = np.nan
    beats = Beats(np.flatnonzero(marks > 0), np.where(marks[marks > 0] == ECTOPIC, "V", "N"))
    episodes = {key: value for key, value in about.items() if key.startswith("rhythm.")}
    rhythms = labels_within(first, end, fs, None, _episodes(episodes.values()), {})["rhythms"]
    notes = [f"{key}={value}" for key, value in about.items() if key not in episodes]
    leads = [names[column] for column in columns]
    fs = int(fs) if fs.is_integer() else fs
    return Recording(
        signals, fs, leads, beats, name=name, rhythms=rhythms, notes=notes + source.doubts
    )


def _episodes(lines: Iterable[str]) -> list[Rhythm]:
    """From lines such as "AFIB 12.0 60.0"."""
    try:
        found = [Rhythm(name, float(a), float(b)) for name, a, b in map(str.split, lines)]
        return sorted(found, key=lambda rhythm: rhythm.start)  # EDF sorts its lines as text
    except ValueError:
        raise ValueError("It is a saved result with damaged rhythms. Save it again.") from None


def _describe(result: Result) -> list[str]:
    """Lines of key=value. Percent-encoding keeps them ASCII, and one cell of text each."""
    about = {
        "afteach_result": FORMAT_VERSION,
        "recording": result.recording.name,
        "method": result.method,
        "lead": result.lead,
        "reference": result.reference or "",
        "fs": float(result.fs),
        "samples": len(result.atrial),
        **{f"parameter.{name}": value for name, value in result.parameters.items()},
        **{f"warning.{i + 1}": note for i, note in enumerate(result.notes)},
    }
    if result.rhythms:
        about["rhythms"] = "estimated by afteach and not a diagnosis"
    for i, (name, start, end) in enumerate(result.rhythms):
        about[f"rhythm.{i + 1}"] = f"{name} {start} {end}"
    return [f"{quote(key)}={quote(str(value)[:500], ' /():')}" for key, value in about.items()]


def _write_csv(
    path: Path, signals: Mapping[str, Signal], marks: Signal, fs: float, about: Sequence[str]
) -> None:
    with open(path, "w", encoding="ascii", newline="\n") as file:
        file.writelines(f"# {line}\n" for line in about)
        file.write(",".join(["time (s)", *(f"{name} (mV)" for name in signals), MARKS]) + "\n")
        row = ",".join(["%.6f"] * (len(signals) + 1) + ["%d"]) + "\n"
        for first in range(0, len(marks), 100_000):
            part = slice(first, first + 100_000)
            time = np.arange(first, first + len(marks[part])) / fs
            table = np.column_stack([time, *(x[part] for x in signals.values()), marks[part]])
            file.write((row * len(table) % tuple(table.ravel().tolist())).replace("nan", ""))


def _write_wfdb(
    path: Path, signals: Mapping[str, Signal], marks: Signal, fs: float, about: Sequence[str]
) -> None:
    import wfdb

    largest = max(float(np.nanmax(abs(x), initial=1e-3)) for x in signals.values())
    gain = float(min(1e6, 10 ** np.floor(np.log10(2e9 / largest))))
    steps = [np.nan_to_num(np.round(x * gain), nan=-(2**31)) for x in signals.values()]
    k = len(signals)
    wfdb.wrsamp(
        path.stem,
        fs,
        units=["mV"] * k + ["NU"],
        sig_name=[*signals, MARKS],
        d_signal=np.column_stack([*steps, marks]).astype(np.int64),
        fmt=["32"] * (k + 1),
        adc_gain=[gain] * k + [1.0],
        baseline=[0] * (k + 1),
        comments=list(about),
        write_dir=str(path.parent),
    )
    _check_whole(open_wfdb, path)


def _write_edf(
    path: Path, signals: Mapping[str, Signal], marks: Signal, fs: float, about: Sequence[str]
) -> None:
    """EDF has no NaN and holds only whole data records: gaps and padding are 0, and marked."""
    import edfio

    per_record, seconds = _data_record(fs, len(signals) + 1)
    padding, rate = -len(marks) % per_record, per_record / seconds
    channels = []
    for name, values in signals.items():
        x = np.pad(np.nan_to_num(values), (0, padding)).astype(float)
        limit = float(np.ceil(abs(x).max() * 100 + 1) / 100)
        channels.append(
            edfio.EdfSignal(
                x, rate, label=name, physical_dimension="mV", physical_range=(-limit, limit)
            )
        )
    padded = np.pad(marks, (0, padding), constant_values=GAP).astype(float)
    whole = (GAP, ECTOPIC)
    channels.append(
        edfio.EdfSignal(padded, rate, label=MARKS, physical_range=whole, digital_range=whole)
    )
    # The lines are spread over the data records: every record is as large as the fullest.
    apart = min(len(padded) // per_record / len(about), 1)
    edfio.Edf(
        channels,
        recording=edfio.Recording(equipment_code=EQUIPMENT),
        data_record_duration=seconds,
        annotations=[
            edfio.EdfAnnotation(int(i * apart) * seconds, None, line)
            for i, line in enumerate(about)
        ],
    ).write(path)
    _check_whole(Records, path)


def _check_whole(reader: Callable[[Path], object], path: Path) -> None:
    """On a full disk, NumPy loses the last bytes of a file without a word."""
    try:
        reader(path)
    except ValueError:
        raise OSError(f"{path.name} could not be written whole.") from None


def _data_record(fs: float, channels: int) -> tuple[int, float]:
    """The samples and seconds of the record that gives `fs` best; of equals, the nearest to 1 s."""
    fitting = [(round(fs * s), s) for s in _DURATIONS.tolist()]
    return min(
        ((n, s) for n, s in fitting if 0 < 2 * channels * n <= _RECORD_BYTES),
        key=lambda pair: (
            round(abs(pair[0] / pair[1] / fs - 1), 12),
            not pair[1].is_integer(),
            abs(pair[1] - 1),
        ),
    )
