"""Finding a lesson's folder by its number."""

from __future__ import annotations

from importlib import import_module
from pathlib import Path
from types import ModuleType

_HERE = Path(__file__).parent


def numbers() -> list[int]:
    """Those of the lessons that have a folder here."""
    return sorted(int(file.parent.name[-2:]) for file in _HERE.glob("lesson??/tasks.py"))


def part_of(lesson: int | str, module: str) -> ModuleType | None:
    """Such as the "tasks" of lesson 2; None for a lesson that is not the package's."""
    folder = f"lesson{lesson:0>2}"
    is_ours = str(lesson).isdecimal() and (_HERE / folder / f"{module}.py").exists()
    return import_module(f"{__package__}.{folder}.{module}") if is_ours else None
