"""Half the energy, as a function of the coordinates, with its exact first and second derivatives.

Its gradient is so the force of the time-dependent equations. The forms see ψ̃ and A − A_K, in each
cell's own gauge. Both depend on A through A_K, and the chain rule follows that.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from firedrake import Function, FunctionSpace, TestFunction, TrialFunction
from firedrake.petsc import PETSc
from ufl.core.expr import Expr

from tdgl.discretization.basis import CovariantBasis
from tdgl.discretization.composition import Discretization
from tdgl.solvers import matrices, vectors
from tdgl.solvers.assembly import RepeatedAssembly
from tdgl.solvers.operators import Operator
from tdgl.statics import magnetic
from tdgl.statics.coordinates import Coordinates
from tdgl.statics.leads import Leads
from tdgl.statics.magnetic import ScreenedField, UnscreenedField
from tdgl.statics.profiles import ProfiledField
from tdgl.support.parallel import summed


class EnergyFunctional:
    """Half the energy.

    Call it with coordinates, for its value and its gradient there. `curvature` then applies the
    Hessian at that point.

    With `leads` it is half the Gibbs energy, which includes the work of their currents, and the
    coordinates are in their gauge. A `probe` is the same film in another field, whose A gets a
    coordinate too.

    local: the fields as the forms see them. `changes` holds a direction in the same way.
    """

    def __init__(
        self,
        discrete: Discretization,
        time: float,
        has_leads: bool = False,
        probe: Discretization | None = None,
    ) -> None:
        self.discretization, self.problem, self.time = discrete, discrete.problem, time
        problem, self.comm = self.problem, discrete.mesh.comm
        discrete.set_time(time)
        self.leads = Leads(discrete) if has_leads else None
        self.field_energy: Any
        if problem.environment.has_dynamic_A:
            self.field_energy = ScreenedField(discrete, time, self.leads)
        elif has_leads or probe:
            leads = self.leads or Leads(discrete, are_connected=False)
            self.field_energy = ProfiledField(discrete, time, leads, probe)
        else:
            self.field_energy = UnscreenedField(discrete, time)
        self.has_A, self._profiles = self.field_energy.is_varied, self.field_energy.profiles
        real_nodes = self.leads.nodes if self.leads else None
        self.coordinates = Coordinates(discrete, self.has_A, self._profiles, real_nodes)
        self.basis = basis = CovariantBasis(discrete.new.psi.function_space(), problem.kappa, 0)
        spaces = {name: u.function_space() for name, u in discrete.fields(discrete.new).items()}
        spaces |= dict.fromkeys(discrete.charged, basis.space)
        spaces["A"] = self.field_energy.space
        self.local = {name: Function(space) for name, space in spaces.items()}
        self.fields = discrete.data | self.local | {"A": self.local["A"] - basis.A_K}
        self._follows_A = discrete.basis.follows_A or has_leads
        self._turns = self._follows_A and self.has_A

        varied = {name: spaces[name] for name in self.coordinates.fields}
        varied |= {"A_K": basis.A_K.function_space()} if self._turns else {}
        self.changes = {name: Function(space) for name, space in varied.items()}
        self._tests = {name: TestFunction(space) for name, space in varied.items()}
        in_cell = TestFunction(FunctionSpace(discrete.mesh, "DG", 0))
        self._energies = RepeatedAssembly(self._variation(weight=in_cell))
        self._forces = {
            name: RepeatedAssembly(self._variation({name: test}))
            for name, test in self._tests.items()
        }

    def _variation(self, *directions: dict[str, Expr], weight: Any = 1) -> ufl.Form:
        """Return the derivative of half the matter's energy along each direction in turn."""
        equations, dx = self.problem.equations, self.discretization.dx
        changes = [{n: u for n, u in each.items() if n != "A_K"} for each in directions]
        for change, direction in zip(changes, directions, strict=True):
            if "A_K" in direction:  # The forms hold A − A_K.
                change["A"] = direction.get("A", 0 * direction["A_K"]) - direction["A_K"]
        weight = weight * self.problem.thickness.expression / 2
        parts = equations.variation(*changes, without="magnetic_energy")
        volume, surface = (weight * equations.at(part, self.fields) for part in parts)
        return volume * dx + surface * ufl.ds(self.problem.mesh, metadata=dx.metadata())

    @cached_property
    def _centres(self) -> tuple[Any, Any]:
        """The map from A to its values A_K at the cells' centres, and its transpose."""
        A, in_cell = (
            TrialFunction(self.local["A"].function_space()),
            TestFunction(self.basis.A_K.function_space()),
        )
        matrix = matrices.integral(
            ufl.dot(A, in_cell) / ufl.CellVolume(self.discretization.mesh), 1
        )
        return vectors.product(matrix), vectors.product(matrix.transpose(PETSc.Mat()))

    def set_field(self, direction: Any, strength: float) -> None:
        """Change the applied field, which must have been made as the uniform `direction`."""
        self.problem.retune(np.multiply(direction, strength).tolist())
        self.field_energy.strength = strength

    def set_currents(self, currents: np.ndarray) -> None:
        """Change the contacts' currents, each of which must have been given as a `Constant`."""
        for contact, current in zip(self.problem.contacts.values(), currents, strict=True):
            contact.current.assign(current)

    def expose(self, values: dict[str, np.ndarray]) -> None:
        """Write each field's coefficients into `local`, in a basis that follows their A."""
        if self._follows_A:
            A_K = self._centres[0](values["A"]).reshape(-1, self.problem.dimension)
            self.basis.set_potentials(A_K)
        self._psi = self._exposed(values, self.local)

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        values = self.coordinates.values(x)
        self.expose(values | {"A": values.get("A", 0) + self.field_energy.values})
        loads = {name: assembled() for name, assembled in self._forces.items()}
        value, self._force = summed(self.comm, self._energies().sum()), self._nodal(loads)
        if self.has_A and not self._profiles:
            own, load = self.field_energy(values["A"])
            value, loads["A"] = value + own, loads["A"] + load
        torques = (self._psi.conj() * self._force).imag if self._turns else None
        gradient = self._pulled_back(loads, self._force, torques)
        if self._profiles:
            work, part = self.field_energy.work(), self.coordinates.parts["A"]
            value += self.coordinates.dot(work, x[part])
            gradient[part] += work
        return value, gradient

    def _exposed(self, values: dict[str, np.ndarray], functions: dict[str, Function]) -> np.ndarray:
        """Write the values for the forms, and return the charged ones as [field, cell, node]."""
        expand, charged = self.basis.embedding.expand, self.coordinates.charged
        values = values | {name: expand(values[name]).view(float).ravel() for name in charged}
        for name, array in values.items():
            vectors.write(functions[name], array)
        return self._nodal(values)

    def _nodal(self, arrays: dict[str, np.ndarray]) -> np.ndarray:
        charged = np.array([arrays[name] for name in self.coordinates.charged])
        return charged.view(complex).reshape(len(charged), *self.basis.embedding.phases.shape)

    def _pulled_back(
        self, loads: dict[str, np.ndarray], charged: np.ndarray, torques: np.ndarray | None
    ) -> np.ndarray:
        """Return the load on the coordinates. `torques` are derivatives in the nodes' phases."""
        loads |= zip(
            self.coordinates.charged, map(self.basis.embedding.reduce, charged), strict=True
        )
        if torques is not None:
            in_cells = np.einsum("xcn,cn->cx", self.basis.arms, torques.sum(axis=0))
            loads["A"] += self._centres[1](loads.pop("A_K") + in_cells.ravel())
        return self.coordinates.gathered(loads)

    def second_variation(self, name: str, *along: str) -> ufl.Form:
        """Return the derivative of one field's force, for the `changes` of the named fields."""
        return self._variation({name: self._tests[name]}, {n: self.changes[n] for n in along})

    @cached_property
    def _curvatures(self) -> dict[str, RepeatedAssembly]:
        return {n: RepeatedAssembly(self.second_variation(n, *self.changes)) for n in self.changes}

    def expose_change(self, direction: np.ndarray) -> np.ndarray:
        """Write a direction into `changes`, in the basis as it stands. Return its charged part."""
        return self._exposed(self.coordinates.changes(direction), self.changes)

    def curvature(self, direction: np.ndarray) -> np.ndarray:
        """Return the Hessian times a direction."""
        psi, torques = self.expose_change(direction), None
        A = vectors.read(self.changes["A"]) if self.has_A else None
        if self._turns:
            vectors.write(self.changes["A_K"], A_K := self._centres[0](A))
            turns = np.einsum("xcn,cx->cn", self.basis.arms, A_K.reshape(psi.shape[1], -1))
            psi = psi + 1j * turns * self._psi
            for name, change in zip(self.coordinates.charged, psi, strict=True):
                vectors.write(self.changes[name], change.view(float).ravel())
        loads = {name: assembled() for name, assembled in self._curvatures.items()}
        force = self._nodal(loads)
        if self._turns:
            torques = (psi.conj() * self._force + self._psi.conj() * force).imag
            force = force - 1j * turns * self._force
        if self.has_A and not self._profiles:
            loads["A"] += self.field_energy.linearized(A)
        return self._pulled_back(loads, force, torques)

    def rough_curvature(self, curvature: Operator) -> Operator:
        """Return a `curvature` that may err a little, as Newton's method allows, and is quicker."""

        def rough(direction: np.ndarray) -> np.ndarray:
            self.field_energy.tolerance = magnetic.ROUGH
            try:
                return curvature(direction)
            finally:
                self.field_energy.tolerance = magnetic.EXACT

        return rough

    def residual(self, gradient: np.ndarray, enough: float = math.inf) -> float:
        """Return the root mean square of the forces. A's is smoothed over a penetration depth.

        It may stop counting once it exceeds `enough`.
        """
        coordinates, parts = self.coordinates, self.coordinates.parts
        rates = gradient / coordinates.masses
        if self.has_A:
            rates[parts["A"]] = 0
            if coordinates.dot(rates, gradient) <= enough**2 * coordinates.volume:
                rates[parts["A"]] = self.field_energy.inverse(np.array(gradient[parts["A"]]))
        return math.sqrt(abs(coordinates.dot(rates, gradient)) / coordinates.volume)

    def store(self, x: np.ndarray) -> None:
        """Write the state at the coordinates x into the discretization's new level."""
        values = self.coordinates.values(x)
        self.discretization.set_time(self.time)
        for name, field in self.discretization.fields(self.discretization.new).items():
            vectors.write(field, values[name])
        self.field_energy.store(
            x[self.coordinates.parts["A"]] if self._profiles else values.get("A")
        )
