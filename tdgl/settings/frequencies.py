"""The frequencies of a linear response. Checking them needs no Firedrake."""

import math
import re
from typing import Any

from tdgl.errors import InputError
from tdgl.support import checks, quantities


def angular_frequencies(given: Any, material: quantities.Scales | None) -> list[float]:
    """Return the frequencies in the equations' units. Those in hertz count cycles, not radians."""
    items: Any = [given] if isinstance(given, str | int | float) else given
    if quantities.is_quantity(items) and not hasattr(items.magnitude, "__len__"):
        items = [items]
    items = list(items) if quantities.is_quantity(items) else checks.sequence("frequencies", items)
    if not items:
        raise InputError("frequencies holds no value")
    return [checks.not_negative("a frequency", _angular(each, material)) for each in items]


def _angular(value: Any, material: quantities.Scales | None) -> Any:
    if isinstance(value, str) and (
        parts := re.fullmatch(r"\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*(\S.*)", value)
    ):
        try:
            value = quantities.registry().Quantity(float(parts[1]), parts[2])
        except Exception:  # pint has many kinds of error.
            raise InputError(
                f'a frequency is a number, or a text such as "5 GHz", not {value!r}'
            ) from None
    if not quantities.is_quantity(value):
        return value
    if material is None:
        raise InputError(f"the frequency {value:~} has a unit, and that needs a material")
    unit = f"{value.units}"
    if not value.check("1/[time]"):
        raise InputError(f"a frequency has the wrong unit in {value:~}; it takes Hz or rad/s")
    if "hertz" not in unit and "radian" not in unit:
        raise InputError(f"{value:~} may count cycles or radians; give it in Hz or in rad/s")
    per_second = value.to_base_units().magnitude * (2 * math.pi if "hertz" in unit else 1)
    return per_second / material.unit("rate")
