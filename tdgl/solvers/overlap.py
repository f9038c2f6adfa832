"""Factors on several ranks: each rank factors its own part of the mesh, and a margin around it.

A step is short, so its Green's function decays quickly. With a margin of a few decay lengths, the
ranks' separate solves are almost the exact one, and need no exchange but of that margin.
"""

import math

import numpy as np
from firedrake.petsc import PETSc

from tdgl.meshes.arrays import cell_corners
from tdgl.meshes.simplices import signed_volumes
from tdgl.solvers.inverses import Inverse, Parameters
from tdgl.solvers.system import LinearSystem
from tdgl.support.parallel import largest, summed

DECAY_LENGTHS = 5
# With a margin wider than this share of a part's side, factors of the whole matrix are faster.
WIDEST_MARGIN = 0.4


class OverlappingInverse(Inverse):
    """Restricted additive Schwarz in 2D, with the factors `in_part`, or else of the `whole`."""

    def __init__(self, system: LinearSystem, in_part: Parameters, whole: Parameters) -> None:
        mesh = system.unknown.subfunctions[0].function_space().mesh()
        super().__init__(whole, mesh.comm)
        self._system, self._whole = system, whole
        self._in_part = {f"sub_{name}": value for name, value in in_part.items()}
        sides = np.sqrt(2 * abs(signed_volumes(cell_corners(mesh))))
        self._cell_size = -largest(mesh.comm, -np.median(sides) if len(sides) else -np.inf)
        self._part_side = math.sqrt(summed(mesh.comm, len(sides)) / mesh.comm.size / 2)

    @property
    def takes_blocks(self) -> bool:
        return False

    def set_matrix(self, matrix: PETSc.Mat, preconditioner: object = None) -> None:
        decay_length = math.sqrt(self._system.diffusivity / self._system.alpha)
        layers = math.ceil(min(DECAY_LENGTHS * decay_length / self._cell_size, self._part_side))
        schwarz = {"ksp_type": "preonly", "pc_type": "asm", "pc_asm_overlap": layers}
        wanted = (
            schwarz | self._in_part if layers < WIDEST_MARGIN * self._part_side else self._whole
        )
        if wanted != self.parameters:
            self._restart(wanted)
        super().set_matrix(matrix)
