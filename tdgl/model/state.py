"""The fields at one time."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

from firedrake import Function
from firedrake.mesh import MeshGeometry
from ufl.core.expr import Expr


class Local(NamedTuple):
    """ψ and A in a gauge in which ψ is a polynomial in each cell, and ψ in A's own gauge."""

    psi: Expr
    A: Expr
    true_psi: Expr


class Gauges(Protocol):
    """The gauges of the cells, for a ψ in the covariant basis."""

    @property
    def kappa(self) -> float: ...

    def local(self, psi: Function, A: Function) -> Local: ...


@dataclass(frozen=True)
class State:
    """ψ as (real part, imaginary part), the vector potential A, and the induction σ = curl A.

    In the covariant basis `psi` is right at its nodes only. `local` has ψ between them.

    With contacts, or in other surroundings than the paper's, the sheet current is curl `stream`.
    The electric potential is −`omega` div A.
    """

    time: float
    psi: Function
    A: Function
    sigma: Function
    gauges: Gauges | None = None
    stream: Function | None = None
    omega: float = 1

    def __post_init__(self) -> None:
        self.psi.part_of_state = self.A.part_of_state = self

    @staticmethod
    def of(field: Any) -> "State | None":
        """The state whose ψ or A the field is. A run that starts from it needs the rest too."""
        return getattr(field, "part_of_state", None)

    @property
    def partner(self) -> Function:
        """What a step solves for together with A."""
        return self.sigma if self.stream is None else self.stream

    @property
    def basis(self) -> str:
        return "covariant" if self.gauges else "plain"

    @cached_property
    def local(self) -> Local:
        psi, A = self.psi, self.A
        return self.gauges.local(psi, A) if self.gauges else Local(psi, A, psi)

    @property
    def mesh(self) -> MeshGeometry:
        return self.psi.function_space().mesh()

    @property
    def degree(self) -> int:
        """The highest polynomial degree among the fields."""
        return max(f.ufl_element().embedded_superdegree for f in (self.psi, self.A, self.sigma))
