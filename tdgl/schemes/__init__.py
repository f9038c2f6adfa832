"""Spaces, forms and boundary conditions of a time step."""

from tdgl.model.problem import Problem
from tdgl.schemes.lagrange import LagrangeScheme
from tdgl.schemes.mixed import MixedScheme
from tdgl.schemes.scheme import Scheme
from tdgl.settings.options import Options

SCHEMES: dict[str, type[Scheme]] = {"mixed": MixedScheme, "lagrange": LagrangeScheme}


def discretize(problem: Problem, options: Options) -> Scheme:
    return SCHEMES[options.scheme](problem, options)
