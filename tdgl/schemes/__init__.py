"""Spaces, forms and boundary conditions of a time step."""

from dataclasses import replace

from tdgl.errors import InputError
from tdgl.model.problem import Problem
from tdgl.schemes.body import BodyScheme
from tdgl.schemes.film import FilmScheme
from tdgl.schemes.lagrange import LagrangeScheme
from tdgl.schemes.mixed import MixedScheme
from tdgl.schemes.scheme import Scheme
from tdgl.schemes.stream import StreamScheme
from tdgl.settings.options import Options

SCHEMES: dict[str, type[Scheme]] = {"mixed": MixedScheme, "lagrange": LagrangeScheme}
STREAM_SCHEMES: dict[tuple, type[Scheme]] = {("film", 2): FilmScheme, ("vacuum", 3): BodyScheme}


def discretize(problem: Problem, options: Options) -> Scheme:
    if not problem.has_stream:
        return SCHEMES[options.scheme](problem, options)
    return STREAM_SCHEMES.get((problem.surroundings, problem.dimension), StreamScheme)(
        problem, options
    )


def resolved_options(options: Options, problem: Problem) -> Options:
    """The options with what this problem decides of "auto". Refuses those that cannot serve it."""
    is_the_papers = not problem.has_stream and problem.omega == 1
    what = "contacts, omega or other surroundings than 'imposed'"
    if options.scheme == "lagrange" and (not is_the_papers or problem.probe_paths):
        raise InputError(f"the Lagrange scheme is a baseline, and takes no probes, {what}")
    if options.solver == "multigrid" and not is_the_papers:
        raise InputError(f"the multigrid solver takes no {what}; use the solver 'auto'")
    if options.solver == "direct" and problem.surroundings == "film":
        raise InputError("a film's matrix is dense, so the direct solver cannot take it")
    if options.solver == "auto" and not is_the_papers:
        options = replace(options, solver="split")
    if options.basis == "auto" and problem.leads:  # A voltage turns ψ's phase in time.
        options = replace(options, basis="covariant")
    return options
