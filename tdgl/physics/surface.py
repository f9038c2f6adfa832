"""A surface that weakens or strengthens the superconductor."""

from typing import Any

from tdgl.physics.process import Parameter, Process


class Surface(Process):
    """De Gennes's condition n · (∇ − iκA) ψ = −ψ/b, as at a coat of normal metal.

    length: b. A short one suppresses ψ, and a negative one enhances it.
    where: a part of the boundary, given as for a `tdgl.Contact`. By default it is all of it.
    """

    length = Parameter(unit="length", sign="nonzero")
    where = Parameter(None, shape="place")
    is_gauge_invariant = True

    def surface_energy(self, fields: Any) -> Any:
        return self.where * fields.density / (fields.kappa**2 * self.length)

    def refusal(self, problem: Any) -> str | None:
        return "a periodic cell has no Surface" if problem.environment.surface is None else None
