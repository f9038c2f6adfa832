"""Spaces, forms and boundary conditions of a time step."""

from dataclasses import replace

from tdgl.errors import InputError
from tdgl.model.problem import Problem
from tdgl.schemes.body import BodyScheme
from tdgl.schemes.film import FilmScheme
from tdgl.schemes.lagrange import LagrangeScheme
from tdgl.schemes.mixed import MixedScheme
from tdgl.schemes.periodic import PeriodicScheme
from tdgl.schemes.potential import PotentialScheme
from tdgl.schemes.scheme import Scheme
from tdgl.schemes.stream import StreamScheme
from tdgl.settings.options import Options

SCHEMES: dict[str, type[Scheme]] = {
    "mixed": MixedScheme,
    "lagrange": LagrangeScheme,
    "potential": PotentialScheme,
}
STREAM_SCHEMES: dict[tuple, type[Scheme]] = {("film", 2): FilmScheme, ("vacuum", 3): BodyScheme}


def _kind(problem: Problem, options: Options) -> type[Scheme]:
    if not problem.has_stream or options.scheme != "mixed":
        return SCHEMES[options.scheme]
    if problem.cell:
        return PeriodicScheme
    return STREAM_SCHEMES.get((problem.surroundings, problem.dimension), StreamScheme)


def discretize(problem: Problem, options: Options) -> Scheme:
    return _kind(problem, options)(problem, options)


def resolved_options(options: Options, problem: Problem) -> Options:
    options = _for_noise(options) if problem.noise else options
    return _kind(problem, options).resolved(options, problem)


def _for_noise(options: Options) -> Options:
    if options.method != "euler" or options.tolerance:
        raise InputError(
            "noise is not smooth in time, so it takes neither BDF2 nor a tolerance; give a step "
            "or an accuracy"
        )
    if options.basis == "plain":
        raise InputError("noise follows the gauge, and so needs the covariant basis")
    return replace(options, basis="covariant")
