"""Where a step's time goes in tdgl's fast solvers, and the least that it could take."""

import time
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from tdgl.solvers.assembly import RepeatedAssembly
from tdgl.solvers.inverses import Inverse
from tdgl.solvers.preconditioners import FrozenMatrix, SaddleSplit

PARTS: dict[str, list[tuple[type, str]]] = {
    "solves": [(Inverse, "__call__")],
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
    work = [(i.ksp.getPC(), *i.ksp.getOperators()[0].createVecs()) for i in inverses]
    for _, b, x in work:
        b.set(1)
        x.set(0)
    start = time.perf_counter()
    for pc, b, x in work:
        pc.apply(b, x)
    return time.perf_counter() - start
