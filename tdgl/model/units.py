"""Between SI units and the dimensionless ones of the equations."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import constants

from tdgl.errors import InputError
from tdgl.support import checks, quantities

FLUX_QUANTUM = constants.h / (2 * constants.e)

# Each kind of quantity with its SI unit, the unit that results are shown in, and their ratio.
KINDS = {
    "length": ("m", "nm", 1e9),
    "time": ("s", "ps", 1e12),
    "rate": ("1/s", "1/ps", 1e-12),
    "frequency": ("Hz", "GHz", 1e-9),
    "field": ("T", "mT", 1e3),
    "current": ("A", "µA", 1e6),
    "current_density": ("A/m²", "A/m²", 1),
    "electric_field": ("V/m", "V/m", 1),
    "voltage": ("V", "µV", 1e6),
    "resistance": ("Ω", "Ω", 1),
    "resistivity": ("Ω·m", "Ω·m", 1),
    "conductivity": ("S/m", "S/m", 1),
    "inductance": ("H", "pH", 1e12),
    "moment": ("A·m²", "A·m²", 1),
    "force": ("N", "pN", 1e12),
    "energy": ("J", "J", 1),
    "power_density": ("W/m³", "W/m³", 1),
    "temperature": ("K", "K", 1),
    "share_of_critical": ("K", "K", 1),
}
# The names of the columns of each kind.
_COLUMNS = {
    "time": r"(rise_|fall_)?time|period",
    "length": r"(\w+_)?vortex_length",
    "rate": r"eigenvalue",
    "frequency": r"frequency",
    "field": r"(applied_field|magnetization)(_[xyz])?",
    "electric_field": r"electric_field_[xyz]",
    "current": r"(reverse_)?(critical_|entry_|detection_)?current(_uncertainty)?|bias",
    "voltage": r"(output_|mean_)?voltage(_\w+)?|pulse_height",
    "resistance": r"(normal|contact)_resistance|impedance",
    "resistivity": r"resistivity",
    "inductance": r"kinetic_inductance",
    "moment": r"moment(_[xyz])?",
    "force": r"force_[xyz]",
    "energy": r"(\w+_)?energy",
}
_NEED_CONDUCTIVITY: tuple[str, ...] = (
    "time",
    "electric_field",
    "voltage",
    "resistance",
    "conductivity",
)
_NEED_CONDUCTIVITY += ("power_density", "rate", "frequency", "resistivity")


@dataclass(frozen=True)
class Material:
    """A superconductor's lengths, which connect SI units to those of the equations.

    Each value is a pint quantity, a text such as "80 nm", or a number in SI.

    penetration_depth, coherence_length: λ and ξ, at the bath's temperature.
    conductivity: the normal state's. Times and voltages need it.
    bath_temperature, critical_temperature: heat in kelvin needs both.

    The unit of length is λ, and that of the field is Φ₀ / 2πλξ, which is √2 B_c and B_c2 / κ.
    Each conversion takes a number, a list, an array or a column of a table.
    """

    penetration_depth: Any
    coherence_length: Any
    conductivity: Any = None
    bath_temperature: Any = None
    critical_temperature: Any = None

    def __post_init__(self) -> None:
        kinds = {"penetration_depth": "length", "coherence_length": "length"}
        if self.conductivity is not None:
            kinds["conductivity"] = "conductivity"
        if (self.bath_temperature is None) != (self.critical_temperature is None):
            raise InputError("give both the bath_temperature and the critical_temperature")
        if self.bath_temperature is not None:
            kinds |= dict.fromkeys(("bath_temperature", "critical_temperature"), "temperature")
        for name, kind in kinds.items():
            object.__setattr__(self, name, quantities.in_si(name, getattr(self, name), kind))
        if self.bath_temperature and self.unit("temperature") <= 0:
            raise InputError("the bath_temperature must be below the critical_temperature")

    def unit(self, kind: str) -> float:
        """Return the equations' unit of a kind of quantity, such as "current", in SI."""
        kind = checks.choice("kind of quantity", kind, KINDS)
        if need := self.lacks(kind):
            kind = kind.replace("share_of_critical", "temperature")
            raise InputError(f"a {kind.replace('_', ' ')} in SI needs the material's {need}")
        if kind == "temperature":
            return self.critical_temperature - self.bath_temperature
        if kind == "share_of_critical":
            return self.critical_temperature
        length, field, sigma = self.penetration_depth, self._field_unit, self.conductivity or 1
        current = field * length / constants.mu_0
        return {
            "length": length,
            "time": constants.mu_0 * sigma * length**2,
            "rate": 1 / (constants.mu_0 * sigma * length**2),
            "frequency": 1 / (2 * math.pi * constants.mu_0 * sigma * length**2),
            "field": field,
            "current": current,
            "current_density": current / length**2,
            "electric_field": current / (sigma * length**2),
            "voltage": current / (sigma * length),
            "resistance": 1 / (sigma * length),
            "resistivity": 1 / sigma,
            "conductivity": sigma,
            "inductance": constants.mu_0 * length,
            "moment": current * length**2,
            "force": field**2 * length**2 / (2 * constants.mu_0),
            "energy": field**2 * length**3 / (2 * constants.mu_0),
            "power_density": current**2 / (sigma * length**4),
        }[kind]

    def lacks(self, kind: str) -> str | None:
        """Return what the material would need to have a unit of that kind, or None."""
        if kind in ("temperature", "share_of_critical") and self.bath_temperature is None:
            return "bath_temperature and critical_temperature"
        return "conductivity" if kind in _NEED_CONDUCTIVITY and not self.conductivity else None

    def from_kelvin(self, kind: str, kelvin: Any) -> Any:
        """Convert kelvin to a "temperature", a "noise_temperature" or a "share_of_critical".

        The first is 0 in the bath and 1 at T_c, the second is an energy, and the third is T/T_c.
        """
        if kind == "noise_temperature":
            return constants.k * kelvin / self.unit("energy")
        if kind == "share_of_critical":
            return kelvin / self.unit(kind)
        return kelvin / self.unit(kind) - self.bath_temperature / self.unit(kind)

    def quantity(self, kind: str, values: Any) -> Any:
        """Return dimensionless values of a kind, such as "voltage", as a pint quantity."""
        si, shown, _ = KINDS[kind := checks.choice("kind of quantity", kind, KINDS)]
        magnitude = _to_si(self, kind, np.asarray(values, float)[()])
        return quantities.registry().Quantity(magnitude, si).to(shown)

    def table(self, table: Any, kinds: Mapping[str, str | None] = {}) -> Any:
        """Return a table of results in SI, with headings such as "voltage [µV]".

        `kinds` has the kind of quantity of any further columns.
        """
        table, headings = table.copy(), {}
        for name in table:
            table[name], unit = column_in_si(name, table[name], self, kinds)
            headings[name] = f"{name} [{unit}]" if unit else name
        return table.rename(columns=headings)

    @property
    def kappa(self) -> float:
        """The Ginzburg-Landau parameter κ = λ/ξ."""
        return self.penetration_depth / self.coherence_length

    @property
    def _field_unit(self) -> float:
        return FLUX_QUANTUM / (2 * math.pi * self.penetration_depth * self.coherence_length)

    def from_metres(self, metres: Any) -> Any:
        """Convert metres to penetration depths."""
        return _array(metres) / self.penetration_depth

    def to_metres(self, length: Any) -> Any:
        """Convert penetration depths to metres."""
        return _array(length) * self.penetration_depth

    def from_tesla(self, tesla: Any) -> Any:
        """Convert tesla to the equations' unit of the field."""
        return _array(tesla) / self._field_unit

    def to_tesla(self, field: Any) -> Any:
        """Convert a field in the equations' unit to tesla."""
        return _array(field) * self._field_unit

    def to_amperes_per_square_metre(self, current: Any) -> Any:
        """Convert a current density in the equations' unit to A/m²."""
        return _array(current) * self._field_unit / (constants.mu_0 * self.penetration_depth)

    def to_seconds(self, time: Any, conductivity: float) -> Any:
        """Convert a time to seconds, for the normal state's `conductivity` in S/m."""
        conductivity = checks.positive("conductivity", conductivity)
        return _array(time) * constants.mu_0 * conductivity * self.penetration_depth**2


def kind_of(column: str, further: Mapping[str, str | None] = {}) -> str | None:
    """Return a column's kind of quantity, from `further` or else from its name."""
    usual = (kind for kind, pattern in _COLUMNS.items() if re.fullmatch(pattern, column))
    return further.get(column, next(usual, None))


def _to_si(material: Material, kind: str, values: Any) -> Any:
    return values * material.unit(kind) + (
        material.bath_temperature if kind == "temperature" else 0
    )


def column_in_si(
    name: str, values: Any, material: Material, kinds: Mapping[str, str | None]
) -> tuple[Any, str]:
    """Return a column's values in SI, and their unit. Without one they stay, and the unit is ""."""
    kind = kind_of(name, kinds)
    if not kind or material.lacks(kind):
        return values, ""
    return _to_si(material, kind, values) * KINDS[kind][2], KINDS[kind][1]


def checked_kappa(kappa: Any, material: Any) -> float:
    """Return κ as given, or the material's. If there are both, they must agree."""
    if material is None:
        if kappa is None:
            raise InputError("give kappa, or a material")
        return checks.positive("kappa", kappa)
    if not isinstance(material, Material):
        raise InputError(f"material must be a tdgl.units.Material, not {material!r:.60}")
    if kappa is not None and not math.isclose(checks.positive("kappa", kappa), material.kappa):
        raise InputError(f"kappa is {kappa:g}, but the material's is {material.kappa:.9g}")
    return material.kappa


def shown(kind: str | None, value: float, material: Material | None, digits: int = 4) -> str:
    """Return a value for a message: with its unit, if the material has one for that kind."""
    if material and kind in KINDS and not material.lacks(str(kind)):
        return f"{material.quantity(str(kind), value):.{digits}g~P}"
    return f"{value:.{digits}g}"


def in_si(table: Any, material: Material | None, kinds: Mapping[str, str | None] = {}) -> Any:
    """Return a table in SI units, or refuse if there is no material."""
    if material is None:
        raise InputError("results in SI need a problem with a material")
    return material.table(table, kinds)


def _array(values: Any) -> Any:
    return np.asarray(values, float) if isinstance(values, list | tuple | range) else values
