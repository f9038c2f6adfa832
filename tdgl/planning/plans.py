"""From a problem and what its user asks for, to the mesh and the explicit settings of a run."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tdgl.accuracy import meshing
from tdgl.accuracy.scales import ProblemScales
from tdgl.errors import InputError
from tdgl.meshes import tags
from tdgl.meshes.arrays import is_curved
from tdgl.model.problem import Problem
from tdgl.model.validity import flat_version
from tdgl.planning import choosing
from tdgl.planning.defaults import ProblemFacts, Request, request
from tdgl.planning.resolving import resolved_settings
from tdgl.settings import Settings, without_units
from tdgl.settings.options import Options
from tdgl.settings.schedule import Schedule
from tdgl.storage import descriptions, folder
from tdgl.storage.checkpoints import Checkpoint
from tdgl.storage.folder import Output
from tdgl.storage.kept import kept
from tdgl.storage.record import Record
from tdgl.support import checks
from tdgl.support.parallel import on_first_rank


class Plan(NamedTuple):
    """A problem on the mesh that it is solved on, and settings that leave nothing to choose."""

    problem: Problem
    settings: Settings


def plan(
    problem: Problem,
    given: Mapping[str, Any],
    output: Output | None = None,
    progress: bool = False,
) -> Plan:
    """Plan a run for the settings that are `given` by name, and those that its folder keeps."""
    stored = kept_by(output, problem).get("run", {})
    asked = request(given, _facts(problem), stored, is_stored=output is not None)
    return plan_request(problem, asked, output, progress)


def plan_request(
    problem: Problem, asked: Request, output: Output | None = None, progress: bool = False
) -> Plan:
    """Plan a run whose defaults are filled in. With `progress`, say what an accuracy chose."""
    settings, comm = asked.settings, problem.mesh.comm
    _check_pairs(problem, settings.schedule)
    if leads := kept_by(output, problem).get("leads"):
        problem = problem.with_contacts_decided(leads)
    if is_curved(problem.mesh):
        problem = _flat_if_needed(problem, settings.schedule, output)
    if settings.options.accuracy and output and on_first_rank(comm, partial(_resumes, output)):
        problem, settings = _as_stored(problem, settings, Checkpoint(output.path, comm))
    elif settings.options.accuracy:
        problem, settings = choosing.chosen(problem, settings, asked.named)
        if progress and comm.rank == 0 and settings.choice:
            print(settings.choice.summary, file=sys.stderr)
    return Plan(problem, resolved_settings(settings, problem))


def plan_continuation(earlier: Record, given: Mapping[str, Any], output: Output | None) -> Plan:
    """Plan to go on from a result, with each of its settings that is not `given` anew."""
    given = without_units(given, earlier.base.material)
    unset = {name for name in vars(earlier.schedule) if name != "end" and given.get(name) is None}
    changes = {name: given[name] for name in given.keys() - unset}
    settings = earlier.settings.changed(kept_by(output, earlier.base).get("run", {}) | changes)
    earlier.check_whole()
    if earlier.schedule.sweep:
        raise InputError(
            "to extend a sweep, call sweep again with more fields, out and resume=True"
        )
    old, new = (descriptions.describe(earlier.base, s) for s in (earlier.settings, settings))
    if found := list(descriptions.differences(old, new)):
        raise InputError(f"cannot go on from this result: {'; '.join(found)}")
    return Plan(earlier.base, resolved_settings(settings, earlier.base))


def plan_at_rest(
    problem: Problem,
    options: Mapping[str, Any],
    time: float,
    strongest_field: Any = None,
    extremes: Sequence[Problem] = (),
) -> Plan:
    """Plan the search for a state at rest. Its steps serve a run that goes on from that state.

    Given the problems at the `extremes` of a branch, or its `strongest_field`, the mesh resolves
    those and the limits of stability.
    """
    checks.known_names("option", options, [field.name for field in fields(Options)])
    asked = request({**options, "end": time or 1}, _facts(problem), is_static=True)
    if strongest_field is not None:
        extremes = [problem.replace(applied_field=strongest_field)]
    if not extremes:
        return plan_request(problem, asked)
    scales = (ProblemScales(each, asked.settings.schedule) for each in extremes)
    hardest = min(scales, key=lambda each: (each.length, -each.field)).problem
    moved, settings = for_limits(*plan_request(hardest, asked), hardest)
    return Plan(meshing.on_mesh(problem, moved.mesh), settings)


def for_limits(problem: Problem, settings: Settings, given: Problem) -> Plan:
    """Refine an accuracy's mesh along the boundary, where the limits of stability are decided."""
    if not settings.choice:
        return Plan(problem, settings)
    demands = choosing.demands(settings.options, problem)
    moved = meshing.with_fine_surface(ProblemScales(problem, settings.schedule), demands)
    summary = choosing.summary(moved, given, settings.options)
    return Plan(moved, replace(settings, choice=replace(settings.choice, summary=summary)))


def options_by_hand(problem: Problem, options: Mapping[str, Any]) -> Options:
    """Return the options with the defaults that a run of this problem has if it is given a step."""
    return request({**options, "end": 1, "step": 1}, _facts(problem)).settings.options


def kept_by(output: Output | None, problem: Problem) -> dict[str, dict[str, Any]]:
    """Return the settings of the run that is resumed, if there is one."""
    if not output or not output.resume:
        return {}
    return on_first_rank(problem.mesh.comm, partial(kept, output.path))


def _facts(problem: Problem) -> ProblemFacts:
    sample = problem.surroundings, bool(problem.contacts), not problem.environment.has_boundary
    return ProblemFacts(problem.dimension, *sample, problem.eta, problem.gamma, problem.material)


def _check_pairs(problem: Problem, schedule: Schedule) -> None:
    for task in filter(vars(schedule).get, ("sweep", "refine")):
        problem.environment.require(task)
    if (
        problem.starts_at_rest
        and schedule.scan
        and schedule.scan.kind == "iv_curve"
        and schedule.scan.independent
    ):
        raise InputError(
            "independent points cannot start at rest, as there is no such state above the critical "
            "current; give another psi0"
        )
    if problem.starts_at_rest and problem.terminals.at(0).any():
        for name in (name for name, contact in problem.contacts.items() if not contact.lead):
            raise InputError(
                f"the contact {name!r} has a resistance, so no state under a current is at rest; "
                "give it lead=True, or ramp the current up from 0"
            )
    if problem.noise and schedule.steady:
        raise InputError("a run with noise never comes to rest, so it takes no steady")
    if problem.noise and schedule.scan and schedule.scan.kind == "critical_current":
        raise InputError(
            "with noise the switching current is random; ramp the current, and use tdgl.ensemble"
        )


def _flat_if_needed(problem: Problem, schedule: Schedule, output: Output | None) -> Problem:
    mesh, users = problem.mesh, "adaptive refinement needs" * bool(schedule.refine)
    # Up to format 7, a file's cells were always flat.
    if output and on_first_rank(mesh.comm, partial(_resumes, output)):
        users = "" if Checkpoint(output.path, mesh.comm).is_curved else "the stored run has"
    return problem.replace(mesh=flat_version(mesh, users)) if users else problem


def _resumes(output: Output) -> bool:
    folder.check(output.path, output.resume, output.overwrite)
    return output.resume and (output.path / folder.CHECKPOINT).exists()


def _as_stored(problem: Problem, settings: Settings, stored: Checkpoint) -> Plan:
    """Return the problem on the stored mesh, if its own is the one that the stored run was given.

    Any other mesh stays, and the checkpoint will refuse it.
    """
    choice = stored.settings.choice
    if choice and np.allclose(choice.given_mesh, choosing.fingerprint(problem), 1e-10, 0):
        mesh = stored.mesh()
        named = tags.tags_of(mesh) or tags.tags_of(problem.mesh)
        tags.tagged(mesh, lambda: named, tags.drawing_scale(problem.mesh))
        problem = meshing.on_mesh(problem, mesh)
    return Plan(problem, replace(settings, choice=choice))
