"""Electrons and phonons with temperatures of their own."""

import math
from collections.abc import Mapping
from typing import Any

from ufl import grad, inner, max_value, sqrt

from tdgl.physics.photon import Photon
from tdgl.physics.process import CellField, Parameter, Unknown
from tdgl.physics.terms import relaxation_heat
from tdgl.physics.thermal import Thermal, bath_parameter, joule_heat, suppression_energy
from tdgl.support import checks

USUAL_BATH, USUAL_COUPLING = 0.4, 0.1
# Beside a sharp hot spot the elements undershoot. No temperature counts as below this share of b.
LEAST_SHARE = 0.5


def _positive_or_endless(name: str, value: Any) -> Any:
    return None if value == math.inf else checks.positive_or_none(name, value)


class TwoTemperatures(Thermal):
    """The temperatures T of the electrons and P of the phonons, in units of T_c, in a bath at b.

        C_e T ∂T/∂t  = div (K T ∇T) − G (Tⁿ − Pⁿ) + heat + Q
        C_p P³ ∂P/∂t = G (Tⁿ − Pⁿ) − C_p (P⁴ − b⁴) / 4τ

    The heat is Joule's and that of ψ's relaxation. ε becomes ε − θ, for θ = (T − b) / (1 − b), and
    T = b on contacts. See Vodolazov, Phys. Rev. Applied 7, 034014.

    electron_capacity, phonon_capacity: C_e and C_p, for each volume at T_c.
    conductivity: K, the electrons' thermal conductivity at T_c.
    coupling: G, a power for each volume.
    escape_time: τ, of phonons into the substrate. With None or infinity they stay.
    bath: b. It is the material's if that has temperatures, and otherwise 0.4 by default.
    exponent: n.
    source: Q, a power for each volume.
    photon: a `Photon`, whose heat adds to the source; in a case file, a table of its arguments.
    electron_phonon_time: in the place of the coupling, the time C_e / nG in which electrons relax
        at T_c.
    energies: the unknowns (T² − b²) / (1 − b²) and (P⁴ − b⁴) / (1 − b⁴), at the start.
    """

    electron_capacity = Parameter(1, unit="critical_heat_capacity", sign="positive")
    phonon_capacity = Parameter(4, unit="critical_heat_capacity", sign="positive")
    conductivity = Parameter(1, unit="critical_thermal_conductivity", sign="positive")
    coupling = Parameter(USUAL_COUPLING, unit="power_density", sign="nonnegative")
    escape_time = Parameter(25, unit="time", check=_positive_or_endless)
    bath = bath_parameter()
    exponent = Parameter(5, check=checks.positive)
    source = Parameter(0, unit="power_density", neutral=0)
    photon = Parameter(0, neutral=0, from_table=Photon.of)
    electron_phonon_time = Parameter(None, unit="time", check=checks.positive_or_none)
    # The equations are linear in the energies but for the exchange, so a step conserves their sum.
    energies = Unknown(
        (0, 0),
        field="thermal_energies",
        shape="pair",
        relaxation=0,
        feels_energy=False,
        vanishes_on_contacts=True,
    )
    _heat = CellField()
    units = {"temperature": "temperature", "phonon_temperature": "temperature"}  # noqa: RUF012
    units |= {"heat": "power_density"}

    def energy(self, fields: Any) -> Any:
        return suppression_energy(self._thetas(fields.thermal_energies)[0], fields)

    def residual(self, fields: Any, tests: Any) -> Any:
        (q, r), b = tests.thermal_energies, self.bath
        T2, P4 = self._powers(fields.thermal_energies)
        T2_rate, P4_rate = (
            span * u for span, u in zip(self._spans, fields.rate.thermal_energies, strict=True)
        )
        heat = self._total_heat(fields) + self.source + self.photon / fields.thickness
        escape = 0 if self.escape_time is None else (P4 - b**4) / self.escape_time
        return (
            (self.electron_capacity / 2 * T2_rate - heat) * q
            + self.conductivity
            / 2
            * self._spans[0]
            * inner(grad(fields.thermal_energies[0]), grad(q))
            + self.phonon_capacity / 4 * (P4_rate + escape) * r
            + self._exchange(fields) * (q - r)
        )

    def _exchange(self, fields: Any) -> Any:
        """Return G (Tⁿ − Pⁿ), after one step of Newton's method from the lagged temperatures."""
        n, time = self.exponent, self.electron_phonon_time
        G = self.coupling if time is None else self.electron_capacity / (n * time)
        new = self._powers(fields.thermal_energies)
        old = self._bounded_powers(fields.lagged.thermal_energies)
        T_n, P_n = (
            known ** (n / k - 1) * (known + n / k * (power - known))
            for power, known, k in zip(new, old, (2, 4), strict=True)
        )
        return G * (T_n - P_n)

    @property
    def _spans(self) -> tuple[Any, Any]:
        return 1 - self.bath**2, 1 - self.bath**4

    def _powers(self, energies: Any) -> tuple[Any, Any]:
        """Return T² and P⁴."""
        b, spans = self.bath, self._spans
        return b**2 + spans[0] * energies[0], b**4 + spans[1] * energies[1]

    def _bounded_powers(self, energies: Any) -> tuple[Any, Any]:
        (T2, P4), least = self._powers(energies), LEAST_SHARE * self.bath
        return max_value(T2, least**2), max_value(P4, least**4)

    def _thetas(self, energies: Any) -> list[Any]:
        """Return θ of the electrons and of the phonons."""
        T2, P4 = self._bounded_powers(energies)
        return [(each - self.bath) / (1 - self.bath) for each in (sqrt(T2), sqrt(sqrt(P4)))]

    def _total_heat(self, fields: Any) -> Any:
        return self._noisy_heat() if fields.is_noisy else self._heat

    def cell_terms(self, fields: Any) -> dict[str, Any]:
        if fields.is_noisy:
            return {"_mean_current": fields.current, "_mean_field": fields.electric_field}
        of_psi = fields.eta * relaxation_heat(fields.psi, fields.rate.psi, fields.gamma)
        return {"_heat": joule_heat(fields) + of_psi + fields.further_relaxation()}

    def observables(self, fields: Any) -> dict[str, Any]:
        electrons, phonons = self._thetas(fields.thermal_energies)
        heat = self._total_heat(fields)
        return {"temperature": electrons, "phonon_temperature": phonons, "heat": heat}

    def peak_values(self, largest: Mapping[str, Any]) -> dict[str, float]:
        b, (T2, P4) = self.bath, self._powers(largest["thermal_energies"])
        T, P = max(T2, 0) ** 0.5, max(P4, 0) ** 0.25
        return {"temperature": (T - b) / (1 - b), "phonon_temperature": (P - b) / (1 - b)}

    def temperature_over_bath(self, fields: Any) -> Any:
        return sqrt(self._bounded_powers(fields.thermal_energies)[0]) / self.bath

    def values_for_material(self, material: Any) -> dict[str, Any]:
        return super().values_for_material(material) or (
            {"bath": USUAL_BATH} if self.bath is None else {}
        )

    def shortest_length(self, ranges: Mapping[str, tuple[float, float]]) -> float:
        """Return the length over which heat spreads at T_c before it has gone to the phonons."""
        cooling = ranges["exponent"][1] * ranges["coupling"][1]
        if "electron_phonon_time" in ranges:
            cooling = ranges["electron_capacity"][1] / ranges["electron_phonon_time"][0]
        return math.sqrt(ranges["conductivity"][0] / cooling) if cooling else math.inf

    def refusal(self, problem: Any) -> str | None:
        is_usual = isinstance(self.coupling, float) and self.coupling == USUAL_COUPLING
        if self.electron_phonon_time is not None and not is_usual:
            return "TwoTemperatures takes a coupling or an electron_phonon_time, and not both"
        return super().refusal(problem)
