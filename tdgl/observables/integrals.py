"""The numbers of a row of observables."""

from functools import cached_property

import numpy as np
import ufl
from firedrake import Constant, Function, TestFunction, VectorFunctionSpace
from ufl.core.expr import Expr

from tdgl.inputs.data import AppliedField, Integrable
from tdgl.inputs.packing import packed
from tdgl.meshes.arrays import centroid
from tdgl.model.problem import Problem
from tdgl.observables.magnetic import MagneticEnergy
from tdgl.observables.voltage import Voltmeter
from tdgl.observables.vortices import PhaseWinding
from tdgl.physics import terms
from tdgl.schemes.basis import PlainBasis
from tdgl.schemes.scheme import contact_nodes
from tdgl.solvers.assembly import RepeatedAssembly
from tdgl.support.parallel import summed

ENERGIES = ("kinetic_energy", "condensation_energy", "magnetic_energy")


class Observer:
    """Measures the given fields as they stand, with the problem's data at its current time."""

    def __init__(
        self,
        problem: Problem,
        psi: Function,
        A: Function,
        sigma: Expr,
        basis: PlainBasis | None = None,
        stream: Function | None = None,
    ) -> None:
        self._problem, self._psi, self._A = problem, psi, A
        self._basis = basis or PlainBasis(psi.function_space(), problem.kappa)
        self._local_psi = local_psi = self._basis.local_copy(psi)
        self._field = AppliedField(problem.applied_field, sigma)
        H, kappa = self._field.expression, Constant(problem.kappa)
        self._epsilon = Integrable(
            problem.epsilon, problem.mesh, psi.ufl_element().embedded_superdegree + 1
        )
        d, local_A = problem.thickness.expression, self._basis.potential(A)
        self._magnetic, self._voltmeter = MagneticEnergy(problem, A, sigma, H, stream), None
        vectors = {"magnetization": sigma - H}
        if problem.has_free_holes:
            r = ufl.SpatialCoordinate(problem.mesh) - Constant(centroid(problem.mesh))
            vectors["moment"] = terms.magnetic_moment(r, d * problem.current(stream))
        if problem.is_thin:  # A sheet has no field of its own to average.
            vectors["magnetization"] = vectors["moment"]
        axes = [""] if problem.dimension == 2 else ["_x", "_y", "_z"]
        self._names = [name + axis for name in vectors for axis in axes]
        integrands = [
            d * terms.kinetic_energy(local_psi, local_A, kappa),
            d * terms.condensation_energy(local_psi, self._epsilon.expression),
            self._magnetic.density,
            1,
            d if problem.is_thin else 1,
            terms.density(local_psi),
            *packed(list(vectors.values())),
        ]
        if problem.probe_paths:
            J = ufl.curl(sigma - H) if stream is None else problem.current(stream)
            E = J - terms.supercurrent(local_psi, local_A, kappa) - problem.A_source.expression
            self._voltmeter = Voltmeter(problem, E, psi.ufl_element().embedded_superdegree)
        # One pass over the mesh for all of them: each gets a component of a cellwise constant.
        in_cell = TestFunction(VectorFunctionSpace(problem.mesh, "DG", 0, dim=len(integrands)))
        degree = 2 * sum(field.ufl_element().embedded_superdegree for field in (psi, A))
        form = ufl.inner(ufl.as_vector(integrands), in_cell) * ufl.dx(degree=degree)
        self._cellwise, self._count = RepeatedAssembly(form), len(integrands)

    @cached_property
    def _winding(self) -> PhaseWinding:
        zeros = contact_nodes(self._problem, self._psi.function_space())
        return PhaseWinding(self._psi, self._basis, zeros)

    def _update(self) -> None:
        self._basis.follow(self._A)
        self._basis.localize(self._psi, self._local_psi)
        self._epsilon.update()
        self._field.update()

    def _integrals(self) -> np.ndarray:
        self._update()
        in_holes = self._magnetic.update()
        cellwise = self._cellwise().reshape(-1, self._count)
        integrals = summed(self._problem.mesh.comm, np.ones(len(cellwise)) @ cellwise)
        integrals[2] += in_holes
        return integrals

    def voltage(self) -> float:
        assert self._voltmeter
        self._update()
        return self._voltmeter()["voltage"]

    def energy(self) -> float:
        return float(self._integrals()[:3].sum())

    def row(self) -> dict[str, float]:
        integrals = self._integrals().tolist()
        energies, (size, volume, density, *moments) = integrals[:3], integrals[3:]
        largest = abs(self._psi.dat.data_ro.view(complex)).max(initial=0)
        row = {
            "energy": sum(energies),
            "mean_density": density / size,
            "max_abs_psi": float(max(self._problem.mesh.comm.allgather(largest))),
        }
        for name, moment in zip(self._names, moments, strict=True):
            row[name] = moment / volume if name.startswith("magnetization") else moment
        if self._problem.dimension == 2:
            row["vortices"] = self._winding.count()
        if self._voltmeter:
            row |= self._voltmeter()
        return row | dict(zip(ENERGIES, energies, strict=True))
