"""The search by time steps for the current at which a device turns resistive."""

import math
from dataclasses import replace
from typing import Any

from tdgl.discretization.composition import discretize
from tdgl.discretization.starting import set_initial_state
from tdgl.errors import InputError, SolverError
from tdgl.model.problem import Problem
from tdgl.observables import resolution
from tdgl.observables.integrals import Observer
from tdgl.observables.settling import VoltageReading
from tdgl.physics.process import Network
from tdgl.runs.bias import BiasedRun, source_and_drain
from tdgl.runs.controls import in_field, with_currents
from tdgl.settings import Settings
from tdgl.statics.ramps import DEPAIRING
from tdgl.support import progress

MOST_TRIALS = 200
# To know that the phase slips, periods need agree only roughly. So many slips are no transient.
ROUGH, MANY_SLIPS = 0.05, 10


def normal_resistance(problem: Problem, settings: Settings) -> float:
    """Return the size of the probes' voltage for a unit current, with ψ = 0."""
    assert settings.schedule.scan
    source, drain = source_and_drain(problem, settings.schedule.scan)
    unit = with_currents(problem, [(name == source) - (name == drain) for name in problem.contacts])
    keys = problem.equations.vocabulary.keys
    zeros: dict[str, Any] = {keys[name]: 0 for name in problem.equations.charged}
    zeros |= {"applied_field": 0, "A0": None, "A_source": None}
    zeros["physics"] = [
        member.changed(zeros) for member in problem.added if not isinstance(member.process, Network)
    ]
    own = {key: value for key, value in zeros.items() if "." not in key}
    normal = problem.replace(contacts=unit, surroundings="unscreened", **own)
    options = settings.options
    if "mixed scheme" in normal.environment.refusals:
        options = replace(options, scheme="potential", element="RT", data="exact")
    set_initial_state(discrete := discretize(normal, options))
    resistance = abs(Observer.of(discrete).voltage())
    if resistance * problem.least_thickness < 1e-9:
        raise InputError("the probes see no voltage even in the normal state; move them apart")
    return resistance


def _with_normal_contacts(problem: Problem) -> Problem:
    """Return a device without its leads, at which the phase may slip where no probe sees it."""
    if not problem.terminals.has_leads:
        return problem
    given = problem.contacts.items()
    contacts = {n: replace(c, normal=True, lead=False) if c.lead else c for n, c in given}
    psi0 = replace(problem.psi0, at_rest=False) if problem.starts_at_rest else problem.given["psi0"]
    return problem.replace(contacts=contacts, psi0=psi0)


def critical_point(
    problem: Problem, settings: Settings, field: float, sign: int = 1
) -> dict[str, float]:
    """Return the row of one field, for a current of that `sign`.

    The current rises, and each step that goes too far is halved. A large jump may switch a device
    that a gentle rise would not, so no failure is final.
    """
    scan, problem = (
        settings.schedule.scan,
        in_field(_with_normal_contacts(problem), field),
    )
    assert scan and scan.threshold
    resistance = normal_resistance(problem, settings)
    highest_offset = scan.threshold * resistance

    def slips(point: VoltageReading) -> float:
        return problem.kappa * abs(point.voltage) * point.duration / (2 * math.pi)

    biased_run = BiasedRun(problem, settings, MOST_TRIALS, 0.0)
    settled = biased_run.read(ROUGH).settled
    rise = DEPAIRING * problem.section / 4
    current, state, least = 0.0, biased_run.run.state(), rise / 10
    for trial in range(1, MOST_TRIALS):
        biased_run.set(sign * (current + rise), trial, state)
        # Each halving that is left takes one trial or two.
        left = 1.5 * max(math.log2(rise / (2 * scan.precision * max(current, rise))), 0)
        with progress.within((trial - 1) / (trial + left), trial / (trial + left)):
            point = biased_run.read(ROUGH, lambda point: slips(point) > MANY_SLIPS)
        if not (slips(point) > 0.5 or abs(point.voltage) > highest_offset * (current + rise)):
            current, state, settled = current + rise, biased_run.run.state(), point.settled
        elif rise > 2 * scan.precision * max(current, least):
            rise /= 2
        else:
            resolution.check_after(biased_run.run.discretization)
            return {
                "applied_field": field,
                "critical_current": current + rise / 2 if current else 0.0,
                "current_uncertainty": rise / 2 if current else rise,
                "normal_resistance": resistance,
                "settled": settled,
            }
    raise SolverError(f"the probes see no voltage up to a current of {current:g}, at H = {field:g}")
