"""A sparse Cholesky factorization that is quick to renew and to apply, on one rank or a few.

It is multifrontal (Liu, SIAM Review 34, 82). Each supernode keeps the inverse of its diagonal
block, so a solve is a stream of dense products, and may be stored in single precision.

On several ranks each one eliminates its own nodes. The nodes between ranks come last, as one dense
block that all ranks add up and factor. So a solve has one exchange, and is exact.
"""

import weakref
from functools import cache
from typing import Any

import numpy as np
from firedrake.petsc import PETSc
from mpi4py import MPI
from scipy import sparse
from scipy.linalg import cython_blas, cython_lapack

from tdgl.errors import SolverError
from tdgl.kernels.native import Routines
from tdgl.support.parallel import allreduce_of, largest, stacked

# With more, the dense block between the ranks outweighs their own parts.
MOST_RANKS = 4


class NotPositiveDefinite(SolverError):
    pass


@cache
def _routines(block: int, is_single: bool) -> Routines:
    routines = Routines(__file__, BLOCK=block, REAL="float" if is_single else "double")
    known = cython_lapack.__pyx_capi__ | cython_blas.__pyx_capi__
    routines.use_blas(*(known[name] for name in ("dpotrf", "dtrtri", "dtrmm", "dsyrk")))
    return routines


class Cholesky:
    """The inverse of the symmetric part of a matrix that is a sum of entries from all ranks.

    rows, columns: each entry's nodes, numbered over all ranks. An entry with a negative one is left
        out, and a node without entries gets a unit row.
    owned: the number of this rank's nodes.
    block: the number of unknowns of a node, so that an entry has its square.
    ordering: PETSc's name of the way to order the nodes.
    """

    def __init__(
        self,
        rows: np.ndarray,
        columns: np.ndarray,
        owned: int,
        comm: Any,
        block: int = 1,
        is_single: bool = False,
        ordering: str = "amd",
    ) -> None:
        self._comm, self._c, self._allreduce = comm, _routines(block, is_single), allreduce_of(comm)
        size, shared = owned, np.zeros(0, int)
        if comm.size > 1:
            rows, columns, size, shared = _numbered_locally(rows, columns, owned, comm)
        rows, columns = (np.ascontiguousarray(each, np.intc) for each in (rows, columns))
        graph = _graph(rows, columns, size)
        order = _order(graph, shared, ordering)
        self._address = self._c.analyze(
            graph.indptr, graph.indices, order, len(shared), rows, columns
        )
        weakref.finalize(self, self._c.release, self._address)
        self._work = np.zeros(block * size, np.float32 if is_single else float)
        self.size, tail = block * owned, self._work[block * (size - len(shared)) :]
        self._sum_work = (lambda _: comm.Allreduce(MPI.IN_PLACE, tail) or 0) if len(tail) else None

    def factor(self, values: np.ndarray, raised: float = 0) -> None:
        """Factor the matrix of values [entry, row, column], with its diagonal raised by a share."""
        front = np.empty(self._c.front_size(self._address))

        def sum_front(length: float) -> float:
            return self._comm.Allreduce(MPI.IN_PLACE, front[: int(length)]) or 0

        failure = largest(
            self._comm, self._c.factor(self._address, values, raised, front, sum_front)
        )
        if failure > 1:
            raise SolverError("its factors do not fit in memory")
        if failure:
            raise NotPositiveDefinite("its matrix is not finite, or not positive definite")

    def __call__(self, load: np.ndarray) -> np.ndarray:
        assert len(load) == self.size
        solution = np.empty(self.size)
        self._c.solve(self._address, load, solution, self._work, self._allreduce, self._sum_work)
        return solution


def _numbered_locally(
    rows: np.ndarray, columns: np.ndarray, owned: int, comm: Any
) -> tuple[np.ndarray, np.ndarray, int, np.ndarray]:
    """Number this rank's nodes, and then the others that ranks share. Return those shared too."""
    first, is_kept = comm.scan(owned) - owned, (rows >= 0) & (columns >= 0)

    def is_foreign(nodes: np.ndarray) -> np.ndarray:
        return (nodes < first) | (nodes >= first + owned)

    touched = np.concatenate([each[is_kept & is_foreign(each)] for each in (rows, columns)])
    shared = np.unique(stacked(comm, np.unique(touched)))
    foreign = shared[is_foreign(shared)]

    def local(nodes: np.ndarray) -> np.ndarray:
        numbers, others = nodes - first, is_foreign(nodes)
        numbers[others] = owned + np.searchsorted(foreign, nodes[others])
        return numbers

    rows, columns = (np.where(is_kept, local(each), -1) for each in (rows, columns))
    return rows, columns, owned + len(foreign), local(shared)


def _graph(rows: np.ndarray, columns: np.ndarray, size: int) -> sparse.csr_array:
    is_kept = (rows >= 0) & (columns >= 0)
    pairs = rows[is_kept], columns[is_kept]
    graph = sparse.csr_array((np.ones(len(pairs[0]), bool), pairs), (size, size))
    return graph + graph.T


def _order(graph: sparse.csr_array, shared: np.ndarray, ordering: str) -> np.ndarray:
    """Return the nodes in an order of elimination that keeps the factor sparse."""
    own = np.setdiff1d(np.arange(graph.shape[0]), shared, assume_unique=True)
    if len(own):
        inner = graph[own][:, own] if len(shared) else graph
        indices = (each.astype(PETSc.IntType) for each in (inner.indptr, inner.indices))
        csr = *indices, np.ones(inner.nnz)
        matrix = PETSc.Mat().createAIJWithArrays(inner.shape, csr, comm=PETSc.COMM_SELF)
        own = own[matrix.getOrdering(ordering)[0].getIndices()]
    return np.concatenate([own, shared]).astype(np.intc)
