"""A linear form that is assembled again and again, with little Python in the way."""

import numpy as np
import ufl
from firedrake.assemble import get_assembler
from pyop2.global_kernel import compile_global_kernel

from tdgl.solvers import vectors


class RepeatedAssembly:
    """Call it for the form's vector, with its coefficients as they now stand.

    On one rank there are no halos to track, so it calls the compiled kernels itself. On small
    meshes Firedrake's bookkeeping would cost more than they do.
    """

    def __init__(self, form: ufl.Form) -> None:
        self._assembler = get_assembler(form)
        self._vector = self._assembler.allocate()
        self._calls = []
        if self._vector.comm.size == 1:
            self._arrays = [dat.data for dat in self._vector.dat]
            for loop in self._assembler.parloops(self._vector):
                kernel = compile_global_kernel(loop.global_kernel, loop.comm)
                self._calls.append((kernel, (0, loop.iterset.size, *loop.arglist)))

    def __call__(self) -> np.ndarray:
        if not self._calls:
            return vectors.read(self._assembler.assemble(tensor=self._vector))
        for array in self._arrays:
            array.fill(0)
        for kernel, arguments in self._calls:
            kernel(*arguments)
        return np.concatenate(self._arrays, axis=None)
