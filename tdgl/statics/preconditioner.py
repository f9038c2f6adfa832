"""A positive definite approximation of the Hessian's inverse, which all static solvers use."""

import numpy as np
from firedrake import Constant
from firedrake.petsc import PETSc

from tdgl.errors import SolverError
from tdgl.solvers.assembly import SystemMatrix
from tdgl.solvers.definite import definite_inverse
from tdgl.solvers.system import LinearSystem
from tdgl.statics.energy import EnergyFunctional

LEAST_SHIFT, MOST_SHIFT = 1e-5, 1e7


class HessianPreconditioner:
    """Inverts each unknown's own block of the Hessian, plus a shift times its mass.

    With a shift of 1/τ that is the matrix of an implicit step of length τ.
    """

    def __init__(self, functional: EnergyFunctional) -> None:
        self._functional, self._coordinates = functional, functional.coordinates
        names = [name for name in self._coordinates.fields if name != "A"]
        self._matrices = {name: SystemMatrix(self._system(name), "aij") for name in names}
        comm, dimension = functional.comm, functional.problem.dimension
        self._inverses = {name: definite_inverse(comm, dimension) for name in names}
        self._kept: dict[str, PETSc.Mat] = {}
        self._needed, self.shift = dict.fromkeys(names, 0.0), 1.0

    def _system(self, name: str) -> LinearSystem:
        functional = self._functional
        change, form = functional.changes[name], functional.second_variation(name, name)
        discrete, is_charged = functional.discretization, name in self._coordinates.charged
        unknown = getattr(discrete.new, name) if is_charged else change
        broken = (change, functional.basis.embedding) if is_charged else None
        fixed = discrete.conditions(name)
        return LinearSystem(name, unknown, form, (), Constant(0), fixed, broken=broken)

    def refresh(self, shift: float) -> None:
        """Factor the blocks at the functional's last point, with a larger shift where needed."""
        self.shift = max(shift, LEAST_SHIFT)
        for name in self._matrices:
            matrix = self._block(name)
            own = max(self.shift, self._needed[name] / 4)
            while not self._factor(name, matrix, own):
                self._needed[name] = own = max(4 * own, 0.004)
                if own > MOST_SHIFT:
                    raise SolverError("the energy has no lower bound, or is not finite")
            self._needed[name] = own

    def has_definite_blocks(self, shift: float) -> bool:
        """Factor the blocks with this very shift. If that fails, `refresh` must come next."""
        self.shift, self._needed = shift, dict.fromkeys(self._needed, 0.0)
        return all(self._factor(name, self._block(name), shift) for name in self._matrices)

    def _block(self, name: str) -> PETSc.Mat:
        matrix, seams = self._matrices[name](), self._coordinates.seams.get(name)
        if self._functional.leads:
            idle = np.flatnonzero(self._coordinates.is_idle[self._coordinates.parts[name]])
            matrix.zeroRowsColumns((idle + matrix.getOwnershipRange()[0]).astype(PETSc.IntType))
        return seams.reduced(matrix) if seams else matrix

    def _factor(self, name: str, matrix: PETSc.Mat, shift: float) -> bool:
        """Factor a shifted block, and return whether it is positive definite.

        The same matrix is used again, to keep its ordering.
        """
        if name not in self._kept:
            self._kept[name] = matrix.duplicate()
        kept, masses = self._kept[name], matrix.createVecLeft()
        matrix.copy(kept, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        masses.array[:] = shift * self._coordinates.masses[self._coordinates.parts[name]]
        kept.setDiagonal(masses, PETSc.InsertMode.ADD)
        kept.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        return self._inverses[name].set_definite(kept)

    def __call__(self, load: np.ndarray) -> np.ndarray:
        coordinates, result = self._coordinates, np.empty(len(load))
        for name, part in coordinates.parts.items():
            inverse = self._functional.field_energy.inverse if name == "A" else self._inverses[name]
            result[part] = inverse(np.where(coordinates.is_idle[part], 0, load[part]))
        result[coordinates.is_idle] = 0
        return result
