"""A convergence study: of an example, of a user's exact solution, or of any problem."""

import math
from collections.abc import Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from tdgl.errors import InputError, SolverError
from tdgl.settings import memory
from tdgl.settings.options import Options
from tdgl.support import checks
from tdgl.support.progress import announcing
from tdgl.verification.rows import DIMENSIONS, ERRORS, MESHES, Row
from tdgl.verification.step_counts import paired

if TYPE_CHECKING:
    import pandas as pd

PAPER_STEPS = "M^(order+1)"


@announcing
def converge(
    case: Any,
    M: Any,
    *,
    steps: int | str | Sequence[int | str] | None = None,
    side: int = 1,
    mesh: str = "uniform",
    end: Any = None,
    against: str | None = None,
    **options: Any,
) -> "pd.DataFrame":
    """Solve on several meshes, or with several steps, and return a table of errors and orders.

    Each row has the errors at the end: in L² for ψ, A and σ, in H¹ for ψ, in H(div) for A, and in
    L² for |ψ|² and the supercurrent, which do not depend on the gauge. `tdgl.latex` typesets it.

    case: the paper's "square", "lshape", "cube" or "lprism", a `tdgl.Manufactured`, or any
        `tdgl.Problem`.
    M: one entry for each row: the cells per unit length, for a `Manufactured` on the unit square
        or cube. For a `Problem`, the factors 1, 2, 4, ... by which its cells shrink. Or meshes.
    steps: how many, as a number or a formula in M and order; by default M^(order+1) for each unit
        of time. For a `Problem` they start at 0.1 or less, and their error falls as the mesh's
        does. With several numbers, and one M, it is a study in time.
    side: the L-shapes fill (−side/2, side/2)².
    mesh: "uniform", "graded" or "adaptive".
    end: the final time. It is 1 for an exact solution, and a `Problem` needs it.
    against: "exact", or "finest" for the distance to the last row, with Richardson's orders. The
        error of a mesh or of steps that all rows share then cancels.
    options: those of `tdgl.Options`.

    >>> round(tdgl.converge("square", [8, 16])["order_A"].iloc[-1].item())
    1
    """
    chosen = Options.named(options)
    if hasattr(case, "equations") and not chosen.accuracy:
        from tdgl.planning.plans import options_by_hand

        chosen = options_by_hand(case, options)
    rows = plan(case, M, steps, side, mesh, chosen, end)
    return tabulate(rows, against)


def plan(
    case: Any, M: Any, steps: Any, side: int, mesh: str, options: Options, end: Any = None
) -> list[Row]:
    """Return the rows of a study, or refuse its arguments."""
    if options.accuracy:
        raise InputError(
            "a study of convergence sets the mesh and the steps, so it takes no accuracy"
        )
    mesh = checks.choice("mesh", mesh, MESHES)
    entries = [M] if isinstance(M, Integral) or _is_mesh(M) else checks.sequence("M", M)
    common: dict[str, Any] = {"options": options, "side": side, "mesh": mesh}
    if isinstance(case, str):
        case, exact = checks.choice("case", case, DIMENSIONS), None
    elif hasattr(case, "fields") and hasattr(case, "problem"):
        case, exact = "cube" if getattr(case, "dimension", 2) == 3 else "square", case
    else:
        from tdgl.verification.own_meshes import rows_of_problem

        return rows_of_problem(case, entries, steps, end, common)
    common |= {"exact": exact, "end": 1 if end is None else checks.positive("end", end)}
    steps = f"{common['end']!r} * {PAPER_STEPS}" if steps is None else steps
    if any(map(_is_mesh, entries)):
        from tdgl.verification.own_meshes import rows_on_meshes

        return rows_on_meshes(case, entries, steps, common)
    Ms = [checks.whole("M", m, most=10**6) for m in entries]
    return [Row(case, Ms[i], n, **common) for i, n in paired(Ms, steps, options.order)]


def _is_mesh(entry: Any) -> bool:
    return hasattr(entry, "coordinates")


def tabulate(rows: list[Row], against: str | None = None) -> "pd.DataFrame":
    """Compute the rows, once all of them are known to be possible, and return their table."""
    import pandas as pd
    from firedrake import COMM_WORLD

    from tdgl.verification import rates, richardson

    has_exact = getattr(rows[0], "base", None) is None
    against = against or ("exact" if has_exact else "finest")
    against = checks.choice("against", against, ("exact", "finest"))
    if against == "exact" and not has_exact:
        raise InputError("a Problem has no exact solution; give a tdgl.Manufactured for that")
    varied = "M" if len({row.M for row in rows}) > 1 else "steps"
    for row in rows:
        memory.affordable(row.options, row.cells, row.dimension, COMM_WORLD)
    problems = [row.problem() for row in rows]
    for row, problem in zip(rows, problems, strict=True):
        row.settings(problem)
    if against == "finest":
        return rates.in_order(richardson.against_finest(rows, problems, varied))
    table = pd.DataFrame(map(_against_exact, rows, problems))
    return rates.with_orders(table, varied, [name for name in table if name.startswith("error")])


def _against_exact(row: Row, problem: Any) -> dict[str, Any]:
    from tdgl.verification.norms import all_errors

    run = row.solve(problem=problem)
    found = all_errors(
        run.state(), run.discretization.scheme.sigma, row.solution, row.options.order
    )
    if not math.isfinite(sum(found[name] for name in ERRORS)):
        raise SolverError(f"the errors of {row.label} are not finite")
    return row.record(run, np.zeros(3)) | found
