"""The lowest eigenvalues of a symmetric pair of operators, by SLEPc."""

from typing import Any

import numpy as np

from tdgl.errors import InputError, SolverError
from tdgl.solvers import operators
from tdgl.solvers.operators import Operator

MOST_ITERATIONS, FIRST_RESIDUAL = 3000, 0.01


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
    """By LOBPCG, with a rough `inverse` of the stiffness.

    `tolerance` is absolute and relative. The residuals fall below it, or the values settle to it.
    """
    reached, values = FIRST_RESIDUAL, np.full(len(guesses), np.inf)
    while True:
        before = values
        values, guesses = _solved(stiffness, mass, inverse, guesses, reached, comm)
        wanted = tolerance[0] + tolerance[1] * abs(values[:count])
        if reached <= wanted.min() or (abs(values - before)[:count] < wanted / 2).all():
            return values[:count], guesses[:count]
        reached = max(0.8 * wanted.min(), reached / 6)


def _solved(
    stiffness: Operator,
    mass: Operator,
    inverse: Operator,
    guesses: list[np.ndarray],
    residual: float,
    comm: Any,
) -> tuple[np.ndarray, list[np.ndarray]]:
    eps, size, count = slepc().EPS().create(comm), len(guesses[0]), len(guesses)
    options = {"eps_type": "lobpcg", "eps_lobpcg_blocksize": count, "eps_gen_hermitian": ""}
    options |= {"eps_smallest_real": "", "eps_nev": count, "eps_max_it": MOST_ITERATIONS}
    eps.setOperators(*(operators.matrix(each, size, comm) for each in (stiffness, mass)))
    with operators.configured(eps, options | {"eps_conv_abs": "", "eps_tol": residual}):
        operators.precondition(eps.getST().getKSP(), inverse)
        eps.setInitialSpace([operators.vector(each, comm) for each in guesses])
        eps.solve()
        if eps.getConverged() < count:
            raise SolverError("the lowest eigenvalues did not converge")
        modes = [operators.vector(guesses[0], comm) for _ in range(count)]
        values = [eps.getEigenpair(k, mode).real for k, mode in enumerate(modes)]
    return np.array(values), [mode.array for mode in modes]
