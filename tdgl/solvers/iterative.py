"""The fast solver: correct a good first guess with factors that are kept from step to step."""

import numpy as np
import ufl
from firedrake import assemble, derivative
from firedrake.assemble import get_assembler
from ufl.corealg.traversal import traverse_unique_terminals

from tdgl.errors import SolverError
from tdgl.solvers import vectors
from tdgl.solvers.anderson import anderson
from tdgl.solvers.preconditioners import Preconditioner
from tdgl.solvers.system import LinearSystem, Superposition

MAX_ITERATIONS = 300


class Residual:
    """A system's residual, with the integrals that never change kept as a matrix."""

    def __init__(self, system: LinearSystem) -> None:
        self._unknown = unknown = system.unknown
        integrals = system.residual.integrals()
        constant = [i for i in integrals if _depends_only_on(i, unknown)]
        varying = [i for i in integrals if not _depends_only_on(i, unknown)]
        self._assembler = get_assembler(ufl.Form(varying))
        self._vector = self._assembler.allocate()
        self._constant = None
        if constant:
            matrix = assemble(derivative(ufl.Form(constant), unknown), mat_type="aij").petscmat
            self._constant = vectors.product(vectors.without_zeros(matrix))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        vectors.write(self._unknown, values)
        residual = vectors.read(self._assembler.assemble(tensor=self._vector))
        if self._constant:
            residual += self._constant(values)
        return residual


def _depends_only_on(integral: ufl.Integral, unknown: ufl.Coefficient) -> bool:
    harmless = (ufl.Argument, ufl.classes.MultiIndex, ufl.classes.ScalarValue)
    terminals = traverse_unique_terminals(integral.integrand())
    return all(terminal is unknown or isinstance(terminal, harmless) for terminal in terminals)


class IterativeSolver:
    """Converges to the solution of the true system, however old its preconditioner is.

    The preconditioner is refreshed once the iterations lost to its age would have paid for that.
    Counts decide, not clocks, so that all ranks agree and runs repeat.
    """

    def __init__(self, system: LinearSystem, preconditioner: Preconditioner, tolerance: float):
        self.system, self.preconditioner, self.tolerance = system, preconditioner, tolerance
        self.iterations = self.factorizations = 0
        space = system.unknown.function_space()
        self._residual = Residual(system)
        self._load = Superposition(system.load, lambda form: vectors.read(assemble(form)))
        self._fixed = vectors.fixed_indices(space, system.fixed)
        self.weights = vectors.norm_weights(space)
        self._lost_iterations = np.inf
        self._fewest_iterations = 0

    def solve(self, time: float) -> np.ndarray:
        preconditioner = self.preconditioner
        guess, load = vectors.read(self.system.unknown), self._load.at(time)
        solution = None
        if not preconditioner.outdated:
            solution = self._iterate(guess, load, MAX_ITERATIONS)
        elif self._lost_iterations < preconditioner.refresh_cost:
            try:
                solution = self._iterate(guess, load, 4 + int(preconditioner.refresh_cost))
            except SolverError:
                pass  # Whatever is not the old preconditioner's fault fails again below.
        if solution is None:
            preconditioner.refresh()
            self.factorizations += 1
            self._lost_iterations, self._fewest_iterations = 0, MAX_ITERATIONS
            solution = self._iterate(guess, load, MAX_ITERATIONS)
        vectors.write(self.system.unknown, solution)
        return solution

    def _iterate(self, guess: np.ndarray, load: np.ndarray, limit: int) -> np.ndarray:
        def correction(values: np.ndarray) -> np.ndarray:
            self.iterations += 1
            defect = load - self._residual(values)
            defect[self._fixed] = 0
            return self.preconditioner(defect)

        comm = self.system.unknown.comm
        with np.errstate(all="ignore"):
            solution, count = anderson(correction, guess, self.weights, self.tolerance, limit, comm)
        self._fewest_iterations = min(self._fewest_iterations, count)
        self._lost_iterations += count - self._fewest_iterations
        return solution
