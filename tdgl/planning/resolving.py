"""Decides what options leave to the problem, and refuses those that cannot serve it."""

import math
from dataclasses import replace

from tdgl.errors import InputError
from tdgl.meshes.arrays import cell_count
from tdgl.model.problem import Problem
from tdgl.schemes import BaseScheme, SaddlePointScheme, class_of
from tdgl.settings import Settings, memory
from tdgl.settings.options import DEVICES, Options
from tdgl.settings.policy import StepPolicy

# With contacts, the weight of the worst patch's error. γ magnifies what it does to a period.
WORST_PATCH, GAMMA_POWER = 0.2, 2 / 3


def resolved(options: Options, problem: Problem, cells: float = 0) -> Options:
    """Return the options with the solver, the basis and the coupling that the problem needs.

    A run that would not fit in memory, on the problem's mesh or on one of so many `cells`, is
    refused. Options that are resolved already stay as they are. The basis remains "auto" where a
    run may begin with polynomials, and turn covariant once A grows.
    """
    scheme, environment = class_of(options), problem.environment
    if problem.noise:
        _check_for_noise(options)
    has_leads = problem.terminals.has_leads
    if (problem.noise and (problem.gamma or has_leads)) or (has_leads and problem.dimension == 3):
        # Their matrices follow ψ's phase. With noise, or with the rough inverse of 3D, an older
        # one hides much of the error from a loose solve.
        options = replace(options, solver_tolerance=min(options.solver_tolerance, 1e-8))
    if scheme.solves_for_A:
        environment.require("mixed scheme")
    scheme.check(problem, options)
    if problem.manufactured:
        _check_manufactured(problem, scheme)
    if options.method == "crank-nicolson":
        _check_for_undamped_steps(problem, scheme)
    if "covariant basis" not in scheme.features:
        if environment.needs_covariant_basis:
            scheme.require("covariant basis")
        options = replace(options, basis="plain")
    if options.solver == "auto" and "multigrid" not in scheme.features:
        # The split of a saddle point rests on the paper's spaces.
        is_other = issubclass(scheme, SaddlePointScheme)
        options = replace(options, solver="direct" if is_other else "split")
    if options.solver == "direct":
        environment.require("direct solver")
    is_scalar = problem.dimension == 3 and not scheme.solves_for_A
    if (problem.has_stream or problem.omega != 1) and not is_scalar:
        if options.solver == "multigrid":
            raise InputError(f"the multigrid solver takes no {DEVICES}; use the solver 'auto'")
        options = replace(options, solver="split") if options.solver == "auto" else options
    # In a gauge with φ = −ω div A, a voltage turns ψ's phase in space ever faster.
    has_voltage = problem.contacts and scheme.solves_for_A
    if options.basis == "auto" and (
        problem.noise or has_voltage or environment.needs_covariant_basis
    ):
        options = replace(options, basis="covariant")
    if not scheme.solves_for_A:
        options = replace(options, coupling="sequential")
    cells = environment.cells_in_memory(cells or cell_count(problem.mesh))
    return memory.affordable(options, cells, problem.dimension, problem.mesh.comm)


def resolved_settings(settings: Settings, problem: Problem, cells: float = 0) -> Settings:
    """Return the settings with their options `resolved`, for the largest mesh that they ask for."""
    if refine := settings.schedule.refine:
        class_of(settings.options).require("refine")
        cells = max(cells, refine.cells, cell_count(problem.mesh))
    return replace(settings, options=resolved(settings.options, problem, cells))


def static_options(options: Options, problem: Problem, cells: float = 0) -> Options:
    """Return the options of a search for a state at rest, or refuse one that would not fit."""
    if options.scheme == "lagrange":
        raise InputError("the Lagrange scheme is wrong at corners, and has no equilibria")
    class_of(options).require("equilibria")
    options, cells = resolved(options, problem, cells), max(cells, cell_count(problem.mesh))
    factored = replace(options, solver="split")  # The static solvers have no multigrid.
    memory.affordable(
        factored, problem.environment.cells_in_memory(cells), problem.dimension, problem.mesh.comm
    )
    has_A = not problem.is_field_free or problem.A0.terms or problem.has_stream
    return replace(options, basis="covariant") if options.basis == "auto" and has_A else options


def _check_manufactured(problem: Problem, scheme: type[BaseScheme]) -> None:
    assert problem.manufactured
    if (omega := scheme.omega(problem.omega)) != problem.manufactured.omega:
        raise InputError(
            f"the exact solution's sources are for omega = {problem.manufactured.omega:g}, and the "
            f"scheme {scheme.name!r} has {omega:g}; make them with exact.problem(mesh, scheme)"
        )
    if problem.manufactured.A:
        scheme.require("normal trace")


def _check_for_undamped_steps(problem: Problem, scheme: type[BaseScheme]) -> None:
    if problem.network or (problem.has_stream and scheme.solves_for_A):
        raise InputError(
            "Crank-Nicolson does not damp the stiff modes of a circuit, nor those of the mixed "
            "scheme with contacts, periodic cells or other surroundings than 'imposed'; use 'bdf2'"
        )


def _check_for_noise(options: Options) -> None:
    if options.method != "euler" or options.tolerance:
        raise InputError(
            "noise is not smooth in time, so it takes neither BDF2 nor a tolerance; give a step "
            "or an accuracy"
        )
    if options.basis == "plain":
        raise InputError("noise follows the gauge, and so needs the covariant basis")


def step_policy(options: Options, problem: Problem) -> StepPolicy:
    """Return the rules for adaptive steps that `step_control` stands for in this problem."""
    keeps_stable, has_contacts = options.step_control != "energy", bool(problem.contacts)
    follows_voltage = keeps_stable and has_contacts
    # With a current, no rise of the energy shows that a calm state has begun to wobble. Near the
    # limit of stability the lagged potential also distorts a slow phase, which no estimate shows.
    # Between leads that changes a junction's period by 0.2% at most.
    is_cautious = follows_voltage and not problem.terminals.has_leads
    share = 0.4 if is_cautious else 0.8 if keeps_stable or has_contacts else None
    return StepPolicy(
        # Loose solves blur the energy, and then the stable step does this duty.
        limits_energy=not keeps_stable and problem.dissipative,
        stable_share=share and share / (2 if options.step_control == "cautious" else 1),
        are_even=follows_voltage,
        worst_patch=follows_voltage * WORST_PATCH * math.hypot(1, problem.gamma) ** GAMMA_POWER,
        # Loose solves always gain a digit.
        solver_error=1e-8 if keeps_stable else options.solver_tolerance,
        # A ψ that starts at 1 beside a normal contact overshoots until it has relaxed there.
        settling_time=has_contacts * problem.eta,
        takes_long_steps=keeps_stable and options.method == "bdf2",
    )
