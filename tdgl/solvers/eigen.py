"""The lowest eigenvalues of a symmetric pair of operators, by SLEPc."""

from typing import Any

import numpy as np
from scipy import linalg

from tdgl.errors import InputError, SolverError
from tdgl.solvers import operators
from tdgl.solvers.operators import Operator
from tdgl.support import progress
from tdgl.support.parallel import on_first_rank, stacked, summed

MOST_ITERATIONS, FIRST_RESIDUAL = 3000, 0.01
FEW = 10
# A random load has a larger share than this of any one mode, all but surely.
DEFINITE_RESIDUAL = 1e-5
# With fewer unknowns than this for each value, no iteration has room for its subspace.
UNKNOWNS_A_VALUE = 20


def slepc() -> Any:
    try:
        from slepc4py import SLEPc
    except ImportError:
        raise InputError(
            "stability needs SLEPc, which this Firedrake lacks; docs/install.md says how to add it"
        ) from None
    return SLEPc


def lowest(
    stiffness: Operator,
    mass: Operator,
    inverse: Operator,
    guesses: list[np.ndarray],
    count: int,
    tolerance: tuple[float, float],
    comm: Any,
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the lowest eigenvalues and their vectors, given a rough `inverse` of the stiffness.

    The method is generalized Davidson, which applies the operators only once to each vector.
    `tolerance` is absolute and relative. The residuals fall below it, or the values settle to it.
    """
    if summed(comm, len(guesses[0])) <= UNKNOWNS_A_VALUE * max(count, 3):
        return _dense(stiffness, mass, len(guesses[0]), count, comm)
    earlier, reached, values = 1.0, FIRST_RESIDUAL, np.full(len(guesses), np.inf)
    while True:
        before = values
        # The work grows with the digits of the residual.
        shares = np.log([earlier, reached]) / np.log(min(tolerance[0] + tolerance[1] / 10, reached))
        with progress.within(*shares):
            values, guesses = _solved(stiffness, mass, inverse, guesses, reached, comm)
        wanted = tolerance[0] + tolerance[1] * abs(values[:count])
        if reached <= wanted.min() or (abs(values - before)[:count] < wanted / 2).all():
            return values[:count], guesses[:count]
        earlier, reached = reached, max(0.8 * wanted.min(), reached / 6)


def _dense(
    stiffness: Operator, mass: Operator, size: int, count: int, comm: Any
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Solve a small eigenproblem by LAPACK on the first rank. `size` counts this rank's rows."""
    sizes = comm.allgather(size)
    own = sum(sizes[: comm.rank]) + np.arange(size)
    pair = [
        stacked(comm, np.column_stack([each(1.0 * (own == k)) for k in range(sum(sizes))]))
        for each in (stiffness, mass)
    ]
    values, vectors = on_first_rank(
        comm, lambda: linalg.eigh(*pair, subset_by_index=(0, count - 1))
    )
    return values, list(np.ascontiguousarray(vectors[own].T))


def _solved(
    stiffness: Operator,
    mass: Operator,
    inverse: Operator,
    guesses: list[np.ndarray],
    residual: float,
    comm: Any,
) -> tuple[np.ndarray, list[np.ndarray]]:
    eps, size, count = slepc().EPS().create(comm), len(guesses[0]), len(guesses)
    options: dict[str, Any] = {"eps_type": "gd", "eps_gd_initial_size": count, "eps_gd_plusk": 2}
    # A block finds all members of a degenerate pair, and a larger one repays only for many values.
    options["eps_gd_blocksize"] = min(count, 2 if count <= FEW else 4)
    room = min(48, summed(comm, size) // 3)
    options |= {"eps_gd_minv": room // 2, "eps_mpd": count + room, "eps_ncv": 2 * count + room}
    options |= {"eps_gen_hermitian": "", "eps_smallest_real": "", "eps_nev": count}
    options["eps_max_it"] = MOST_ITERATIONS * (1 + count // FEW)
    eps.setOperators(*(operators.matrix(each, size, comm) for each in (stiffness, mass)))
    with operators.configured(eps, options | {"eps_conv_abs": "", "eps_tol": residual}):
        operators.precondition(eps.getST().getKSP(), inverse)
        eps.setInitialSpace([operators.vector(each, comm) for each in guesses])
        eps.setMonitor(lambda _, step, found, *rest: progress.report(found / count))
        eps.solve()
        if eps.getConverged() < count:
            raise SolverError("the lowest eigenvalues did not converge")
        modes = [operators.vector(guesses[0], comm) for _ in range(count)]
        values = [eps.getEigenpair(k, mode).real for k, mode in enumerate(modes)]
    return np.array(values), [mode.array for mode in modes]


def is_definite(operator: Operator, inverse: Operator, load: np.ndarray, comm: Any) -> bool:
    """Return whether a symmetric operator is positive definite, given a rough definite `inverse`.

    Conjugate gradients for a random load must meet a direction of negative curvature before they
    converge, if there is one.
    """
    residual, direction, earlier, first = load.copy(), 0 * load, np.inf, 0.0
    for _ in range(MOST_ITERATIONS):
        smooth = inverse(residual.copy())
        first = first or summed(comm, residual @ smooth)
        if (square := summed(comm, residual @ smooth)) <= DEFINITE_RESIDUAL**2 * first:
            return True
        direction, earlier = smooth + square / earlier * direction, square
        image = operator(direction)
        if (curvature := summed(comm, direction @ image)) <= 0:
            return False
        residual -= square / curvature * image
    raise SolverError("the test of stability did not converge")
