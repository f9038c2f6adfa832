"""Tells whether a user's function, with the values that it names, is the same as before."""

import dataclasses
import hashlib
import inspect
from collections.abc import Iterator, Mapping
from functools import partial
from types import CodeType
from typing import Any

import numpy as np

from tdgl.support.quantities import is_quantity

MOST_DEPTH = 8


def fingerprint(value: Any) -> str:
    """Return a hash that does not depend on comments, on line numbers or on the process."""
    return hashlib.sha256("\0".join(_texts(value, 0)).encode()).hexdigest()[:16]


def _texts(value: Any, depth: int) -> Iterator[str]:
    if value is None or isinstance(value, str | bytes | int | float | complex | np.generic):
        yield str(value)
    elif isinstance(value, np.ndarray):
        yield np.array2string(value, threshold=value.size, precision=10, suppress_small=True)
    elif is_quantity(value) or hasattr(value, "wkt"):
        yield str(value)
    elif depth < MOST_DEPTH:
        for part in _parts(value):
            yield from _texts(part, depth + 1)


def _parts(value: Any) -> list:
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, *value.co_consts]
    if inspect.isfunction(value):
        return [value.__code__, value.__defaults__, value.__kwdefaults__, *_named(value)]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, Mapping):
        return [part for item in value.items() for part in item]
    if isinstance(value, list | tuple | range):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(map(str, value))
    if hasattr(value, "layout") and hasattr(value, "arguments"):  # A problem.
        return [value.layout.points, value.arguments]
    if inspect.isclass(value):
        own = (each for each in vars(value).values() if inspect.isfunction(each))
        return [value.__name__, *(each for each in own if not _is_library(each))]
    if dataclasses.is_dataclass(value) or hasattr(value, "parameters") or callable(value):
        return [type(value), getattr(value, "__dict__", None)]
    return []


def _named(function: Any) -> Iterator[Any]:
    """Yield the values of a function's closure, and of the global names in it."""
    if _is_library(function):
        return
    codes, names = [function.__code__], set()
    for code in codes:
        names |= {*code.co_names}
        codes += [each for each in code.co_consts if isinstance(each, CodeType)]
    values = inspect.getclosurevars(function).nonlocals.values()
    for value in (*values, *(function.__globals__.get(name) for name in sorted(names))):
        if value is not function and not (callable(value) and _is_library(value)):
            yield value


def _is_library(thing: Any) -> bool:
    """Return whether it comes from this package or an installed one, and not from the user."""
    module = inspect.getmodule(thing)
    is_installed = "/lib/python" in (getattr(module, "__file__", None) or "")
    return is_installed or getattr(module, "__name__", "").startswith("tdgl.")
