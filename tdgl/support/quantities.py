"""Values with units, as pint quantities or as text such as "5 mT". pint loads only if one comes."""

import math
import re
from functools import cache
from typing import Any, Protocol

import numpy as np

from tdgl.errors import InputError
from tdgl.support import checks

SI_UNITS = {"length": "m", "time": "s", "field": "T", "current": "A", "conductivity": "S/m"}
_QUANTITY = re.compile(
    r"(?<![\w.])(?P<number>(?>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?))\s*"
    r"(?!(?i:[xyze]|pi|and|or)\b|[tπ]\b)(?P<unit>[^\W\d_]+(?:/[cm]?m\b)?)(?!\w|\s*\()"
)


class Scales(Protocol):
    def unit(self, kind: str) -> float:
        """The equations' unit of a kind of quantity, in SI."""


@cache
def registry() -> Any:
    import pint

    return pint.get_application_registry()


def is_quantity(value: Any) -> bool:
    return hasattr(value, "dimensionality") and hasattr(value, "magnitude")


def in_si(name: str, value: Any, kind: str) -> float:
    """A positive number, which is taken to be in SI if it has no unit."""
    if isinstance(value, str) and not checks.DECIMAL_COMMA.match(value):
        number, unit = re.match(r"\s*([-+]?[\d.]*(?:[eE][-+]?\d+)?)(.*)", value, re.S).groups()  # type: ignore[union-attr]
        value = _parsed(number, unit) or value
    if is_quantity(value):
        value = _magnitude(value, kind)
        if value is None:
            raise InputError(f"{name} needs a unit of {kind}, such as {SI_UNITS[kind]}")
    return checks.positive(name, value)


def reduced(name: str, value: Any, kind: str | None, scales: Scales | None) -> Any:
    """The value in the equations' units. Bare numbers are in those already.

    It reaches into lists, tables and formulas. A formula may also hold lengths and times, beside
    the position and the time.
    """
    if is_quantity(value):
        return _number(name, value, [kind], scales)
    if isinstance(value, dict):
        return {key: reduced(name, item, kind, scales) for key, item in value.items()}
    if isinstance(value, list | tuple) and not hasattr(value, "_fields"):
        return type(value)(reduced(name, item, kind, scales) for item in value)
    if not isinstance(value, str) or not (found := list(_QUANTITY.finditer(value))):
        return value

    words = set(re.findall(r"[A-Za-z]+", _QUANTITY.sub("", value).lower()))
    kinds = [kind, *["length"] * bool(words & set("xyz")), *["time"] * ("t" in words)]
    text = value
    for match in reversed(found):
        if (quantity := _parsed(match["number"], match["unit"])) is None:
            continue
        if re.search(r"\d,$", value[: match.start()]) and "(" not in value:
            raise InputError(f"{name} = {value!r:.60} has a decimal comma; write a point")
        number = _number(name, quantity, kinds, scales)
        text = f"{text[: match.start()]}{number!r}{text[match.end() :]}"
    try:
        return float(text.replace("−", "-").replace(" ", "")) if len(found) == 1 else text
    except ValueError:
        return text


def _parsed(number: str, unit: str) -> Any:
    try:
        return registry().Quantity(float(number), unit.strip())
    except Exception:  # pint's parser raises errors of many kinds.
        return None


def _number(name: str, quantity: Any, kinds: list, scales: Scales | None) -> Any:
    shown = f"{quantity:~g}" if np.ndim(quantity.magnitude) == 0 else f"{quantity.units:~}"
    if quantity.dimensionless and kinds[0] is None:
        return quantity.m_as("")
    for kind in filter(None, kinds):
        if (magnitude := _magnitude(quantity, kind)) is not None:
            if scales is None:
                raise InputError(f"{name} has a unit in {shown}, and that needs a material")
            return (np.asarray(magnitude, float) / scales.unit(kind)).tolist()
    wanted = f"a unit of {kinds[0]}, such as {SI_UNITS[kinds[0]]}" if kinds[0] else "no unit"
    raise InputError(f"{name} has the wrong unit in {shown}; it takes {wanted}")


def _magnitude(quantity: Any, kind: str) -> Any:
    # pint keeps gauss and oersted apart from the tesla.
    others = {"gauss": 1e-4, "A/m": 4e-7 * math.pi} if kind == "field" else {}
    for unit, factor in ({SI_UNITS[kind]: 1} | others).items():
        if quantity.is_compatible_with(unit):
            return factor * quantity.m_as(unit)
    return None
