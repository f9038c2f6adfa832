"""The calls for states at rest: `equilibrium`, `branch` and `barrier`."""

import math
from functools import partial
from typing import Any

import numpy as np
import shapely

from tdgl.api.simulation import check_problem
from tdgl.errors import InputError
from tdgl.meshes.crossings import crossing
from tdgl.model.problem import Problem
from tdgl.results.barrier import Barrier
from tdgl.results.branch import Branch
from tdgl.results.result import Result
from tdgl.runs import static_checks
from tdgl.runs.at_rest import StaticSearch
from tdgl.runs.barriers import FoundBarrier
from tdgl.runs.branches import FollowedBranch
from tdgl.runs.controls import control_of
from tdgl.storage import descriptions
from tdgl.storage.record import Record
from tdgl.support import checks, quantities
from tdgl.support.progress import announcing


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

    Contacts that carry a current become superconducting leads. A current above the critical one is
    refused.

    A saddle point is left along its unstable mode. If no minimum is found, it raises `SolverError`.

    >>> disk = tdgl.Problem(tdgl.meshes.disk(3), 1, 0.4, surroundings="unscreened")
    >>> rest = tdgl.equilibrium(disk)
    >>> rest.measurements["vortices"], rest.residual < 1e-8
    (0, True)
    """
    if not 1e-12 <= checks.positive("residual", residual) <= 1e-2:
        raise InputError(f"residual must lie between 1e-12 and 0.01, not {residual:g}")
    return Result(StaticSearch(source_of(problem)[0], options, progress).minimize(residual))


def source_of(given: Problem | Result) -> tuple[Problem | Record, Problem, float]:
    """Return what a static search starts from, with its problem and the time of its data."""
    if isinstance(given, Result):
        return given.record, given.problem, given.time
    check_problem(given)
    return given, given, 0


@announcing
def branch(
    problem: Problem | Result,
    to: Any,
    *,
    parameter: str = "applied_field",
    direction: Any = None,
    source: str | None = None,
    drain: str | None = None,
    unstable: bool = True,
    jumps: bool = False,
    progress: bool = True,
    **options: Any,
) -> Branch:
    """Follow an equilibrium as one parameter changes, and return a `Branch`.

    The method is pseudo-arclength continuation, which passes folds. A branch also ends where it
    comes back to its first value, or joins the normal state.

    problem: a `tdgl.Problem` or a `Result`, which has the parameter's first value.
    to: the value at which it ends. With a material it may have a unit, as "5 mT".
    parameter: the uniform "applied_field", the "current", or any other number of the energy, such
        as "epsilon" or a process's "surface.length".
    direction: of the field in 3D, by default the problem's, or else z.
    source, drain: the contacts by which the current enters and leaves, by default the first two.
    unstable: whether to go on past the limit of stability; by default it does.
    jumps: at each limit go on with the state that follows, and trace each new one both ways while
        it is stable. This gives the diagram of states.
    progress: whether to show a progress bar.
    options: as for `tdgl.equilibrium`.

    >>> disk = tdgl.Problem(tdgl.meshes.disk(3), 1, surroundings="unscreened")
    >>> round(tdgl.branch(disk, to=1, unstable=False).limit, 2)
    0.75
    """
    start, given, time = source_of(problem)
    StaticSearch.check(given)
    control = control_of(given, time, parameter, direction, source, drain)
    if math.isclose(to := control.reduced("to", to, given), control.first, abs_tol=1e-12):
        raise InputError(f"the state is at the value {to:g} already; give another one as to")
    control.check(given, to)
    unstable, jumps = checks.flag("unstable", unstable), checks.flag("jumps", jumps)
    search = StaticSearch(start, options, progress, control=control, last=to)
    found = FollowedBranch(search, to, unstable, jumps)
    return Branch(
        found.table,
        search.problem,
        control.axis,
        lambda row: Result(found.record(row)),
        search.choice,
        (control.name, control.kind),
        partial(static_checks.of_branch, found),
    )


@announcing
def barrier(
    first: Result,
    second: Result | None = None,
    *,
    across: Any = None,
    residual: float = 1e-8,
    progress: bool = True,
) -> Barrier:
    """Find the saddle point from a minimum to another, or across a line, and return a `Barrier`.

    first: the minimum from which the height is counted, as a `Result`.
    second: another minimum of the same problem.
    across: in its place, two points. The saddle is that of one phase slip across the line between
        them, or of one vortex that crosses along it, from whichever side is easier.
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
    if (second is None) == (across is None):
        raise InputError("a barrier needs a second state, or else a line as across, and not both")
    for each in (first, first if second is None else second):
        if not isinstance(each, Result):
            raise InputError(
                f"a barrier takes results, as tdgl.equilibrium gives them, and not {each!r:.60}"
            )
    residual, line = checks.positive("residual", residual), None
    if second:
        _check_same_problem(first, second)
    else:
        line = checked_line(first.problem, across)
    has_leads = line is not None and len(first.problem.contacts) > 1
    search = StaticSearch(first.record, {}, progress, has_leads=has_leads)
    found = FoundBarrier(search, second.record if second else None, line, residual)
    return Barrier(
        found.table,
        found.height,
        Result(found.saddle),
        lambda row: Result(found.record(row)),
        lambda: found.attempt_rate,
        partial(static_checks.of_barrier, found),
    )


def checked_line(problem: Problem, across: Any) -> np.ndarray:
    """Return the two ends of a line that crosses the sample, or refuse it."""
    if problem.dimension == 3 or not problem.environment.has_boundary:
        raise InputError("across takes a plane sample with edges; give a second state")
    given = checks.sequence(
        "across", quantities.reduced("across", across, "length", problem.material), 2
    )
    line = np.array([checks.point("an end of across", point, 2) for point in given])
    place = crossing(problem.boundary.sample, line)
    ends = shapely.MultiPoint([(z.real, z.imag) for z in place[:2]])
    contacts = shapely.multilinestrings(problem.terminals.facets) if problem.contacts else None
    if contacts and shapely.distance(ends, contacts) < 1e-6 * problem.size:
        raise InputError("the line ends on a contact; let it cross from one free edge to another")
    return line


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
