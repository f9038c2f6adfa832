"""Where a step's time goes in tdgl's fast solvers, and the least that it could take."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from tdgl.solvers.assembly import RepeatedAssembly
from tdgl.solvers.cholesky import Cholesky
from tdgl.solvers.definite import CholeskyInverse
from tdgl.solvers.inverses import Inverse
from tdgl.solvers.preconditioners import FrozenMatrix, SaddleSplit

PARTS: dict[str, list[tuple[type, str]]] = {
    "solves": [(Inverse, "__call__"), (Cholesky, "__call__")],
    "residuals": [(RepeatedAssembly, "__call__")],
    "refreshes": [(FrozenMatrix, "refresh"), (SaddleSplit, "refresh")],
}
SECONDS: dict[str, float] = defaultdict(float)


def _clock(part: str, owner: type, name: str) -> None:
    method = getattr(owner, name)

    def timed(*arguments: Any) -> Any:
        start = time.perf_counter()
        result = method(*arguments)
        SECONDS[part] += time.perf_counter() - start
        return result

    setattr(owner, name, timed)


for part, methods in PARTS.items():
    for owner, name in methods:
        _clock(part, owner, name)


def floor(inverses: Sequence[Inverse]) -> float:
    """Each of the stored factors applied once, with no Krylov method or residual around it."""
    work = [*map(_back_solve, inverses)]
    before, start = SECONDS["solves"], time.perf_counter()
    for solve in work:
        solve()
    seconds, SECONDS["solves"] = time.perf_counter() - start, before
    return seconds


def _back_solve(inverse: Inverse) -> Callable:
    if isinstance(inverse, CholeskyInverse):
        return partial(inverse.factors, np.ones(inverse.factors.size))
    b, x = inverse.ksp.getOperators()[0].createVecs()
    b.set(1)
    return partial(inverse.ksp.getPC().apply, b, x)
