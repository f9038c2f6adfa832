"""The search for a state at rest, from a problem's initial state or from an earlier run."""

import math
import sys
import warnings
from array import array
from typing import Any

import numpy as np
import ufl
from firedrake import Function, FunctionSpace

from tdgl.discretization.composition import discretize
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
from tdgl.settings import Settings
from tdgl.solvers import eigen, vectors
from tdgl.statics.energy import EnergyFunctional
from tdgl.statics.minima import minimum
from tdgl.statics.requirements import check_energy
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
    axis, strongest: for a branch, the direction of the field and its largest strength.
    on: the record's problem on another mesh, to which its state is carried.
    """

    def __init__(
        self,
        source: Problem | Record,
        options: dict[str, Any] | Settings,
        progress: bool,
        axis: Any = None,
        strongest: float = 0,
        on: Problem | None = None,
    ) -> None:
        self._earlier = source if isinstance(source, Record) else None
        problem = on or (source.problem if isinstance(source, Record) else source)
        self.check(problem, is_frozen=bool(self._earlier))
        self.comm, self._time = (
            problem.mesh.comm,
            self._earlier.state.time if self._earlier else 0.0,
        )
        self.is_shown = progress and self.comm.rank == 0
        if self._earlier:
            self._earlier.check_whole()
            options = options or self._earlier.settings
        if isinstance(options, Settings):
            self.settings = options.changed(PLAIN | {"end": self._time or 1})
        else:
            H = None if axis is None else np.multiply(axis, strongest).tolist()
            problem, self.settings = plan_at_rest(problem, present(options), self._time, H)
            if self.is_shown and self.settings.choice:
                print(self.settings.choice.without_steps, file=sys.stderr)
            resolution.check_before(problem, self.settings.options, False)
        self.problem, self.choice = (
            problem,
            choice.without_steps if (choice := self.settings.choice) else None,
        )
        own = problem if axis is None else problem.replace(applied_field=axis)
        self.discretization = discretize(own, static_options(self.settings.options, own))
        self.solvers = StaticSolvers(EnergyFunctional(self.discretization, self._time))

    @staticmethod
    def check(problem: Problem, is_frozen: bool = True) -> None:
        """Refuse a problem that has no energy. A result's data are frozen at its time."""
        check_energy(problem, is_frozen)
        eigen.slepc()

    def start(self, other: Record | None = None) -> np.ndarray:
        """Return the coordinates of the source's state, or of another one of the same sample."""
        discrete, earlier = self.discretization, other or self._earlier
        has_A, own_A = self.solvers.functional.has_A, discrete.A(discrete.new)
        A = Function(own_A.function_space().collapse())
        if earlier:
            state, is_here = earlier.state, earlier.state.mesh is discrete.mesh
            for name, field in (discrete.fields(discrete.new) | {"A": A}).items():
                carry(state[name] if is_here else state.between_nodes(name), field)
            if has_A:
                vectors.write(own_A, vectors.read(A))
            has_our_gauge = is_here and earlier.is_static
        else:
            set_initial_state(discrete)
            vectors.write(A, vectors.read(own_A))
            has_our_gauge = not (has_A and discrete.problem.A0.terms)
        # The first step takes any gradient out of A, so ψ must lose its share of the phase.
        if self.problem.environment.has_boundary and not has_our_gauge:
            to_coulomb_gauge(discrete, A, self.problem.size**2)
        discrete.set_time(self._time)
        return self.solvers.coordinates.read()

    def minimize(self, residual: float) -> Record:
        """Return the minimum downhill from the start, with forces below the residual."""
        with Progress("equilibrium", self.is_shown) as bar:

            def report(reached: float) -> None:
                bar.update(float(np.clip(math.log(reached + 1e-99) / math.log(residual), 0, 1)))

            return self.record(*minimum(self.solvers, self.start(), residual, report))

    def spectrum(self, count: int) -> Spectrum:
        """Return the lowest decay rates and modes of the start, which must be at rest."""
        self._check_mode_count(count)
        solvers, x = self.solvers, self.start()
        if (residual := solvers.functional.residual(solvers.functional(x)[1])) > AT_REST:
            raise InputError(
                "modes are those of a state at rest, and this one has a residual of "
                f"{residual:.2g}; call tdgl.equilibrium(result) first"
            )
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
        """Return the state at the coordinates x as a run's record, at the applied `field`."""
        self.solvers.functional.store(x)
        state = self.discretization.state(self._time)
        row = {"time": self._time, **Observer.of(self.discretization).row()}
        columns = {name: array("d", [value]) for name, value in row.items()}
        problem = self.problem if field is None else self.problem.replace(applied_field=field)
        history = History([state], Position(residual=residual), columns)
        self.check_cells()
        return Record(problem, self.settings, history, [Frame.holding(state, 0)])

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
