"""Values with units, as pint quantities or as text such as "5 mT". pint loads only if one comes."""

import contextlib
import math
import re
from functools import partial
from typing import Any, Protocol

import numpy as np

from tdgl.errors import InputError
from tdgl.support import checks, unit_text
from tdgl.support.dimensions import NONE, Dimension, Mismatch
from tdgl.support.unit_text import registry

__all__ = ["SI_UNITS", "Scales", "has_units", "in_si", "is_quantity", "reduced", "registry"]

# Each kind with its unit, and its powers of length, time, field, current and temperature.
_KINDS = {
    "length": ("m", Dimension(length=1)),
    "time": ("s", Dimension(time=1)),
    "field": ("T", Dimension(field=1)),
    "current": ("A", Dimension(current=1)),
    "current_density": ("A/m^2", Dimension(length=-2, current=1)),
    "moment": ("A m^2", Dimension(length=2, current=1)),
    "conductivity": ("S/m", Dimension(-3, 1, -1, 1)),
    "voltage": ("V", Dimension(2, -1, 1)),
    "resistance": ("ohm", Dimension(2, -1, 1, -1)),
    "inductance": ("H", Dimension(2, 0, 1, -1)),
    "capacitance": ("F", Dimension(-2, 2, -1, 1)),
    "heat": ("eV", Dimension(2, 0, 1, 1)),
    "power_density": ("W/m^3", Dimension(-1, -1, 1, 1)),
    "heat_capacity": ("J/m^3/K", Dimension(-1, 0, 1, 1, -1)),
    "thermal_conductivity": ("W/m/K", Dimension(1, -1, 1, 1, -1)),
    "cooling": ("W/m^3/K", Dimension(-1, -1, 1, 1, -1)),
    "temperature": ("K", Dimension(temperature=1)),
    "noise_temperature": ("K", Dimension(temperature=1)),
}
# These count temperatures in units of T_c, and the others in units of T_c less the bath's.
_AT_CRITICAL = {
    "critical_heat_capacity": _KINDS["heat_capacity"],
    "critical_thermal_conductivity": _KINDS["thermal_conductivity"],
    "share_of_critical": _KINDS["temperature"],
}
_KINDS |= _AT_CRITICAL
SI_UNITS = {kind: unit for kind, (unit, _) in _KINDS.items()}
_DIMENSIONS = {None: {NONE}} | {kind: {dimension} for kind, (_, dimension) in _KINDS.items()}
# A field in A/m is H. The equations' units make that the same number as μ₀H.
_DIMENSIONS["field"].add(Dimension(length=-1, current=1))
# These count from absolute zero, so they are no multiples of the unit of a difference.
_ABSOLUTE = ("temperature", "noise_temperature", "share_of_critical")


class Scales(Protocol):
    def unit(self, kind: str) -> float:
        """Return the equations' unit of a kind of quantity, in SI."""

    def from_kelvin(self, kind: str, kelvin: Any) -> Any: ...


def is_quantity(value: Any) -> bool:
    return hasattr(value, "dimensionality") and hasattr(value, "magnitude")


def has_units(value: Any) -> bool:
    """Return whether the value has a unit itself, not only a length or a time in its formula."""
    if not isinstance(value, str) or not unit_text.has_units(value):
        return is_quantity(value) or getattr(value, "has_units", False)
    found: set = set()
    unit_text.converted("a value", value, found.update, lambda quantity: 1.0)
    return not {NONE, None} & found


def in_si(name: str, value: Any, kind: str) -> float:
    """Return a positive value in SI. A number without a unit is taken to be in SI."""
    needs = f"{name} needs a unit of {kind}, such as {SI_UNITS[kind]}"
    if isinstance(value, str) and not checks.DECIMAL_COMMA.match(value):
        parts = re.match(r"\s*([-+]?[\d.]*(?:[eE][-+]?\d+)?)(.*)", value, re.S)
        with contextlib.suppress(Exception):  # pint also knows "siemens per metre".
            value = registry().Quantity(float(parts[1]), parts[2].strip())  # type: ignore[index]
    if isinstance(value, str) and unit_text.has_units(value):
        check = partial(_check, kind, _DIMENSIONS[kind])
        value = unit_text.converted(name, value, check, lambda quantity: quantity.magnitude)
    elif is_quantity(value):
        value, dimension = unit_text.measured(value) or (None, None)
        if dimension not in _DIMENSIONS[kind]:
            raise InputError(needs)
    return checks.positive(name, value)


def reduced(name: str, value: Any, kind: str | None, scales: Scales | None) -> Any:
    """Return the value in the equations' units. Bare numbers are in those already.

    It reaches into lists, tables and formulas, and into whatever has a method of its name.
    """
    if is_quantity(value):
        number = magnitude(name, value, kind, scales)
        return np.asarray(number, float).tolist()
    if hasattr(value, "reduced"):
        return value.reduced(name, kind, scales)
    if isinstance(value, dict):
        return {key: reduced(name, item, kind, scales) for key, item in value.items()}
    if isinstance(value, list | tuple) and not hasattr(value, "_fields"):
        return type(value)(reduced(name, item, kind, scales) for item in value)
    if not isinstance(value, str) or not unit_text.has_units(value):
        return value
    if kind in _ABSOLUTE and has_units(value):
        return magnitude(name, registry().Quantity(in_si(name, value, kind), "K"), kind, scales)
    # "3 * (x < 5 nm)" is a bare number. But so is "2 mT / 1 T", and no one means a field by it.
    is_formula = re.search(r"\b([xyzXYZ]|t)\b", value)
    check = partial(_check, kind, _DIMENSIONS[kind] | ({NONE} if is_formula else set()))
    return unit_text.converted(
        name,
        value,
        check,
        lambda found: found.magnitude / _unit(name, value, found[1], scales, kind),
    )


def magnitude(name: str, quantity: Any, kind: str | None, scales: Scales | None) -> Any:
    """Return a pint quantity in the equations' units, whatever the type of its magnitude."""
    shown = f"{quantity.units:~}"
    shown = (
        f"{quantity.magnitude:g} {shown}" if isinstance(quantity.magnitude, int | float) else shown
    )
    size, dimension = unit_text.measured(quantity) or (0, None)
    if dimension is None or dimension not in _DIMENSIONS[kind]:
        raise InputError(f"{name} has the wrong unit in {shown}; it takes {_wanted(kind)}")
    if kind in _ABSOLUTE and scales:
        return scales.from_kelvin(kind, size)
    return size / _unit(name, shown, dimension, scales, kind)


def unit_in_si(kind: str, scales: Scales) -> float:
    """Return the equations' unit of a kind of quantity, in SI."""
    return _unit(kind, "", _KINDS[kind][1], scales, kind)


def _wanted(kind: str | None) -> str:
    if not kind:
        return "no unit"
    name = "temperature" if kind == "share_of_critical" else kind.removeprefix("critical_")
    return f"a unit of {name.replace('_', ' ')}, such as {SI_UNITS[kind]}"


def _check(kind: str | None, allowed: set[Dimension], possible: set) -> None:
    if not possible & {None, *allowed}:
        raise Mismatch(f"it takes {_wanted(kind)}, and this is a {min(possible, key=str)}")


def _unit(
    name: str, shown: str, dimension: Dimension, scales: Scales | None, kind: str | None
) -> float:
    if scales is None and dimension != NONE:
        raise InputError(f"{name} has a unit in {shown:.80}, and that needs a material")
    powers = dimension._asdict()
    if kind in _AT_CRITICAL:
        powers["share_of_critical"] = powers.pop("temperature")
    return math.prod(scales.unit(base) ** n for base, n in powers.items() if n and scales)
