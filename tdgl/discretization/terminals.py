"""The contacts in a time step: fed with given currents, or through a lumped circuit."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from firedrake import (
    Constant,
    Function,
    FunctionSpace,
    TestFunction,
    TrialFunction,
    VectorFunctionSpace,
    assemble,
    solve,
)
from ufl.core.expr import Expr

from tdgl.errors import SolverError
from tdgl.model.state import LUMPED, uniform_values
from tdgl.physics.process import Network
from tdgl.samples.sample import Sample
from tdgl.schemes.interface import BaseScheme
from tdgl.solvers import vectors
from tdgl.solvers.choice import Solver
from tdgl.solvers.definite import SMALL_MASS
from tdgl.solvers.inverses import MUMPS_CHOLESKY
from tdgl.support.parallel import summed
from tdgl.surroundings.rims import Rims

# A response that was found for an earlier ψ errs by less than this share, as a rule.
STALENESS = 0.1
ROUNDS_A_RESPONSE, MOST_ROUNDS = 4, 20


class CurrentBias:
    """Terminals that carry the currents that the user gave. A sample may have none."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self.terminals = sample, sample.terminals

    def spaces(self) -> dict[str, Any]:
        """Return the spaces of the terminals' own unknowns, by name."""
        return {}

    def attach(
        self, scheme: BaseScheme, new: Any, past: Any, lagged: Any, relief: Constant
    ) -> None:
        """Take the scheme, the levels of unknowns and a step's relief, once they exist."""

    def fields(self) -> dict[str, Function]:
        """Return what a state must hold of the terminals."""
        return {}

    def inflows(self, time: float) -> np.ndarray:
        """Return the current that enters each contact."""
        return self.terminals.at(time)

    def settle(self) -> None:
        """Give the terminals' own unknowns their steady values at t = 0, for no voltage."""

    def solve(self, solver: Solver, time: float, noise: float) -> np.ndarray:
        """Return the solution of the electromagnetic system, and set the terminals' unknowns.

        `noise` is white, with the variance of a unit resistor's current.
        """
        return solver.solve(time)

    def error_scales(self, time: float) -> dict[str, tuple[float, ...]]:
        """Return the sizes against which the terminals' unknowns count their errors."""
        return {}


class CircuitBias(CurrentBias):
    """Terminals behind a lumped circuit, which is solved together with the device.

    With ψ known, the device is linear: its voltage is V₀ + Z I. So one solve with a guess of I, and
    the stored response to a unit current, give the fields for the I that the network asks for.
    """

    def __init__(self, sample: Sample, network: Network, section: float) -> None:
        super().__init__(sample)
        self._network, self._section = network, section
        self._response, self._impedance, self._rate = np.zeros(0), 0.0, math.inf

    def spaces(self) -> dict[str, Any]:
        count = len(self._network.variables)
        return {"lumped": VectorFunctionSpace(self.sample.mesh, "DG", 0, dim=count)}

    def attach(
        self, scheme: BaseScheme, new: Any, past: Any, lagged: Any, relief: Constant
    ) -> None:
        self._scheme, self._new, self._past = scheme, new.lumped, past.lumped
        self._lagged, self._relief = lagged.lumped, relief.dat.data_ro

    def fields(self) -> dict[str, Function]:
        return {LUMPED: self._new}

    def inflows(self, time: float) -> np.ndarray:
        return uniform_values(self._new)[0] * np.array([1.0, -1.0])

    def error_scales(self, time: float) -> dict[str, tuple[float, ...]]:
        bias = min(max(abs(self.terminals.at(time)[0]), self._section / 100), self._section)
        return {"lumped": self._network.sizes(bias, self._section)}

    def settle(self) -> None:
        self._new.dat.data_wo[:] = self._balanced(0.0, 0, 0, 0)

    def solve(self, solver: Solver, time: float, noise: float) -> np.ndarray:
        is_exact, step_rate = solver.system.is_fixed, self._scheme.step.rate.values()[0]
        rate = 1 if is_exact else step_rate
        for count in range(1, MOST_ROUNDS):
            fields, guess = solver.solve(time), uniform_values(self._new)[0]
            voltage = self._voltage(fields)
            if abs(rate / self._rate - 1) > STALENESS or not count % ROUNDS_A_RESPONSE:
                self._rate = rate
                self._find_response(solver, time, fields, voltage)
            values = self._balanced(time, step_rate, voltage - self._impedance * guess, noise)
            self._new.dat.data_wo[:] = values
            fields = fields + (values[0] - guess) * self._response
            vectors.write(solver.system.unknown, fields)
            allowed = self._scheme.options.solver_tolerance * max(abs(values[0]), self._section)
            if is_exact or STALENESS * abs(values[0] - guess) <= allowed:
                return fields
            self._scheme.impose(time)  # A body's unknowns do not hold its wires' current.
        raise SolverError("the device and its circuit do not agree on a current")

    def _find_response(self, solver: Solver, time: float, fields: np.ndarray, V: float) -> None:
        self._new.dat.data[:, 0] += self._section
        self._scheme.impose(time)
        raised = solver.solve(time)
        self._response = (raised - fields) / self._section
        self._impedance = (self._voltage(raised) - V) / self._section

    def _balanced(self, time: float, rate: float, open_voltage: float, noise: float) -> np.ndarray:
        """Return the network's variables for a device whose voltage is open_voltage + Z I."""
        past = np.array(uniform_values(self._past))
        # A column of values for each unit vector, and one for 0.
        values = np.eye(len(past), len(past) + 1)
        voltages = open_voltage + self._impedance * values[0]
        bias, rates = self.terminals.at(time)[0], rate * (values - past[:, None])
        if relief := self._relief.item():
            rates -= relief * (values - np.array(uniform_values(self._lagged))[:, None])
        found = np.array(self._network.balances(values, rates, bias, voltages, noise))
        try:
            return np.linalg.solve(found[:, -1:] - found[:, :-1], found[:, -1])
        except np.linalg.LinAlgError:
            raise SolverError("the circuit's equations have no single solution") from None

    def _voltage(self, potential: np.ndarray) -> float:
        """Return ∫ E · J₁ for the normal state's unit current J₁, from the new level's solution."""
        voltage = self._mean_phi_across @ potential
        if (A_rate := self._scheme.A_rate()) is not None:
            voltage -= self._unit_current @ A_rate
        return float(summed(self.sample.mesh.comm, voltage))

    @cached_property
    def _mean_phi_across(self) -> np.ndarray:
        test = TestFunction(self._scheme.step.new.potential.function_space())
        across = self.terminals.density(0) - self.terminals.density(1)
        form = across * self._scheme.electric_potential(test) * ufl.ds(self.sample.mesh)
        return vectors.read(assemble(form))

    @cached_property
    def _unit_current(self) -> np.ndarray:
        step = self._scheme.step
        J = self._from_stream() if self.sample.layout.dimension == 2 else self._from_potential()
        v = TestFunction(step.new.A.function_space().collapse())
        return vectors.read(assemble(ufl.inner(J, v) * step.dx))

    def _from_stream(self) -> Expr:
        scheme, step, sample = self._scheme, self._scheme.step, self.sample
        Q = FunctionSpace(sample.mesh, "CG", scheme.options.order + 1)
        s = Rims(sample, scheme.surroundings.applied_field, Q).stream_function(
            step.dx,
            lambda chi: Constant(0) * chi * step.dx,
            step.resistivity / sample.thickness.expression,
            currents=np.array([1.0, -1.0]),
        )
        return ufl.curl(s)

    def _from_potential(self) -> Expr:
        step, mesh = self._scheme.step, self.sample.mesh
        space = FunctionSpace(mesh, "CG", self._scheme.options.psi_degree)
        phi, u, q = Function(space), TrialFunction(space), TestFunction(space)
        mass = Constant(SMALL_MASS / self.sample.size**2)
        ohm = (ufl.inner(ufl.grad(u), ufl.grad(q)) / step.resistivity + mass * u * q) * step.dx
        across = self.terminals.density(0) - self.terminals.density(1)
        solve(ohm == across * q * ufl.ds(mesh), phi, solver_parameters=MUMPS_CHOLESKY)
        return -ufl.grad(phi) / step.resistivity
