"""The numbers of a row of observables."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import ufl
from firedrake import Function, TestFunction, VectorFunctionSpace
from ufl.core.expr import Expr

from tdgl.discretization.basis import PlainBasis
from tdgl.discretization.composition import Discretization
from tdgl.inputs.data import AppliedField, Interpolant
from tdgl.model.problem import Problem
from tdgl.model.state import LUMPED, uniform_values
from tdgl.observables.lines import length_of
from tdgl.observables.voltage import Voltmeter
from tdgl.observables.vortices import PhaseWinding
from tdgl.solvers import vectors
from tdgl.solvers.assembly import RepeatedAssembly
from tdgl.support.parallel import largest, summed
from tdgl.surroundings.interface import MagneticFields

# The columns that every run has.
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
        others: Mapping[str, Function] = {},
        electric_field: Expr | None = None,
    ) -> None:
        self._problem, self._psi, self._A, self._lumped = problem, psi, A, others.get(LUMPED)
        self._comm, self._psi_values = psi.comm, psi.dat.data_ro
        self._basis = basis = basis or PlainBasis(psi.function_space(), problem.kappa)
        degree, nodal = psi.ufl_element().embedded_superdegree, {"psi": psi, **others}
        local = {name: basis.local_copy(nodal[name]) for name in problem.equations.charged}
        self._copies = [(nodal[name], copy) for name, copy in local.items()]
        self._data: dict[str, Interpolant] = {**problem.parameters.integrable(degree + 1)}
        self._data["applied_field"] = AppliedField(problem.applied_field, sigma)
        fields = {key: datum.expression for key, datum in self._data.items()} | basis.gauge
        H, d, equations = fields["applied_field"], problem.thickness.expression, problem.equations
        fields |= {"A": basis.potential(A), "sigma": sigma, **others, **local}
        quadrature = 2 * (degree + A.ufl_element().embedded_superdegree)
        if (E := electric_field) is None:
            fields["current"] = ufl.curl(sigma - H) if stream is None else problem.current(stream)
            E = equations.at(equations.electric_field, fields)
        else:
            fields |= {"current": equations.current(E, fields), "electric_field": E}
            quadrature = 2 * degree + 2

        energies, on_boundary = (
            {name: d * equations.at(term, fields) for name, term in table.items()}
            for table in (equations.energies, equations.surface_energies)
        )

        def virial() -> Expr:
            return equations.at(equations.growth_with_gradients(), fields)

        J, environment = fields["current"], problem.environment
        magnetic = MagneticFields(A, sigma, H, stream, J, E, energies["magnetic_energy"], virial)
        energies["magnetic_energy"], self._update_field = environment.magnetic_energy(magnetic)
        self._energies = list(energies | on_boundary)
        observed = {n: equations.at(term, fields) for n, term in equations.observables.items()}
        observed |= {name: field for name, field in others.items() if "." not in name}
        self._means = {f"mean_{n}": f for n, f in observed.items() if not f.ufl_shape}
        self._nodal = {name: nodal[name] for name in problem.field_names}
        integrands = dict.fromkeys(on_boundary, 0) | energies | self._means | {"size": 1}
        integrands |= environment.integrands(magnetic)

        # One pass over the mesh for all of them: each gets a component of a cellwise constant.
        space = VectorFunctionSpace(problem.mesh, "DG", 0, dim=len(integrands))
        in_cell = dict(zip(integrands, TestFunction(space), strict=True))
        dx, ds = (measure(problem.mesh, degree=quadrature) for measure in (ufl.dx, ufl.ds))
        form = sum(each * in_cell[name] for name, each in integrands.items()) * dx
        form += sum(each * in_cell[name] * ds for name, each in on_boundary.items())
        self._cellwise, self._names = RepeatedAssembly(form), list(integrands)
        self._ones, self._voltmeter = np.ones(problem.mesh.cell_set.size), None
        if problem.probe_paths:
            self._voltmeter = Voltmeter(
                problem.layout, problem.probes, problem.probe_paths, E, degree
            )

    @classmethod
    def of(cls, discrete: Discretization) -> "Observer":
        """Return an observer that follows a discretization's new level."""
        scheme, new = discrete.scheme, discrete.step.new
        fields = discrete.new.psi, new.A, scheme.sigma, discrete.basis, scheme.stream
        return cls(discrete.problem, *fields, discrete.extras(), scheme.electric_field(new))

    @cached_property
    def _winding(self) -> PhaseWinding:
        return PhaseWinding.of(self._problem, self._psi, self._basis)

    @cached_property
    def _windings(self) -> dict[str, PhaseWinding]:
        """Those of the further order parameters."""
        names = self._problem.equations.charged[1:]
        return {n: PhaseWinding.of(self._problem, self._nodal[n], self._basis) for n in names}

    def _peaks(self) -> dict[str, float]:
        equations, tops = self._problem.equations, {}
        for name, field in list(self._nodal.items())[1:]:
            parts = field.dat.data_ro.reshape(-1, field.function_space().block_size).T
            tops[name] = [largest(self._comm, part.max(initial=-np.inf)) for part in parts]
        peaks = {name: max(tops[name]) for name, u in equations.unknowns.items() if u.has_peak}
        for process in self._problem.plain_physics:
            peaks |= process.peak_values(tops)
        return peaks

    def _update(self) -> None:
        self._basis.follow(self._A)
        for field, copy in self._copies:
            self._basis.localize(field, copy)
        for datum in self._data.values():
            datum.update()

    def _integrals(self) -> dict[str, float]:
        self._update()
        outside = self._update_field()
        cellwise = self._cellwise().reshape(-1, len(self._names))
        sums = summed(self._comm, self._ones @ cellwise)
        integrals = dict(zip(self._names, sums.tolist(), strict=True))
        integrals["magnetic_energy"] += float(outside)
        return integrals | {"energy": sum(integrals[name] for name in self._energies)}

    def voltage(self) -> float:
        """Return the voltage between the first two probes."""
        assert self._voltmeter
        self._update()
        return self._voltmeter()["voltage"]

    def net_winding(self) -> int:
        """Return the number of vortices less that of antivortices, in 2D."""
        self._update()
        return int(self._winding.points()["charge"].sum())

    def energy(self) -> float:
        return self._integrals()["energy"]

    def row(self) -> dict[str, float]:
        """Return all columns of a row of observables, except for the time."""
        integrals = self._integrals()
        row = {"energy": integrals["energy"]}
        row |= {name: integrals[name] / integrals["size"] for name in self._means}
        row["max_abs_psi"] = largest(self._comm, vectors.largest_modulus(self._psi_values))
        row |= {f"max_{name}": value for name, value in self._peaks().items()}
        row |= self._problem.environment.columns(integrals)
        if self._problem.dimension == 2:
            row["vortices"] = self._winding.count()
            row |= {f"{name}_vortices": each.count() for name, each in self._windings.items()}
        else:
            for name, each in ({"": self._winding} | self._windings).items():
                lines, prefix = each.lines(), name and f"{name}_"
                row[f"{prefix}vortex_lines"] = len(lines)
                row[f"{prefix}vortex_length"] = sum(map(length_of, lines), 0.0)
        if self._voltmeter:
            row |= self._voltmeter()
        if network := self._problem.network:
            row |= zip(network.variables, uniform_values(self._lumped), strict=True)
        return row | {name: integrals[name] for name in self._energies}
