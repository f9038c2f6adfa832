"""The numbers of a row of observables."""

from functools import cached_property

import numpy as np
import ufl
from firedrake import Constant, Function, TestFunction, VectorFunctionSpace
from ufl.core.expr import Expr

from tdgl.meshes.arrays import centroid
from tdgl.model import physics
from tdgl.model.data import AppliedField, Integrable
from tdgl.model.problem import Problem
from tdgl.observables.voltage import Voltmeter
from tdgl.observables.vortices import PhaseWinding
from tdgl.schemes.basis import PlainBasis
from tdgl.schemes.rims import Rims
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
        self._problem, self._psi, self._A, self._stream = problem, psi, A, stream
        self._basis = basis or PlainBasis(psi.function_space(), problem.kappa)
        self._local_psi = local_psi = self._basis.stand_in(psi)
        self._field = AppliedField(problem.applied_field, sigma)
        H, kappa = self._field.expression, Constant(problem.kappa)
        moments = ["magnetization"] if problem.dimension == 2 else []
        self._moments = moments or [f"magnetization_{axis}" for axis in "xyz"]
        self._epsilon = Integrable(
            problem.epsilon, problem.mesh, psi.ufl_element().embedded_superdegree + 1
        )
        d, local_A = problem.thickness.expression, self._basis.potential(A)
        integrands = [
            d * physics.kinetic_energy(local_psi, local_A, kappa),
            d * physics.condensation_energy(local_psi, self._epsilon.expression),
            d * physics.magnetic_energy(sigma, H),
            1,
            physics.density(local_psi),
            *([sigma - H] if problem.dimension == 2 else sigma - H),
        ]
        self._rims = self._voltmeter = None
        if stream is not None and problem.has_free_holes:
            r = ufl.SpatialCoordinate(problem.mesh) - Constant(centroid(problem.mesh))
            integrands.append(physics.magnetic_moment(r, d * problem.current(stream)))
            if problem.is_screened:
                self._rims = Rims(problem, stream.function_space().collapse())
        if problem.probe_paths:
            J = ufl.curl(sigma - H) if stream is None else problem.current(stream)
            E = J - physics.supercurrent(local_psi, local_A, kappa) - problem.A_source.expression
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
        self._basis.show(self._psi, self._local_psi)
        self._epsilon.update()
        self._field.update()

    def _integrals(self) -> np.ndarray:
        self._update()
        cellwise = self._cellwise().reshape(-1, self._count)
        integrals = summed(self._problem.mesh.comm, np.ones(len(cellwise)) @ cellwise)
        if self._rims and self._rims.ties:
            integrals[2] += self._rims.ties.masses @ self._rims.in_holes(self._stream) ** 2
        return integrals

    def voltage(self) -> float:
        assert self._voltmeter
        self._update()
        return self._voltmeter()["voltage"]

    def energy(self) -> float:
        return float(self._integrals()[:3].sum())

    def row(self) -> dict[str, float]:
        integrals = self._integrals().tolist()
        energies, volume, (density, *moments) = integrals[:3], integrals[3], integrals[4:]
        largest = abs(self._psi.dat.data_ro.view(complex)).max(initial=0)
        row = {
            "energy": sum(energies),
            "mean_density": density / volume,
            "max_abs_psi": float(max(self._problem.mesh.comm.allgather(largest))),
            **{name: moment / volume for name, moment in zip(self._moments, moments, strict=False)},
        }
        if self._problem.dimension == 2:
            row["vortices"] = self._winding.count()
        if self._problem.has_free_holes:
            row["moment"] = moments[-1]
        if self._voltmeter:
            row |= self._voltmeter()
        return row | dict(zip(ENERGIES, energies, strict=True))
