"""`tdgl run` for a case with a [study]."""

import contextlib
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from tdgl.api.studies import plot_study
from tdgl.cases.case import Case
from tdgl.cases.statics import parameter_kind
from tdgl.errors import InputError
from tdgl.model.units import kind_of
from tdgl.results.rows import joined, rows_of
from tdgl.runs.studies import Study
from tdgl.storage.folder import Output
from tdgl.storage.points import Rows
from tdgl.storage.tables import as_csv

Reader = Callable[..., Case]
# The columns along which one point of a study may have several rows.
ABSCISSAS = "frequency", "applied_field", "current"


def stored_study(read: Reader, work: Any, output: Output, jobs: int | None, check: bool) -> str:
    """Solve the case that `read` gives for each point, write one table, and return it as text.

    `work` is all that decides the results, apart from the points.
    """
    case = read()
    if case.sections["ensemble"]["seeds"] is not None:
        raise InputError("a [study] takes no [ensemble]; list the values of noise.seed in it")
    materials = {read(point=point).physics["material"] for point in case.points}
    study = Study(partial(_rows, read, check), case.points, (work, check))
    with study.stored_in(output):
        for _ in study.finishing("study", jobs, True):
            pass
        shown = table = joined(case.points, study.rows, study.failures)
        study.write({"study.csv": as_csv(table)})
        if len(materials) == 1 and (material := materials.pop()):
            shown = material.table(table, _kinds(case, table))
            study.write({"study_si.csv": as_csv(shown)})
        study.once(partial(_draw, shown, len(case.points[0]), output.path))
    return shown.to_string(index=False, float_format="{:.5g}".format, na_rep="")


def _kinds(case: Case, table: pd.DataFrame) -> dict[str, str | None]:
    """Return the kinds of quantity of those columns whose names do not tell them."""
    kinds = {"height": "energy", "limit": case.static and parameter_kind(case.static.keywords)}
    errors = (name for name in table if name.endswith("_error"))
    return kinds | {name: kind_of(name.removesuffix("_error"), kinds) for name in errors}


def _rows(read: Reader, check: bool, point: Mapping[str, Any]) -> Rows:
    from tdgl.api.simulation import drive
    from tdgl.cli.statics import solved_static
    from tdgl.planning.plans import plan_request
    from tdgl.results.curve import Curve
    from tdgl.runs.scans import scanned

    case = read(point=point)
    if case.static:
        return rows_of(solved_static(case, progress=False), check)
    problem, settings = plan_request(case.problem(), case.request)
    if not case.schedule.scan:
        return rows_of(drive(problem, settings, None, False), check)
    with scanned(problem, settings, False, None, 1) as (record, _):
        return rows_of(Curve(record), check)


def _draw(table: pd.DataFrame, keys: int, folder: Path) -> None:
    """Draw the first result, if one or two parameters vary. The first columns are the `keys`."""
    from tdgl.plotting.figures import save

    given = [n for k, n in enumerate(table) if k < keys or n.partition(" ")[0] in ABSCISSAS]
    varying = [name for name in given if table[name].astype(str).nunique() > 1]
    with contextlib.suppress(InputError):
        name = next(name for name in table if name not in given)
        save(plot_study(table, name, varying), folder / "study.png")
