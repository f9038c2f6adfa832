"""Refusals of bare numbers that were meant in SI.

A bare number is in the equations' units, with a material too. Where that reading gives a value
that no superconductor or circuit has, the unit was forgotten.
"""

import math
import numbers
from typing import Any

import numpy as np
from scipy import constants

from tdgl.errors import InputError
from tdgl.support import quantities

# Each kind's least and greatest possible value in SI, with a wide margin.
POSSIBLE = {
    "length": (1e-12, math.inf),
    "time": (1e-20, math.inf),
    "inductance": (1e-18, math.inf),
    "capacitance": (1e-21, math.inf),
    "heat": (1e-28, math.inf),
    "moment": (1e-28, math.inf),
    "conductivity": (0, 1e12),
    "current_density": (0, 1e15),
    "power_density": (0, 1e26),
    "heat_capacity": (0, 4e6),
    "thermal_conductivity": (0, 1e5),
    "critical_heat_capacity": (0, 4e6),
    "critical_thermal_conductivity": (0, 1e5),
    "cooling": (0, 1e22),
    "noise_temperature": (0, 300),
}


class Reduced(float):
    """A number that is known to be in the equations' units, such as a stored one."""


def known_reduced(value: Any) -> Any:
    """Mark each float in a value, which may be a list or a table, as `Reduced`."""
    if isinstance(value, dict):
        return {key: known_reduced(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(known_reduced, value))
    return Reduced(value) if isinstance(value, float) else value


def check(name: str, value: Any, kind: str | None, material: Any) -> None:
    """Refuse a bare number, or a list or a table of them, that is impossible for its kind."""
    if material is None or kind not in POSSIBLE:
        return
    if isinstance(value, dict):
        for item in value.values():
            check(name, item, kind, material)
        return
    size, (least, most) = _largest_bare(value), POSSIBLE[kind]
    if kind == "noise_temperature":
        in_si, most = (
            size * material.unit("energy") / constants.k,
            material.critical_temperature or most,
        )
    else:
        try:
            in_si = size * quantities.unit_in_si(kind, material)
        except InputError:  # Such a material cannot have been given SI values of this kind.
            return
    if 0 < in_si < least or in_si > most:
        unit = "J" if kind == "heat" else quantities.SI_UNITS[kind]
        verdict = "far above T_c" if kind == "noise_temperature" else "impossible"
        raise InputError(
            f"{name} has the bare number {size:g}. In the equations' units that is {in_si:.3g} "
            f'{unit}, which is {verdict}; write "{size:g} {unit}" if you meant SI, or else '
            f'"{in_si:.6g} {unit}"'
        )


def _largest_bare(value: Any) -> float:
    """Return the largest size among a value's parts, or NaN if any part is no plain number."""
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return float(np.max([*map(_largest_bare, value)], initial=0))
    is_bare = isinstance(value, numbers.Real) and not isinstance(value, Reduced)
    return abs(float(value)) if is_bare and abs(value) < 1e300 else math.nan
