"""A detector as the public code AfonsoDias00/SNSPD-Thesis models it, with that code's results.

That code adds heat and a circuit to pyTDGL. Its notes (docs/model.md, commit edf9947) give the
model, which differs from `TwoTemperatures` in three terms. The results are those that it stores for
its plain wire, on cells of 2ξ, which it calls fit for screening only.
"""

from typing import Any

import numpy as np
import ufl

from tdgl.physics import TwoTemperatures
from tdgl.physics.thermal import suppression_energy

# A wire of 200 nm at 0.8 of its depairing current. The photon has 0.8 eV, and falls 58 nm from the
# middle at t = 20. The run ends at t = 500.
RESULTS = {
    "time at which the load takes 20%": 376.86,
    "share in the load at t = 500": 0.37325,
    "highest temperature of the electrons": 2.1236,
    "highest temperature of the phonons": 1.6988,
    "area above T_c in nm²": 69797,
}
# The condensate's share of the entropy, the gap over k T_c, and 4 × the condensation energy over
# C_e T_c. That code takes all three from BCS theory.
ENTROPY, GAP, HEAT_SCALE = 0.861, 1.747, 0.783


class ThesisHeat(TwoTemperatures):
    """It has ε = (1 − T²)/(1 − b²), latent heat, and a superconductor that conducts less heat."""

    def energy(self, fields: Any) -> Any:
        return suppression_energy(ufl.min_value(fields.thermal_energies[0], 2), fields)

    def residual(self, fields: Any, tests: Any) -> Any:
        q, span = tests.thermal_energies[0], 1 - self.bath**2
        T2 = self._bounded_powers(fields.lagged.thermal_energies)[0]
        T2_rate = span * fields.rate.thermal_energies[0]
        latent = ENTROPY * (fields.density * T2_rate + 2 * T2 * fields.rate.density)
        # The share of the conduction that lies below the gap, by Gauss's rule.
        gap = GAP * ufl.sqrt(fields.density / T2 + 1e-12)
        rule = zip(*np.polynomial.legendre.leggauss(4), strict=True)
        points = [(gap * float(1 + x) / 2, gap * float(w) / 2) for x, w in rule]
        lost = 6 / np.pi**2 * sum(w * x**2 / (2 + ufl.exp(x) + ufl.exp(-x)) for x, w in points)
        flow = span * ufl.inner(ufl.grad(fields.thermal_energies[0]), ufl.grad(q))
        changes = self.electron_capacity * latent * q + self.conductivity * lost * flow
        return super().residual(fields, tests) - changes / 2
