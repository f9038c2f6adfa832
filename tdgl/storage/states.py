"""States as named arrays that do not depend on the number of ranks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from firedrake import Function, FunctionSpace
from firedrake.mesh import MeshGeometry
from ufl.core.expr import Expr

from tdgl.discretization.basis import BASES, PlainBasis
from tdgl.discretization.composition import Discretization, discretize
from tdgl.inputs.packing import packed, unpacked
from tdgl.meshes import lattice, tags
from tdgl.meshes.arrays import from_arrays, is_curved
from tdgl.meshes.curving import flat_twin, with_coefficients
from tdgl.meshes.ordering import Layout
from tdgl.meshes.provenance import provenance
from tdgl.meshes.spaces import function_space
from tdgl.model.problem import Problem
from tdgl.model.state import State
from tdgl.schemes import class_of
from tdgl.settings.options import Options
from tdgl.storage.schemes import MissingScheme, space_from

Arrays = dict[str, np.ndarray]
UNKNOWNS = ("psi", "A", "sigma")
FIELD = "field_"


class Codec:
    """Converts the states of one problem to arrays and back, on its own mesh or on adapted ones.

    `spaces` describes those of a user's scheme, by name, for when its class is missing.
    """

    def __init__(self, problem: Problem, options: Options, spaces: Any = None) -> None:
        self.problem, self._options, self._spaces = problem, options, spaces
        self.base = self._latest = Layout(problem.mesh)

    def layout(self, mesh: MeshGeometry) -> Layout:
        if mesh is not self._latest.mesh:
            self._latest = self.base if mesh is self.base.mesh else Layout(mesh)
        return self._latest

    def arrays(self, states: Sequence[State]) -> Arrays:
        """Return each field as [state, cell, node, component], and the mesh if it is adapted."""
        layout = self.layout(states[0].mesh)
        each = [
            self._values({**state, "psi": state.local.psi}, layout, state.degree)
            for state in states
        ]
        arrays = {FIELD + name: np.array([one[name] for one in each]) for name in states[0]}
        arrays["times"] = np.array([state.time for state in states])
        arrays["covariant"] = np.array(states[0].basis == "covariant")
        if layout is not self.base:
            arrays |= {"adapted_points": layout.points, "adapted_cells": layout.cells}
        return arrays

    def _values(self, fields: Mapping[str, Any], layout: Layout, degree: int) -> Arrays:
        """Return the fields' arrays. Curved cells count as flat ones with the same coefficients.

        Only there are Raviart-Thomas and Nédélec fields polynomials, which an array holds exactly.
        """
        given = list(fields.values())
        if is_curved(layout.mesh):
            layout = self._flat_layout
            given = [with_coefficients(field, layout.mesh) for field in given]
        return dict(zip(fields, unpacked(layout.gather(packed(given), degree), given), strict=True))

    @cached_property
    def _flat_layout(self) -> Layout:
        return Layout(flat_twin(self.base.mesh))

    def states(self, arrays: Mapping[str, np.ndarray]) -> list[State]:
        """Return the states that the arrays hold."""
        mesh, base = self.base.mesh, self.problem
        if "adapted_cells" in arrays:
            mesh = from_arrays(arrays["adapted_points"], arrays["adapted_cells"], mesh.comm)
            tags.inherited(mesh, base.mesh)
        options = replace(self._options, basis="covariant" if arrays["covariant"] else "plain")
        if options.scheme == "potential" and base.dimension == 2:
            options = replace(options, scheme="mixed")
        if issubclass(class_of(options), MissingScheme) or options.scheme == "potential":
            make = partial(self._without_scheme, mesh, options)
        else:
            # Only its spaces are needed.
            surroundings = (
                "vacuum"
                if FIELD + "stream" in arrays and not provenance(mesh).periods
                else "imposed"
            )
            problem = Problem(mesh, base.kappa, surroundings=surroundings, omega=base.omega)
            make = partial(self._in_spaces_of, discretize(problem, options))
        layout = self._flat_layout if is_curved(mesh) else self.layout(mesh)
        stored = {key.removeprefix(FIELD): arrays[key] for key in arrays if key.startswith(FIELD)}
        return [
            make(time, {name: field_from(layout, values[i]) for name, values in stored.items()})
            for i, time in enumerate(arrays["times"].tolist())
        ]

    def _in_spaces_of(self, discrete: Discretization, time: float, fields: dict) -> State:
        A, first = discrete.A(discrete.new), fields.get("stream", fields["sigma"])
        if is_curved(discrete.mesh):
            empty = discrete.state(time)
            first = _fitted(empty.stream_or_sigma.function_space(), first)
            fields["A"] = _fitted(empty.A.function_space(), fields["A"])
        discrete.scheme.set_potential(fields["A"], first)
        _fit_psi(discrete.basis, discrete.new.psi, A, fields["psi"])
        state = replace(discrete.state(time), charged=self.problem.equations.charged)
        if "stream" in state:
            state.sigma.assign(_fitted(state.sigma.function_space(), fields["sigma"]))
        others = {
            name: _fitted(_space(name, field, discrete.options, state), field, name)
            for name, field in fields.items()
            if name not in (*UNKNOWNS, "stream")
        }
        return state.with_fields(others)

    def _without_scheme(self, mesh: Any, options: Options, time: float, fields: dict) -> State:
        """Return a state in the stored spaces, or in those of the potential scheme in 3D."""

        def space(name: str) -> Any:
            if options.scheme != "potential":
                return space_from(mesh, *self._spaces[name])
            jumps = "." in name or name in ("A", "A_rate", "sigma")
            family = "DG" if jumps else "CG"
            return function_space(mesh, family, options.psi_degree, fields[name].ufl_shape)

        spaces = {name: space(name) for name in fields}
        own = {name: _fitted(spaces[name], field, name) for name, field in fields.items()}
        basis = BASES[options.basis](spaces["psi"], self.problem.kappa)
        _fit_psi(basis, own["psi"], own["A"], fields["psi"])
        omega, charged = class_of(options).omega(self.problem.omega), self.problem.equations.charged
        state = State(time, own["psi"], own["A"], own["sigma"], basis.gauges, omega=omega)
        return replace(state, charged=charged).with_fields(own)


def _fitted(space: Any, field: Expr, name: str | None = None) -> Function:
    """Return a stored field in a space. If that is on curved cells, the field is on flat ones."""
    if not is_curved(mesh := space.mesh()):
        return Function(space, name=name).interpolate(field)
    flat = Function(FunctionSpace(flat_twin(mesh), space.ufl_element()), name=name)
    return with_coefficients(flat.interpolate(field), mesh)


def _fit_psi(basis: PlainBasis, psi: Function, A: Function, local_psi: Expr) -> None:
    basis.follow(A)
    is_flat = not is_curved(psi.function_space().mesh())
    basis.fit(psi, local_psi if is_flat else _fitted(basis.space, local_psi))


def _space(name: str, field: Expr, options: Options, state: State) -> Any:
    if name == "A_rate":
        return state.A.function_space()
    # A name with a dot is no unknown of a process, and its field may jump between cells.
    family = "DG" if "." in name else "CG"
    return function_space(state.mesh, family, options.psi_degree, field.ufl_shape)


def field_from(layout: Layout, values: np.ndarray) -> Expr:
    """Return the field whose values are [cell, node, component]."""
    _, count, components = values.shape
    degree = lattice.degree_of(layout.dimension, count)
    return layout.scatter(values, degree, (components,) if components > 1 else ())
