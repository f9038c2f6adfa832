"""The search for a state at rest, from a problem's initial state or from an earlier run."""

import math
import sys
import warnings
from array import array
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from firedrake import Constant, Function, FunctionSpace

from tdgl.discretization.composition import Discretization, discretize
from tdgl.discretization.starting import set_initial_state, to_coulomb_gauge
from tdgl.errors import InputError, ResolutionWarning
from tdgl.meshes.arrays import cell_count
from tdgl.model.problem import Problem
from tdgl.observables import resolution
from tdgl.observables.coarseness import CoarseMeshDetector
from tdgl.observables.integrals import Observer
from tdgl.observables.probes import carry
from tdgl.planning.plans import plan_at_rest
from tdgl.planning.resolving import static_options
from tdgl.runs.controls import Control, FieldControl, with_currents
from tdgl.settings import Settings
from tdgl.solvers import eigen, vectors
from tdgl.statics.energy import EnergyFunctional
from tdgl.statics.minima import minimum, polished
from tdgl.statics.ramps import biased_gently, check_superconducting
from tdgl.statics.requirements import check_energy, check_leads
from tdgl.statics.slips import Resistive
from tdgl.statics.spectra import FINE, Spectrum, StaticSolvers
from tdgl.storage.record import Frame, History, Position, Record
from tdgl.support.checks import present
from tdgl.support.parallel import largest, summed
from tdgl.support.progress import Progress

PLAIN = {"sweep": None, "refine": None, "scan": None}
# A state with a larger residual is too far from rest to have modes.
AT_REST = 1e-3
MOST_MODE_ERROR = 0.03


class StaticSearch:
    """A problem's energy on its planned mesh, with the solvers for it.

    source: a problem, or the record of a run whose last state is the start.
    options: as the user names them, or whole settings. A record keeps its own if there are none.
    on: the record's problem on another mesh, to which its state is carried.
    control, last: for a branch, its parameter and the value at which it ends.
    axis, strongest: the same two for a branch in the applied field.
    has_leads: whether the supercurrent crosses the contacts. It does anyway if they carry one.
    probe: the direction of a weak field that is to be added to the applied one.
    is_frozen: whether a problem's data may change in time, and count as they are at t = 0.
    """

    def __init__(
        self,
        source: Problem | Record,
        options: dict[str, Any] | Settings,
        progress: bool,
        axis: Any = None,
        strongest: float = 0,
        on: Problem | None = None,
        *,
        control: Control | None = None,
        last: float | None = None,
        has_leads: bool = False,
        probe: Any = None,
        is_frozen: bool = False,
    ) -> None:
        self._earlier = earlier = source if isinstance(source, Record) else None
        problem = on or (source.problem if isinstance(source, Record) else source)
        self.check(problem, is_frozen or bool(earlier))
        self.comm, self.time = problem.mesh.comm, earlier.state.time if earlier else 0.0
        if axis is not None:
            direction = axis if problem.dimension == 3 else None
            control, last = FieldControl(problem, self.time, direction), strongest
        self.is_shown, self.control = progress and self.comm.rank == 0, control
        self.currents = problem.terminals.at(self.time)
        has_leads |= bool(self.currents.any() or (control and control.needs_leads))
        self.has_leads = has_leads or bool(earlier and earlier.history.position.has_leads)
        if self.has_leads:
            check_leads(problem, is_field_changed=bool(probe or (control and control.axis)))
        if earlier:
            earlier.check_whole()
            options = options or earlier.settings
        if isinstance(options, Settings):
            self.settings = options.changed(PLAIN | {"end": self.time or 1})
        else:
            ends = (control.first, last) if control and last is not None else ()
            extremes = [problem.replace(**control.changes(problem, x)) for x in ends if control]
            problem, self.settings = plan_at_rest(
                problem, present(options), self.time, extremes=extremes
            )
            if self.is_shown and self.settings.choice:
                print(self.settings.choice.without_steps, file=sys.stderr)
            resolution.check_before(problem, self.settings.options, False)
        self.problem, choice = problem, self.settings.choice
        self.choice = choice.without_steps if choice else None
        changes = control.adjustable(problem) if control else {}
        if self.has_leads:
            currents = map(Constant, self.currents)
            changes["contacts"] = with_currents(problem, currents, normal=False, lead=False)
        self.discretization = self._discretized(changes)
        self.probe = probe and self._discretized(changes | {"applied_field": probe})
        functional = EnergyFunctional(self.discretization, self.time, self.has_leads, self.probe)
        self.solvers = StaticSolvers(functional)
        if control:
            self.set(control.first)

    def _discretized(self, changes: dict[str, Any]) -> Discretization:
        with warnings.catch_warnings(action="ignore"):  # The problem has given its own already.
            own = self.problem.replace(**changes) if changes else self.problem
        return discretize(own, static_options(self.settings.options, own))

    @staticmethod
    def check(problem: Problem, is_frozen: bool = True) -> None:
        """Refuse a problem that has no energy. A result's data are frozen at its time."""
        check_energy(problem, is_frozen)
        eigen.slepc()

    def set(self, value: float) -> None:
        """Give the control a value."""
        assert self.control
        self.control.set(self.solvers.functional, value)
        self._value = value

    def start(self, other: Record | None = None) -> np.ndarray:
        """Return the coordinates of the source's state, or of another one of the same sample."""
        discrete, earlier = self.discretization, other or self._earlier
        has_A, own_A = self.problem.environment.has_dynamic_A, discrete.A(discrete.new)
        A, has_even_phases = Function(own_A.function_space().collapse()), False
        if earlier:
            state, is_here = earlier.state, earlier.state.mesh is discrete.mesh
            for name, field in (discrete.fields(discrete.new) | {"A": A}).items():
                carry(state[name] if is_here else state.between_nodes(name), field)
            if has_A:
                vectors.write(own_A, vectors.read(A))
            has_our_gauge = is_here and earlier.is_static
            has_even_phases = is_here and earlier.history.position.has_leads
        else:
            set_initial_state(discrete)
            vectors.write(A, vectors.read(own_A))
            has_our_gauge = not (has_A and discrete.problem.A0.terms)
        # The first step takes any gradient out of A, so ψ must lose its share of the phase.
        if self.problem.environment.has_boundary and not has_our_gauge:
            to_coulomb_gauge(discrete, A, self.problem.size**2)
        discrete.set_time(self.time)
        if not self.has_leads:
            return self.solvers.coordinates.read()
        x = self.solvers.twists.read(has_even_phases)
        # A change of gauge does not leave the discrete A quite as it was.
        return polished(self.solvers, x, 1e-7) if has_even_phases and has_A else x

    def minimize(self, residual: float) -> Record:
        """Return the minimum downhill from the start, with forces below the residual."""
        with Progress("equilibrium", self.is_shown) as bar:

            def report(reached: float) -> None:
                bar.update(float(np.clip(math.log(reached + 1e-99) / math.log(residual), 0, 1)))

            return self.record(*self.relaxed(self.start(), residual, report))

    def relaxed(
        self, x: np.ndarray, residual: float, report: Callable[[float], None] = lambda _: None
    ) -> tuple[np.ndarray, float]:
        """Return the minimum downhill from x and its residual, or say why there is none."""
        try:
            found = minimum(self.solvers, x, residual, report)
        except Resistive:
            # A sudden current may switch a device that a gentle rise would not.
            found = minimum(self.solvers, biased_gently(self.solvers, x), residual, report)
        if self.has_leads:
            check_superconducting(self.solvers, found[0])
        return found

    def at_rest(self, what: str) -> np.ndarray:
        """Return the start, or refuse it unless it is at rest. `what` names that which needs it."""
        functional, x = self.solvers.functional, self.start()
        if (residual := functional.residual(functional(x)[1])) > AT_REST:
            raise InputError(
                f"{what} of a state at rest, and this one has a residual of "
                f"{residual:.2g}; call tdgl.equilibrium(result) first"
            )
        return x

    def spectrum(self, count: int) -> Spectrum:
        """Return the lowest decay rates and modes of the start, which must be at rest."""
        self._check_mode_count(count)
        solvers, x = self.solvers, self.at_rest("modes are those")
        constraints = solvers.symmetries.zero_mode_constraints(x, motions=False)
        solvers.preconditioner.refresh(0.003)
        with Progress("modes", self.is_shown) as bar, bar.part(0, 1):
            return solvers.spectrum(constraints, count, FINE)

    def _check_mode_count(self, count: int) -> None:
        coordinates, problem = self.solvers.coordinates, self.problem
        free = summed(self.comm, int((~coordinates.is_idle[coordinates.parts["psi"]]).sum()))
        if count >= free:
            raise InputError(f"psi has {free} unknowns on this mesh, too few for {count} modes")
        degree, cells = self.settings.options.psi_degree, cell_count(problem.mesh)
        error = resolution.mode_error(count, cells, degree, problem.dimension)
        if error > MOST_MODE_ERROR:
            self.warn(
                f"the mesh is too coarse for {count} modes, so the last may err by "
                f"{min(error, 1):.0%}; use {resolution.FINER}",
                ResolutionWarning,
            )

    def record(self, x: np.ndarray, residual: float | None, field: Any = None) -> Record:
        """Return the state x as a run's record, at the control's value or the applied `field`."""
        self.solvers.functional.store(x)
        state, problem = self.discretization.state(self.time), self.problem
        row = {"time": self.time, **self.observer.row()}
        columns = {name: array("d", [value]) for name, value in row.items()}
        if field is not None:
            problem = problem.replace(applied_field=field)
        elif self.control:
            problem = problem.replace(**self.control.changes(problem, self._value))
        if self.has_leads:  # A run that goes on from here then stays at rest.
            problem = problem.with_contacts_decided(dict.fromkeys(problem.contacts, True))
        history = History([state], Position(residual=residual, has_leads=self.has_leads), columns)
        self.check_cells()
        return Record(problem, self.settings, history, [Frame.holding(state, 0)])

    @cached_property
    def observer(self) -> Observer:
        """It measures the state that was stored last."""
        return Observer.of(self.discretization)

    def check_cells(self) -> None:
        """Warn if the mesh is too coarse for the state that was stored last."""
        resolution.check_after(self.discretization)
        if self.settings.options.accuracy:
            return
        if what := CoarseMeshDetector(
            self.discretization.problem, self.discretization.new.psi
        ).finding():
            message = f"the mesh is too coarse for {what}; use {resolution.FINER}"
            self.warn(message, ResolutionWarning)

    def picture(self, mode: np.ndarray) -> Function:
        """Return a mode's change of |ψ|², or in the normal state its density, with a peak of 1."""
        functional = self.solvers.functional
        functional.expose_change(mode)
        psi, change = functional.local["psi"], functional.changes["psi"]
        is_normal = largest(self.comm, abs(psi.dat.data_ro).max(initial=0)) < 1e-4
        space = FunctionSpace(self.problem.mesh, "DG", 2 * self.settings.options.psi_degree)
        picture = Function(space).interpolate(ufl.inner(change if is_normal else psi, change))
        picture.dat.data[:] /= largest(self.comm, abs(picture.dat.data_ro).max(initial=0)) or 1
        return picture

    def warn(self, message: str, kind: type[Warning]) -> None:
        if self.comm.rank == 0:
            warnings.warn(message, kind, stacklevel=3)
