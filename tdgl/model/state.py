"""The fields at one time."""

from dataclasses import dataclass

from firedrake import Function
from firedrake.mesh import MeshGeometry


@dataclass(frozen=True)
class State:
    """ψ as (real part, imaginary part), the vector potential A, and the induction σ = curl A."""

    time: float
    psi: Function
    A: Function
    sigma: Function

    @property
    def mesh(self) -> MeshGeometry:
        return self.psi.function_space().mesh()

    @property
    def degree(self) -> int:
        """The highest polynomial degree among the fields."""
        return max(f.ufl_element().embedded_superdegree for f in (self.psi, self.A, self.sigma))
