"""`compare`: any methods on any recordings, as one table."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

from joblib import Parallel, delayed
from tqdm import tqdm

from afteach.core._warning import unwarned, warn
from afteach.core.parameters import checked
from afteach.extraction import extract
from afteach.extraction.registry import MethodLike, find_method
from afteach.extraction.registry import methods as all_methods
from afteach.io import available, load
from afteach.recording import Recording
from data_fetch import DATABASES

if TYPE_CHECKING:
    import pandas as pd

Source = Recording | str | PathLike[str]
Entry = MethodLike | tuple[MethodLike, Mapping[str, Any]]


def compare(
    recordings: Source | Iterable[Source],
    methods: Entry | Iterable[Entry] | Mapping[str, Entry] | None = None,
    *,
    lead: str | int | None = None,
    reference: str | int | None = None,
    start: float = 0,
    duration: float | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Run every method on every recording; one row for each pair.

    Parameters
    ----------
    recordings
        `Recording`s, names or files that `load` takes, or a whole database such as "aftdb".
    methods
        Names, functions, or (method, parameters) pairs; a dict gives each a label. All if left out.
    start, duration
        The stretch of each recording, in seconds.
    n_jobs
        Recordings at a time; -1 is one per core. Left out, `joblib.parallel_config` decides, which
        is also how to use a Dask cluster.

    Returns
    -------
    The columns `recording`, `method`, `lead`, every index of `Result.metrics`, `seconds` (the whole
    extraction, with beat detection), `notes`, and `failure`: why a row has no figures, or "".

    Examples
    --------
    >>> import afteach as af
    >>> table = compare(af.simulate(20), ["abs", ("esaf", {"window": 0.5})], progress=False)
    >>> table.method.tolist()
    ['abs', 'esaf(window=0.5)']
    """
    import pandas as pd

    entries, sources = named_entries(methods), _sources(recordings)
    names = _unique(
        [(s.name or "recording") if isinstance(s, Recording) else str(s) for s in sources]
    )
    tasks = (
        delayed(_rows)(source, name, entries, lead, reference, start, duration)
        for source, name in zip(sources, names, strict=True)
    )
    done = Parallel(n_jobs=n_jobs, return_as="generator")(tasks)
    shown = tqdm(done, total=len(sources), unit="recording", disable=not progress, leave=False)
    table = pd.DataFrame([row for rows in shown for row in rows])
    first, last = ["recording", "method", "lead"], ["seconds", "notes", "failure"]
    table = table.reindex(columns=first + [c for c in table if c not in first + last] + last)
    failed = (table.failure != "").sum()
    if failed:
        message = f"{failed} of {len(table)} rows failed; the column 'failure' says why."
        warn([message])
    return table


def _rows(
    source: Source,
    name: str,
    entries: Mapping[str, tuple[MethodLike, Mapping[str, Any]]],
    lead: str | int | None,
    reference: str | int | None,
    start: float,
    duration: float | None,
) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = [
        {"recording": name, "method": label, "notes": "", "failure": ""} for label in entries
    ]
    with unwarned():
        try:
            if isinstance(source, Recording):
                ecg = source.crop(start, duration)
            else:
                ecg = load(source, start=start, duration=duration)
        except Exception as error:
            return [row | {"failure": _reason(error)} for row in rows]
        for row, (method, parameters) in zip(rows, entries.values(), strict=True):
            settings = {"lead": lead, "reference": reference, **parameters}
            try:
                began = time.perf_counter()
                result = extract(ecg, method, **settings)
                row.update(seconds=time.perf_counter() - began, lead=result.lead)
                row.update(result.metrics(), notes=" ".join([*ecg.notes, *result.notes]))
            except Exception as error:  # a user's method may raise anything
                row["failure"] = _reason(error)
    return rows


def named_entries(methods: Any) -> dict[str, tuple[MethodLike, Mapping[str, Any]]]:
    """Label → (method, parameters). A misspelt method or parameter stops the run at once."""
    if methods is None:
        methods = all_methods()
    elif isinstance(methods, str) or callable(methods) or _is_pair(methods):
        methods = [methods]
    labels: list[str] = []
    pairs: list[tuple[MethodLike, Mapping[str, Any]]] = []
    for entry in methods.values() if isinstance(methods, Mapping) else methods:
        method, parameters = entry if _is_pair(entry) else (entry, {})
        found = find_method(method)
        shared = ("lead", "reference", "beats", "preprocess")
        checked(found.parameters, {k: v for k, v in parameters.items() if k not in shared})
        settings = ", ".join(f"{key}={value}" for key, value in parameters.items())
        labels.append(f"{found.name}({settings})" if settings else found.name)
        pairs.append((method, parameters))
    if not pairs:
        raise ValueError("There are no methods to compare; name at least one.")
    return dict(
        zip(methods if isinstance(methods, Mapping) else _unique(labels), pairs, strict=True)
    )


def _is_pair(entry: Any) -> bool:
    return isinstance(entry, tuple) and len(entry) == 2 and isinstance(entry[1], Mapping)


def _sources(recordings: Source | Iterable[Source]) -> list[Source]:
    given = [recordings] if isinstance(recordings, Recording | str | PathLike) else recordings
    sources: list[Source] = []
    for source in given:
        is_database = isinstance(source, str) and source in DATABASES
        found: Sequence[Source] = available(str(source)) if is_database else [source]
        if not found:
            raise OSError(f"No record of {source} can be had: go online, or set AFTEACH_DATA.")
        sources += found
    if not sources:
        raise ValueError("There are no recordings to compare; pass at least one.")
    return sources


def _unique(names: list[str]) -> list[str]:
    """Number the names that occur more than once."""
    return [
        f"{name} #{names[: i + 1].count(name)}" if names.count(name) > 1 else name
        for i, name in enumerate(names)
    ]


def _reason(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"
