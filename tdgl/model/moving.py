"""A problem's data, carried to another mesh."""

from dataclasses import replace
from typing import Any

import ufl
from firedrake import Function, FunctionSpace
from firedrake.mesh import MeshGeometry

from tdgl.inputs.clock import terminals
from tdgl.meshes.tags import Tag
from tdgl.model.state import State
from tdgl.samples.contacts import Contact


def on_mesh(value: Any, mesh: MeshGeometry) -> Any:
    """Return a problem's argument with its UFL expressions and functions carried to the mesh."""
    if isinstance(value, list | tuple) and not isinstance(value, Tag):
        return [on_mesh(item, mesh) for item in value]
    if isinstance(value, dict):
        return {key: on_mesh(item, mesh) for key, item in value.items()}
    if isinstance(value, Contact):
        return replace(value, where=on_mesh(value.where, mesh))
    if not isinstance(value, ufl.core.expr.Expr):
        return value
    substitutes = {}
    for terminal in terminals(value):
        if isinstance(terminal, ufl.SpatialCoordinate):
            substitutes[terminal] = ufl.SpatialCoordinate(mesh)
        elif isinstance(terminal, Function) and terminal.function_space().mesh() is not mesh:
            substitutes[terminal] = _interpolated(terminal, mesh)
    return ufl.replace(value, substitutes)


def _interpolated(function: Function, mesh: MeshGeometry) -> Function:
    def moved(like: Function, values: Any) -> Function:
        return Function(FunctionSpace(mesh, like.ufl_element())).interpolate(values)

    state = State.of(function)
    if state is None:
        return moved(function, function)
    psi, A = moved(state.psi, state.local.true_psi), moved(state.A, state.A)
    whole = State(state.time, psi, A, moved(state.sigma, state.sigma), state.gauges)
    return whole.psi if function is state.psi else whole.A
