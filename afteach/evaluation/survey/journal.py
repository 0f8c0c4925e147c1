"""What a survey has done so far, in a hidden file beside its table: one line of JSON for each step.

The first line holds the settings. So an interrupted run can go on, and a table that was made in
another way, or edited since, is known and left alone.
"""

from __future__ import annotations

import hashlib
import json
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from afteach.evaluation.comparison import Source
from afteach.evaluation.survey.rows import Row, Settings
from afteach.io.loading import find_file
from afteach.io.staging import refuse_unwritable
from afteach.recording import Recording


class Journal:
    """The journal of the table `out`."""

    def __init__(self, out: Path, settings: Settings) -> None:
        self.out, self.path = out, out.with_name(f".{out.name}.progress")
        self.done: dict[str, list[Row]] = {}  # by the state of their source
        self._written: set[str] = set()
        head = {
            "settings": _digest(_described(settings)),
            "version": sys.modules["afteach"].__version__,
        }
        lines = self.path.read_text("utf-8", "replace").splitlines() if self.path.exists() else []
        if lines and lines[0] != json.dumps(head):
            raise FileExistsError(
                f"{out} was begun with other settings or another afteach. Choose another name, "
                f"or delete it and {self.path.name} to start again."
            )
        for line in lines[1:]:
            with suppress(ValueError):  # the last line may be cut off
                entry = json.loads(line)
                self.done |= entry.get("done", {})
                self._written |= set(entry.get("written", []))
        refuse_unwritable(out.parent)
        self.check(out)
        out.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("a", encoding="utf-8") as file:
            print("" if lines else json.dumps(head), file=file)

    def check(self, target: Path) -> None:
        """Refuse a file that is not as this survey left it."""
        if target.exists() and (
            target.is_dir() or _digest(target.read_bytes()) not in self._written
        ):
            raise FileExistsError(
                f"{target} exists, and is not as this survey wrote it. Choose another name."
            )

    def add(self, state: str, rows: list[Row]) -> None:
        """Note one recording. One that failed is tried again next time."""
        if not all(row["failure"] for row in rows):
            self._append({"done": {state: rows}})

    def wrote(self, target: Path) -> None:
        """Note a file, which may then be brought up to date."""
        self._append({"written": [_digest(target.read_bytes())]})

    def _append(self, entry: dict[str, Any]) -> None:
        with self.path.open("a", encoding="utf-8") as file:
            print(json.dumps(entry), file=file)


def state_of(source: Source, name: str) -> str:
    """What changes when the recording does."""
    if isinstance(source, Recording):
        return _digest([name, source.fs, source.leads, _digest(source.signals.tobytes())])
    with suppress(OSError):
        if file := find_file(Path(source)):
            parts = [file, *(file.with_suffix(end) for end in (".dat", ".mat"))]
            stats = [part.stat() for part in parts if part.exists()]
            return _digest([name, [(stat.st_size, stat.st_mtime_ns) for stat in stats]])
    return _digest(name)


def _described(value: Any, depth: int = 0) -> Any:
    """As plain values that are the same in the next run. A function is its code and its values."""
    if isinstance(value, np.ndarray):
        return _digest(value.tobytes())
    if isinstance(value, dict):
        return {str(key): _described(value[key], depth) for key in sorted(value, key=str)}
    if isinstance(value, tuple | list):
        return [_described(part, depth) for part in value]
    if hasattr(value, "co_code"):
        return [value.co_code.hex(), value.co_names, _described(value.co_consts)]
    if hasattr(value, "func"):  # a partial
        return _described([value.func, value.args, value.keywords], depth)
    if hasattr(value, "__code__") and depth < 3:
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        used = [value.__globals__.get(name) for name in value.__code__.co_names]
        parts = [value.__code__, value.__defaults__, value.__kwdefaults__, cells, used]
        return _described(parts, depth + 1)
    return value if isinstance(value, str | int | float | None) else type(value).__name__


def _digest(value: Any) -> str:
    return hashlib.sha256(value if isinstance(value, bytes) else repr(value).encode()).hexdigest()[
        :24
    ]
