"""`tdgl run`, `tdgl sweep` and `tdgl draw`"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from tdgl.cases import grids, toml
from tdgl.cases.case import Case, read_case
from tdgl.errors import InputError
from tdgl.meshes import chip_files
from tdgl.settings import FIELDS
from tdgl.storage import folder
from tdgl.storage.kept import kept
from tdgl.support import checks
from tdgl.support.parallel import on_first_rank
from tdgl.support.text import read_text

if TYPE_CHECKING:
    from tdgl.results.result import Result
    from tdgl.storage.store import Store


def run(arguments: argparse.Namespace) -> int:
    return _execute(arguments, _case(arguments, sweep=False))


def sweep(arguments: argparse.Namespace) -> int:
    return _execute(arguments, _case(arguments, sweep=True))


def draw(arguments: argparse.Namespace) -> int:
    is_layout = chip_files.SUFFIX.search(arguments.case.name)
    if (arguments.out or not is_layout) and not str(arguments.out).lower().endswith(".png"):
        raise InputError(f"--out needs the name of a .png file, not {arguments.out}")
    if is_layout:
        from tdgl.cli import chips

        return chips.draw(arguments)
    if arguments.cell or arguments.window or arguments.unit:
        raise InputError("--cell, --window and --unit are for a layout; a case has them in [mesh]")
    problem = read_case(arguments.case).problem()

    from tdgl.plotting.figures import save
    from tdgl.results import snapshot

    on_first_rank(problem.mesh.comm, partial(save, snapshot.draw(problem), arguments.out))
    print(f"The drawing is {arguments.out}")
    return 0


def _case(arguments: argparse.Namespace, sweep: bool) -> Case:
    stored = kept(arguments.out) if arguments.resume else {}
    return read_case(arguments.case, _changes(arguments), sweep, stored)


def _changes(arguments: argparse.Namespace) -> dict[tuple[str, str], Any]:
    sections = {name: field.metadata.get("section") for name, field in FIELDS.items()}
    sections["fields"] = "sweep"
    given = ((name, value) for name, value in vars(arguments).items() if value is not None)
    return {(str(sections[name]), name): value for name, value in given if name in sections}


def _execute(arguments: argparse.Namespace, case: Case) -> int:
    if checks.present(case.sections["manufactured"]):
        raise InputError("a case with [manufactured] is for tdgl converge")
    if arguments.jobs is not None:
        checks.whole("--jobs", arguments.jobs)
    if case.points:
        return _study(arguments, bool(case.schedule.sweep))
    is_ensemble = case.sections["ensemble"]["seeds"] is not None
    if is_ensemble and arguments.check:
        raise InputError("an [ensemble] has its statistical errors, and takes no --check")
    mark = folder.STUDY if is_ensemble else folder.CHECKPOINT
    folder.check(arguments.out, arguments.resume, arguments.overwrite, mark)
    if case.static:
        if arguments.resume:
            raise InputError(f"[{case.static.kind}] has no steps to resume; use --overwrite")
        from tdgl.cli.statics import stored_static

        summary = stored_static(case, arguments.out, arguments.overwrite, arguments.check)
        print(summary, f"The results are in {arguments.out}", sep="\n")
        return 0

    from tdgl.api.simulation import stored_run
    from tdgl.cases.resuming import mesh_to_resume
    from tdgl.planning.plans import plan_request
    from tdgl.plotting.figures import save
    from tdgl.results.curve import Curve
    from tdgl.runs.scans import scanned
    from tdgl.storage.folder import Output

    seconds = case.sections["output"]["checkpoint_seconds"]
    output = Output(arguments.out, arguments.resume, arguments.overwrite, seconds)
    problem = case.problem(mesh_to_resume(case, arguments.out) if arguments.resume else None)
    problem, settings = plan_request(problem, case.request, output, True)
    output = replace(
        output, texts={"resolved.toml": case.resolved(settings.options, problem.contacts)}
    )
    result: Any
    if is_ensemble:
        from tdgl.cli.ensembles import stored_ensemble

        result = stored_ensemble(
            problem, settings, case.sections["ensemble"], output, arguments.jobs
        )
    elif case.schedule.scan:
        with scanned(problem, settings, True, output, arguments.jobs) as (record, store):
            assert store
            result = Curve(record)
            store.once(partial(save, result.plot(), store.path / "curve.png"))
            if case.schedule.scan.back and result.hysteresis()["value"].nunique() == 2:
                print(result.hysteresis().to_string(float_format="{:.4g}".format))
    else:
        with stored_run(problem, settings, None, True, output) as (result, store):
            _illustrate(result, case, store)
    print(result)
    if arguments.check:
        from tdgl.cli.checks import stored_check

        print(stored_check(result, arguments.out))
    print(f"The results are in {arguments.out}")
    return 0


def _study(arguments: argparse.Namespace, sweep: bool) -> int:
    from tdgl.cli.studies import stored_study

    text, changes = read_text(arguments.case), _changes(arguments)
    read = partial(read_case, arguments.case.absolute(), changes, sweep, text=text)
    work = grids.split(toml.parse(text, str(arguments.case)))[0], changes
    output = folder.Output(arguments.out, arguments.resume, arguments.overwrite)
    table = stored_study(read, work, output, arguments.jobs, arguments.check)
    print(table, f"The results are in {arguments.out}", sep="\n")
    return 0


def _illustrate(result: "Result", case: Case, store: "Store") -> None:
    from tdgl.observables import pulses
    from tdgl.plotting.figures import save

    pictures: dict[str, Callable] = {
        "fields.png": result.plot,
        "observables.png": result.plot_series,
    }
    if result.problem.dimension == 3:
        pictures["lines.png"] = result.plot_lines
    if case.schedule.sweep:
        store.write({"loop.csv": result.loop.to_csv(index=False)})
        if result.problem.material:
            store.write({"loop_si.csv": result.loop_si.to_csv(index=False)})
        pictures["loop.png"] = result.plot_loop
    if pulses.is_measurable(result.problem, result.observables):
        material = result.problem.material
        row = result.pulse(si=bool(material)).to_frame().T
        store.write({"pulse.csv": row.to_csv(index=False)})
        pictures["pulse.png"] = result.plot_pulse
    for name, draw in pictures.items():
        store.once(partial(save, draw(), store.path / name))
    if case.sections["output"]["animation"]:
        result.animate(store.path / "animation.gif")
