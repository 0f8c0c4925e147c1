"""Extraction as inference (lesson 07). Start reading at `method`."""

from importlib import import_module
from types import ModuleType

from afteach.extractors.bayes.method import bayes

__all__ = ["bayes"]


def __getattr__(name: str) -> ModuleType:
    """The modules that were released under another name."""
    if name in ("cores", "look", "sources"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
