"""The errors of a branch's limit, a barrier's height and a response, from a finer search."""

import pandas as pd

from tdgl.errors import InputError
from tdgl.planning.plans import for_limits
from tdgl.runs import checking
from tdgl.runs.at_rest import StaticSearch
from tdgl.runs.barriers import FoundBarrier
from tdgl.runs.branches import FollowedBranch
from tdgl.runs.responses import MeasuredResponse
from tdgl.statics.continuation import PRECISION


def of_branch(branch: FollowedBranch, progress: bool) -> pd.DataFrame:
    if not branch.limit:
        raise InputError(
            "this branch has no limit; check one of its states, as branch.at(0).check()"
        )
    control, limit = branch.control, branch.limit.value
    start, at_limit = (branch.record(k) for k in (0, branch.table["limit"].argmax()))
    finer = checking.announced_plan(at_limit, progress)
    moved, settings = for_limits(finer.problem, finer.settings, finer.problem)
    moved = moved.replace(**control.changes(moved, control.first))
    search = StaticSearch(start, settings, progress, on=moved, control=control)
    other = FollowedBranch(search, limit + (limit - control.first) / 4, False, False).limit
    if not other:
        raise InputError(f"on a finer mesh the state is stable well beyond {limit:g}; refine it")
    ours, theirs = (pd.Series({"limit": each}) for each in (limit, other.value))
    errors = checking.errors_of(start, ours, theirs) + PRECISION * abs(limit)
    return checking.reported(_table(ours, errors), finer, {"limit": control.kind})


def of_barrier(barrier: FoundBarrier, progress: bool) -> pd.DataFrame:
    start = barrier.rest
    finer = checking.announced_plan(start, progress)
    search = StaticSearch(start, finer.settings, progress, on=finer.problem)
    other = FoundBarrier(search, barrier.other, barrier.line, barrier.residual)
    ours, theirs = (pd.Series({"height": each.height}) for each in (barrier, other))
    table = _table(ours, checking.errors_of(start, ours, theirs))
    return checking.reported(table, finer, {"height": "energy"})


def of_response(response: MeasuredResponse, progress: bool) -> pd.DataFrame:
    start = response.rest
    finer = checking.announced_plan(start, progress)
    other = MeasuredResponse(
        start, finer.settings, progress, response.drive, response.frequencies, finer.problem
    )
    given = ["frequency", "current"]
    ours, theirs = (each.table.drop(columns=given, errors="ignore") for each in (response, other))
    errors = checking.errors_of(start, ours, theirs)
    return checking.reported(checking.by_point(ours, errors, "point"), finer)


def _table(values: pd.Series, errors: pd.Series) -> pd.DataFrame:
    return pd.DataFrame({"value": values, "error": errors}).rename_axis("measurement")
