"""States as named arrays that do not depend on the number of ranks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from firedrake.mesh import MeshGeometry
from ufl.core.expr import Expr

from tdgl.errors import InputError
from tdgl.inputs.packing import packed, unpacked
from tdgl.meshes import lattice, tags
from tdgl.meshes.arrays import from_arrays, is_curved
from tdgl.meshes.ordering import Layout
from tdgl.model.problem import Problem
from tdgl.model.state import State
from tdgl.schemes import discretize
from tdgl.settings.options import Options

Arrays = dict[str, np.ndarray]
UNKNOWNS = ("psi", "A", "sigma")


class Codec:
    """For the states of one problem, on its own mesh or on adapted ones."""

    def __init__(self, problem: Problem, options: Options) -> None:
        if is_curved(problem.mesh):
            raise InputError("a run on a mesh with curved cells cannot be stored")
        self.problem, self._options = problem, options
        self.base = self._latest = Layout(problem.mesh)

    def layout(self, mesh: MeshGeometry) -> Layout:
        if mesh is not self._latest.mesh:
            self._latest = self.base if mesh is self.base.mesh else Layout(mesh)
        return self._latest

    def arrays(self, states: Sequence[State]) -> Arrays:
        """Each unknown as [state, cell, node, component], and the mesh if it is an adapted one."""
        layout = self.layout(states[0].mesh)
        values = []
        for state in states:
            fields = [state.local.psi, state.A, state.sigma, state.stream]
            fields = [field for field in fields if field is not None]
            values.append(layout.gather(packed(fields), state.degree))
        arrays = dict(zip((*UNKNOWNS, "stream"), unpacked(np.array(values), fields), strict=False))
        arrays["times"] = np.array([state.time for state in states])
        arrays["covariant"] = np.array(states[0].basis == "covariant")
        if layout is not self.base:
            arrays |= {"adapted_points": layout.points, "adapted_cells": layout.cells}
        return arrays

    def states(self, arrays: Mapping[str, np.ndarray]) -> list[State]:
        mesh, base = self.base.mesh, self.problem
        if "adapted_cells" in arrays:
            mesh = from_arrays(arrays["adapted_points"], arrays["adapted_cells"], mesh.comm)
            tags.inherited(mesh, base.mesh)
        # Only its spaces are needed.
        surroundings = "vacuum" if base.has_stream else "imposed"
        problem = Problem(mesh, base.kappa, surroundings=surroundings, omega=base.omega)
        options = replace(self._options, basis="covariant" if arrays["covariant"] else "plain")
        layout, scheme = self.layout(mesh), discretize(problem, options)
        states = []
        for i, time in enumerate(arrays["times"].tolist()):
            fields: list[Any] = [field_from(layout, arrays[name][i]) for name in UNKNOWNS]
            partner = field_from(layout, arrays["stream"][i]) if base.has_stream else fields[2]
            scheme.set_local_fields(fields[0], fields[1], partner)
            states.append(scheme.state(time))
            if base.has_stream:
                states[-1].sigma.interpolate(fields[2])
        return states


def field_from(layout: Layout, values: np.ndarray) -> Expr:
    """The field whose values are [cell, node, component]."""
    _, count, components = values.shape
    degree = next(k for k in range(1, count) if len(lattice.nodes(layout.dimension, k)) == count)
    return layout.scatter(values, degree, (components,) if components > 1 else ())
