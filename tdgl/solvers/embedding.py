"""A continuous complex field as a broken one, turned by a phase at each node of each cell."""

from functools import cached_property

import numpy as np
from firedrake.functionspaceimpl import WithGeometry
from firedrake.petsc import PETSc

from tdgl.kernels.native import Routines
from tdgl.solvers.vectors import ArrayMap

_native = Routines(__file__)


def unit_numbers(angles: np.ndarray, out: np.ndarray) -> np.ndarray:
    """Return exp(i angles) to rounding, faster than NumPy does."""
    _native.unit_numbers(np.ascontiguousarray(angles), out)
    return out


class Turns:
    """The phases that complex values, as pairs of reals, have gained since earlier ones."""

    # Where a value is about 0, it has no phase.
    SMALL_PRODUCT = 1e-3

    def __init__(self, earlier: np.ndarray) -> None:
        self._earlier, self._phases = earlier, np.ones(len(earlier) // 2, complex)

    def follow(self, values: np.ndarray) -> None:
        _native.gained_phases(values, self._earlier, self.SMALL_PRODUCT, self._phases)

    def applied(self, values: np.ndarray, sign: int) -> np.ndarray:
        """Turn the values in place: forward for a sign of 1, and back for −1."""
        _native.turn(values, self._phases, sign)
        return values


class Embedding:
    """The matrix P with one entry of modulus 1 in each row.

    It takes this rank's coefficients, as pairs of reals, to complex values [cell, node].
    """

    def __init__(self, space: WithGeometry) -> None:
        self._comm, self._owned = space.comm, space.dof_dset.size
        self.nodes = np.ascontiguousarray(space.cell_node_map().values, np.intc)
        self._numbers = space.dof_dset.lgmap.block_indices
        self.phases: np.ndarray = np.ones(self.nodes.shape, complex)
        if self._comm.size > 1:
            own = PETSc.Vec().createMPI((2 * self._owned, None), comm=self._comm)
            seen = PETSc.Vec().createSeq(2 * len(self._numbers), comm=PETSc.COMM_SELF)
            indices = PETSc.IS().createBlock(2, self._numbers, comm=PETSc.COMM_SELF)
            self._scatter = PETSc.Scatter().create(own, indices, seen, None)
            self._fetch = ArrayMap(self._scatter.scatter, own, seen)
            self._send = ArrayMap(self._add_to_owners, seen, own)

    def _add_to_owners(self, seen: PETSc.Vec, own: PETSc.Vec) -> None:
        own.set(0)
        self._scatter.scatter(seen, own, PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)

    def turn_by(self, angles: np.ndarray) -> None:
        unit_numbers(angles, self.phases)

    def with_halos(self, values: np.ndarray) -> np.ndarray:
        return (self._fetch(values) if self._comm.size > 1 else values).view(complex)

    def expand(self, values: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """Return P x, in `out` if that is given."""
        out = np.empty_like(self.phases) if out is None else out
        _native.expand(self.nodes, self.phases, self.with_halos(values), out)
        return out

    def add_advanced(
        self, out: np.ndarray, weight: float, values: np.ndarray, rates: np.ndarray, time: float
    ) -> None:
        """Add weight × P x, with the phase of each cell advanced by its rate times the time."""
        values = self.with_halos(values)
        _native.add_advanced(self.nodes, self.phases, values, weight, rates, time, out)

    def reduce(self, broken: np.ndarray) -> np.ndarray:
        """Return Pᴴ y."""
        values = np.zeros(2 * len(self._numbers))
        _native.reduce(self.nodes, self.phases, np.ascontiguousarray(broken), values)
        return self._send(values) if self._comm.size > 1 else values

    def turn_blocks(self, rows: np.ndarray, columns: np.ndarray, blocks: np.ndarray) -> None:
        """Turn the 2 × 2 blocks of a matrix M on the broken nodes into those of Pᴴ M P."""
        _native.turn_blocks(blocks, rows, columns, self.phases)

    def mean(self, broken: np.ndarray) -> np.ndarray:
        """Return the x for which P x is closest to y."""
        return self.reduce(broken) / self._valences

    @cached_property
    def _valences(self) -> np.ndarray:
        return np.repeat(self.reduce(self.phases)[::2].round(), 2)

    def matrix(self, blocks: np.ndarray, conjugate: np.ndarray | None = None) -> PETSc.Mat:
        """Return Pᴴ M P in pairs of reals.

        M z is blocks z + conjugate z*, by [cell, row, column].
        """
        (places, matrix), phases = self._pattern, self.phases

        def entries(blocks: np.ndarray, right: np.ndarray) -> list[np.ndarray]:
            blocks = phases.conj()[:, :, None] * blocks * right[:, None, :]
            return [np.bincount(places, part.ravel()) for part in (blocks.real, blocks.imag)]

        a, b = entries(blocks, phases)
        c, d = (0, 0) if conjugate is None else entries(conjugate, phases.conj())
        matrix.setValuesCOO(np.column_stack([a + c, d - b, b + d, a - c]).ravel())
        return matrix

    @cached_property
    def _pattern(self) -> tuple[np.ndarray, PETSc.Mat]:
        """Return the entry that each entry of a block adds to, and a matrix of those entries."""
        nodes, width = self.nodes.astype(np.int64), len(self._numbers)
        pairs, places = np.unique(
            nodes[:, :, None] * width + nodes[:, None, :], return_inverse=True
        )
        rows, columns = (2 * self._numbers[each][:, None] for each in np.divmod(pairs, width))
        matrix = PETSc.Mat().create(self._comm)
        matrix.setSizes(2 * [(2 * self._owned, None)], bsize=2)
        matrix.setType("aij")
        first, second = np.array([(0, 0, 1, 1), (0, 1, 0, 1)], PETSc.IntType)
        matrix.setPreallocationCOO((rows + first).ravel(), (columns + second).ravel())
        return places.ravel(), matrix
