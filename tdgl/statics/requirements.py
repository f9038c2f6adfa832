"""Which problems have an energy to minimize."""

import numpy as np

from tdgl.errors import InputError
from tdgl.meshes.simplices import euler_characteristic
from tdgl.model.declarations import Member
from tdgl.model.problem import Problem
from tdgl.model.symbols import is_zero
from tdgl.physics.process import Network
from tdgl.statics.leads import lead_of_each_facet


def check_energy(problem: Problem, is_frozen: bool) -> None:
    """Refuse a problem that has no energy. The data of a result are frozen at its time."""
    if reason := obstacle(problem, is_frozen):
        raise InputError(f"this problem has no energy to minimize: {reason}")


def has_energy(problem: Problem, member: Member) -> bool:
    """Return whether all terms of a process come from an energy."""
    unknowns = (u for u in member.parameters.values() if hasattr(u, "feels_energy"))
    has_residual = not is_zero(problem.equations.terms[member].residual)
    is_lumped = isinstance(member.process, Network)
    return all(u.feels_energy for u in unknowns) and not (has_residual or is_lumped)


def obstacle(problem: Problem, is_frozen: bool) -> str | None:
    """Return why the problem has no energy, or None."""
    for member in problem.added:
        name = type(problem.network or member.process).__name__
        if problem.network or not has_energy(problem, member):
            return f"{name} has terms that come from no energy; use tdgl.simulate"
        if member in problem.trials and problem.trials[member].depends_on_gauge():
            return f"that of {name} depends on the gauge"
    if problem.is_driven:
        return "a transport current feeds it; use tdgl.simulate, or tdgl.critical_current"
    if problem.psi_source.terms or problem.A_source.terms:
        return "it has a source"
    if problem.drives and not is_frozen:
        return "its data change in time; give steady ones, or a result, whose time then holds"
    return None


def check_leads(problem: Problem, is_field_changed: bool) -> None:
    if reason := lead_obstacle(problem, is_field_changed):
        raise InputError(f"no supercurrent crosses these contacts at rest: {reason}")


def lead_obstacle(problem: Problem, is_field_changed: bool) -> str | None:
    """Return why a supercurrent cannot cross the problem's contacts at rest, or None."""
    terminals, boundary = problem.terminals, problem.boundary
    on, leads = terminals.is_covered, lead_of_each_facet(terminals)
    for lead in range(leads.max() + 1):
        names = [terminals.names[k] for k in np.flatnonzero(terminals.on[:, leads == lead].any(1))]
        if len(names) > 1:
            return (
                f"the contacts {names[0]!r} and {names[1]!r} touch, so no phase lies between them"
            )
    if terminals.sources and problem.is_screened:
        return "a contact in a hole of a screened film has no lead"
    # Each lead adds 1 to the characteristic, and each way around a hole in it takes 1 away.
    has_ring = euler_characteristic(boundary.vertices[on]) <= leads.max()
    if has_ring and (is_field_changed or not problem.is_field_free):
        return "a contact that is a closed ring would hold the flux inside it"
    if len(np.unique(boundary.piece[on])) > leads.max():
        return "no piece of the sample has two contacts"
    return None
