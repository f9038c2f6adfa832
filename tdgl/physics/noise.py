"""Thermal fluctuations."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from ufl import inner, sqrt

from tdgl.physics.process import CellField, Parameter, Process, WhiteNoise
from tdgl.support import checks

# Of the length that an accuracy must resolve, in cut-offs.
RESOLVED_SHARE = 0.7


class Noise(Process):
    """Thermal noise in ψ and in the normal current. Runs then sample exp(−energy / temperature).

    temperature: in the unit of the column `energy`, or with a material in kelvin. With heat it is
        that of the bath, and the noise follows the local temperature of the electrons.
    seed: it repeats a run, on any number of ranks and across a resume.
    cutoff: the noise is uniform within each square or cube of this side, by default ξ.
    """

    temperature = Parameter(unit="noise_temperature", check=checks.not_negative)
    seed = Parameter(0, check=partial(checks.whole, least=0, most=2**53))
    cutoff = Parameter(None, unit="length", check=checks.positive_or_none)
    on_psi = WhiteNoise("complex")
    on_current = WhiteNoise("vector")
    _remainder = CellField()
    is_gauge_invariant = True

    def residual(self, fields: Any, tests: Any) -> Any:
        """Return the Langevin terms, with the sizes of the fluctuation-dissipation theorem."""
        psi, gamma, force = fields.lagged.psi, fields.gamma, self.on_psi
        slowing = sqrt(1 + gamma**2 * fields.density)
        # With γ, the friction along ψ is slowing² times that across it.
        force += gamma**2 / (1 + slowing) * inner(psi, force) * psi
        on_psi = sqrt(fields.eta / slowing) * inner(force, tests.psi)
        johnson = sqrt(fields.conductivity) * inner(self.on_current, tests.A)
        size = sqrt(self.temperature * fields.temperature_over_bath / fields.thickness)
        drift = fields.eta / slowing * gamma**2 / 2 * self._remainder * inner(psi, tests.psi)
        return drift - size * (on_psi + johnson)

    def cell_terms(self, fields: Any) -> dict[str, Any]:
        """Return the part of ∂|ψ|²/∂t that a step's linear term leaves out, for the next step.

        Under noise it does not vanish with the step. It is the drift that a friction which depends
        on ψ needs, to keep Boltzmann's distribution.
        """
        return {"_remainder": fields.rate.density_remainder} if fields.gamma != 0 else {}

    def shortest_length(self, ranges: Mapping[str, tuple[float, float]]) -> float:
        return RESOLVED_SHARE * (
            ranges["cutoff"][0] if "cutoff" in ranges else 1 / ranges["kappa"][0]
        )

    def refusal(self, problem: Any) -> str | None:
        if sum(isinstance(each, Noise) for each in problem.physics) > 1:
            return "a problem takes one Noise"
        return None
