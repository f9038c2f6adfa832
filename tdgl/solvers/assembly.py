"""Forms that are assembled again and again, with little Python in the way.

The fast ways use `support/internals.py`. If a release of Firedrake changes what that needs, the
public `assemble` takes over.
"""

import warnings
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import ufl
from firedrake import Function, assemble
from firedrake.petsc import PETSc

from tdgl.kernels import forms
from tdgl.solvers import vectors
from tdgl.solvers.cell_matrices import CellMatrices
from tdgl.solvers.system import Entries, LinearSystem, Superposition
from tdgl.support import internals


@cache
def _warn_of_slow_assembly() -> None:
    warnings.warn(
        "this Firedrake lacks a part that tdgl's fast assembly uses, so its public assembler is "
        "used: results are the same, but steps take longer",
        RuntimeWarning,
        stacklevel=2,
    )


def assembler(form: ufl.Form, **options: Any) -> Callable:
    """Return a function that assembles a form with these options, and preprocesses it only once."""
    try:
        return internals.kept_assembler(form, **options).assemble
    except internals.CHANGED:
        _warn_of_slow_assembly()
        return partial(assemble, form, **options)


class RepeatedAssembly:
    """Assembles a linear form's vector at each call, with its coefficients as they then stand.

    It calls the kernels itself: on small meshes Firedrake's bookkeeping costs more than they do.
    """

    def __init__(self, form: ufl.Form) -> None:
        try:
            self._vector, self._loops = internals.vector_and_loops(form)
            self._compiled = [forms.compiled(loop.global_kernel, True) for loop in self._loops]
            self._bindings = [*map(_binding, self._loops, self._compiled)]
        except internals.CHANGED:
            _warn_of_slow_assembly()
            self._vector, self._compiled = assemble(form), [None]
            self._bindings = [lambda: [partial(assemble, form, tensor=self._vector)]]
        self._arrays = [dat.data.reshape(-1) for dat in self._vector.dat]

    @cached_property
    def _calls(self) -> list[Callable]:
        """They are bound at first use, so that the compiler works beside the rest of a set-up."""
        return [call for binding in self._bindings for call in binding()]

    def __call__(self) -> np.ndarray:
        for array in self._arrays:
            array.fill(0)
        for call in self._calls:
            call()
        return np.concatenate(self._arrays)

    @property
    def has_cell_matrices(self) -> bool:
        return all(self._compiled)

    def matrix_in(self, unknown: Function) -> CellMatrices:
        """Return the form's derivative in a function that it is affine in."""
        return CellMatrices(self._loops, self._compiled, unknown)


def _binding(loop: Any, own: forms.CompiledLoop | None) -> Callable[[], list[Callable]]:
    """Return a function that gives the calls which run a loop on its present vector."""
    before, after = internals.halo_exchanges(loop) if loop.comm.size > 1 else ([], [])
    pointers = internals.loop_pointers(loop)
    if own is None:
        return lambda: [*before, partial(loop.global_kernel, loop.comm, *pointers), *after]
    return lambda: [*before, partial(own.function, *own.converted(*pointers)), *after]


def residual_of(system: LinearSystem) -> RepeatedAssembly:
    """Return the assembler of a system's residual, which its solver and preconditioner share."""
    if "residual" not in system.kept:
        system.kept["residual"] = RepeatedAssembly(system.residual)
    return system.kept["residual"]


def loads(system: LinearSystem) -> Superposition:
    def assembled(form: Any) -> np.ndarray:
        return form() if isinstance(form, RepeatedAssembly) else vectors.read(assemble(form))

    terms = (term.mapped(RepeatedAssembly) if term.changing else term for term in system.load)
    return Superposition(terms, assembled)


class SystemEntries:
    """Returns a Lagrange system's matrix as `Entries`, from the kernels of its residual."""

    def __init__(self, system: LinearSystem) -> None:
        function = system.broken[0] if system.broken else system.unknown
        self._embedding = system.broken[1] if system.broken else None
        space, cells = system.unknown.function_space(), residual_of(system).matrix_in(function)
        self._cells, self._owned = cells, space.dof_dset.size
        numbers = space.dof_dset.lgmap.block_indices.astype(np.intc)
        for condition in system.fixed:
            numbers[condition.nodes] = -1
        numbers = numbers[self._embedding.nodes.ravel()] if self._embedding else numbers
        self._rows, self._columns = numbers[cells.rows], numbers[cells.columns]

    def __call__(self) -> Entries:
        values = self._cells()
        if self._embedding:
            self._embedding.turn_blocks(self._cells.rows, self._cells.columns, values)
        return Entries(self._rows, self._columns, values, self._owned)


class SystemMatrix:
    """Assembles a system's matrix at each call, with its coefficients as they then stand."""

    def __init__(self, system: LinearSystem, storage: str) -> None:
        self._system, self._storage = system, storage
        self._matrix: Any = None
        if system.broken:
            self._residual = residual_of(system)
            self._fixed = vectors.fixed_indices(system.unknown.function_space(), system.fixed)
        else:
            self._assemble = assembler(system.matrix_form, bcs=system.fixed, mat_type=storage)

    def __call__(self) -> PETSc.Mat:
        if not self._system.broken:
            self._matrix = self._assemble(tensor=self._matrix)
            return self._matrix.petscmat
        linear, conjugate = self._blocks(1), None
        if not self._system.is_complex:  # Its blocks take z to linear z + conjugate z*.
            turned = 1j * self._blocks(1j)
            linear, conjugate = (linear - turned) / 2, (linear + turned) / 2
        _, embedding = self._system.broken
        matrix = embedding.matrix(linear, conjugate)
        if self._system.fixed:
            rows = self._fixed + matrix.getOwnershipRange()[0]
            matrix.zeroRowsColumns(rows.astype(PETSc.IntType), diag=1.0)
        return matrix if self._storage == "aij" else matrix.convert(self._storage, PETSc.Mat())

    def _blocks(self, value: complex) -> np.ndarray:
        """Return what that value at one node adds to the residual, as [cell, row, node].

        Cells do not couple, so one residual gives a column of every cell's block. That is several
        times faster than assembling them as a matrix.
        """
        assert self._system.broken
        function, embedding = self._system.broken
        columns, count = [], embedding.phases.shape[1]
        for unit in np.eye(count + 1, count, -1):
            function.dat.data_wo.view(complex).reshape(-1, count)[...] = value * unit
            columns.append(self._residual().view(complex).reshape(-1, count))
        return np.stack(columns[1:], axis=2) - columns[0][:, :, None]
