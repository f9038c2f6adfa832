"""A 3D body in free space: s = σ − H goes on outside, and L(s, χ) = (s, χ) over all space.

ψ and A live on the body alone. `vacuum.py` has the field outside, and `wires.py` the leads.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from firedrake import Function, TestFunction, TrialFunction, assemble
from firedrake.functionspaceimpl import WithGeometry
from ufl import curl, div, inner
from ufl.core.expr import Expr

from tdgl.inputs.sources import Sources
from tdgl.meshes.provenance import provenance
from tdgl.solvers import matrices, vectors
from tdgl.solvers.exterior import Exterior, Outside
from tdgl.support.parallel import summed
from tdgl.support.terms import Term
from tdgl.surroundings.free_space import Solid
from tdgl.surroundings.interface import MagneticEnergy, MagneticFields
from tdgl.surroundings.stream import StreamConditions
from tdgl.surroundings.vacuum import outside
from tdgl.surroundings.wires import Wires

# The air beyond one facet takes as much memory as this number of the body's cells.
AIR_FOR_A_FACET = 2.3


class Body(Solid):
    """A 3D sample whose own field extends into the vacuum around it."""

    takes_curved_cells = has_open_leads = False

    @cached_property
    def _wires(self) -> Wires | None:
        return Wires(self.sample.terminals) if self.sample.terminals else None

    def check(self, name: str) -> None:
        super().check(name)
        if self._wires:
            self._wires.check()

    def cells_in_memory(self, cells: float) -> float:
        growth = (cells / len(self.sample.layout.cells)) ** (2 / 3)
        return cells + AIR_FOR_A_FACET * growth * len(self.sample.boundary.facets)

    def conditions(self, unknown: Function, sources: Sources) -> StreamConditions:
        return BodyConditions(self, unknown, sources)

    def exterior(self, unknown: Function, Q: WithGeometry) -> Exterior:
        """Return the ties of a field in Q to the air, which is meshed when it is first needed."""
        key = "air", Q.ufl_element(), self._wires and self.sample.terminals.on.tobytes()

        def made() -> Outside:
            return outside(self.sample, Q, self._wires)

        return Exterior(unknown, lambda: provenance(self.sample.mesh).cached(key, made))

    def magnetic_energy(self, fields: MagneticFields) -> MagneticEnergy:
        """Return the current times its own potential, which by σ's equation gives L(s, s).

        Wires have an infinite energy. Left out is that of their field outside a perfect diamagnet,
        which depends on the currents alone.
        """
        own_A, s = fields.A - self.applied_potential.expression, fields.stream
        if not self._wires:
            return MagneticEnergy(inner(own_A, fields.current))
        assert s is not None
        driven = Function(Q := s.function_space().collapse())
        exterior, inflows = self.exterior(driven, Q), self._inflows(Q)

        def update() -> float:
            vectors.write(driven, exterior.driven(inflows(s), Q.dof_dset.size))
            return 0

        return MagneticEnergy(
            inner(own_A, fields.current - curl(driven)) + inner(s, driven), update
        )

    def _inflows(self, Q: WithGeometry) -> Callable[[Function], np.ndarray]:
        """Return the function that gives the current into each contact, for a field s."""
        terminals, mesh = self.sample.terminals, self.sample.mesh
        inward = -inner(curl(TestFunction(Q)), ufl.FacetNormal(mesh))
        forms = (terminals.density(k) * inward * ufl.ds for k in range(len(terminals.names)))
        rows = terminals.widths[:, None] * [vectors.read(assemble(form)) for form in forms]
        return lambda s: summed(mesh.comm, rows @ s.dat.data_ro)

    def _field_of_wires(self, points: np.ndarray, current: Expr) -> np.ndarray | float:
        if not self._wires:
            return 0
        terminals, inward = self.sample.terminals, -ufl.FacetNormal(self.sample.mesh)
        each = (terminals.density(k) * inner(current, inward) for k in range(len(terminals.names)))
        return self._wires.field(points, terminals.widths * [assemble(f * ufl.ds) for f in each])


class BodyConditions(StreamConditions):
    """Conditions that give s no value on the surface, and tie those values to the air's."""

    ties: Exterior

    def _constrain(self) -> None:
        self.fixed, self.ties = np.zeros(0, int), self.surroundings.exterior(self.unknown, self.Q)

    def _impose_on(self, s: Function, currents: np.ndarray) -> None:
        self.ties.currents = currents

    def _loaded(self, ties: Any) -> Any:
        ties.currents = self.ties.currents
        return ties

    def boundary_stream(self, currents: np.ndarray) -> np.ndarray:
        return self.ties.driven(currents, self.Q.dof_dset.size)

    def applied_flux(self, chi: Expr) -> tuple[Term, ...]:
        """Return (H, χ) over all space, which by parts is an integral over the body."""
        terms = self.surroundings.applied_potential.terms
        return tuple(t.mapped(lambda A: inner(A, curl(chi)) * self.sources.dx) for t in terms)

    def remove_gradient(self) -> None:
        """Project A onto the fields without divergence, by the iterated penalty method."""
        A, (times_mass, times_penalty, inverse, fixed) = vectors.read(self.A), self._projection
        load = times_mass(A)
        for _ in range(3):
            load[fixed] = 0
            load -= times_penalty(A := inverse(load))
        vectors.write(self.A, A)

    @cached_property
    def _projection(self) -> tuple:
        A, v, fixed = TrialFunction(self.U), TestFunction(self.U), matrices.boundary_rows(self.U)
        mass, penalty = matrices.integral(inner(A, v)), matrices.integral(div(A) * div(v))
        penalty.scale(100 * self.sample.size**2)
        (matrix := mass.copy()).axpy(1, penalty)
        (inverse := self.factors()).set_matrix(matrices.constrained(matrix, fixed))
        return vectors.product(mass), vectors.product(penalty), inverse, fixed
