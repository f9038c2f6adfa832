"""The vortex runs that several experiments share."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import tdgl

if TYPE_CHECKING:
    from tdgl.results.result import Result

END = {"square": 20, "lshape": 40}


def problem(case: str, M: int) -> "tdgl.Problem":
    mesh = tdgl.meshes.rectangle(cells=M) if case == "square" else tdgl.meshes.l_shape(M)
    return tdgl.Problem(
        mesh, kappa=10, applied_field=3.5 if case == "square" else 5, psi0=0.6 + 0.8j
    )


def timed(simulate: Callable[[], "Result"]) -> tuple["Result", float]:
    start = time.perf_counter()
    return simulate(), time.perf_counter() - start


def last_row(result: "Result") -> dict[str, Any]:
    last = result.observables.iloc[-1]
    values = {name: last[name] for name in ("energy", "mean_density", "magnetization")}
    return {"vortices": int(last["vortices"]), **values}
