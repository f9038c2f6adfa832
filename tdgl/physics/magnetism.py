"""The vector potential A, and the induction σ = curl A."""

from typing import Any

from tdgl.physics.process import Parameter, Process, Unknown
from tdgl.physics.terms import magnetic_energy


class Magnetism(Process):
    """The vector potential, which obeys Ohm's law: σₙ (∂A/∂t + ∇φ) + J = Jₛ + f.

    Jₛ is −½ δ/δA of the other energies, and J = curl (σ − H) is ½ δ/δA of this one. That J and ∇φ
    are the terms in which the schemes differ, so each scheme gives them its own weak form.
    """

    A0 = Unknown(None, field="A", shape="vector", relaxation=0)
    applied_field = Parameter(0, shape="axial", unit="field")
    conductivity = Parameter(1, unit="conductivity", sign="positive", neutral=1)
    A_source = Parameter(None, shape="vector")
    is_gauge_invariant = True

    def energy(self, fields: Any) -> Any:
        return {"magnetic": magnetic_energy(fields.sigma, self.applied_field)}
