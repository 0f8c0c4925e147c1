"""Keeping numba's cache of compiled loops from ever stopping a run.

A full disk or a killed kernel can leave a cache file empty or cut off, and numba then fails on it
in every later run. Once this module is imported, the loops of this package, and no others, are
compiled again instead. They stay plain `@njit(cache=True)` functions.
"""

from __future__ import annotations

from typing import Any

from numba.core.caching import Cache, FunctionCache


def _is_ours(cache: Any) -> bool:
    return str(cache._py_func.__module__).startswith("afteach.")


def _load(cache: Any, *arguments: Any) -> Any:
    try:
        return Cache.load_overload(cache, *arguments)
    except Exception:  # what unpickling raises depends on where the file is damaged
        if not _is_ours(cache):
            raise
    try:
        cache.flush()  # an empty index, so that the fresh code can be saved
    except OSError:
        cache.disable()
    return None


def _save(cache: Any, *arguments: Any) -> None:
    try:
        Cache.save_overload(cache, *arguments)
    except OSError:  # the disk may still be full
        if not _is_ours(cache):
            raise


FunctionCache.load_overload = _load  # type: ignore[method-assign, assignment]
FunctionCache.save_overload = _save  # type: ignore[method-assign, assignment]
