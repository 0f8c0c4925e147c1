"""Where released modules and names are now, so that programs written against them keep working."""

from __future__ import annotations

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

MODULES = {  # a folder's modules moved with it
    "afteach.comparison": "afteach.evaluation.comparison",
    "afteach.diagrams": "afteach.display.diagrams",
    "afteach.ectopics": "afteach.extractors.ectopic_svd",
    "afteach.exercises": "afteach.course.exercises",
    "afteach.hybrid": "afteach.simulation.hybrid",
    "afteach.inference": "afteach.extractors.bayes",
    "afteach.leadwise": "afteach.core.leadwise",
    "afteach.lesson": "afteach.course.lesson",
    "afteach.parameters": "afteach.core.parameters",
    "afteach.pauses": "afteach.evaluation.pauses",
    "afteach.plots": "afteach.display.plots",
    "afteach.registry": "afteach.extraction.registry",
    "afteach.reservoir": "afteach.extractors.esn.reservoir",
    "afteach.screening": "afteach.extraction.screening",
    "afteach.studies.contest": "afteach.evaluation.contest",
    "afteach.style": "afteach.display.style",
    "afteach.widgets": "afteach.display.widgets",
}
SPLIT = {  # a module that was split, and where the rest of its names went
    "afteach.extraction.registry": "afteach.extractors.declaration",
    "afteach.extraction.screening": "afteach.preprocessing",
    "afteach.recording": "afteach.core",
}


class OldPaths(MetaPathFinder, Loader):
    """Answers the import of an old path with the very module that is now elsewhere."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        for old, new in MODULES.items():
            if name == old or name.startswith(f"{old}."):
                now = new + name.removeprefix(old)
                return ModuleSpec(name, self, loader_state=now) if find_spec(now) else None
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)


def released_names(module: str) -> Callable[[str], Any]:
    """A `__getattr__` for a module in `SPLIT`, which finds the names that have left it."""

    def find(name: str) -> Any:
        rest = vars(import_module(SPLIT[module]))
        if name == "__all__":  # for `from module import *`
            return [key for key in {**rest, **vars(sys.modules[module])} if not key.startswith("_")]
        if name.startswith("_") or name not in rest:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return rest[name]

    return find


def submodule(package: str, name: str) -> ModuleType:
    """`package.name`, imported on first use; for a package's `__getattr__`."""
    if name.startswith("_") or not name.isidentifier() or not find_spec(f"{package}.{name}"):
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return import_module(f"{package}.{name}")


sys.meta_path.insert(0, OldPaths())
