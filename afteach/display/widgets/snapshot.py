"""Cutting a function loose from the notebook that defined it."""

from __future__ import annotations

from functools import lru_cache
from types import FunctionType
from typing import Any


def detached(function: FunctionType) -> FunctionType:
    """A copy of `function`, and of the notebook's other functions, on a copy of the globals."""
    notebook = function.__globals__
    frozen = dict(notebook)

    def rebind(value: Any) -> Any:
        if type(value).__name__ == "_lru_cache_wrapper":
            inner = rebind(value.__wrapped__)
            is_foreign = inner is value.__wrapped__
            return value if is_foreign else lru_cache(**value.cache_parameters())(inner)
        if not isinstance(value, FunctionType) or value.__globals__ is not notebook:
            return value
        copy = FunctionType(value.__code__, frozen, None, value.__defaults__, value.__closure__)
        copy.__kwdefaults__, copy.__annotations__ = value.__kwdefaults__, value.__annotations__
        copy.__dict__.update(value.__dict__)
        return copy

    frozen.update({name: rebind(value) for name, value in frozen.items()})
    return rebind(function)
