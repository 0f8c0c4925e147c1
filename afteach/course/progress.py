"""The student's scores and picks, in a small file beside the notebooks.

Nothing here raises: a lesson goes on whether or not the file can be read or written.
"""

from __future__ import annotations

import json
import os
import uuid
from pathlib import Path
from typing import Any

from data_fetch.atomic import whole_or_nothing

FILE = "afteach-scoreboard.json"
FORMAT = 1
_KINDS = ("scores", "picks", "ward", "passed")

_unsaved: dict[tuple[Path, str], dict[str, Any]] = {}


def location() -> Path:
    """The file: in the notebook's folder, unless AFTEACH_SCOREBOARD names another."""
    return Path(os.environ.get("AFTEACH_SCOREBOARD") or FILE).absolute()


def recall(kind: str) -> dict[str, Any]:
    """The "scores", "picks", rows of the "ward" or tasks "passed" so far, by name."""
    try:
        saved = _read(location()).get(kind, {})
    except (OSError, ValueError):
        saved = {}
    return saved | _unsaved.get((location(), kind), {})


def remember(kind: str, name: str, value: Any) -> None:
    """Add one score or pick. If the file cannot take it, it lasts as long as this kernel."""
    path = location()
    try:
        try:
            content = _read(path)
        except ValueError:
            aside = path.rename(path.with_name(f"{path.name}.damaged-{uuid.uuid4().hex[:8]}"))
            print(f"{path.name} was damaged. It is now {aside.name}, and a new one is begun.")
            content = {"format": FORMAT}
        content.setdefault(kind, {})[name] = value
        with whole_or_nothing([path], overwrite=True) as scratch:
            text = json.dumps(content, indent=1, ensure_ascii=False)
            (scratch / path.name).write_text(text, "utf-8")
    except OSError as error:
        if not any(place == path for place, _ in _unsaved):
            reason = error.strerror or error
            print(f"{path.name} cannot be written ({reason}), so later lessons will not see this.")
        _unsaved.setdefault((path, kind), {})[name] = value


def _read(path: Path) -> dict[str, Any]:
    if not path.exists():
        return {"format": FORMAT}
    content = json.loads(path.read_text("utf-8-sig"))
    if not isinstance(content, dict) or not isinstance(content.get("format"), int):
        raise ValueError("not a scoreboard")
    if content["format"] > FORMAT:
        raise OSError("it is from a later afteach")
    if not all(isinstance(content.get(kind, {}), dict) for kind in _KINDS):
        raise ValueError("not a scoreboard")
    return content
