"""Penalty terms that hold a few coordinates, such as those of the energy's zero modes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import ufl
from firedrake import TestFunction
from scipy import sparse
from scipy.sparse import csgraph

from tdgl.inputs.evaluation import ANYWHERE
from tdgl.model.trials import varying_terms
from tdgl.physics.terms import density
from tdgl.solvers.assembly import RepeatedAssembly
from tdgl.statics.energy import EnergyFunctional
from tdgl.support.parallel import gathered, largest, summed

# The rate at which the penalty on a symmetry pulls back.
RATE = 0.3
# A motion that changes the density by less than this, for each ξ, leaves the state as it is.
LEAST_CHANGE = 0.01


@dataclass(frozen=True)
class PenaltyConstraints:
    """The energy plus the penalty ½ |rows · (x − anchor) − targets|²."""

    functional: EnergyFunctional
    rows: np.ndarray
    anchor: np.ndarray
    targets: np.ndarray | float = 0

    def violations(self, x: np.ndarray) -> np.ndarray:
        return summed(self.functional.comm, self.rows @ (x - self.anchor)) - self.targets

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        (value, gradient), violations = self.functional(x), self.violations(x)
        return value + violations @ violations / 2, gradient + violations @ self.rows

    def joined(self, other: "PenaltyConstraints") -> "PenaltyConstraints":
        """Return the energy with both penalties."""
        targets = np.broadcast_to(self.targets, len(self.rows)), -other.violations(self.anchor)
        rows = np.vstack([self.rows, other.rows])
        return PenaltyConstraints(self.functional, rows, self.anchor, np.concatenate(targets))

    def curvature(self, direction: np.ndarray) -> np.ndarray:
        violations = summed(self.functional.comm, self.rows @ direction)
        return self.functional.curvature(direction) + violations @ self.rows


class Symmetries:
    """The changes that leave the energy as it is, which a solver must hold fixed.

    Each piece's phase is free. So is the angle of a round sample, and the shift of a uniform
    periodic cell.

    A mesh breaks the last two a little, and would show folds and instabilities that are none.
    """

    def __init__(self, functional: EnergyFunctional) -> None:
        self._functional = functional

    def zero_mode_constraints(self, x: np.ndarray, motions: bool) -> PenaltyConstraints:
        """Return constraints that remove the zero modes at the state x.

        These are the global phases, and with `motions` also rotations and shifts. The functional is
        left at x.
        """
        self._functional(x)
        rows = [*self._phases(x), *(self._motions() if motions else ())]
        return PenaltyConstraints(self._functional, np.reshape(rows, (len(rows), len(x))), x)

    @cached_property
    def _pieces(self) -> tuple[int, np.ndarray]:
        """The number of the sample's connected pieces, and the piece of each of ψ's nodes."""
        layout, embedding = self._functional.problem.layout, self._functional.basis.embedding
        ends = layout.cells[:, 1:].ravel(), np.repeat(layout.cells[:, 0], layout.dimension)
        graph = sparse.csr_array((np.ones(len(ends[0])), ends), 2 * (len(layout.points),))
        count, labels = csgraph.connected_components(graph, directed=False)
        in_cells = (
            labels[layout.cells[layout.broken_space(0, 1)[1], 0]] if count > 1 else np.zeros(1)
        )
        return count, embedding.mean(in_cells[:, None] * embedding.phases)[::2].round()

    def _phases(self, x: np.ndarray) -> Iterator[np.ndarray]:
        coordinates, (count, pieces) = self._functional.coordinates, self._pieces
        leads = self._functional.leads
        held = gathered(coordinates.comm, pieces[leads.nodes].tolist()) if leads else []
        for piece in sorted({*range(count)} - {*held}):  # A lead holds its piece's phase.
            turn = np.zeros(len(x))
            coordinates.psi(turn)[:] = (
                1j * coordinates.psi(x) * np.tile(pieces == piece, len(coordinates.charged))
            )
            if (square := coordinates.dot(turn, coordinates.masses * turn)) > 1e-12:
                yield (RATE / square) ** 0.5 * coordinates.masses * turn

    @cached_property
    def _slopes(self) -> list[RepeatedAssembly]:
        """For each motion u, the load of (u · ∇|ψ|²) ψ."""
        functional, problem = self._functional, self._functional.problem
        kinds = problem.parameters.declared
        data = [each for key, each in problem.data.items() if not kinds[key].is_initial]
        data += varying_terms(problem.trials).values()
        ways = []
        if all(each.is_uniform for each in data) and not problem.contacts:
            H = problem.applied_field.values(ANYWHERE, [functional.time]).ravel()
            is_isotropic = not problem.mass.expression.ufl_shape and not H[:-1].any()
            is_isotropic &= all(
                each.is_isotropic(functional.time) for each in problem.trials.values()
            )
            ways = problem.environment.symmetries(is_isotropic)
        psi, test = functional.local["psi"], TestFunction(functional.basis.space)
        slopes = (ufl.dot(u, ufl.grad(density(psi))) * ufl.inner(psi, test) for u in ways)
        return [RepeatedAssembly(each * functional.discretization.dx) for each in slopes]

    def _motions(self) -> Iterator[np.ndarray]:
        functional, coordinates = self._functional, self._functional.coordinates
        psi = functional.local["psi"].dat.data_ro
        peak = largest(functional.comm, (psi**2).sum(axis=1).max(initial=0))
        least = LEAST_CHANGE * functional.problem.kappa * peak**1.5
        for assembled in self._slopes:
            row = coordinates.gathered({"psi": functional.basis.embedding.reduce(assembled())})
            row *= functional.problem.greatest_thickness
            square = coordinates.dot(row, row / coordinates.masses)
            if square > least**2 * coordinates.volume > 0:
                yield (10 * RATE / square) ** 0.5 * row
