"""The conditions of devices, in which the stream function s of the sheet current takes σ's place.

Its boundary values follow from the contacts' currents, and each free hole adds one unknown.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from firedrake import Constant, Function, TestFunction, TrialFunction, assemble
from ufl import curl, inner
from ufl.core.expr import Expr

from tdgl.inputs.sources import Sources
from tdgl.settings.options import Options
from tdgl.solvers import vectors
from tdgl.solvers.choice import Solver, make_solver
from tdgl.solvers.definite import definite_inverse
from tdgl.solvers.direct import DirectSolver
from tdgl.solvers.system import FixedNodes, LinearSystem
from tdgl.solvers.ties import Ties
from tdgl.support.terms import Term
from tdgl.surroundings.conditions import FieldConditions
from tdgl.surroundings.rims import Rims


class StreamConditions(FieldConditions):
    """Conditions for the unknown s, with σ = H + `inductance` × s. That is 1/d, or 0 in a sheet."""

    name = "(s, A)"

    def __init__(self, surroundings: Any, unknown: Function, sources: Sources) -> None:
        super().__init__(surroundings, unknown, sources)
        self.stream = self.first
        self.inductance = 0.0 if surroundings.is_thin else 1 / self.sample.greatest_thickness
        self._constrain()
        self._A_nodes = self.fixed_A[self.fixed_A < self.U.dof_dset.size]

    def _constrain(self) -> None:
        """Choose the fixed nodes and the ties."""
        self.fixed, self.ties = self.rims.fixed, self.rims.ties

    @cached_property
    def rims(self) -> Rims:
        return Rims(self.sample, self.H, self.Q, self.inductance)

    def open_contacts(self) -> None:
        """Let the current and A · n spread freely along each contact, as at a perfect conductor.

        In their place A · t = 0 holds there, as a natural condition. This serves states at rest.
        """
        if self.surroundings.has_open_leads:
            self.fixed = self.rims.with_open_contacts().fixed
        n = ufl.FacetNormal(self.sample.mesh)
        normal = inner(TrialFunction(self.U), n) * inner(TestFunction(self.U), n)
        crossing = assemble(self.sample.terminals.indicator() * normal * ufl.ds, diagonal=True)
        marks = Function(self.U)
        vectors.write(marks, vectors.read(crossing))
        # These entries are about 1 / the facet's measure, and the others are rounding.
        is_open = marks.dat.data_ro_with_halos * self.sample.size ** (len(n) - 1) > 1e-6
        self.fixed_A = self.fixed_A[~is_open[self.fixed_A]]

    def boundary_stream(self, currents: np.ndarray) -> np.ndarray:
        """Return an s that has the boundary values of these currents, and is 0 inside."""
        self._impose_on(s := Function(self.Q), currents)
        return vectors.read(s)

    @property
    def sigma(self) -> Expr:
        return self.H.expression + Constant(self.inductance) * self.first

    @property
    def saddle_weights(self) -> tuple[float, Any]:
        return self.inductance, 1 / self.sample.thickness.expression

    def equation_terms(self, first: Expr) -> tuple[Expr, Expr, ufl.Measure]:
        return Constant(self.inductance) * first, self.current(first), self.sources.dx

    def load(self, chi: Expr, v: Expr) -> tuple[Term, ...]:
        return self.applied_flux(-chi)

    def current(self, first: Function) -> Expr:
        return self.surroundings.current(first)

    def impose(self, time: float, currents: np.ndarray) -> None:
        self.time = time
        self._impose_on(self.first, currents)
        self.A.dat.data_wo[self._A_nodes] = 0

    def _impose_on(self, s: Function, currents: np.ndarray) -> None:
        self.rims.impose(s, currents)

    def set_stream(self, s: np.ndarray) -> None:
        vectors.write(self.first, s)

    def copy_of_sigma(self) -> Function:
        return Function(self.Q, name="sigma").interpolate(self.sigma)

    def remove_gradient(self) -> None:
        A, dx = self.A, self.sources.dx
        A.interpolate(curl(self.rims.stream_function(dx, lambda chi: inner(A, curl(chi)) * dx)))

    def follow_field(
        self, currents: np.ndarray, resistivity: Any, electric_field: Callable[[Expr], Expr]
    ) -> None:
        """Solve σ's equation for s."""
        system, chi = self.static_system(1, 0), TestFunction(self.Q)
        self._impose_on(system.unknown, currents)
        flux = Term(lambda t: 1, inner(self.A, curl(chi)) * self.sources.dx)
        system = replace(
            system, load=(flux, *self.applied_flux(-chi)), ties=self._loaded(system.ties)
        )
        self.set_stream(static_solver(system).solve(0.0))

    def _loaded(self, ties: Any) -> Any:
        """Return the ties of another system, with the data that our own have."""
        return replace(ties, load=self.ties.load) if isinstance(ties, Ties) else ties

    def static_system(self, weight: float, resistance: Any) -> LinearSystem:
        """Return the system weight × L(w, χ) + (resistance × curl w, curl χ) = 0, for w in Q."""
        w, chi = Function(self.Q), TestFunction(self.Q)
        induced = self.induced_potential(w) if weight else None
        L = (
            inner(induced.expression, curl(chi))
            if induced
            else inner(self.equation_terms(w)[0], chi)
        )
        residual = Constant(weight) * L + resistance * inner(curl(w), curl(chi))
        return LinearSystem(
            "s",
            w,
            residual * self.sources.dx,
            (),
            Constant(weight),
            (FixedNodes(self.Q, self.fixed),),
            is_solved_often=False,
            # The preconditioner of a dense term expects some resistance, and scales to none.
            saddle_weights=(0, resistance if resistance else Constant(1e-9 / self.sample.size)),
            ties=self.ties and self.ties.for_unknown(w, weight),
            dense=induced,
        )


def static_solver(system: LinearSystem) -> Solver:
    """Return an accurate solver for one of `StreamConditions.static_system`."""
    if system.unknown.ufl_shape:  # In 3D, general factors would cost more than a whole short run.
        return DirectSolver(system, definite_inverse(system.unknown.comm, 3))
    solver = "split" if system.dense else "direct"
    return make_solver(system, Options(solver=solver, solver_tolerance=1e-10))
