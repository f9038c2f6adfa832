"""The decay rates of small changes of an equilibrium."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import ufl
from firedrake import Constant, Function, TestFunction, TrialFunction, assemble
from ufl import grad, inner

from tdgl.physics.terms import times_i
from tdgl.solvers import eigen, matrices, vectors
from tdgl.solvers.assembly import RepeatedAssembly
from tdgl.solvers.definite import definite_inverse
from tdgl.statics.constraints import PenaltyConstraints, Symmetries
from tdgl.statics.energy import EnergyFunctional
from tdgl.statics.preconditioner import HessianPreconditioner
from tdgl.statics.twists import Twists
from tdgl.support.hashing import uniform_at

# A state whose lowest rate is above minus this counts as stable.
MARGINAL = 1e-5
# Changes of gauge have no friction. With this share of one, their rates are merely huge.
GAUGE_DISSIPATION = 1e-7
# It lets the blocks of a minimum be factored, even with a zero mode.
SMALL_SHIFT = 1e-4
# Tolerances of a rate: absolute, and relative.
FINE, ROUGH = (2e-6, 2e-4), (2e-5, 0.3)


class Dissipation:
    """The heat that a change of state makes, with the electric potential that makes the least.

    That is the mass of the time-dependent equations. It is the same for a change in any gauge.
    """

    def __init__(self, functional: EnergyFunctional) -> None:
        self._functional, discrete, problem = (
            functional,
            functional.discretization,
            functional.problem,
        )
        self._phi = Function(space := discrete.lagrange(()))
        self._seams = problem.environment.seams(space)
        self._inverse = definite_inverse(functional.comm, problem.dimension)
        changes = {name: functional.changes[name] for name in functional.coordinates.fields}
        tests = {name: TestFunction(u.function_space()) for name, u in changes.items()}
        q, phi = TestFunction(space), self._phi
        self._matrix = self._heat(self._gauge(TrialFunction(space)), self._gauge(q))
        self._matrix += Constant(1e-9 / problem.size**2) * TrialFunction(space) * q * discrete.dx
        self._load = RepeatedAssembly(self._heat(changes, self._gauge(q)))
        whole = changes | {n: changes.get(n, 0 * u) + u for n, u in self._gauge(phi).items()}
        self._loads = {n: RepeatedAssembly(self._heat(whole, {n: v})) for n, v in tests.items()}

    def _gauge(self, phi: Function) -> dict:
        functional, turn = self._functional, self._functional.discretization.step.kappa * phi
        charged = {n: turn * times_i(functional.local[n]) for n in functional.coordinates.charged}
        return charged | {"A": grad(phi)}

    def _heat(self, rates: dict, tests: dict) -> ufl.Form:
        functional, total = self._functional, 0
        equations, psi = functional.problem.equations, functional.local["psi"]
        for name in (name for name in tests if name in rates):
            if name == "A":
                total += (
                    inner(rates[name], tests[name]) / functional.discretization.step.resistivity
                )
                continue
            given = {f"rate.{name}": rates[name], f"test.{name}": tests[name]}
            given |= {"rate.density": 2 * inner(psi, rates[name])} if name == "psi" else {}
            total += equations.at(equations.friction(name), functional.fields | given)
        return functional.problem.thickness.expression * total * functional.discretization.dx

    @property
    def electric_field(self) -> ufl.core.expr.Expr:
        """The field E = −∂A/∂t − ∇φ of the last change, taken as a rate."""
        return -self._functional.changes["A"] - grad(self._phi)

    def refresh(self) -> None:
        """Factor the potential's matrix at the functional's last point."""
        matrix = assemble(self._matrix).petscmat
        if leads := self._functional.leads:  # Their twists stand for their potentials.
            matrices.constrained(matrix, leads.nodes)
        self._inverse.set_matrix(self._seams.reduced(matrix) if self._seams else matrix)

    def __call__(self, change: np.ndarray) -> np.ndarray:
        functional, seams, inverse = self._functional, self._seams, self._inverse
        functional.expose_change(change)
        load = -self._load()
        if functional.leads:
            load[functional.leads.nodes] = 0
        vectors.write(self._phi, seams.solve(inverse, load) if seams else inverse(load))
        loads = {name: assembled() for name, assembled in self._loads.items()}
        coordinates = functional.coordinates
        loads |= {
            name: functional.basis.embedding.reduce(loads[name]) for name in coordinates.charged
        }
        return coordinates.gathered(loads) + GAUGE_DISSIPATION * coordinates.masses * change


class Spectrum(NamedTuple):
    rates: np.ndarray
    modes: list[np.ndarray]

    @property
    def is_stable(self) -> bool:
        return bool(self.rates[0] > -MARGINAL)


class StaticSolvers:
    """An energy functional with its preconditioner, its symmetries and its eigensolver."""

    def __init__(self, functional: EnergyFunctional) -> None:
        self.functional, self.coordinates, self.comm = (
            functional,
            functional.coordinates,
            functional.comm,
        )
        self.preconditioner, self.symmetries = (
            HessianPreconditioner(functional),
            Symmetries(functional),
        )

    @cached_property
    def dissipation(self) -> Dissipation:
        return Dissipation(self.functional)

    @cached_property
    def twists(self) -> Twists:
        return Twists(self.functional)

    def _random_load(self, seed: int) -> np.ndarray:
        coordinates, discrete = self.coordinates, self.functional.discretization
        points, values = discrete.psi_nodes.points, np.zeros(coordinates.size)
        for k, part in enumerate(p for name, p in coordinates.parts.items() if name != "A"):
            each = values[part].reshape(len(points), -1)
            for i, column in enumerate(each.T):
                column[:] = uniform_at(points * discrete.problem.kappa, 64 * seed + 4 * k + i)
        if self.functional.leads:  # A uniform wire's twist couples to its mean density alone.
            values[coordinates.parts["A"]] = 1 if self.functional.field_energy.profiles else 0
        return np.where(coordinates.is_idle, 0, np.sqrt(coordinates.masses) * values)

    def random_vector(self, seed: int) -> np.ndarray:
        """Return a smooth random direction, which is the same on any number of ranks."""
        coordinates, smooth = self.coordinates, self.preconditioner(self._random_load(seed))
        return smooth / coordinates.dot(smooth, coordinates.masses * smooth) ** 0.5

    def is_strict_minimum(self, constraints: PenaltyConstraints) -> bool:
        """Return whether the Hessian at the functional's last point is positive definite.

        The factors of its blocks decide most of that, so it is much cheaper than a spectrum. If it
        is not, the preconditioner must be refreshed.
        """
        if not self.preconditioner.has_definite_blocks(SMALL_SHIFT):
            return False
        load, curvature = (
            self._random_load(0),
            self.functional.rough_curvature(constraints.curvature),
        )
        return eigen.is_definite(curvature, self.preconditioner, load, self.comm)

    def spectrum(
        self,
        constraints: PenaltyConstraints,
        count: int = 1,
        tolerance: tuple[float, float] = ROUGH,
        guesses: list[np.ndarray] | tuple = (),
    ) -> Spectrum:
        """Return the lowest decay rates and their modes, at the functional's last point.

        The preconditioner must have been refreshed there.
        """
        coordinates, dissipation = self.coordinates, self.dissipation
        dissipation.refresh()
        # In these variables a residual's plain norm is about its L² norm.
        root, is_idle = np.sqrt(coordinates.masses), coordinates.is_idle
        # Noise gives every symmetry class a start.
        starts = [self.random_vector(k) for k in range(count + (count > 1))]
        for start, guess in zip(starts, guesses, strict=False):
            start += 3 * guess / coordinates.dot(guess, coordinates.masses * guess) ** 0.5
        rates, modes = eigen.lowest(
            lambda y: constraints.curvature(y / root) / root + is_idle * y,
            lambda y: dissipation(y / root) / root,
            lambda y: root * self.preconditioner(root * y) + is_idle * y,
            [root * start for start in starts],
            count,
            tolerance,
            self.comm,
        )
        return Spectrum(rates, [np.where(is_idle, 0, mode / root) for mode in modes])
