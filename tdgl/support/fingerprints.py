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


def fingerprint(value: Any) -> str:
    """Return a hash that does not depend on comments or line numbers. All ranks must call it."""
    return hashlib.sha256("\0".join(_texts(value, ())).encode()).hexdigest()[:16]


def _texts(value: Any, within: tuple) -> Iterator[str]:
    if inspect.isclass(value):
        yield value.__name__
        own = (each for each in vars(value).values() if inspect.isfunction(each))
        if not (_is_library(value) or any(value is outer for outer in within)):
            yield from _texts([*own], (*within, value))
    elif value is None or isinstance(value, str | bytes | int | float | complex | np.generic):
        yield str(value)
    elif isinstance(value, np.ndarray):
        yield np.array2string(value, threshold=value.size, precision=10, suppress_small=True)
    elif is_quantity(value) or hasattr(value, "wkt"):
        yield str(value)
    elif hasattr(value, "ufl_shape"):  # Its coefficients have numbers, and may have new values.
        yield str(value.values() if hasattr(value, "values") else value)
    elif not any(value is outer for outer in within):
        for part in _parts(value):
            yield from _texts(part, (*within, value))


def _parts(value: Any) -> list:
    if inspect.ismodule(value):
        return []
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
    is_process = hasattr(value, "surface_energy")
    if (
        dataclasses.is_dataclass(value)
        or is_process
        or (callable(value) and not _is_library(value))
    ):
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
        if not (inspect.isroutine(value) and _is_library(value)):
            yield value


def _is_library(thing: Any) -> bool:
    """Return whether it comes from this package or an installed one, and not from the user."""
    module = inspect.getmodule(thing)
    is_installed = "/lib/python" in (getattr(module, "__file__", None) or "")
    return is_installed or getattr(module, "__name__", "").startswith("tdgl.")
