"""The points of a grid of parameters. It needs no Firedrake."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

from tdgl.errors import InputError

MOST_POINTS = 10**6


def points_of(grid: Any) -> list[dict[str, Any]]:
    """Return every combination of a grid's values. The last name varies fastest."""
    if not (isinstance(grid, Mapping) and grid and all(isinstance(name, str) for name in grid)):
        raise InputError(f"a grid is a dict with a list of values for each name, not {grid!r:.60}")
    axes = [_values(name, given) for name, given in grid.items()]
    if (count := math.prod(map(len, axes))) > MOST_POINTS:
        raise InputError(f"the grid has {count:,} points, and the most is {MOST_POINTS:,}")
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*axes)]


def _values(name: str, given: Any) -> list:
    if isinstance(given, set | frozenset | Mapping):
        raise InputError(f"the values of {name} need an order, so give them as a list")
    try:
        values: list = [given] if isinstance(given, str) else list(given)
    except TypeError:
        values = [given]
    if not values:
        raise InputError(f"the grid has no value of {name}")
    is_numpy = (type(value).__module__ == "numpy" for value in values)
    return [value.tolist() if each else value for value, each in zip(values, is_numpy, strict=True)]
