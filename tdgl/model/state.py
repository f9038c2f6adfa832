"""The fields at one time."""

from dataclasses import dataclass
from typing import Any

from firedrake import Function
from firedrake.mesh import MeshGeometry


@dataclass(frozen=True)
class State:
    """ψ as (real part, imaginary part), the vector potential A, and the induction σ = curl A."""

    time: float
    psi: Function
    A: Function
    sigma: Function

    def __post_init__(self) -> None:
        self.psi.part_of_state = self.A.part_of_state = self

    @staticmethod
    def of(field: Any) -> "State | None":
        """The state whose ψ or A the field is. A run that starts from it needs the rest too."""
        return getattr(field, "part_of_state", None)

    @property
    def mesh(self) -> MeshGeometry:
        return self.psi.function_space().mesh()

    @property
    def degree(self) -> int:
        """The highest polynomial degree among the fields."""
        return max(f.ufl_element().embedded_superdegree for f in (self.psi, self.A, self.sigma))
