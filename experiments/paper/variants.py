"""The schemes with other conventions, for `conventions`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import ufl
from firedrake import (
    Function,
    FunctionSpace,
    TestFunction,
    TestFunctions,
    VectorFunctionSpace,
    assemble,
)
from ufl import curl, inner

from tdgl.inputs.data import Term
from tdgl.model.packing import packed
from tdgl.model.state import State
from tdgl.observables.probes import values_at
from tdgl.physics import terms as physics
from tdgl.schemes import SCHEMES
from tdgl.solvers.system import LinearSystem
from tdgl.stepping.integrator import Integrator
from tdgl.verification import norms
from tdgl.verification.examples import EXAMPLES, example_mesh
from tdgl.verification.rows import Row


@dataclass(frozen=True)
class Variant:
    """None keeps the table's convention.

    *_degree: of the Lagrange space that a source is interpolated into; 0 integrates it exactly.
        With H_degree, H enters on its own, as (H, curl v).
    *_lag: by how many steps a source or σ's boundary value is late.
    old_psi_in, new_A_in: the terms that see the previous ψ, or the new A.
    explicit: a term that is taken wholly from the previous step.
    projected: the initial data are L² projections.
    extra_steps: the loop takes one step too many or too few.
    corner_distance: the sources at the corner are those this far inside, and not 0.
    """

    g_degree: int | None = None
    f_degree: int | None = None
    H_degree: int | None = None
    g_lag: int = 0
    f_lag: int = 0
    boundary_lag: int = 0
    old_psi_in: str | None = None
    new_A_in: str = ""
    explicit: str = ""
    projected: bool = False
    extra_steps: int = 0
    corner_distance: float = 0


class Trial:
    """Runs variants of a row on one mesh."""

    def __init__(self, row: Row) -> None:
        self.row, self.exact = row, EXAMPLES[row.case]
        self.mesh = example_mesh(row.case, row.M, row.side)
        self.problem = self.exact.problem(self.mesh)

    def solve(self, changes: dict[str, Any]) -> State:
        self.variant = variant = Variant(**changes)
        self.scheme = scheme = SCHEMES[self.row.options.scheme](self.problem, self.row.options)
        scheme.systems = self._psi_system(), self._potential_system()
        scheme.set_initial_state()
        if variant.projected:
            psi, A, _ = self.exact.fields(self.mesh, 0)
            scheme.new.psi.project(psi)
            scheme.A(scheme.new).project(A)
        step, set_time = 1 / self.row.steps, scheme.set_time
        scheme.set_time = lambda time: set_time(time - variant.boundary_lag * step)  # type: ignore[method-assign]
        integrator = Integrator(scheme, 0)
        for n in range(1, self.row.steps + variant.extra_steps + 1):
            integrator.attempt(n * step)
            integrator.accept(n * step)
        return scheme.state(1.0)

    def _load(self, terms: Any, test: Any, degree: int, lag: int) -> list[Term]:
        scheme, delay, load = self.scheme, lag / self.row.steps, []
        x, distance = ufl.SpatialCoordinate(self.mesh), self.variant.corner_distance
        for term in terms:
            source = term.profile
            if degree:
                source = Function(scheme.equispaced(degree, test.ufl_shape)).interpolate(source)
            if degree and distance:
                nodes = Function(scheme.equispaced(degree, (2,))).interpolate(x).dat.data_ro
                inside = values_at(term.profile, distance * np.array([[-1, 1]]) / np.sqrt(2))
                source.dat.data[np.linalg.norm(nodes, axis=1) < 1e-12] = inside.squeeze()
            form = inner(source, test) * scheme.data_dx
            load.append(Term(lambda t, weight=term.weight: weight(t - delay), form))  # type: ignore[misc]
        return load

    def _psi_system(self) -> LinearSystem:
        scheme, variant = self.scheme, self.variant
        psi, old, kappa = scheme.new.psi, scheme.lagged.psi, scheme.kappa
        omega = TestFunction(psi.function_space())

        def A(term: str) -> Function:
            # Until A is solved for, the new level holds its extrapolation, which is close enough.
            return scheme.A(scheme.new if term in variant.new_A_in else scheme.lagged)

        def seen(*terms: str) -> Function:
            return old if variant.explicit in terms else psi

        D_psi, D_omega = (physics.covariant_gradient(u, A("kinetic"), kappa) for u in (psi, omega))
        local = (
            scheme.rate * (psi - old)
            + physics.gauge_term(seen("gauge"), A("gauge"), kappa)
            + physics.density(old) * seen("reaction", "cubic")
            - seen("reaction")
        )
        residual = (inner(local, omega) + inner(D_psi, D_omega)) * scheme.dx
        degree = _either(variant.g_degree, self.row.options.psi_degree)
        load = self._load(self.problem.psi_source.terms, omega, degree, variant.g_lag)
        return replace(scheme.systems[0], residual=residual, load=tuple(load))

    def _potential_system(self) -> LinearSystem:
        scheme, variant, system = self.scheme, self.variant, self.scheme.systems[1]
        mixed = self.row.options.scheme == "mixed"
        A, v = (
            ufl.split(system.unknown)[1] if mixed else system.unknown,
            TestFunctions(system.unknown.function_space()),
        )
        v = v[1] if mixed else ufl.as_vector(v)

        def psi(term: str) -> Function:
            if variant.old_psi_in is None:
                return scheme.coupled_psi
            return (scheme.lagged if term in variant.old_psi_in else scheme.new).psi

        screened = scheme.A(scheme.lagged) if variant.explicit == "density" else A
        wanted = (
            physics.phase_current(psi("current"), scheme.kappa)
            - physics.density(psi("density")) * screened
        )
        usual = physics.supercurrent(scheme.coupled_psi, A, scheme.kappa)
        residual = system.residual + inner(usual - wanted, v) * scheme.dx

        H, degree = (
            list(self.problem.applied_field.terms),
            _either(variant.f_degree, self.row.options.order + 1),
        )
        load = self._load(self.problem.A_source.terms, v, degree, variant.f_lag)
        if variant.H_degree is None and mixed:
            load += self._load([term.mapped(curl) for term in H], v, degree, variant.f_lag)
        elif mixed:
            if variant.H_degree:
                H = [
                    scheme.interpolated(term, scheme.equispaced(variant.H_degree, ())) for term in H
                ]
            load += self._load([term.mapped(curl) for term in H], v, 0, variant.f_lag)
        else:
            load += self._load(H, curl(v), _either(variant.H_degree, 1), variant.f_lag)
        return replace(system, residual=residual, load=tuple(load))

    def errors(self, state: State, degree: int = 0) -> np.ndarray:
        """With a degree, against the exact solution's interpolant, as FEniCS's errornorm is."""
        if not degree:
            return norms.errors(state, self.exact, self.row.options.order)
        fields = self.exact.fields(self.mesh, 1)
        interpolants = (
            Function(self.scheme.equispaced(degree, u.ufl_shape)).interpolate(u) for u in fields
        )
        return norms.distances(state, State(1, *interpolants))

    def gram(self, usual: State, others: list[State]) -> np.ndarray:
        """For each field, the products of the usual error and of the changes that variants make."""
        weights_space = FunctionSpace(self.mesh, "Quadrature", 8, quad_scheme="default")
        weights = assemble(TestFunction(weights_space) * ufl.dx(degree=8)).dat.data_ro
        points = VectorFunctionSpace(self.mesh, weights_space.ufl_element(), dim=5)
        fields = [
            self.exact.fields(self.mesh, 1),
            *((s.psi, s.A, s.sigma) for s in (usual, *others)),
        ]
        exact, base, *rest = (Function(points).interpolate(packed(f)).dat.data_ro for f in fields)
        parts = np.split(
            np.array([base - exact, *(other - base for other in rest)]), [2, 4], axis=2
        )
        return np.array([np.einsum("ipc,jpc,p->ij", part, part, weights) for part in parts])


def _either(given: int | None, usual: int) -> int:
    return usual if given is None else given
