"""A device's critical currents at one field: by continuation if that serves, or by time steps."""

import contextlib
import math
import warnings
from collections.abc import Callable
from functools import partial

from tdgl.errors import ModelWarning, SolverError
from tdgl.model.problem import Problem
from tdgl.physics import OPTIONAL
from tdgl.physics.process import Network
from tdgl.runs.at_rest import StaticSearch
from tdgl.runs.bulk import bulk_point
from tdgl.runs.controls import CurrentControl, in_field
from tdgl.runs.switching import critical_point, normal_resistance
from tdgl.schemes import class_of
from tdgl.settings import Settings
from tdgl.settings.options import Options
from tdgl.settings.scan import Scan
from tdgl.statics import requirements
from tdgl.statics.crowding import advice, crowded_contact
from tdgl.statics.minima import minimum
from tdgl.statics.ramps import DEPAIRING, RESIDUAL, ramp
from tdgl.statics.slips import NORMAL, Resistive
from tdgl.support import progress

Row = dict[str, float]


def _without_circuit(problem: Problem) -> Problem:
    """Return a device with leads alone. At rest none of the bias flows through its circuit."""
    if not (problem.network and all(contact.lead for contact in problem.contacts.values())):
        return problem
    physics = [each for each in problem.physics if not isinstance(each, Network)]
    return problem.replace(physics=physics, contacts=problem.contacts)


def obstacle_to_continuation(problem: Problem, scan: Scan, options: Options) -> str | None:
    """Return why a device's critical currents need time steps, or None."""
    if options.scheme == "lagrange" or "equilibria" not in class_of(options).features:
        return "its scheme has no equilibria"
    problem = _without_circuit(problem)
    at_zero = problem.replace(applied_field=0) if not problem.is_field_free else problem
    return requirements.obstacle(at_zero, is_frozen=False) or requirements.lead_obstacle(
        at_zero, is_field_changed=any(scan.points)
    )


def critical_row(problem: Problem, settings: Settings, field: float) -> Row:
    """Return the row of one field, with both directions if the scan asks for them."""
    scan, problem = settings.schedule.scan, _without_circuit(problem)
    assert scan
    if not problem.environment.has_boundary:
        return _both_ways(problem, scan, field, partial(bulk_point, problem, settings, field))
    if scan.by != "steps":
        try:
            return _both_ways(problem, scan, field, _Continued(problem, settings, field))
        except SolverError as error:
            if not _may_step(problem, scan):
                raise
            if problem.mesh.comm.rank == 0:
                message = f"time steps take over at H = {field:g}, since {error}"
                warnings.warn(message, ModelWarning, stacklevel=2)
    return _both_ways(problem, scan, field, partial(critical_point, problem, settings, field))


def _may_step(problem: Problem, scan: Scan) -> bool:
    return scan.by == "auto" and bool(problem.probe_paths)


def _both_ways(problem: Problem, scan: Scan, field: float, measure: Callable[[int], Row]) -> Row:
    needs_both = scan.reverse and not _is_reciprocal(problem, field)
    with progress.within(0, 0.5 if needs_both else 1):
        row = back = measure(1)
    if needs_both:
        with progress.within(0.5, 1):
            back = measure(-1)
    row = row | {"entry_current": row.get("entry_current", math.nan)}
    if scan.reverse:
        names = "critical_current", "current_uncertainty", "entry_current"
        row |= {f"reverse_{name}": back.get(name, math.nan) for name in names}
        forward, reverse = row["critical_current"], back["critical_current"]
        row["diode_efficiency"] = (forward - reverse) / (forward + reverse or 1)
        row["settled"] = row["settled"] and back["settled"]
    return row | {"by_continuation": row.pop("by_continuation", False)}


def _is_reciprocal(problem: Problem, field: float) -> bool:
    """Return whether ψ → ψ* reverses the current, and changes nothing else, not even the start."""
    has_own_terms = any(type(process) not in OPTIONAL for process in problem.physics)
    has_currents = problem.drives or len(problem.contacts) > 2 or problem.A_source.terms
    is_real = isinstance(problem.given["psi0"], int | float) and not problem.A0.terms
    return is_real and not (field or has_own_terms or has_currents or problem.psi_source.terms)


class _Continued:
    """Call it with the current's sign, for the row that continuation finds at one field."""

    def __init__(self, problem: Problem, settings: Settings, field: float) -> None:
        self._scan, self._field = settings.schedule.scan, field
        assert self._scan
        problem = in_field(problem, field)
        control = CurrentControl(problem, 0, self._scan.source, self._scan.drain)
        self._search = search = StaticSearch(problem, settings, False, control=control)
        self._resistance = normal_resistance(problem, settings) if problem.probe_paths else math.nan
        search.set(0)
        self._rest = None
        with contextlib.suppress(Resistive):  # The other contacts' currents may be too large.
            self._rest = minimum(search.solvers, search.start(), RESIDUAL)[0]

    def __call__(self, sign: int) -> Row:
        assert self._scan
        search, solvers, entry, current, margin = self._search, self._search.solvers, 0.0, 0.0, 0.0
        if self._rest is not None and solvers.coordinates.peak(self._rest) > NORMAL:
            scale, precision = DEPAIRING * search.problem.section, self._scan.precision
            found = ramp(solvers, self._rest, lambda i: search.set(sign * i), scale, precision)
            entry, current, margin = found.entry, found.current, found.uncertainty
            if name := crowded_contact(solvers, self._rest, found.first):
                if _may_step(search.problem, self._scan):
                    raise SolverError(f"the current crowds at the contact {name!r}")
                search.warn(advice(name), ModelWarning)
            solvers.functional.store(found.last)
            search.check_cells()
        return {
            "applied_field": self._field,
            "critical_current": current,
            "current_uncertainty": margin,
            "normal_resistance": self._resistance,
            "settled": True,
            "entry_current": entry,
            "by_continuation": True,
        }
