"""The two bases for ψ. docs/method.md explains the covariant one.

A basis says what the forms see in the place of ψ, of A and of div A. Both have the same unknowns,
the values of ψ at the nodes of a Lagrange element.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import ufl
from firedrake import (
    BrokenElement,
    Constant,
    Function,
    FunctionSpace,
    TestFunction,
    VectorFunctionSpace,
)
from firedrake.functionspaceimpl import WithGeometry
from ufl.core.expr import Expr

from tdgl.meshes.arrays import cell_corners, node_positions
from tdgl.model.state import Local, State
from tdgl.physics.terms import turned
from tdgl.solvers import vectors
from tdgl.solvers.assembly import RepeatedAssembly
from tdgl.solvers.embedding import Embedding
from tdgl.solvers.system import LinearSystem
from tdgl.support.parallel import summed


class CellCentres:
    """Evaluates a vector field at the centres of this rank's cells, as [cell, component]."""

    def __init__(self, field: Expr) -> None:
        mesh, self._count = ufl.domain.extract_unique_domain(field), len(field)
        in_cell = TestFunction(VectorFunctionSpace(mesh, "DG", 0, dim=self._count))
        one_point = ufl.dx(degree=1)
        self._assemble = RepeatedAssembly(
            ufl.dot(field, in_cell) / ufl.CellVolume(mesh) * one_point
        )

    def __call__(self) -> np.ndarray:
        return self._assemble().reshape(-1, self._count)


class PlainBasis:
    """The paper's basis for ψ: continuous piecewise polynomials."""

    gauges: "CellGauges | None" = None
    # What the forms' ψ lacks of its phase, and their A of its value.
    gauge: dict[str, Expr] = {}
    follows_A = is_field_free = False

    def __init__(self, space: WithGeometry, kappa: float, turning: float = 1) -> None:
        self.space = space

    def local_copy(self, psi: Function) -> Function:
        """Return the function that holds ψ for the forms, once `localize` has filled it."""
        return psi

    def localize(self, psi: Function, local_copy: Function) -> None:
        """Fill the local copy from ψ's nodal values."""

    def fit(self, psi: Function, local_psi: Expr) -> None:
        """Set ψ's nodal values from ψ as the forms see it, which undoes `localize`."""
        psi.interpolate(local_psi)

    def refit(self, psi: Function, for_wave_numbers: Callable[[np.ndarray], Expr]) -> None:
        """Improve ψ after a transfer to a new mesh.

        The callable gives the best ψ̃ for the wave number κ A_K of each of this rank's cells.
        """

    def adapted(self, system: LinearSystem, local_psi: Function) -> LinearSystem:
        """Return ψ's system, given one whose forms are written in the local copy."""
        return system

    def potential(self, A: Expr) -> Expr:
        """Return what ψ's forms see in the place of A."""
        return A

    def divergence(self, A: Expr) -> Expr:
        """Return what ψ's forms see in the place of div A."""
        return ufl.div(A)

    def true(self, psi: Expr) -> Expr:
        """Return a function of the basis in A's own gauge."""
        return psi

    def wave_numbers(self) -> np.ndarray | None:
        """Return the wave vector of the phase that the forms' ψ lacks in each cell, if any."""
        return None

    def follow(self, A: Function) -> None:
        """Adapt the basis to A."""

    def combine(
        self,
        levels: Sequence[np.ndarray],
        ages: Sequence[float],
        *sums: tuple[Sequence[float], Function],
    ) -> None:
        """Fill each local copy with its weighted sum of earlier levels of ψ."""


class FieldFreeBasis(PlainBasis):
    """Polynomials for a problem with A = 0. A leaves the forms, which halves their kernels."""

    is_field_free = True

    def potential(self, A: Expr) -> Expr:
        return ufl.zero(len(A))


class CovariantBasis(PlainBasis):
    """A basis with a gauge for each cell K, in which A is small and ψ's phase turns slowly.

    With A_K and d_K the values of A and div A at its centre x_K, and ψ̃ a polynomial,

        ψ = ψ̃ exp(iκ A_K · (x − x_K) + iκω d_K (t − tⁿ))

    So the forms keep their shape, with ψ̃, A − A_K and div A − d_K. With ω = 0, d_K is 0 too.
    """

    follows_A = True

    def __init__(self, space: WithGeometry, kappa: float, turning: float = 1) -> None:
        # Firedrake's nodes are Gauss-Lobatto points on the edges. Others would cost the order.
        mesh, element = space.mesh(), BrokenElement(space.ufl_element().sub_elements[0])
        self.space = VectorFunctionSpace(mesh, element, dim=2)
        self.gauges, self.embedding, self._kappa = CellGauges(kappa), Embedding(space), kappa
        self._x_K, self.A_K = (Function(VectorFunctionSpace(mesh, "DG", 0)) for _ in range(2))
        self._d_K = Function(FunctionSpace(mesh, "DG", 0))
        self._x_K.dat.data_wo[:] = centres = cell_corners(mesh).mean(axis=1)
        offsets = node_positions(space)[space.cell_node_map().values] - centres[:, None]
        self.arms = np.ascontiguousarray(np.moveaxis(-kappa * offsets, 2, 0))
        self._turning = turning
        self._centres: dict[int, CellCentres] = {}
        self._followed: tuple = ()
        self._nodal_potential: np.ndarray | None = None
        angle = Constant(kappa) * ufl.dot(self.A_K, ufl.SpatialCoordinate(mesh) - self._x_K)
        self.gauge = {"gauge.angle": angle, "gauge.A": self.A_K}

    def local_copy(self, psi: Function) -> Function:
        return Function(self.space)

    def localize(self, psi: Function, local_copy: Function) -> None:
        self.embedding.expand(psi.dat.data_ro.reshape(-1), _values(local_copy))

    def refit(self, psi: Function, for_wave_numbers: Callable[[np.ndarray], Expr]) -> None:
        self.fit(psi, for_wave_numbers(self.wave_numbers()))

    def adapted(self, system: LinearSystem, local_psi: Function) -> LinearSystem:
        load = tuple(replace(term, changing=True) for term in system.load)
        return replace(system, load=load, broken=(local_psi, self.embedding))

    def potential(self, A: Expr) -> Expr:
        return A - self.A_K

    def divergence(self, A: Expr) -> Expr:
        return ufl.div(A) - self._d_K

    def true(self, psi: Expr) -> Expr:
        return turned(psi, self.gauge["gauge.angle"])

    def wave_numbers(self) -> np.ndarray:
        return self._kappa * self.A_K.dat.data_ro

    def follow(self, A: Function) -> None:
        if self._followed == (id(A), A.dat.dat_version):
            return
        self._followed = id(A), A.dat.dat_version
        if id(A) not in self._centres:
            self._centres[id(A)] = CellCentres(ufl.as_vector([*A, ufl.div(A)]))
        values = self._centres[id(A)]()
        A_K, self._d_K.dat.data_wo[:] = values[:, :-1], values[:, -1] * bool(self._turning)
        self.set_potentials(A_K)

    def set_potentials(self, A_K: np.ndarray) -> None:
        """Set each cell's A_K. ψ̃ then has the phase `arms` · A_K at each node of each cell."""
        # An Euler step has the basis in which the last state was measured.
        if not np.array_equal(A_K, self.A_K.dat.data_ro):
            self.A_K.dat.data_wo[:], self._nodal_potential = A_K, None
            self.embedding.turn_by(np.einsum("xcn,cx->cn", self.arms, A_K))

    def combine(
        self,
        levels: Sequence[np.ndarray],
        ages: Sequence[float],
        *sums: tuple[Sequence[float], Function],
    ) -> None:
        rates = self._kappa * self._turning * self._d_K.dat.data_ro
        for weights, local_copy in sums:
            total = _values(local_copy)
            if not self._turning:
                self.embedding.expand(np.dot(weights, levels), total)
                continue
            total.fill(0)
            for weight, level, age in zip(weights, levels, ages, strict=True):
                self.embedding.add_advanced(total, weight, level, rates, age)

    def fit(self, psi: Function, local_psi: Expr) -> None:
        local = Function(self.space).interpolate(local_psi)
        vectors.write(psi, self.embedding.mean(_values(local)))

    def nodal_potential(self) -> np.ndarray:
        """Return the mean of A_K around each node, the halo's included, as [node, axis]."""
        # Ranks find their means together, so none may keep its own unless all do.
        if summed(self.space.comm, self._nodal_potential is None) or self._nodal_potential is None:
            P, A_K = self.embedding, self.A_K.dat.data_ro
            means = [P.with_halos(P.mean(a[:, None] * P.phases)).real for a in A_K.T]
            self._nodal_potential = np.column_stack(means)
        return self._nodal_potential


@dataclass(frozen=True)
class CellGauges:
    """What a state needs to know of the covariant basis."""

    kappa: float

    def basis(self, psi: Function, A: Function) -> CovariantBasis:
        basis = CovariantBasis(psi.function_space(), self.kappa)
        basis.follow(A)
        return basis

    def local(self, psi: Function, A: Function) -> Local:
        basis = self.basis(psi, A)
        basis.localize(psi, local_psi := basis.local_copy(psi))
        return Local(local_psi, basis.potential(A), basis.true(local_psi), basis.gauge)


def basis_of(state: State) -> PlainBasis:
    """Return the basis in which a state's ψ is expressed."""
    if state.gauges:
        return CellGauges(state.gauges.kappa).basis(state.psi, state.A)
    return PlainBasis(state.psi.function_space(), 1)


def _values(local_copy: Function) -> np.ndarray:
    return local_copy.dat.data.view(complex).ravel()


BASES = {"auto": PlainBasis, "plain": PlainBasis, "covariant": CovariantBasis}
