"""What the readers of devices share: leads in memory, the four derived leads, parts of a file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from afteach.core import TWELVE_LEADS, Signal, unknown
from afteach.core.arrays import LIMB_WEIGHTS
from afteach.io import channel_names
from afteach.io.source import Channel, Source, Unreadable

DERIVED = dict(zip(TWELVE_LEADS[2:6], map(tuple, LIMB_WEIGHTS[2:].tolist()), strict=True))


def in_memory(channels: list[Channel], leads: Sequence[np.ndarray], *notes: str) -> Source:
    """A source of one array for each channel. The notes say what the file was read as."""

    def read(columns: list[int], first: int, end: int) -> Signal:
        return np.column_stack([leads[column][first:end] for column in columns]).astype(float)

    return Source(channels, read, notes=list(notes))


def step(size: float, unit: str) -> str:
    """The unit of a channel of counts, such as "4.88 uV"; "counts" if the file does not say."""
    if not (size > 0 and channel_names.millivolts(unit)):
        return "counts" if channel_names.is_ecg("", unit) is None else unit
    return unit if size == 1 else f"{size:.12g} {unit}"


def with_twelve_leads(source: Source) -> Source:
    """Where I, II and V1 to V6 are stored, add the limb leads that follow from I and II."""
    names = [channel_names.lead_name(channel.name) for channel in source.channels]
    missing = [lead for lead in DERIVED if lead not in names]
    if not missing or not set(TWELVE_LEADS) <= {*names, *DERIVED}:
        return source
    pair = [names.index("I"), names.index("II")]
    one, two = (source.channels[column] for column in pair)
    scales = [channel_names.millivolts(channel.unit) or 1 for channel in (one, two)]
    if (one.fs, one.length) != (two.fs, two.length):
        return source
    places = [names.index(lead) if lead in names else lead for lead in TWELVE_LEADS]
    places += [column for column in range(len(names)) if column not in places]

    def lead(place: int | str, first: int, end: int) -> Signal:
        if isinstance(place, int):
            return source.read([place], first, end)[:, 0]
        return source.read(pair, first, end) * scales / scales[0] @ DERIVED[place]

    return replace(
        source,
        channels=[
            source.channels[p] if isinstance(p, int) else replace(one, name=p) for p in places
        ],
        read=lambda columns, *span: np.column_stack([lead(places[c], *span) for c in columns]),
        notes=[*source.notes, f"Derived {', '.join(missing)} from I and II."],
    )


def choose_part(kind: str, sizes: Sequence[float], variable: str | None) -> tuple[int, list[str]]:
    """Which block, sheet or group to read, and a doubt if there were others.

    It is the one named, as in "block2", or else the largest. Parts go by their numbers, because
    their titles may be people's names.
    """
    names = [f"{kind}{number + 1}" for number in range(len(sizes))]
    if variable is not None:
        if str(variable).lower() not in names:
            raise Unreadable(unknown("variable", variable, names))
        return names.index(str(variable).lower()), []
    best = int(np.argmax(sizes))
    others = [name for name, size in zip(names, sizes, strict=True) if size and name != names[best]]
    doubt = f"Read {names[best]}, the longest of {len(others) + 1}. Pass variable="
    return best, [f"{doubt}{other!r}, say, to choose another." for other in others[:1]]
