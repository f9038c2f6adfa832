"""Data that a file cannot hold, such as functions, as their values."""

from collections.abc import Collection, Mapping
from typing import Any, cast

import numpy as np
from firedrake import Constant, Function, VectorFunctionSpace

from tdgl.inputs.evaluation import Sites
from tdgl.inputs.packing import packed
from tdgl.inputs.sampling import without_dips
from tdgl.meshes import lattice
from tdgl.meshes.ordering import Layout
from tdgl.model.problem import Problem
from tdgl.storage.states import field_from
from tdgl.surroundings.free_space import Solid

SAMPLE_DEGREE = 2
PREFIX = "sampled_"


def sample(
    problem: Problem, name: str, time: float, layout: Layout, inside: bool = True
) -> np.ndarray:
    """Return a datum's values as [cell, node, component].

    Taken `inside` the cells, they are right for a jump along an edge.
    """
    now = problem.time.values()[0]
    problem.time.assign(0 if problem.parameters.declared[name].is_initial else time)
    field = packed([problem.data[name].expression])
    if _has_potential(problem, name):
        field = packed([field, cast(Solid, problem.environment).applied_potential.expression])
    # In 3D the inner nodes are not symmetric, so they would depend on the number of ranks.
    if inside and problem.dimension == 2:
        space = VectorFunctionSpace(problem.mesh, "DG", SAMPLE_DEGREE, dim=len(field))
        field = Function(space).interpolate(field)
    values = layout.gather(field, SAMPLE_DEGREE)
    problem.time.assign(now)
    return values


def _has_potential(problem: Problem, name: str) -> bool:
    """Return whether a datum's samples need its vector potential, as they end at the surface."""
    is_solid = isinstance(problem.environment, Solid)
    return is_solid and name == "applied_field" and not problem.applied_field.is_uniform


def signed(problem: Problem) -> list[str]:
    """Return the names of the data that must keep their sign."""
    return [key for key in problem.ranges if not problem.parameters.declared[key].needs_range]


def arguments(
    arrays: Mapping[str, np.ndarray], layout: Layout, signed: Collection[str]
) -> dict[str, Any]:
    """Return what to give `Problem` for each sampled datum. The `signed` ones keep their sign."""
    given: dict[str, Any] = {}
    for key in (key for key in arrays if key.startswith(PREFIX)):
        name, values = key.removeprefix(PREFIX), arrays[key]
        if name == "applied_field" and values.shape[2] == 6:
            given[name], potential = (field_from(layout, each) for each in np.dsplit(values, 2))
            given[name].stored_potential = potential
            continue
        if np.ptp(values, axis=(0, 1)).max() <= 1e-12 * abs(values).max():
            # As a plain number, a function of the time would pass for one that stays.
            mean = values.mean(axis=(0, 1)).squeeze()
            given[name] = float(mean) if name == "thickness" else Constant(mean)
            continue
        if name in signed:
            sign, parts = np.sign(np.median(values)), np.moveaxis(values, 2, 0)
            values = sign * np.stack(
                [_positive(sign * each, layout.dimension) for each in parts], axis=2
            )
        given[name] = field_from(layout, values)
    return given


def _positive(values: np.ndarray, dimension: int) -> np.ndarray:
    """Return samples whose polynomials stay positive, also where the datum jumps inside a cell."""
    scalars, nodes = values.copy(), lattice.nodes(dimension, SAMPLE_DEGREE)
    negative, middles = scalars.min(axis=1) <= 0, nodes.max(axis=1) < SAMPLE_DEGREE
    means = scalars[negative][:, middles].mean(axis=1, keepdims=True)
    scalars[negative] = np.maximum(means, scalars[~negative].min(initial=abs(scalars).mean()))
    return without_dips(scalars, nodes / SAMPLE_DEGREE, SAMPLE_DEGREE)


def probing_times(end: float) -> np.ndarray:
    """Return irregular times up to `end`, so that no drive keeps in step with them."""
    return end * np.sort(np.arange(24) * 0.6180339887 % 1)


def fingerprint(problem: Problem, name: str, times: np.ndarray) -> np.ndarray:
    """Return a datum's weighted mean at each time, which shows whether a function has changed."""
    return problem.data[name].weighted_means(Sites(problem.mesh), times)
