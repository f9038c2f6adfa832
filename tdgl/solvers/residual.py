"""A system's residual, with the integrals that never change kept as matrices."""

import numpy as np
import ufl
from firedrake import assemble, derivative
from firedrake.formmanipulation import split_form
from firedrake.petsc import PETSc
from ufl.corealg.traversal import traverse_unique_terminals

from tdgl.solvers import matrices, vectors
from tdgl.solvers.assembly import RepeatedAssembly
from tdgl.solvers.system import LinearSystem


class Residual:
    """`blocks[i, j]` is the constant matrix from the j-th part of the unknown to equation i."""

    def __init__(self, system: LinearSystem) -> None:
        self._unknown = unknown = system.unknown
        integrals = system.residual.integrals()
        constant = [i for i in integrals if _depends_only_on(i, unknown)]
        varying = [i for i in integrals if not _depends_only_on(i, unknown)]
        self._varying = RepeatedAssembly(ufl.Form(varying))

        self.blocks: dict[tuple[int, int], PETSc.Mat] = {}
        if constant:
            # Each block of these needs only the degree that UFL finds for it.
            exact = ufl.Form([integral.reconstruct(metadata={}) for integral in constant])
            form = ufl.algorithms.expand_derivatives(derivative(exact, unknown))
            for (i, j), block in split_form(form):
                self.blocks[i, j] = matrices.without_zeros(assemble(block, mat_type="aij").petscmat)
        self._products = [(i, j, vectors.product(block)) for (i, j), block in self.blocks.items()]
        ends = np.cumsum([0] + [dat.data_ro.size for dat in unknown.dat])
        self._parts = list(map(slice, ends[:-1], ends[1:]))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        vectors.write(self._unknown, values)
        residual = self._varying()
        for i, j, product in self._products:
            residual[self._parts[i]] += product(values[self._parts[j]])
        return residual


def _depends_only_on(integral: ufl.Integral, unknown: ufl.Coefficient) -> bool:
    harmless = (ufl.Argument, ufl.classes.MultiIndex, ufl.classes.ScalarValue)
    terminals = traverse_unique_terminals(integral.integrand())
    return all(terminal is unknown or isinstance(terminal, harmless) for terminal in terminals)
