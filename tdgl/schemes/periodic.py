"""The mixed scheme on a periodic cell. The mesh is the cell's parallelogram, with its seams tied.

s, and A less its linear part, are periodic. ψ is so but for a twist of its phase. The mean of A is
free: the mean current drives it, and its rate is the mean electric field.
"""

from dataclasses import replace
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import ufl
from firedrake import Constant, Function
from firedrake.functionspaceimpl import WithGeometry
from firedrake.utils import IntType
from ufl import curl, inner
from ufl.core.expr import Expr

from tdgl.errors import InputError
from tdgl.meshes.arrays import node_positions
from tdgl.meshes.neighbours import Neighbours
from tdgl.model.cell import Cell
from tdgl.model.problem import Problem
from tdgl.schemes.scheme import Level, Scheme
from tdgl.schemes.stream import StreamScheme
from tdgl.settings.options import Options
from tdgl.solvers import matrices, vectors
from tdgl.solvers.seams import Seams
from tdgl.solvers.system import FixedNodes, LinearSystem
from tdgl.support.parallel import stacked
from tdgl.support.terms import Term

# An unscreened cell is screened over this many times its size, which leaves the mean of A free.
FAR = 300
NO_NODES = np.zeros(0, IntType)


class PeriodicScheme(StreamScheme):
    def __init__(self, problem: Problem, options: Options) -> None:
        assert problem.cell
        self._cell = problem.cell
        super().__init__(problem, options)

    @classmethod
    def resolved(cls, options: Options, problem: Problem) -> Options:
        if options.solver == "direct":
            raise InputError("the direct solver takes no periodic cell; use the solver 'auto'")
        # A grows with the electric field for ever, and only the covariant basis does not mind.
        options = replace(options, basis="covariant") if options.basis == "auto" else options
        return super().resolved(options, problem)

    @cached_property
    def seams(self) -> dict[str, Seams]:  # type: ignore[override]
        each = {"stream": self.stream, **self.others(self.new)}
        found = {name: self.scalar_seams(u.function_space().collapse()) for name, u in each.items()}
        found["psi"] = _lagrange_seams(self._cell, self.new.psi.function_space(), is_twisted=True)
        return found | {"A": _flux_seams(self._cell, self.linear_A.function_space())}

    def scalar_seams(self, space: WithGeometry) -> Seams:
        return _lagrange_seams(self._cell, space)

    @cached_property
    def linear_A(self) -> Function:
        space = self.A(self.new).function_space().collapse()
        return Function(space).interpolate(self._cell.linear_potential)

    @cached_property
    def rims(self) -> Any:
        problem = self.problem
        inductance = 1 / problem.greatest_thickness
        inductance /= 1 if problem.is_screened else (FAR * problem.size) ** 2
        ties = self.seams["stream"]
        return SimpleNamespace(
            fixed=NO_NODES, ties=ties, inductance=inductance, impose=lambda *_: 0
        )

    def applied_flux(self, chi: Expr) -> tuple[Term, ...]:
        """(B, χ) for the mean induction, as the seams add it up."""
        return (Term(lambda t: 1, inner(self.linear_A, curl(chi)) * self.dx),)

    def A_conditions(self, space: WithGeometry) -> FixedNodes:
        return FixedNodes(space, NO_NODES)

    def potential_system(self) -> LinearSystem:
        return replace(super().potential_system(), second_ties=self.seams["A"])

    def error_weights(self) -> Level:
        return Scheme.error_weights(self)

    def set_time(self, time: float) -> None:
        super().set_time(time)
        self._close_seams()

    def _close_seams(self) -> None:
        A, linear = self.A(self.new), vectors.read(self.linear_A)
        vectors.write(A, linear + self.seams["A"].spread(vectors.read(A) - linear))
        each = {"psi": self.new.psi, "stream": self.stream, **self.others(self.new)}
        for name, field in each.items():
            vectors.write(field, self.seams[name].spread(vectors.read(field)))

    def cool(self) -> None:
        pass

    def set_initial_state(self) -> None:
        """A0 is the whole of A, as a run's is."""
        self.A(self.new).assign(self.linear_A)
        Scheme.set_initial_state(self)
        self._close_seams()
        if self.problem.is_screened:
            vectors.write(self.stream, vectors.read(self._screened_stream()))


def _lagrange_seams(cell: Cell, space: WithGeometry, is_twisted: bool = False) -> Seams:
    rows, outline = matrices.boundary_rows(space), cell.outline
    points = node_positions(space)[rows]
    wraps = outline.wraps(points)
    is_far = wraps.any(axis=1)
    near = Neighbours(stacked(space.comm, points[~is_far]))
    numbers = stacked(space.comm, space.dof_dset.lgmap.block_indices[rows[~is_far]])
    leaders = numbers[near.nearest((points - wraps @ outline.vectors)[is_far])]
    factors = np.eye(space.block_size)
    if is_twisted:
        angles = cell.twists(points[is_far])[:, None, None]
        factors = np.cos(angles) * factors + np.sin(angles) * np.array([[0, -1], [1, 0]])
    return Seams(space, rows[is_far], leaders, factors)


def _flux_seams(cell: Cell, space: WithGeometry) -> Seams:
    """A moment and its image have the same values, or opposite ones, for all periodic fields.

    A few short waves so tell the pairs, however the element numbers and orients its moments.
    """
    rows, numbers = matrices.boundary_rows(space), space.dof_dset.lgmap.block_indices
    waves = Constant(np.zeros((2, 2)))
    phases = waves * ufl.SpatialCoordinate(space.mesh())
    field, random = (
        ufl.as_vector([ufl.sin(1 + phase) for phase in phases]),
        np.random.RandomState(0),
    )
    columns = []
    for _ in range(6):
        orders = random.randint(-3000, 3000, (2, 2))
        waves.assign(2 * np.pi * orders @ np.linalg.inv(cell.outline.vectors).T)
        columns.append(Function(space).interpolate(field).dat.data_ro[rows])
    own = np.column_stack(columns)
    own /= np.linalg.norm(own, axis=1, keepdims=True)
    theirs = stacked(space.comm, numbers[rows])
    likeness = own @ stacked(space.comm, own).T * (numbers[rows, None] != theirs)
    pairs = abs(likeness).argmax(axis=1)
    follows = numbers[rows] > theirs[pairs]
    signs = np.sign(likeness[np.arange(len(rows)), pairs])
    return Seams(space, rows[follows], theirs[pairs[follows]], signs[follows, None, None])
