"""The factorization against LAPACK's dense solve."""

import numpy as np
import pytest
from firedrake import COMM_SELF
from firedrake.petsc import PETSc
from hypothesis import given, settings
from hypothesis import strategies as st

from tdgl.solvers.cholesky import Cholesky, NotPositiveDefinite
from tdgl.solvers.definite import RoughInverse, definite_inverse
from tdgl.solvers.system import Entries


def cells(seed, nodes, count, corners, block):
    """Random positive definite matrices of cells, which may leave pieces and lone nodes."""
    random = np.random.default_rng(seed)
    members = np.array([random.permutation(nodes)[:corners] for _ in range(count)])
    roots = random.normal(size=(count, 2 * (size := members.shape[1] * block), size))
    blocks = (roots.swapaxes(1, 2) @ roots).reshape(count, -1, block, size // block, block)
    rows, columns = np.broadcast_arrays(members[:, :, None], members[:, None, :])
    values = np.ascontiguousarray(blocks.swapaxes(2, 3)).reshape(-1, block, block)
    return Entries(rows.ravel(), columns.ravel(), values, nodes)


def dense(matrix):
    rows, columns, values, nodes = matrix
    total, is_kept = np.zeros((nodes, nodes, *values.shape[1:])), (rows >= 0) & (columns >= 0)
    np.add.at(total, (rows[is_kept], columns[is_kept]), values[is_kept])
    total = total.swapaxes(1, 2).reshape(2 * [nodes * values.shape[1]])
    return total + np.diag(np.diag(total) == 0)


@settings(max_examples=60)
@given(
    st.integers(0, 999), st.integers(1, 70), st.integers(1, 40), st.integers(1, 9), st.booleans()
)
def test_it_solves_any_pattern(seed, nodes, count, corners, is_rough):
    matrix = cells(seed, nodes, count, corners, 1 + is_rough)
    matrix = matrix._replace(rows=np.where(matrix.rows == 3, -1, matrix.rows))
    matrix = matrix._replace(columns=np.where(matrix.columns == 3, -1, matrix.columns))
    factors = Cholesky(*matrix[:2], nodes, COMM_SELF, 1 + is_rough, is_rough)
    factors.factor(matrix.values)
    load = np.random.default_rng(seed).normal(size=len(whole := dense(matrix)))
    expected, rounding = np.linalg.solve(whole, load), np.finfo("f" if is_rough else "d").eps
    allowed = 10 * rounding * np.linalg.cond(whole) * np.linalg.norm(expected)
    for scale in (1, 1e-150):
        assert np.linalg.norm(factors(scale * load) / scale - expected) <= allowed


@pytest.mark.parametrize("corners", [3, 20])
def test_a_matrix_that_is_not_definite_is_noticed(corners):
    matrix = cells(0, 20, 10, corners, 1)
    factors = Cholesky(*matrix[:2], 20, COMM_SELF)
    with pytest.raises(NotPositiveDefinite):
        factors.factor(matrix.values - 100 * (matrix.rows == matrix.columns)[:, None, None])


def test_an_indefinite_matrix_is_still_inverted():
    matrix = PETSc.Mat().createAIJ(2, csr=([0, 2, 4], [0, 1, 0, 1], [1, 2, 2, 1]), comm=COMM_SELF)
    inverse = definite_inverse(COMM_SELF, 2)
    assert not inverse.set_definite(matrix)
    inverse.set_matrix(matrix)
    assert inverse(np.array([5.0, 4])) == pytest.approx([1, 2])


def test_a_preconditioner_is_raised_until_it_is_definite():
    values, rough = np.array([1.0, 2, 2, 1])[:, None, None], RoughInverse(COMM_SELF)
    rough.set_matrix(Entries(np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1]), values, 2))
    assert rough(mode := np.array([1.0, -1])) @ mode > 0
