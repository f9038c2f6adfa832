"""Composes a time step from a scheme, surroundings, a basis, terminals and further processes."""

import math
import statistics
from collections import namedtuple
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np
import ufl
from firedrake import Constant, Function, TestFunction
from firedrake.functionspaceimpl import WithGeometry
from ufl.core.expr import Expr

from tdgl import compatibility
from tdgl.discretization.basis import BASES, FieldFreeBasis, PlainBasis
from tdgl.discretization.boundary_data import BoundaryData
from tdgl.discretization.cell_fields import CellProjection
from tdgl.discretization.noise import PatchNoise
from tdgl.discretization.processes import ProcessTerms
from tdgl.discretization.terminals import CircuitBias, CurrentBias
from tdgl.errors import InputError, SolverError
from tdgl.inputs.evaluation import Sites
from tdgl.inputs.sources import Sources
from tdgl.meshes.spaces import function_space
from tdgl.model.problem import Problem
from tdgl.model.state import State
from tdgl.model.symbols import is_zero
from tdgl.physics.terms import density
from tdgl.schemes import class_of
from tdgl.schemes.checking import check_form
from tdgl.schemes.interface import BaseScheme, Step, TimeLevel
from tdgl.settings.options import Options
from tdgl.solvers import vectors
from tdgl.solvers.choice import make_solver
from tdgl.solvers.system import FixedNodes, LinearSystem

# A named tuple with an entry for each unknown, in the order in which a step solves for them.
Unknowns = Any
# The preconditioner of A's system puts this in the place of |ψ|². It changes no result.
TYPICAL_DENSITY = 0.7


def discretize(problem: Problem, options: Options) -> "Discretization":
    """Return the discretization of a problem, with options that the planner has resolved."""
    return (compatibility.replaced_scheme(problem, options) or Discretization)(problem, options)


class Discretization:
    """A problem's unknowns at three time levels, and the systems of a linearly implicit step.

    The time derivative is `rate` × (`new` − `past`), and nonlinear coefficients are taken at
    `lagged`. A time method fills those, and calls `begin_step` and `solve`. The unknowns are the
    charged fields, the scheme's `potential`, the processes' other fields and the terminals' own.

    With leads, the slow unknowns' derivatives lose `relief` × (`new` − `lagged`). Those are a
    circuit's, the processes' other fields, and with γ that of |ψ|. It is 0 in an ordinary step.
    """

    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem, self.options, self.mesh = problem, options, problem.mesh
        self.charged, self.rate, self._time = problem.equations.charged, Constant(1.0), 0.0
        self.relief = Constant(0.0)
        self._relief = self.relief if problem.terminals.has_leads else 0
        self.psi_nodes = Sites(self.mesh, "CG", options.psi_degree)
        self.scheme = scheme = self._make_scheme(class_of(options))
        self.omega, self._boundary_data = scheme.omega(problem.omega), BoundaryData(problem, scheme)
        self.sources, self.dx = scheme.sources, scheme.sources.dx
        integrable = problem.parameters.integrable(options.psi_degree + 1)
        self.sources.interpolants += integrable.values()
        self.data = {key: datum.expression for key, datum in integrable.items()}
        self.terminals = CurrentBias(problem.sample)
        if problem.network:
            self.terminals = CircuitBias(problem.sample, problem.network, problem.section)

        shapes = {name: problem.equations.symbols[name].ufl_shape for name in problem.field_names}
        fields = {name: self.lagrange(shape) for name, shape in shapes.items()}
        spaces = {name: fields[name] for name in self.charged}
        spaces |= {"potential": scheme.potential_space()} | fields | self.terminals.spaces()
        unknowns = cast(Any, namedtuple)("Unknowns", spaces)
        self.new, self.past, self.lagged = (
            unknowns(*map(Function, spaces.values())) for _ in range(3)
        )
        self.terminals.attach(scheme, self.new, self.past, self.lagged, self.relief)
        self.basis = self._make_basis(spaces["psi"])
        self._constrain(fields)

        self._noise, self._lumped_noise = self._make_noise(), 0.0
        self._noises = self._noise.fields if self._noise else {}
        self._cell_fields = {
            key: Function(function_space(self.mesh, "DG", options.psi_degree, term.ufl_shape))
            for key, (term, _) in problem.equations.cell_fields.items()
        }
        data = self.data | self._cell_fields
        self._terms = ProcessTerms(problem.equations, scheme, data, self._noises, self._relief)
        self.step = scheme.step = self._make_step()
        systems = {
            name: self._potential_system() if name == "potential" else self._system(name)
            for name in spaces
            if name == "potential" or name in fields
        }
        self.systems = cast(Any, namedtuple)("Systems", systems)(**systems)

    # The parts

    def _make_scheme(self, kind: type[BaseScheme]) -> BaseScheme:
        options = self.options
        dx = ufl.dx(self.mesh, degree=kind.quadrature_degree(options, self.problem.dimension))
        sources = Sources(self.mesh, dx, options.order, options.data == "interpolated")
        return kind(options, self.problem.environment, sources)

    def lagrange(self, shape: tuple[int, ...]) -> WithGeometry:
        """Return the Lagrange space of ψ's degree, for a field of that shape."""
        return function_space(self.mesh, "CG", self.options.psi_degree, shape)

    def _make_basis(self, space: WithGeometry) -> PlainBasis:
        problem, solves_for_A = self.problem, self.scheme.solves_for_A
        is_field_free = problem.is_field_free and not solves_for_A
        # ψ turns in time with the electric potential, unless a source drives it.
        # Each cell's turning frame is its own, so a method that goes on from a midpoint has none.
        is_turning = solves_for_A and self.options.method != "crank-nicolson"
        turning = self.omega if is_turning and not problem.psi_source.terms else 0
        kind = FieldFreeBasis if is_field_free else BASES[self.options.basis]
        return kind(space, problem.kappa, turning)

    def _constrain(self, spaces: Mapping[str, WithGeometry]) -> None:
        """Find the nodes of each field that vanish on contacts, and those that follow a seam."""
        problem, self._zeros, self.seams = self.problem, {}, {}
        for name, space in spaces.items():
            if problem.equations.unknowns[name].vanishes_on_contacts and problem.terminals.names:
                self._zeros[name] = problem.terminals.nodes(space)
            elif name in self.charged and problem.terminals.names:
                self._zeros[name] = problem.terminals.normal_nodes(space)
            if seams := problem.environment.seams(space, name in self.charged):
                self.seams[name] = seams

    def _make_noise(self) -> PatchNoise | None:
        problem, noise = self.problem, self.problem.noise
        if not noise:
            return None
        side, shapes = noise.cutoff or 1 / problem.kappa, problem.equations.vocabulary.noises
        return PatchNoise(problem.layout, self.options.psi_degree, side, noise.seed, shapes)

    def _make_step(self) -> Step:
        problem, symbols = self.problem, self.problem.equations.symbols
        values, ranges = problem.equations.vocabulary.values, problem.ranges
        new, past, lagged = map(self._time_level, (self.new, self.past, self.lagged))
        mass = problem.mass.expression if "mass" in symbols else ufl.as_ufl(1)
        typical = math.prod(statistics.geometric_mean(ranges[n]) for n in ("mass", "conductivity"))
        is_sequential = self.options.coupling == "sequential" or not self.scheme.solves_for_A
        return Step(
            new=new,
            past=past,
            lagged=lagged,
            coupled=new if is_sequential else lagged,
            rate=self.rate,
            basis=self.basis,
            dx=self.dx,
            kappa=values["kappa"],
            eta=values["eta"] / ufl.sqrt(1 + values["gamma"] ** 2 * density(lagged.psi)),
            gauge=Constant(self.omega),
            epsilon=self.data["epsilon"],
            inverse_mass=ufl.diag(ufl.as_vector([1 / m for m in mass]))
            if mass.ufl_shape
            else 1 / mass,
            thickness=1 if problem.thickness.is_uniform else problem.thickness.expression,
            resistivity=1 / problem.conductivity.expression if "conductivity" in symbols else 1,
            typical_screening=TYPICAL_DENSITY / typical,
            A_source=problem.A_source.terms,
            added_A_terms=self._terms.for_A,
            added_current=self._terms.current,
            inflows=self.terminals.inflows,
        )

    def _time_level(self, unknowns: Unknowns) -> TimeLevel:
        fields = self.fields(unknowns)
        fields |= {name: self.basis.local_copy(fields[name]) for name in self.charged}
        return TimeLevel(fields["psi"], self.A(unknowns), unknowns.potential, fields)

    def _potential_system(self) -> LinearSystem:
        system = self.scheme.potential_system()
        if not (self.scheme.is_built_in or system.is_fixed):
            check_form(self.scheme, system.residual, system.unknown, self.problem)
        return system

    def _system(self, name: str) -> LinearSystem:
        """Return the linear system of ψ, or of a process's unknown."""
        problem, equations, step = self.problem, self.problem.equations, self.step
        local, load, diffusivity = step.new.fields[name], cast(tuple, ()), math.inf
        test = TestFunction(local.function_space())
        if name == "psi":
            residual = self.scheme.psi_equation(local, test, step)
            if not self.scheme.is_built_in:
                check_form(self.scheme, residual, local, problem)
            residual += self._terms.for_psi(test)
            source_test, degree = step.thickness * self.basis.true(test), self.options.psi_degree
            load = self.sources.load(problem.psi_source.terms, source_test, degree)
            load += self._boundary_data.psi_load(source_test)
            friction = problem.kappa**2 * problem.eta * problem.ranges["mass"][0]
            diffusivity = (1 + problem.gamma**2) ** 0.5 / friction
        else:
            residual = self._terms.for_unknown(name, test)
        if local not in residual.coefficients():
            raise InputError(
                f"the unknown {name} has no equation; give it an energy or a relaxation"
            )
        if has_leads := name in self.charged and problem.terminals.has_leads:
            residual += self._terms.for_leads(name, test, problem.terminals.on_leads)
        # A user's form for ψ need not be linear over ℂ.
        is_known = name != "psi" or self.scheme.is_built_in
        system = LinearSystem(
            "ψ" if name == "psi" else name,
            getattr(self.new, name),
            residual,
            load,
            self.rate,
            self.conditions(name),
            is_complex=is_known
            and not has_leads
            and name in self.charged
            and equations.is_complex_linear(name),
            is_oriented=bool(has_leads or (name in self.charged and equations.is_oriented(name))),
            is_near_symmetric=is_known and (name in self.charged or not local.ufl_shape),
            may_regrow=name in self.charged and not problem.psi_source.terms,
            diffusivity=diffusivity,
            ties=self.seams.get(name),
            relief=self.relief
            if name not in self.charged or (name == "psi" and problem.gamma)
            else None,
        )
        return self.basis.adapted(system, local) if name in self.charged else system

    def conditions(self, name: str) -> tuple[FixedNodes, ...]:
        """Return the Dirichlet conditions of ψ, or of a process's unknown."""
        space = getattr(self.new, name).function_space()
        return (FixedNodes(space, self._zeros[name]),) if name in self._zeros else ()

    @cached_property
    def solvers(self) -> Unknowns:
        solvers = (make_solver(system, self.options) for system in self.systems)
        return cast(Any, namedtuple)("Solvers", self.new._fields[: len(self.systems)])(*solvers)

    @cached_property
    def _projections(self) -> list[CellProjection]:
        return [
            CellProjection(self._cell_fields[key], self._terms.for_cell_field(term), self.dx, time)
            for key, (term, time) in self.problem.equations.cell_fields.items()
        ]

    # The fields

    def A(self, level: Unknowns) -> Function:
        return self.scheme.A(level.potential)

    def fields(self, level: Unknowns) -> dict[str, Function]:
        """Return a level's ψ and the processes' unknowns, by name."""
        return {name: getattr(level, name) for name in self.problem.field_names}

    def extras(self) -> dict[str, Function]:
        """Return all that the new level's state holds beside ψ and the electromagnetic fields."""
        shapes = self.problem.equations.vocabulary.noises
        currents = {name: field for name, field in self._noises.items() if shapes[name] == "vector"}
        unknowns = {name: getattr(self.new, name) for name in self.problem.unknowns}
        return unknowns | currents | self._cell_fields | self.terminals.fields()

    def error_weights(self) -> Unknowns:
        """Return, for each unknown, weights w that make |w x| its L² norm."""
        each = (
            self.scheme.error_weights()
            if name == "potential"
            else vectors.norm_weights(unknown.function_space())
            for name, unknown in self.new._asdict().items()
        )
        return self.new._make(each)

    def slaved_coefficients(self, name: str) -> Any:
        """Mark those coefficients of an unknown whose equations have no time derivative."""
        if name == "potential":
            return self.scheme.slaved_coefficients()
        return name != "psi" and is_zero(self.problem.equations.friction(name))

    def error_scales(self) -> dict[str, tuple[float, ...]]:
        return self.terminals.error_scales(self._time)

    # One step

    def set_time(self, time: float) -> None:
        """Bring the data, and the boundary values of the new level, to that time."""
        self.problem.time.assign(time)
        self._time = time
        self.sources.update()
        self.impose_constraints()
        self.scheme.impose(time)
        self._boundary_data.impose()

    def impose_constraints(self) -> None:
        """Make the new level's fields vanish on contacts, and agree across seams."""
        for field, entries in self._zero_entries:
            field.array[entries] = 0
            field.changed()
        for name, seams in self.seams.items():
            field = getattr(self.new, name)
            vectors.write(field, seams.spread(vectors.read(field)))

    @cached_property
    def _zero_entries(self) -> list[tuple[vectors.Coefficients, np.ndarray]]:
        fields = {name: getattr(self.new, name) for name in self._zeros}
        return [
            (vectors.Coefficients(u), vectors.fixed_indices(u.function_space(), self.conditions(n)))
            for n, u in fields.items()
        ]

    def begin_step(
        self,
        levels: Mapping[str, Sequence[np.ndarray]],
        times: Sequence[float],
        past: Sequence[float],
        lagged: Sequence[float],
    ) -> None:
        """Adapt the basis to the lagged A, and express the charged fields' history in it.

        `levels` has each charged field at the earlier `times`, which `past` and `lagged` weigh.
        """
        step, ages = self.step, [self._time - time for time in times]
        self._age = ages[0]
        self.basis.follow(step.lagged.A)
        for name, values in levels.items():
            sums = (past, step.past.fields[name]), (lagged, step.lagged.fields[name])
            self.basis.combine(values, ages, *sums)
        if self._noise:
            number = self._noise.draw(self._time, ages[0], self.basis.wave_numbers())
            self._lumped_noise = math.sqrt(self.problem.noise.temperature) * number
        self.scheme.begin_step(past, times)

    def solve(self, time: float) -> list[np.ndarray]:
        """Solve each system in turn, and return the new values of all unknowns."""
        solutions, step = [], self.step
        is_seen_later = step.coupled is step.new or len(self.systems) > 2 or self._cell_fields
        for name, solver in zip(self.solvers._fields, self.solvers, strict=True):
            try:
                if name == "potential":
                    solutions.append(self.terminals.solve(solver, time, self._lumped_noise))
                    for measure in self._projections:
                        measure(self._age)
                else:
                    solutions.append(solver.solve(time))
            except SolverError as error:
                raise SolverError(
                    f"the solve for {solver.system.name} failed at t = {time:.6g}: {error}; "
                    "check the data, or try a smaller step"
                ) from None
            if name in self.charged and is_seen_later:
                self.basis.localize(getattr(self.new, name), step.new.fields[name])
        return solutions + [vectors.read(unknown) for unknown in self.new[len(solutions) :]]

    def follow_field(self) -> None:
        """Give the new level the currents that go with its ψ and A, and unscreened, its A too."""
        equations, step = self.problem.equations, self.step

        def electric_field(current: Expr) -> Expr:
            self.localize()
            fields = {**step.new.fields, "A": self.basis.potential(step.new.A), "current": current}
            return equations.at(equations.electric_field, fields | self.basis.gauge)

        self.scheme.follow_field(electric_field)
        if self.systems[len(self.charged)].is_fixed:  # It has no memory, so ψ alone decides it.
            self.localize()
            for name in self.problem.unknowns:
                step.lagged.fields[name].assign(step.new.fields[name])
            self.solvers.potential.solve(self._time)

    def localize(self) -> None:
        """Adapt the basis to the new level's A, and express the new level in it."""
        self.basis.follow(self.step.new.A)
        for name in self.charged:
            self.basis.localize(getattr(self.new, name), self.step.new.fields[name])

    # States

    def set_state(self, state: State) -> None:
        """Put a state into the new level. ψ keeps its nodal values, whichever basis it had."""
        now = self.problem.time.values()[0]
        self.problem.time.assign(state.time)  # A scheme may need that time's data.
        self.scheme.restore(state)
        self.problem.time.assign(now)
        for name, field in ({"psi": self.new.psi} | self.extras()).items():
            field.interpolate(state[name])

    def state(self, time: float) -> State:
        """Return a copy of the new level."""
        own = self.scheme.own_fields(time) | self.extras()
        own |= {"psi": self.new.psi, "A": self.A(self.new)}
        fields = {name: vectors.copy_of(field, name) for name, field in own.items()}
        sigma, gauges = self.scheme.copy_of_sigma(), self.basis.gauges
        common: dict[str, Any] = {"omega": self.omega, "charged": self.charged}
        return State(time, fields["psi"], fields["A"], sigma, gauges, **common).with_fields(fields)
