"""A linear form that is assembled again and again, with little Python in the way."""

import numpy as np
import ufl
from firedrake.assemble import get_assembler

from tdgl.solvers import kernels


class RepeatedAssembly:
    """Call it for the form's vector, with its coefficients as they now stand.

    It calls the kernels itself: on small meshes Firedrake's bookkeeping costs more than they do.
    """

    def __init__(self, form: ufl.Form) -> None:
        assembler = get_assembler(form)
        self._vector = assembler.allocate()
        self._arrays = [dat.data for dat in self._vector.dat]
        self._loops = [(loop, kernels.compiled(loop)) for loop in assembler.parloops(self._vector)]
        self._has_halos = self._vector.comm.size > 1

    def __call__(self) -> np.ndarray:
        for array in self._arrays:
            array.fill(0)
        for loop, kernel in self._loops:
            if self._has_halos:
                loop.global_to_local_begin()
                loop.global_to_local_end()
            kernel()
            if self._has_halos:
                loop.local_to_global_begin()
                loop.local_to_global_end()
        return np.concatenate(self._arrays, axis=None)
