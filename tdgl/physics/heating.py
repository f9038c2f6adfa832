"""One temperature as a field, with a constant capacity and linear cooling."""

import math
from collections.abc import Mapping
from typing import Any

from ufl import grad, inner, max_value

from tdgl.errors import InputError
from tdgl.physics.photon import SPOT_RADII, Photon
from tdgl.physics.process import Parameter, Unknown
from tdgl.physics.thermal import Thermal, bath_parameter, joule_heat, suppression_energy

__all__ = ["SPOT_RADII", "Heating", "Photon"]


class Heating(Thermal):
    """The temperature θ, which is 0 in the bath and on contacts, and 1 at T_c. ε becomes ε − θ, and

        capacity ∂θ/∂t = div (conductivity ∇θ) − cooling θ + σₙ |E|² + source

    capacity: for each volume.
    conductivity: the thermal one.
    cooling: the power that flows to the bath, for each volume and degree.
    source: a power for each volume.
    photon: a `Photon`, whose heat adds to the source; in a case file, a table of its arguments.
    temperature: θ at the start.
    bath: its temperature over T_c, which only noise needs. A material may supply it.
    """

    capacity = Parameter(1, unit="heat_capacity", sign="positive")
    conductivity = Parameter(1, unit="thermal_conductivity", sign="positive")
    cooling = Parameter(0, unit="cooling", sign="nonnegative")
    source = Parameter(0, unit="power_density", neutral=0)
    photon = Parameter(0, neutral=0, from_table=Photon.of)
    temperature = Unknown(
        0,
        unit="temperature",
        relaxation=capacity,
        feels_energy=False,
        vanishes_on_contacts=True,
        has_peak=True,
    )
    bath = bath_parameter()
    units = {"joule_heat": "power_density"}  # noqa: RUF012

    def energy(self, fields: Any) -> Any:
        return suppression_energy(fields.temperature, fields)

    def residual(self, fields: Any, tests: Any) -> Any:
        theta, q = fields.temperature, tests.temperature
        heat = self._joule_heat(fields) + self.source + self.photon / fields.thickness
        return self.conductivity * inner(grad(theta), grad(q)) + (self.cooling * theta - heat) * q

    def observables(self, fields: Any) -> dict[str, Any]:
        return {"joule_heat": self._joule_heat(fields)}

    def _joule_heat(self, fields: Any) -> Any:
        return self._noisy_heat() if fields.is_noisy else joule_heat(fields)

    def cell_terms(self, fields: Any) -> dict[str, Any]:
        normal_current = fields.current - fields.supercurrent
        means = {"_mean_current": normal_current, "_mean_field": fields.electric_field}
        return means if fields.is_noisy else {}

    def temperature_over_bath(self, fields: Any) -> Any:
        if self.bath is None:
            raise InputError(
                "Noise follows the absolute temperature, so Heating needs its bath: the bath's "
                "temperature over T_c"
            )
        return max_value(1 + fields.temperature * (1 - self.bath) / self.bath, 0)

    def shortest_length(self, ranges: Mapping[str, tuple[float, float]]) -> float:
        """Return the length over which heat spreads before it has gone to the bath."""
        cooling = ranges["cooling"][1]
        return math.sqrt(ranges["conductivity"][0] / cooling) if cooling else math.inf
