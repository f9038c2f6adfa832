"""The calls `study` and `plot_study`: one function on a grid of parameters."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from tdgl.errors import InputError
from tdgl.results.rows import joined, rows_of
from tdgl.runs.studies import Study
from tdgl.settings.grids import points_of
from tdgl.storage.folder import output_at
from tdgl.storage.points import Rows
from tdgl.storage.tables import as_csv
from tdgl.support import checks

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def study(
    function: Callable[..., Any],
    grid: Mapping[str, Any],
    *,
    out: str | Path | None = None,
    resume: bool = False,
    overwrite: bool = False,
    check: bool = False,
    jobs: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Call a function at every point of a grid, on all cores, and return one table.

    function: takes the grid's names as keywords. It returns a number, a dict, a table, or a result
        such as a `Curve`. Of a `Branch` the limit counts, and of a `Barrier` the height.
    grid: a list of values for each name.
    out: a folder in which each point is stored as it finishes. The same call goes on from there,
        and its grid may grow.
    resume, overwrite: if the function has changed since, one of them must say whether the stored
        points are kept or replaced.
    check: whether each result's `check()` adds columns such as `critical_current_error`.
    jobs: the number of processes, by default one for each core.
    progress: whether to show a progress bar.

    A point that fails gets its reason in the column `failure`, and is tried again by the next call.
    Under MPI the ranks share each point in turn.

    >>> tdgl.study(lambda a, b: {"sum": a + b}, {"a": [1, 2], "b": [10]}, jobs=1)["sum"].tolist()
    [11, 12]
    """
    points, check = points_of(grid), checks.flag("check", check)
    _check_function(function, points[0])
    jobs = None if jobs is None else checks.whole("jobs", jobs)
    work = Study(partial(_rows, function, check), points, (function, check))
    with work.stored_in(output_at(out, resume, overwrite)):
        for _ in work.finishing("study", jobs, progress):
            pass
        table = joined(points, work.rows, work.failures)
        work.write({"study.csv": as_csv(table)})
    table.attrs["grid"] = list(grid)
    return table


def _rows(function: Callable[..., Any], check: bool, point: Mapping[str, Any]) -> Rows:
    return rows_of(function(**point), check)


def _check_function(function: Any, point: Mapping[str, Any]) -> None:
    if not callable(function):
        raise InputError(f"a study needs a function, not {function!r:.60}")
    try:
        inspect.signature(function).bind(**point)
    except TypeError as error:
        raise InputError(
            f"the function cannot take the grid's {', '.join(point)}: {error}"
        ) from None
    except ValueError:  # It is built in, and tells no signature.
        pass


def plot_study(table: pd.DataFrame, name: str | None = None, against: Any = None) -> "Figure":
    """Plot a column of a study's table: as a line, or over two parameters as a map.

    table: what `tdgl.study` returned, or a part of it.
    name: the column, by default the first result.
    against: one or two other columns, by default those of the grid that vary.

    >>> table = tdgl.study(lambda a, b: a * b, {"a": [1, 2], "b": [3, 4]}, jobs=1)
    >>> tdgl.plot_study(table).savefig("map.png")
    """
    from tdgl.plotting import studies

    if not isinstance(table, pd.DataFrame):
        raise InputError(f"plot_study takes a table, not {table!r:.60}")
    grid = [each for each in table.attrs.get("grid", ()) if each in table]
    if against is None:
        against = [each for each in grid if table[each].astype(str).nunique() > 1] or grid[:1]
    against = [against] if isinstance(against, str) else checks.sequence("against", against)
    if not 1 <= len(against) <= 2:
        raise InputError(
            f"name one or two of {', '.join(grid or table)} as against, and select rows"
        )
    against = [checks.choice("column", each, list(table)) for each in against]
    results = (each for each in table.select_dtypes("number") if each not in (*grid, *against))
    name = checks.choice("column", name or next(results, "value"), list(table))
    if table[against].astype(str).duplicated().any():
        raise InputError(f"several rows have the same {' and '.join(against)}; select some of them")
    return studies.over(table, name, against)
