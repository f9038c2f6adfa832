"""A function's coefficients as one flat array: those that this rank owns, in PETSc's order."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import ufl
from FIAT.quadrature_schemes import create_quadrature
from firedrake import DirichletBC, Function, TestFunction, TrialFunction, assemble
from firedrake.functionspaceimpl import WithGeometry
from firedrake.petsc import PETSc

from tdgl.kernels.native import Routines
from tdgl.meshes import lattice
from tdgl.meshes.arrays import cell_corners
from tdgl.meshes.simplices import signed_volumes

_native = Routines(__file__)


class Coefficients:
    """Reads and writes one function's coefficients again and again, without Firedrake's checks.

    array: the flat array to fill before a call of `changed`. A mixed function's is a copy.
    """

    def __init__(self, function: Function) -> None:
        self._dats = list(function.dat)
        self._parts = [dat.data.reshape(-1, copy=False) for dat in self._dats]
        self._is_mixed = len(self._parts) > 1
        self.array = np.concatenate(self._parts) if self._is_mixed else self._parts[0]
        ends = np.cumsum([len(part) for part in self._parts])
        self._sources = np.split(self.array, ends[:-1])

    def read(self) -> np.ndarray:
        return np.concatenate(self._parts) if self._is_mixed else self.array.copy()

    def write(self, values: np.ndarray) -> None:
        self.array[:] = values
        self.changed()

    def changed(self) -> None:
        if self._is_mixed:
            for part, source in zip(self._parts, self._sources, strict=True):
                part[:] = source
        for dat in self._dats:
            dat.increment_dat_version()
            dat.halo_valid = False


def largest_modulus(pairs: np.ndarray) -> float:
    """Return the largest modulus among complex values, given as pairs of reals."""
    return _native.largest_modulus(pairs)


def read(function: Function) -> np.ndarray:
    return np.concatenate([dat.data_ro.ravel() for dat in function.dat])


def write(function: Function, values: np.ndarray) -> None:
    start = 0
    for dat in function.dat:
        data = dat.data_wo
        data[...] = values[start : start + data.size].reshape(data.shape)
        start += data.size


def copy_of(field: Function, name: str) -> Function:
    """Return a named copy of a function, which may be a part of a mixed one."""
    copy = Function(field.function_space().collapse(), name=name)
    copy.dat.data_wo[:] = field.dat.data_ro
    return copy


def fixed_indices(space: WithGeometry, conditions: Iterable[DirichletBC]) -> np.ndarray:
    marker = Function(space)
    write(marker, np.ones_like(read(marker)))
    for condition in conditions:
        condition.zero(marker)
    return np.flatnonzero(read(marker) == 0)


def norm_weights(space: WithGeometry) -> np.ndarray:
    """Return weights w for which |w x| is close to the L² norm of the function of x."""
    if space.comm.size == 1 and lattice.is_affine_lagrange(space):
        squares = _summed_over_cells(space, lambda values, weights: values**2 @ weights)
        return np.repeat(np.sqrt(squares), space.value_size)
    mass = ufl.inner(TrialFunction(space), TestFunction(space)) * ufl.dx
    return np.sqrt(read(assemble(mass, diagonal=True)))


def node_volumes(space: WithGeometry) -> np.ndarray:
    """Return the integral of each basis function of a scalar Lagrange space."""
    if space.comm.size == 1 and lattice.is_affine_lagrange(space):
        return _summed_over_cells(space, np.dot)
    return read(assemble(TestFunction(space) * ufl.dx))


def _summed_over_cells(space: WithGeometry, mean: Callable) -> np.ndarray:
    """Integrate a quantity for each basis function by NumPy, on one rank.

    `mean` takes the basis at a rule's points, and that rule's weights.
    """
    element = lattice.scalar_element(space)
    rule = create_quadrature(element.get_reference_element(), 2 * element.degree())
    (values,) = element.tabulate(0, rule.get_points()).values()
    means = mean(values, rule.get_weights() / rule.get_weights().sum())
    volumes = abs(signed_volumes(cell_corners(space.mesh())))
    return np.bincount(space.cell_node_map().values.ravel(), np.outer(volumes, means).ravel())


class ArrayMap:
    """Applies a PETSc operation, such as `Mat.mult` or `KSP.solve`, to plain arrays."""

    def __init__(self, operation: Any, source: PETSc.Vec, target: PETSc.Vec) -> None:
        self._operation, self._source, self._target = operation, source, target
        self._size = target.getLocalSize()

    def __call__(self, values: np.ndarray) -> np.ndarray:
        result = np.empty(self._size)
        self._source.placeArray(values)
        self._target.placeArray(result)
        try:
            self._operation(self._source, self._target)
        finally:
            self._source.resetArray()
            self._target.resetArray()
        return result


def product(matrix: PETSc.Mat) -> ArrayMap:
    return ArrayMap(matrix.mult, *matrix.createVecs())
