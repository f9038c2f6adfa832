"""The conventional scheme, with A in Lagrange elements.

It is the paper's baseline: at a re-entrant corner it converges, but to a wrong solution, because
the true A is not in H¹ there. Its ψ equation is the mixed scheme's; the paper misprints it.
"""

import numpy as np
import ufl
from firedrake import (
    DirichletBC,
    Function,
    FunctionSpace,
    TestFunction,
    TrialFunction,
    VectorFunctionSpace,
    assemble,
)
from firedrake.functionspaceimpl import WithGeometry
from ufl import curl, inner
from ufl.core.expr import Expr

from tdgl.errors import InputError
from tdgl.model.problem import Problem
from tdgl.schemes import step
from tdgl.schemes.scheme import DEVICES, Level, Scheme
from tdgl.settings.options import Options
from tdgl.solvers.system import FixedNodes, LinearSystem


class LagrangeScheme(Scheme):
    @classmethod
    def resolved(cls, options: Options, problem: Problem) -> Options:
        baseline = "the Lagrange scheme is a baseline, and takes no"
        if problem.has_stream or problem.omega != 1 or problem.probe_paths:
            raise InputError(f"{baseline} probes, {DEVICES}")
        if problem.physics or problem.ranges["conductivity"] != (1, 1):
            raise InputError(f"{baseline} conductivity or physics")
        return options

    def potential_space(self) -> WithGeometry:
        return VectorFunctionSpace(self.mesh, "CG", self.options.order + 1)

    def potential_system(self) -> LinearSystem:
        A, space = self.new.potential, self.new.potential.function_space()
        v, degree = TestFunction(space), self.options.order + 1
        # The current is taken by parts.
        residual = step.A_equation(self, A, ufl.zero(len(v)), v) + inner(curl(A), curl(v)) * self.dx
        load = (
            *self.load(self.problem.applied_field.terms, curl(v), degree),
            *self.load(self.problem.A_source.terms, v, degree),
        )
        self._fixed = _no_normal_component(space)
        return LinearSystem("A", A, residual, load, self.rate, self._fixed)

    def set_time(self, time: float) -> None:
        super().set_time(time)
        for bc in self._fixed:
            bc.zero(self.new.potential)

    def A(self, level: Level) -> Function:
        return level.potential

    @property
    def sigma(self) -> Expr:
        return curl(self.new.potential)

    def set_potential(self, A: Expr, sigma: Expr) -> None:
        self.new.potential.interpolate(A)

    def copy_of_sigma(self) -> Function:
        make_space = VectorFunctionSpace if self.sigma.ufl_shape else FunctionSpace
        space = make_space(self.mesh, "DG", self.options.order)
        return Function(space, name="sigma").interpolate(self.sigma)


def _no_normal_component(space: WithGeometry) -> tuple[DirichletBC, ...]:
    """A · n = 0, which fixes a component of A where each facet is normal to an axis."""
    mesh, axes = space.mesh(), range(space.value_size)
    n, u, v = ufl.FacetNormal(mesh), TrialFunction(space), TestFunction(space)
    faces = [ufl.conditional(n[k] ** 2 > 1e-16, 1, 0) for k in axes]
    if assemble(ufl.conditional(sum(faces) > 1, 1, 0) * ufl.ds(mesh)) > 0:
        raise InputError(
            "the Lagrange scheme can impose A·n = 0 only where the boundary is parallel to the "
            "axes, and this one is slanted or curved; use the mixed scheme"
        )
    # The diagonal of a boundary mass matrix is positive at just the nodes on that boundary.
    on_face = assemble(sum(faces[k] * u[k] * v[k] for k in axes) * ufl.ds, diagonal=True)
    weights = on_face.dat.data_ro_with_halos
    rounding = 1e-20 * max(mesh.comm.allgather(weights.max(initial=0)))
    return tuple(FixedNodes(space.sub(k), np.flatnonzero(weights[:, k] > rounding)) for k in axes)
