"""What every reader returns, and the one way from there to a `Recording`."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from afteach.core import (
    TWELVE_LEADS,
    Beats,
    Rhythm,
    Signal,
    check_size,
    labels_within,
    sample_range,
    unknown,
)
from afteach.io import _names
from afteach.recording import Recording

SMALLEST, LARGEST = 0.02, 30.0  # mV from peak to peak in two seconds of a real ECG
Channels = Sequence[str | int] | str | int | None


@dataclass
class Channel:
    """One signal in a file. `unit` is "" and `fs` None where the file does not say."""

    name: str
    unit: str
    fs: float | None
    length: int
    numeric: bool = True


@dataclass
class Source:
    """An opened file. `read(columns, first, end)` gives samples × columns in the file's units.

    `comments` is the file's free text. `notes` and `doubts` both reach `Recording.notes`, and
    `doubts` are warned about.
    """

    channels: list[Channel]
    read: Callable[[list[int], int, int], Signal]
    comments: Sequence[str] = ()
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    beats: Beats | None = None
    rhythms: Sequence[Rhythm] = ()


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a broken file into a ValueError."""
    try:
        yield
    except (MemoryError, FileNotFoundError, PermissionError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise ValueError(
            f"It is damaged, or is not {kind} ({cause}). Export or copy it again."
        ) from error


def assemble(
    source: Source,
    name: str,
    start: float,
    duration: float | None,
    fs: float | None,
    units: str | float | None,
    channels: Channels,
) -> Recording:
    """Read a stretch of the ECG channels in mV. Adds to the source's notes and doubts."""
    columns = _find_ecg(source) if channels is None else pick(source.channels, channels)
    chosen = [source.channels[column] for column in columns]
    if len({(channel.fs, channel.length) for channel in chosen}) > 1:
        raise ValueError("These channels differ in sampling rate; pass channels of one rate.")
    fs = _rate(chosen[0].fs, fs)
    check_size(0, len(columns), fs)
    if chosen[0].length <= len(columns):
        raise ValueError(f"It holds {chosen[0].length} samples, which is no recording.")
    first, end = sample_range(chosen[0].length, fs, start, duration)
    check_size(end - first, len(columns), fs)
    scales = [_scale(channel, units) for channel in chosen]
    signals = source.read(columns, first, end)
    signals *= scales
    signals[np.isinf(signals)] = np.nan
    leads = _lead_names(source, chosen, signals)
    _check_amplitude(source, signals, fs, leads, units)
    _note_units(source, chosen, units)
    labels = labels_within(first, end, fs, source.beats, source.rhythms, {})
    return Recording(signals, fs, leads, name=name, notes=source.notes + source.doubts, **labels)


def pick(channels: Sequence[Channel], wanted: Channels) -> list[int]:
    """The columns of the channels that are asked for by name or by number from 0."""
    names = [_names.lead_name(channel.name) for channel in channels]
    lower = [name.lower() for name in names]
    columns = []
    for one in [wanted] if isinstance(wanted, str | int | np.integer) else list(wanted or []):
        key = _names.lead_name(_names.split_label(str(one))[0]).lower()
        if isinstance(one, int | np.integer) and 0 <= one < len(names):
            columns.append(int(one))
        elif isinstance(one, str) and key in lower:
            columns.append(lower.index(key))
        elif any(names):
            raise unknown("channel", one, filter(None, names))
        else:
            raise ValueError(
                f"The channels have no names; pass numbers from 0 to {len(names) - 1}."
            )
    if not columns or len(set(columns)) < len(columns):
        raise ValueError("channels must name at least one channel, and each only once.")
    return columns


def _find_ecg(source: Source) -> list[int]:
    """The channels that are named as ECG or, failing that, all that could be."""
    channels = source.channels
    verdicts = [c.numeric and _names.is_ecg(c.name, c.unit) for c in channels]
    wanted = True if any(verdicts) else None
    columns = [column for column, verdict in enumerate(verdicts) if verdict is wanted]

    def listed(which: Sequence[int]) -> str:
        return ", ".join(channels[column].name or f"channel {column}" for column in which)

    if not columns:
        raise ValueError(
            f"No channel looks like an ECG; it has {listed(range(len(channels))) or 'none'}. "
            "If one is, pass it as channels=[...]."
        )
    if wanted is None and not all(_names.is_anonymous(channels[c].name) for c in columns):
        source.doubts.append(f"No channel is named as an ECG lead; took {listed(columns)} for ECG.")
    fastest = max(channels[column].fs or 0 for column in columns)
    slower = [column for column in columns if (channels[column].fs or 0) < fastest]
    others = [column for column in range(len(channels)) if column not in columns]
    for left_out, why in ((others, "not ECG"), (slower, f"sampled below {fastest:g} Hz")):
        if left_out:
            source.doubts.append(
                f"Left out as {why}: {listed(left_out)}. Pass channels=[...] to choose otherwise."
            )
    return [column for column in columns if column not in slower]


def _rate(stated: float | None, given: float | None) -> float:
    if stated is None:
        if given is None:
            raise ValueError("It states no sampling rate. Pass fs in Hz, such as fs=500.")
        return given
    if given is not None and abs(given - stated) > 0.005 * stated:
        raise ValueError(f"It is sampled at {stated:g} Hz, not fs={given:g}. Leave fs out.")
    return given or (int(stated) if float(stated).is_integer() else stated)


def _scale(channel: Channel, units: str | float | None) -> float:
    scale = _names.millivolts(units or channel.unit or "mV")
    if scale is None:
        raise ValueError(
            f"The unit of {channel.name or 'the signal'}, {channel.unit!r}, is no known voltage. "
            "Pass units='mV', 'uV', 'V' or the size of one step, such as units='4.88uV'."
        )
    return scale


def _note_units(source: Source, chosen: list[Channel], units: str | float | None) -> None:
    stated = sorted({channel.unit for channel in chosen})
    if units is not None:
        scale = _names.millivolts(units)
        overruled = [unit for unit in stated if _names.millivolts(unit) not in (None, scale)]
        if overruled:
            source.doubts.append(f"The file says {overruled[0]}; units={units!r} was used instead.")
        return
    if "" in stated:
        source.notes.append("No unit is stated; the amplitude fits mV.")
    source.notes += [
        f"Converted from {unit} to mV." for unit in stated if unit and _names.millivolts(unit) != 1
    ]


def _lead_names(source: Source, chosen: list[Channel], signals: Signal) -> list[str]:
    if len(chosen) == 12 and not any(c.name for c in chosen) and _in_clinical_order(signals):
        source.notes.append(
            "The twelve leads have no names. II = I + III holds, so the usual order is assumed."
        )
        return list(TWELVE_LEADS)
    names = [_names.lead_name(c.name) or f"ECG{i + 1}" for i, c in enumerate(chosen)]
    lower = [name.lower() for name in names]
    leads: list[str] = []
    for column, name in enumerate(names):
        if lower.count(name.lower()) > 1:
            name += f"{'_' if name[-1].isdigit() else ''}{lower[: column + 1].count(name.lower())}"
            while name.lower() in lower + [lead.lower() for lead in leads]:
                name += "_"
        leads.append(name)
    return leads


def _in_clinical_order(signals: Signal) -> bool:
    """Whether the first six columns obey the laws of Einthoven and Goldberger."""
    limbs = signals[:20_000, :6]
    limbs = limbs[np.isfinite(limbs).all(axis=1)]
    if len(limbs) < 2:
        return False
    expected = limbs[:, :2] @ np.array([[1, 0, -1, -0.5, 1, -0.5], [0, 1, 1, -0.5, -0.5, 1]])
    return bool((limbs - expected).std(axis=0).max() < 0.1 * limbs.std(axis=0).max())


def _check_amplitude(
    source: Source, signals: Signal, fs: float, leads: list[str], units: str | float | None
) -> None:
    """Refuse a size that no ECG has, unless the user has named the unit."""
    width = min(round(2 * fs), len(signals))
    starts = np.linspace(0, len(signals) - width, min(len(signals) // width, 100)).astype(int)
    pieces = signals[starts[:, None] + np.arange(width)]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # all-NaN pieces
        spans = np.nanmax(pieces, axis=1) - np.nanmin(pieces, axis=1)
        sizes = np.nanmedian(np.where(spans > 0, spans, np.nan), axis=0)
    live, large = sizes[sizes > 0], sizes > LARGEST
    if len(live) == 0:
        return
    too_small = live.max() < SMALLEST and width >= round(2 * fs)
    if too_small or large.sum() >= len(live) / 2:
        problem = f"The signal spans {live.max():.3g} mV, which is implausible for an ECG."
        if units is None:
            raise ValueError(
                f"{problem} Pass its true unit: units='{'V' if too_small else 'uV'}', say, or "
                "the size of one step, such as units='4.88uV'."
            )
        source.doubts.append(f"{problem} Is units={units!r} right?")
    elif large.any():
        source.doubts.append(
            f"{leads[large.argmax()]} spans {sizes[large.argmax()]:.3g} mV, which is implausible "
            "for an ECG. Pass channels=[...] to leave it out."
        )
