"""Where released modules and names are now, so that programs written against them keep working."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from types import ModuleType
from typing import Any

MODULES = {  # a folder's modules moved with it
    "afteach.comparison": "afteach.evaluation.comparison",
    "afteach.course.assignment": "afteach.lecturer.assignment",
    "afteach.course.clinic": "afteach.course.lesson09.clinic",
    "afteach.course.exercises": "afteach._legacy.exercises",
    "afteach.course.handout": "afteach.lecturer.handout",
    "afteach.course.marking": "afteach.lecturer.marking",
    "afteach.course.pages": "afteach.lecturer.pages",
    "afteach.course.slides": "afteach.lecturer.slides",
    "afteach.course.website": "afteach.lecturer.website",
    **{
        f"afteach.course.{part}.lesson{n:02}": f"afteach.course.lesson{n:02}.{part}"
        for part in ("figures", "tasks")
        for n in range(10)
    },
    "afteach.diagrams": "afteach.display.diagrams",
    "afteach.ectopics": "afteach.extractors.ectopic_svd",
    "afteach.exercises": "afteach._legacy.exercises",
    "afteach.extractors.bayes.cores": "afteach.extractors.bayes.parallel",
    "afteach.extractors.bayes.look": "afteach.extractors.bayes.first_subtraction",
    "afteach.extractors.bayes.sources": "afteach.extractors.bayes.covariances",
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
    "afteach.course": ["afteach.lecturer"],
    "afteach.extraction.registry": ["afteach.extractors.declaration"],
    "afteach.extraction.screening": ["afteach.preprocessing"],
    "afteach.recording": ["afteach.core"],
}


def path_today(name: str) -> str:
    """Where the module that was released as `name` is, after all its moves."""
    for old, new in MODULES.items():
        if name == old or name.startswith(f"{old}."):
            return path_today(new + name.removeprefix(old))
    return name


class OldPaths(MetaPathFinder, Loader):
    """Answers the import of an old path with the very module that is now elsewhere."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        if (now := path_today(name)) != name:
            return ModuleSpec(name, self, loader_state=now) if find_spec(now) else None
        if name in SPLIT and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _Split(name, spec.origin)
            return spec
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)


class _Split(SourceFileLoader):
    """Loads a module of `SPLIT`, and lets it find the names that have left it."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = partial(_moved_name, module)


def _moved_name(module: ModuleType, name: str) -> Any:
    homes = (import_module(home) for home in SPLIT[module.__name__])
    if name == "__all__":  # for `from module import *`
        return [key for home in (*homes, module) for key in vars(home) if not key.startswith("_")]
    for home in () if name.startswith("_") else homes:
        if name in vars(home):
            return vars(home)[name]
    raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")


def submodule(package: str, name: str) -> ModuleType:
    """`package.name`, imported on first use; for a package's `__getattr__`."""
    if name.startswith("_") or not name.isidentifier() or not find_spec(f"{package}.{name}"):
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return import_module(f"{package}.{name}")


sys.meta_path.insert(0, OldPaths())
