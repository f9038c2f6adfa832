"""Half the energy, as a function of the coordinates, with its exact first and second derivatives.

Its gradient is so the force of the time-dependent equations. The forms see ψ̃ and A − A_K, in each
cell's own gauge. Both depend on A through A_K, and the chain rule follows that.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from firedrake import Function, FunctionSpace, TestFunction, TrialFunction, derivative
from firedrake.petsc import PETSc
from ufl.algorithms import expand_derivatives

from tdgl.schemes.basis import CovariantBasis
from tdgl.solvers import matrices, vectors
from tdgl.solvers.assembly import RepeatedAssembly
from tdgl.statics.coordinates import Coordinates
from tdgl.statics.magnets import AppliedPotential, Screening
from tdgl.support.parallel import summed


class Landscape:
    """Call it for the value and the gradient. `curvature` is then for that point."""

    def __init__(self, scheme: Any, time: float) -> None:
        self.scheme, self.problem, self.time = scheme, scheme.problem, time
        problem, self.comm = self.problem, scheme.mesh.comm
        self.has_A = problem.is_screened or bool(problem.cell)
        scheme.set_time(time)
        self.magnet: Any = (Screening if self.has_A else AppliedPotential)(scheme, time)
        self.coordinates = Coordinates(scheme, self.has_A)
        self.basis = basis = CovariantBasis(scheme.new.psi.function_space(), problem.kappa, 0)
        spaces = {"psi": basis.space, "A": scheme.A(scheme.new).function_space().collapse()}
        spaces |= {name: u.function_space() for name, u in scheme.others(scheme.new).items()}
        self.local = {name: Function(space) for name, space in spaces.items()}
        self._follows_A = scheme.basis.follows_A
        self._turns = self._follows_A and self.has_A

        fields = scheme.data() | self.local | {"A": self.local["A"] - basis.A_K}
        self.fields, equations, d = fields, problem.equations, problem.thickness.expression
        inside = d * equations.at(equations.matter_energy, fields) / 2
        coats = sum(equations.surface_energies.values(), ufl.zero())
        outside, ds = d * equations.at(coats, fields) / 2, ufl.ds(metadata=scheme.dx.metadata())
        energy = inside * scheme.dx + outside * ds(scheme.mesh)
        in_cell = TestFunction(FunctionSpace(scheme.mesh, "DG", 0))
        self._energies = RepeatedAssembly(
            in_cell * inside * scheme.dx + in_cell * outside * ds(scheme.mesh)
        )

        varied = {name: self.local[name] for name in self.coordinates.fields}
        varied |= {"A_K": basis.A_K} if self._turns else {}
        self._varied = varied
        self.forces = {
            name: expand_derivatives(derivative(energy, u)) for name, u in varied.items()
        }
        self.changes = {name: Function(u.function_space()) for name, u in varied.items()}
        self._forces = {name: RepeatedAssembly(form) for name, form in self.forces.items()}

    @cached_property
    def _centres(self) -> tuple[Any, Any]:
        """From A to A_K, and the transpose."""
        A, in_cell = (
            TrialFunction(self.local["A"].function_space()),
            TestFunction(self.basis.A_K.function_space()),
        )
        matrix = matrices.integral(ufl.dot(A, in_cell) / ufl.CellVolume(self.scheme.mesh), 1)
        return vectors.product(matrix), vectors.product(matrix.transpose(PETSc.Mat()))

    def set_field(self, direction: Any, strength: float) -> None:
        """For a landscape that was made with the uniform field `direction`."""
        self.problem.retune(np.multiply(direction, strength).tolist())
        self.magnet.strength = strength

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        values, basis = self.coordinates.values(x), self.basis
        A = values["A"] if self.has_A else self.magnet.values
        if self._follows_A:
            basis.set_potentials(self._centres[0](A).reshape(-1, self.problem.dimension))
        self._psi = basis.embedding.expand(values["psi"])
        for name, array in (values | {"psi": self._psi.view(float).ravel(), "A": A}).items():
            vectors.write(self.local[name], array)
        loads = {name: assembled() for name, assembled in self._forces.items()}
        value, self._force = summed(self.comm, self._energies().sum()), self._nodal(loads["psi"])
        if self.has_A:
            magnetic, load = self.magnet(A)
            value, loads["A"] = value + magnetic, loads["A"] + load
        torques = (self._psi.conj() * self._force).imag if self._turns else None
        return value, self._pulled_back(loads, torques)

    def _nodal(self, load: np.ndarray) -> np.ndarray:
        return load.view(complex).reshape(self._psi.shape)

    def _pulled_back(self, loads: dict[str, np.ndarray], torques: np.ndarray | None) -> np.ndarray:
        """`torques` are the derivatives in the phases of ψ̃'s nodes."""
        loads["psi"] = self.basis.embedding.reduce(loads["psi"])
        if torques is not None:
            in_cells = loads.pop("A_K") + np.einsum("xcn,cn->cx", self.basis.arms, torques).ravel()
            loads["A"] += self._centres[1](in_cells)
        return self.coordinates.gathered(loads)

    def second_variation(self, name: str, *along: str) -> ufl.Form:
        """Of one force, for the `changes` of the named fields."""
        each = (derivative(self.forces[name], self._varied[n], self.changes[n]) for n in along)
        return expand_derivatives(sum(each))

    @cached_property
    def _curvatures(self) -> dict[str, RepeatedAssembly]:
        return {n: RepeatedAssembly(self.second_variation(n, *self._varied)) for n in self._varied}

    def expose_change(self, direction: np.ndarray) -> dict[str, np.ndarray]:
        """As `changes`, in the basis as it stands."""
        changes = self.coordinates.changes(direction)
        changes["psi"] = self.basis.embedding.expand(changes["psi"]).view(float).ravel()
        for name, array in changes.items():
            vectors.write(self.changes[name], array)
        return changes

    def curvature(self, direction: np.ndarray) -> np.ndarray:
        """The Hessian times a direction."""
        changes, torques = self.expose_change(direction), None
        if self._turns:
            vectors.write(self.changes["A_K"], A_K := self._centres[0](changes["A"]))
            turns = np.einsum("xcn,cx->cn", self.basis.arms, A_K.reshape(len(self._psi), -1))
            psi = self._nodal(changes["psi"]) + 1j * turns * self._psi
            vectors.write(self.changes["psi"], psi.view(float).ravel())
        loads = {name: assembled() for name, assembled in self._curvatures.items()}
        if self._turns:
            force = self._nodal(loads["psi"])
            torques = (psi.conj() * self._force + self._psi.conj() * force).imag
            loads["psi"] = force - 1j * turns * self._force
        if self.has_A:
            loads["A"] += self.magnet.linearized(changes["A"])
        return self._pulled_back(loads, torques)

    def residual(self, gradient: np.ndarray, enough: float = math.inf) -> float:
        """The root mean square of the forces. A's is smoothed over a penetration depth.

        It may stop counting once it exceeds `enough`.
        """
        coordinates, parts = self.coordinates, self.coordinates.parts
        rates = gradient / coordinates.masses
        if self.has_A:
            rates[parts["A"]] = 0
            if coordinates.dot(rates, gradient) <= enough**2 * coordinates.volume:
                rates[parts["A"]] = self.magnet.inverse(np.array(gradient[parts["A"]]))
        return math.sqrt(abs(coordinates.dot(rates, gradient)) / coordinates.volume)

    def store(self, x: np.ndarray) -> None:
        """Into the scheme's new level."""
        values = self.coordinates.values(x)
        self.scheme.set_time(self.time)
        for name, field in self.coordinates.fields.items():
            vectors.write(field, values[name])
        self.magnet.store(values.get("A"))
