"""Loading the records of a study, so that one that is lacking costs only itself, and is named."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from afteach.io import load
from afteach.recording import Recording


class MissingRecords(UserWarning):
    """A result rests on fewer records than were asked for."""


def load_each(names: Iterable[str], **options: Any) -> Iterator[tuple[str, Recording]]:
    """Each name with its recording. `options` go to `load`.

    Records that cannot be had are passed over, and named with their reasons in one
    `MissingRecords` warning at the end. If none can be had, that is an `OSError`.
    """
    names = list(names)
    lacking: dict[str, OSError] = {}
    for name in names:
        try:
            recording = load(name, **options)
        except OSError as error:
            lacking[name] = error
        else:
            yield name, recording
    if lacking and len(lacking) == len(names):
        first = lacking[names[0]]
        raise OSError(f"None of the {len(names)} records can be had. {first}") from first
    if lacking:
        summary = f"{len(lacking)} of {len(names)} records are left out."
        warnings.warn(f"{summary} {_reasons(lacking)}", MissingRecords, stacklevel=2)


def _reasons(lacking: dict[str, OSError]) -> str:
    """Each reason once, after the records that share it."""
    sharing: dict[str, list[str]] = {}
    for name, error in lacking.items():
        reason = " ".join(str(error).split()).replace(name, "the record")
        its_file = rf"\S*\b{re.escape(name.rpartition('/')[2])}\.\w+"
        reason = re.sub(its_file, "its files", reason)
        sharing.setdefault(reason[:1].upper() + reason[1:], []).append(name)
    return " ".join(f"{', '.join(names)}: {reason}" for reason, names in sharing.items())
