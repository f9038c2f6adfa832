"""The ordinary step as a map of one flat array, near a state that changes slowly.

Under a current a state at rest still turns its phase evenly in time. So states are compared in the
frame that turns with it, in which the global phase is no unknown, and its `rotation` is one.
Between superconducting leads, a current that changes slowly winds the phase by many turns. There
each node gets a frame of its own.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from tdgl.solvers import vectors
from tdgl.stepping.integrator import Integrator
from tdgl.support.hashing import uniform_at
from tdgl.support.parallel import summed

# The size of a change that shows the step's derivative, and the error of the solves beside it.
SMALL_CHANGE, SOLVER_ERROR = 1e-5, 1e-10
FAINT_DENSITY = 0.01
LEAST_VECTORS, MOST_VECTORS = 12, 40


class StepMap:
    """Takes ordinary steps from given histories. A state is all unknowns, one after the other.

    weights: they make |weights × state| about the root mean square of the unknowns.
    evaluations: counts the steps.
    """

    def __init__(self, integrator: Integrator) -> None:
        self.integrator, self.evaluations, self._slow_rate = integrator, 0, 0.0
        self._discrete = discrete = integrator.discretization
        problem, self.comm = discrete.problem, discrete.mesh.comm
        weights = [vectors.norm_weights(unknown.function_space()) for unknown in discrete.new]
        self.has_leads = problem.terminals.has_leads
        if self.has_leads:  # Or an iteration would not see a current, or φ, in its own units.
            weights[len(discrete.charged)] *= 1 if discrete.scheme.solves_for_A else problem.kappa
            for sizes in discrete.error_scales().values():
                weights[-1] = (weights[-1].reshape(-1, len(sizes)) / sizes).ravel()
        self._ends = np.cumsum([len(each) for each in weights])
        self._charged = slice(self._ends[len(discrete.charged) - 1])
        self.weights = np.concatenate(weights) / math.sqrt(
            summed(self.comm, weights[0] @ weights[0])
        )
        is_invariant = all(member.process.is_gauge_invariant for member in problem.added)
        self.has_free_phase = is_invariant and not problem.psi_source.terms
        # With no voltage, heat and a circuit only damp a small change. They do it so slowly that
        # they would hide the growth of others.
        unknowns = problem.equations.unknowns
        is_passive = (
            n == "lumped" or (n in unknowns and not unknowns[n].feels_energy)
            for n in discrete.new._fields
        )
        is_watched = [not (self.has_leads and each) for each in is_passive]
        self._is_watched = np.repeat(is_watched, [len(each) for each in weights])

    def parts(self, state: np.ndarray) -> list[np.ndarray]:
        return np.split(state, self._ends[:-1])

    def dot(self, first: np.ndarray, second: np.ndarray) -> float:
        return float(summed(self.comm, (self.weights * first) @ (self.weights * second)))

    def turned(self, state: np.ndarray, angle: Any) -> np.ndarray:
        state = state.copy()
        state[self._charged].view(complex)[:] *= np.exp(1j * angle)
        return state

    def angle(self, start: np.ndarray, end: np.ndarray) -> float:
        """Return the global phase that `end` has gained on `start`."""
        a, b = ((self.weights * each)[self._charged].view(complex) for each in (start, end))
        return float(np.angle(summed(self.comm, np.vdot(a, b)))) if self.has_free_phase else 0

    def nodal_angles(self, start: np.ndarray, end: np.ndarray) -> Any:
        """Return the phase that each node has gained beyond the global one, if there are leads.

        It fades out where the phase means little, as in the core of a vortex.
        """
        if not self.has_leads:
            return 0
        start = self.turned(start, self.angle(start, end))
        product = end[self._charged].view(complex) * start[self._charged].view(complex).conj()
        return product.imag / np.hypot(abs(product), FAINT_DENSITY)

    def distance(self, first: np.ndarray, second: np.ndarray) -> float:
        """Return the distance of two states, apart from the phases that the frames take up."""
        change = self.turned(first, self.angle(first, second)) - second
        if self.has_leads:
            moduli = (abs(each[self._charged].view(complex)) for each in (first, second))
            change[self._charged].view(complex)[:] = np.subtract(*moduli)
        return math.sqrt(self.dot(change, change))

    def level(self, age: int) -> np.ndarray:
        """Return one of the integrator's stored levels."""
        return np.concatenate([trajectory[age] for trajectory in self.integrator.trajectories])

    def __call__(self, time: float, step: float, earlier: Sequence[np.ndarray]) -> np.ndarray:
        """Return the state at that time, given those at one step before, two steps, and so on."""
        self.evaluations += 1
        times = [time - age * step for age in range(1, len(earlier) + 1)]
        self.integrator.replace_history(times, [self.parts(state) for state in earlier])
        if self._slow_rate and self.has_leads:
            self._discrete.relief.assign(self.integrator.formula(time).rate - self._slow_rate)
        self.integrator.attempt(time)
        return np.concatenate(self.integrator.solutions)

    @contextmanager
    def relieved(self, time: float) -> Iterator[None]:
        """Let the slowest unknowns move in each step as they would in that time.

        That changes no state which a step leaves on its line, and an iteration finds it sooner.
        """
        self._slow_rate = 2.0 ** -round(math.log2(time))  # The solvers' factors then last.
        try:
            yield
        finally:
            self._slow_rate = 0.0
            self._discrete.relief.assign(0.0)

    def growth(
        self, time: float, step: float, earlier: Sequence[np.ndarray], rotation: float, small: float
    ) -> tuple[float, float]:
        """Return the largest growth of a small change in one step, as a share, and its uncertainty.

        Arnoldi's method finds it, and stops once it is clearly below `small`, or clearly above.
        """
        # Without the passive unknowns, no decay is so slow that it needs more digits.
        size, error = (10 * SMALL_CHANGE, 1e-8) if self.has_leads else (SMALL_CHANGE, SOLVER_ERROR)
        with self.integrator.solving_to(error):
            state, turn = self(time, step, earlier), rotation * step
            phase = np.zeros(len(state))
            phase[self._charged].view(complex)[:] = 1j * state[self._charged].view(complex)
            phase *= self.has_free_phase / math.sqrt(self.dot(phase, phase) or 1)

            def advanced(pair: np.ndarray) -> np.ndarray:
                """Take the changes of the last two levels, and return those of a step later."""
                changes = [self.turned(pair[age], -(age + 1) * turn) for age in (0, 1)]
                moved = [a + size * b for a, b in zip(earlier, changes, strict=True)]
                new = self._is_watched * (self(time, step, moved) - state) / size
                return np.array([new, pair[0]]) - self.dot(phase, new) * phase

            return self._arnoldi(
                advanced, advanced(np.tile(self._is_watched * self._noise(), (2, 1))), small
            )

    def _arnoldi(self, operator: Callable, start: np.ndarray, small: float) -> tuple[float, float]:
        squares = np.tile(self.weights**2, 2)
        basis, matrix = np.empty((MOST_VECTORS + 1, start.size)), np.zeros(2 * [MOST_VECTORS + 1])
        new = start.ravel()
        for count in range(MOST_VECTORS + 1):
            for _ in range(2):
                overlaps = summed(self.comm, basis[:count] @ (squares * new))
                new = new - overlaps @ basis[:count]
                matrix[:count, count - 1] += overlaps
            length = math.sqrt(summed(self.comm, new @ (squares * new)))
            if count >= LEAST_VECTORS or (count and length < SMALL_CHANGE):
                values, modes = np.linalg.eig(matrix[:count, :count])
                k = np.argmax(abs(values))
                growth, doubt = abs(values[k]) - 1, length * abs(modes[-1, k])
                if abs(growth - small) > doubt or count == MOST_VECTORS or length < SMALL_CHANGE:
                    break
            matrix[count, count - 1], basis[count] = length * bool(count), new / length
            new = operator(basis[count].reshape(start.shape)).ravel()
        return growth, doubt

    def _noise(self) -> np.ndarray:
        """Return a random change of the nodal fields, which is the same on any number of ranks."""
        discrete, noise = self._discrete, np.zeros(len(self.weights))
        points = discrete.psi_nodes.points
        for k, (name, part) in enumerate(zip(discrete.new._fields, self.parts(noise), strict=True)):
            if name in discrete.problem.field_names and len(points):
                for i, column in enumerate(part.reshape(len(points), -1).T):
                    column[:] = uniform_at(points * discrete.problem.kappa, 4 * k + i)
        return noise
