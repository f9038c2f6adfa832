"""The calls for states at rest: `equilibrium`, `branch` and `barrier`."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tdgl.api.simulation import check_problem
from tdgl.errors import InputError, ModelWarning, ResolutionWarning
from tdgl.inputs.evaluation import ANYWHERE
from tdgl.model.problem import Problem
from tdgl.observables.integrals import Observer
from tdgl.results.barrier import Barrier
from tdgl.results.branch import Branch
from tdgl.results.result import Result
from tdgl.runs.at_rest import StaticSearch
from tdgl.statics import saddles
from tdgl.statics.continuation import RESIDUAL, Continuation
from tdgl.statics.diagrams import Diagram
from tdgl.statics.minima import minimum
from tdgl.storage import descriptions
from tdgl.storage.record import Record
from tdgl.support import checks, quantities
from tdgl.support.parallel import summed
from tdgl.support.progress import Progress, announcing


@announcing
def equilibrium(
    problem: Problem | Result, *, residual: float = 1e-8, progress: bool = True, **options: Any
) -> Result:
    """Find a local minimum of the energy without time steps, and return it as a `Result`.

    problem: a `tdgl.Problem`, from whose initial state the search goes downhill, or a `Result`.
    residual: the root mean square of the forces at which it stops, by default 1e-8.
    progress: whether to show a progress bar.
    options: those of `tdgl.Options`. Without an order the accuracy is 0.001, and 0.01 in 3D. A
        result keeps its mesh and its options, unless you name some.

    A saddle point is left along its unstable mode. If no minimum is found, it raises `SolverError`.

    >>> disk = tdgl.Problem(tdgl.meshes.disk(3), 1, 0.4, surroundings="unscreened")
    >>> rest = tdgl.equilibrium(disk)
    >>> rest.measurements["vortices"], rest.residual < 1e-8
    (0, True)
    """
    if not 1e-12 <= checks.positive("residual", residual) <= 1e-2:
        raise InputError(f"residual must lie between 1e-12 and 0.01, not {residual:g}")
    return Result(StaticSearch(_source(problem), options, progress).minimize(residual))


def _source(problem: Problem | Result) -> Problem | Record:
    if isinstance(problem, Result):
        return problem.record
    check_problem(problem)
    return problem


@announcing
def branch(
    problem: Problem | Result,
    to: Any,
    *,
    direction: Any = None,
    unstable: bool = True,
    jumps: bool = False,
    progress: bool = True,
    **options: Any,
) -> Branch:
    """Follow an equilibrium as its uniform applied field changes, and return a `Branch`.

    The method is pseudo-arclength continuation, which passes folds. A branch also ends where it
    comes back to its first field, or joins the normal state.

    problem: a `tdgl.Problem` or a `Result`, whose applied field is the first one.
    to: the field at which it ends, in units of √2 B_c, or with a material as "5 mT".
    direction: of the field in 3D, by default the problem's, or else z.
    unstable: whether to go on past the limit of stability; by default it does.
    jumps: at each limit go on with the state that follows, and trace each new one both ways while
        it is stable. This gives the diagram of states.
    progress: whether to show a progress bar.
    options: as for `tdgl.equilibrium`.

    >>> disk = tdgl.Problem(tdgl.meshes.disk(3), 1, surroundings="unscreened")
    >>> round(tdgl.branch(disk, to=1, unstable=False).limit, 2)
    0.75
    """
    source = _source(problem)
    given = source.problem if isinstance(source, Record) else source
    StaticSearch.check(given)
    first, axis = _field_of(given, problem.time if isinstance(problem, Result) else 0, direction)
    to = checks.finite("to", quantities.reduced("to", to, "field", given.material))
    if math.isclose(to, first, abs_tol=1e-12):
        raise InputError(f"the state is at the field {to:g} already; give another one as to")
    unstable, jumps = checks.flag("unstable", unstable), checks.flag("jumps", jumps)
    search = StaticSearch(source, options, progress, axis, max(abs(first), abs(to)))
    steps = 60 if jumps else 24 if unstable else 8
    continuation = Continuation(search.solvers, axis, abs(to - first), steps)
    continuation.set_field(first)
    observer, rows, points, done = Observer.of(search.discretization), [], [], 0.0
    with Progress("branch", search.is_shown) as bar:
        x = minimum(search.solvers, search.start(), RESIDUAL)[0]
        start = continuation.with_stability(x, first)
        diagram = Diagram(continuation, first, to, partial(search.warn, kind=ResolutionWarning))
        for state, point in diagram.states(start) if jumps else diagram.one_state(start, unstable):
            continuation.set_field(point.field)
            search.solvers.functional.store(point.x)
            is_stable = point.spectrum.is_stable or point.is_limit
            row = {"state": state, "applied_field": point.field, "stable": is_stable}
            row |= {"eigenvalue": point.spectrum.rates[0], "limit": point.is_limit}
            row |= {"winding": observer.net_winding()} if given.dimension == 2 else {}
            rows.append(row | observer.row())
            points.append(point)
            bar.update(done := min(max((point.field - first) / (to - first), done), 1))

    def result(row: int) -> Result:
        continuation.set_field(points[row].field)
        H = np.multiply(axis, points[row].field).tolist()
        return Result(search.record(points[row].x, RESIDUAL, H))

    search.check_cells()
    return Branch(pd.DataFrame(rows), search.problem, axis, result, search.choice)


def _field_of(problem: Problem, time: float, direction: Any) -> tuple[float, Any]:
    """Return the strength of the problem's applied field, and its unit vector."""
    problem.environment.require("branch")
    if not problem.applied_field.is_uniform:
        raise InputError("a branch needs an applied field that is uniform in space")
    H = problem.applied_field.values(ANYWHERE, [time]).ravel()
    if problem.dimension == 2:
        if direction is not None:
            raise InputError("in 2D the field is along z, so a branch takes no direction")
        return H.item(), 1.0
    axis = np.array(checks.point("direction", direction, 3)) if direction is not None else H
    axis = axis if axis.any() or direction is not None else np.array([0, 0, 1.0])
    axis = axis / checks.positive("the direction's length", np.linalg.norm(axis))
    if not np.allclose(H, H @ axis * axis):
        raise InputError("the problem's applied field does not point along the direction")
    return float(H @ axis), axis.tolist()


@announcing
def barrier(
    first: Result, second: Result, *, residual: float = 1e-8, progress: bool = True
) -> Barrier:
    """Find the saddle point between two minima of one problem, and return a `Barrier`.

    first, second: the two minima, each a `Result`. The height is counted from the first.
    residual: the root mean square of the forces at which the search stops.
    progress: whether to show progress.

    The saddle has exactly one unstable mode. The string method finds it, starting from the straight
    line between the two states. So a sample with several ways for a vortex may have a lower one.

    >>> disk = tdgl.Problem(tdgl.meshes.disk(3), 1, 0.5, surroundings="unscreened")
    >>> one = disk.replace(psi0=tdgl.initial.vortices([(0, 0)]))
    >>> found = tdgl.barrier(tdgl.equilibrium(disk), tdgl.equilibrium(one))
    >>> int((found.saddle.modes(2).table["eigenvalue"] < -1e-4).sum())
    1
    """
    for each in (first, second):
        if not isinstance(each, Result):
            raise InputError(f"a barrier lies between two results, not {each!r:.60}")
    residual, search = (
        checks.positive("residual", residual),
        StaticSearch(first.record, {}, progress),
    )
    _check_same_problem(first, second)
    solvers, ends = search.solvers, [search.start(), search.start(second.record)]
    with Progress("barrier", search.is_shown) as bar, bar.part(0, 1):
        return _barrier(search, [minimum(solvers, x, residual)[0] for x in ends], residual)


def _barrier(search: StaticSearch, ends: list[np.ndarray], residual: float) -> Barrier:
    solvers = search.solvers
    coordinates, energies = solvers.coordinates, [2 * solvers.functional(x)[0] for x in ends]
    psi, other = (coordinates.psi(x) for x in ends)
    overlap, *squares = (
        summed(search.comm, np.vdot(a, b)) for a, b in ((psi, other), (psi, psi), (other, other))
    )
    if abs(sum(squares) - 2 * abs(overlap)) <= 1e-6 * abs(sum(squares)) + 1e-9:
        raise InputError(
            "the two states relax to the same minimum, so no barrier lies between them"
        )

    found = saddles.saddle_between(solvers, ends[0], ends[1], residual)
    observer, rows = Observer.of(search.discretization), []
    for x in found.path:
        solvers.functional.store(x)
        rows.append(observer.row())
    table = pd.DataFrame(rows)
    table.insert(0, "distance", saddles.distances(solvers, found.path))
    reached = [2 * solvers.functional(found.path[k])[0] for k in (0, -1)]
    height = 2 * solvers.functional(found.path[found.top])[0] - energies[0]
    if not np.allclose(reached, energies, 0, 0.01 * height):
        search.warn(
            "other minima lie between the two: this is the highest saddle of a string between "
            "them, and its path ends in their neighbours",
            ModelWarning,
        )
    saddle = Result(search.record(found.path[found.top], found.residual))
    solvers.functional.store(ends[0])
    height = saddle.measurements["energy"] - observer.energy()
    return Barrier(table, height, saddle, lambda row: Result(search.record(found.path[row], None)))


def _check_same_problem(first: Result, second: Result) -> None:
    old, new = (
        descriptions.describe(each.problem, first.record.settings) for each in (first, second)
    )
    for key, kind in first.problem.parameters.declared.items():
        if kind.is_initial and key in new["problem"]:
            new["problem"][key] = old["problem"][key]
    found = [*descriptions.differences(old, new)]
    if not math.isclose(first.problem.volume, second.problem.volume, rel_tol=0.01):
        found.append("the samples differ")
    if found:
        raise InputError(f"a barrier needs two states of one problem, but {'; '.join(found)}")
