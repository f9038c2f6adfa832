"""`tdgl run` for a case with [equilibrium], [branch], [barrier] or [response]."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from tdgl.api.equilibria import barrier, branch, checked_line, equilibrium
from tdgl.api.responses import response
from tdgl.cases.case import Case
from tdgl.cli.checks import stored_check
from tdgl.plotting.figures import save
from tdgl.results.result import Result
from tdgl.settings.accuracy import CHOSEN
from tdgl.storage.store import Store
from tdgl.storage.tables import as_csv


def solved_static(case: Case, progress: bool = True) -> Any:
    """Return the result of the call that a case's section stands for."""
    assert case.static
    (kind, keywords), problem = case.static, case.problem()
    names = (name for name in vars(case.options) if name in case.named or name not in CHOSEN)
    options = {name: getattr(case.options, name) for name in names} | {"progress": progress}
    if kind != "barrier":
        call: Any = {"equilibrium": equilibrium, "branch": branch, "response": response}[kind]
        return call(problem, **{k: v for k, v in keywords.items() if k != "modes"}, **options)
    if "across" in keywords:
        checked_line(problem, keywords["across"])
        return barrier(equilibrium(problem, **options), **keywords, progress=progress)
    ends = (equilibrium(each, **options) for each in (problem, problem.replace(**keywords)))
    return barrier(*ends, progress=progress)


def stored_static(case: Case, out: Path, overwrite: bool, check: bool = False) -> str:
    """Solve a case for a state at rest, write its files, and return a summary.

    The checkpoint holds the minimum, the state at a branch's first limit, or the saddle.
    """
    assert case.static
    (kind, keywords), found = case.static, solved_static(case)
    parts: dict[str, Any] = {kind: found}
    if kind == "branch":
        rows = found.table.index[found.table["limit"]]
        result, summary = found.at(rows[0] if len(rows) else -1), found.verdict
    elif kind == "equilibrium":
        result, count = found, keywords.get("modes")
        parts = {"modes": found.modes(count)} if count else {}
        summary = "\n".join(map(str, [result, *parts.values()]))
    else:
        result, summary = found.saddle if kind == "barrier" else found.rest, repr(found)
    _write(result, parts, case, out, overwrite)
    return "\n".join([summary, stored_check(found, out)]) if check else summary


def _write(result: Result, parts: dict[str, Any], case: Case, out: Path, overwrite: bool) -> None:
    record = result.record
    with Store(out, record.base, record.settings, False, overwrite) as store:
        store.save(replace(record, frames=store.start(record.frames)))
        store.write({"resolved.toml": case.resolved(result.options)})
        for name, part in parts.items():
            store.write({f"{name}.csv": as_csv(part.table)})
            if result.problem.material:
                store.write({f"{name}_si.csv": as_csv(part.si)})
        for name, part in (parts | {"fields": result}).items():
            store.once(partial(save, part.plot(), store.path / f"{name}.png"))
