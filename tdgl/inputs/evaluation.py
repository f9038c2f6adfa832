"""UFL expressions worked out in NumPy, at many points and times at once."""

import operator
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy.special
from firedrake import Constant, Function, FunctionSpace
from ufl import classes
from ufl.algorithms import expand_derivatives, expand_indices
from ufl.core.expr import Expr

from tdgl.errors import InputError
from tdgl.inputs.clock import Clock, source_of
from tdgl.meshes.arrays import node_positions

_OPERATIONS: dict[str, Callable] = {
    **{
        name: getattr(np, name.lower())
        for name in ["Sin", "Cos", "Tan", "Asin", "Acos", "Atan", "Atan2"]
    },
    **{
        name: getattr(np, name.lower())
        for name in ["Sinh", "Cosh", "Tanh", "Exp", "Sqrt", "Abs", "Power"]
    },
    **{name: getattr(operator, name.lower()) for name in ["LT", "LE", "GT", "GE", "EQ", "NE"]},
    **{f"Bessel{kind}": getattr(scipy.special, f"{kind.lower()}v") for kind in "JYIK"},
    **dict.fromkeys(("Variable", "Conj", "Real"), lambda value, *label: value),
    "Sum": np.add,
    "Product": np.multiply,
    "Division": np.divide,
    "Ln": np.log,
    "Erf": scipy.special.erf,
    "MinValue": np.minimum,
    "MaxValue": np.maximum,
    "Conditional": np.where,
    "AndCondition": np.logical_and,
    "OrCondition": np.logical_or,
    "NotCondition": np.logical_not,
}


class Sites:
    """This rank's nodes of a Lagrange element. Without a mesh, one point that is anywhere."""

    def __init__(self, mesh: Any = None, family: str = "DG", degree: int = 0) -> None:
        self.mesh, self._element = mesh, (family, degree)

    @cached_property
    def space(self) -> Any:
        return FunctionSpace(self.mesh, *self._element)

    @cached_property
    def points(self) -> np.ndarray:
        """[point, axis]"""
        if self.mesh is None:
            return np.zeros((1, 3))
        return node_positions(self.space)[: self.space.dof_dset.size]


class Points(Sites):
    """Any points, in or beside a mesh. A Firedrake function has no values at them."""

    def __init__(self, mesh: Any, points: np.ndarray) -> None:
        super().__init__(mesh)
        self.points = points

    @cached_property
    def space(self) -> Any:
        raise InputError(
            "a Firedrake function has no values off its mesh; give a formula or a Python function"
        )


ANYWHERE = Sites()


class Evaluator:
    """Call it with sites and times, for an array [time, site, component]."""

    def __init__(self, expression: Expr) -> None:
        self._expression = expression
        self._follows_time = isinstance(expression, Clock) or source_of(expression)
        self._parts = list(expression) if expression.ufl_shape else [expression]
        if expression.ufl_operands:
            self._parts = [expand_indices(expand_derivatives(part)) for part in self._parts]

    def __call__(self, sites: Sites, times: Any) -> np.ndarray:
        times = np.asarray(times, float)
        if isinstance(self._expression, Constant) and not self._follows_time:
            result = np.empty((len(times), len(sites.points), len(self._parts)))
            result[:] = self._expression.dat.data_ro.ravel()
            return result
        known: dict[Any, Any] = {}

        def value(node: Expr) -> Any:
            if node not in known:
                operation = _OPERATIONS.get(type(node).__name__)
                known[node] = operation(*map(value, node.ufl_operands)) if operation else leaf(node)
            return known[node]

        def leaf(node: Expr) -> Any:
            terminal, index = node, 0
            if isinstance(node, classes.Indexed) and len(node.ufl_operands[1]) == 1:
                terminal, index = node.ufl_operands[0], int(node.ufl_operands[1][0])
            if source := source_of(terminal):
                if source not in known:
                    known[source] = source.values(sites, times)
                return known[source][:, :, index]
            if isinstance(terminal, Clock):
                return times[:, None]
            if isinstance(terminal, Constant):
                return terminal.values()[index]
            if isinstance(terminal, classes.SpatialCoordinate):
                return sites.points[:, index]
            if isinstance(node, classes.Label):
                return None
            if isinstance(node, classes.ScalarValue | classes.Zero) or sites.mesh is None:
                return np.float64(float(node))
            return np.array(Function(sites.space).interpolate(node).dat.data_ro)

        result = np.empty((len(times), len(sites.points), len(self._parts)))
        with np.errstate(all="ignore"):
            for i, part in enumerate(self._parts):
                result[:, :, i] = value(part)
        return result
