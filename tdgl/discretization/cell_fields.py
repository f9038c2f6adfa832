"""Fields that each step measures once, such as the heat, as polynomials in each cell."""

import math

import numpy as np
import ufl
from FIAT.quadrature import make_quadrature
from firedrake import Function, TestFunction
from ufl.core.expr import Expr

from tdgl.solvers.assembly import RepeatedAssembly


class CellProjection:
    """Projects an expression onto a discontinuous `field` in L², cell by cell.

    That keeps its integral against every function of a Lagrange space of the same degree. With an
    `averaging_time` the field is the exponential mean over all calls.
    """

    def __init__(
        self, field: Function, expression: Expr, dx: ufl.Measure, averaging_time: float
    ) -> None:
        space, self._field, self._averaging_time = field.function_space(), field, averaging_time
        scalar = space.sub(0) if field.ufl_shape else space
        element = scalar.finat_element.fiat_equivalent
        rule = make_quadrature(element.ref_el, element.degree() + 1)
        (values,) = element.tabulate(0, rule.get_points()).values()
        # A cell's nodes are numbered one after the other.
        mass = values * rule.get_weights() @ values.T
        self._inverse = np.kron(np.linalg.inv(mass), np.eye(space.block_size))
        # Without the Jacobian all cells have the mass matrix of the reference cell.
        test = TestFunction(space) / abs(ufl.JacobianDeterminant(space.mesh()))
        self._moments = RepeatedAssembly(ufl.inner(expression, test) * dx)

    def __call__(self, step: float) -> None:
        """Measure the expression as it stands, at the end of a step of that length."""
        data = self._field.dat.data.reshape(-1)
        projected = (self._moments().reshape(-1, len(self._inverse)) @ self._inverse).ravel()
        if self._averaging_time:
            projected += math.exp(-step / self._averaging_time) * (data - projected)
        data[:] = projected
