"""The first state of a run that starts at rest, under its current."""

import warnings
from dataclasses import replace

from tdgl.model.problem import Problem
from tdgl.model.state import State
from tdgl.runs.at_rest import StaticSearch
from tdgl.settings import Settings
from tdgl.statics.requirements import has_energy

RESIDUAL = 1e-8


def state_at_rest(problem: Problem, settings: Settings) -> State:
    """Return the minimum at t = 0, without those processes that have no energy, such as heat."""
    physics = [member.process for member in problem.added if has_energy(problem, member)]
    start = replace(problem.psi0, at_rest=False)
    with warnings.catch_warnings(action="ignore"):  # The problem has given its own already.
        static = problem.replace(physics=physics, psi0=start, contacts=problem.contacts)
    return StaticSearch(static, settings, False, is_frozen=True).minimize(RESIDUAL).state
