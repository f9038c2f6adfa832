"""From a problem or a result to its energy's landscape, and from a point of that to a result."""

import sys
import warnings
from array import array
from dataclasses import fields, replace
from typing import Any

import numpy as np
import ufl
from firedrake import Function, FunctionSpace

from tdgl.errors import InputError, ResolutionWarning
from tdgl.meshes.arrays import cell_count
from tdgl.model.moving import on_mesh
from tdgl.model.problem import Problem
from tdgl.model.state import State
from tdgl.observables import resolution
from tdgl.observables.coarseness import Coarseness
from tdgl.observables.integrals import Observer
from tdgl.results.result import Result
from tdgl.runs.interface import check_problem, check_whole, present, settings_for
from tdgl.runs.preparation import prepared
from tdgl.schemes import discretize, resolved_options
from tdgl.schemes.gauges import to_coulomb_gauge
from tdgl.settings import SCAN_STEPS, Settings, memory, with_static_accuracy
from tdgl.settings.options import Options
from tdgl.solvers import eigen
from tdgl.statics.energetic import check_energy
from tdgl.statics.landscape import Landscape
from tdgl.statics.spectra import Terrain
from tdgl.storage.record import Frame, History, Position, Record
from tdgl.support import checks
from tdgl.support.parallel import largest


class Survey:
    """With an `axis`, the field along it can be changed, up to the `strongest`."""

    def __init__(
        self,
        source: Problem | Result,
        options: dict[str, Any],
        progress: bool,
        axis: Any = None,
        strongest: float = 0,
    ) -> None:
        checks.known_names("option", options, [field.name for field in fields(Options)])
        self._earlier, named = source if isinstance(source, Result) else None, present(options)
        problem = self._earlier.problem if self._earlier else source
        self.check(problem, is_frozen=bool(self._earlier))
        self.comm, self._time = problem.mesh.comm, self._earlier.time if self._earlier else 0.0
        self.is_shown = progress and self.comm.rank == 0
        if self._earlier:
            check_whole(self._earlier.record)
        if self._earlier and not named:
            kept = self._earlier.record.settings
            self.settings = kept.changed({"sweep": None, "refine": None, "end": self._time or 1})
        else:
            problem = started_from(problem, self._earlier) if self._earlier else problem
            problem, self.settings = self._planned(problem, named, axis, strongest)
            self._earlier = None
        self.problem, self.choice = problem, self.settings.choice and self.settings.choice.summary
        if self.settings.options.scheme == "lagrange":
            raise InputError("the Lagrange scheme is wrong at corners, and has no equilibria")
        own = problem if axis is None else problem.replace(applied_field=axis)
        self.scheme = discretize(own, self._options(own))
        self.terrain = Terrain(Landscape(self.scheme, self._time))

    @staticmethod
    def check(problem: Any, is_frozen: bool = True) -> None:
        check_problem(problem)
        check_energy(problem, is_frozen)
        eigen.slepc()

    def _planned(
        self, problem: Problem, named: dict[str, Any], axis: Any, strongest: float
    ) -> tuple[Problem, Settings]:
        """Its steps serve a run that goes on from the result."""
        given = with_static_accuracy(named, problem.dimension)
        usual = {} if given.get("accuracy") else SCAN_STEPS
        settings = settings_for(problem, given | {"end": self._time or 1}, None, usual)
        strong = problem
        if axis is not None:
            strong = problem.replace(applied_field=np.multiply(axis, strongest).tolist())
        moved, settings = prepared(strong, settings, named, None, False)
        if self.is_shown and settings.choice:
            print(settings.choice.without_steps, file=sys.stderr)
        if axis is not None:
            moved = moved.replace(applied_field=on_mesh(problem.arguments["applied_field"], moved.mesh))
        resolution.check_before(moved, settings.options, False)
        return moved, settings

    def _options(self, problem: Problem) -> Options:
        options = resolved_options(self.settings.options, problem)
        memory.affordable(options, cell_count(problem.mesh), problem.dimension, self.comm)
        has_A = not problem.is_field_free or problem.A0.terms or problem.has_stream
        basis = "covariant" if options.basis == "auto" and has_A else options.basis
        return replace(options, basis=basis)

    def start(self) -> np.ndarray:
        scheme, landscape = self.scheme, self.terrain.landscape
        if self._earlier:
            self._take(self._earlier.state)
        else:
            scheme.set_initial_state()
            if landscape.has_A and scheme.problem.A0.terms:
                self._fix_gauge(scheme.A(scheme.new))
        scheme.set_time(self._time)
        return self.terrain.coordinates.read()

    def _take(self, state: Any) -> None:
        scheme = self.scheme
        scheme.new.psi.interpolate(state.psi)
        for name, field in scheme.others(scheme.new).items():
            field.interpolate(state[name])
        if self.terrain.landscape.has_A:
            scheme.A(scheme.new).interpolate(state.A)
        self._fix_gauge(state.A)

    def _fix_gauge(self, A: Function) -> None:
        """The first step takes the gradient out of A, so ψ must lose its share of the phase."""
        if not self.problem.cell:
            scheme = self.scheme
            to_coulomb_gauge(scheme.new.psi, A, scheme.kappa, self.problem.size**2, scheme.dx)

    def moved(self, other: Result) -> np.ndarray:
        """Another state of the same sample, which may have a mesh of its own."""
        mesh = self.problem.mesh
        try:
            fields = {name: on_mesh(other.state[name], mesh) for name in ("psi", *self.problem.unknowns)}
        except Exception as error:
            if "outside" not in str(error) and "found" not in str(error):
                raise
            raise InputError(
                "the two states have meshes with other outlines; solve the second on the first's "
                "problem, as first.problem.replace(psi0=...), with the same options"
            ) from None
        state = State.of(fields["psi"])
        self._take(state.with_fields(fields))
        return self.terrain.coordinates.read()

    def result(self, x: np.ndarray, residual: float | None, field: Any = None) -> Result:
        self.terrain.landscape.store(x)
        state = self.scheme.state(self._time)
        row = {"time": self._time, **Observer.of(self.scheme).row()}
        columns = {name: array("d", [value]) for name, value in row.items()}
        problem = self.problem if field is None else self.problem.replace(applied_field=field)
        history = History([state], Position(residual=residual), columns)
        self.check_cells()
        return Result(Record(problem, self.settings, history, [Frame.holding(state, 0)]))

    def check_cells(self) -> None:
        """For the state that was stored last."""
        resolution.check_after(self.scheme)
        if not self.settings.options.accuracy:
            if what := Coarseness(self.scheme.problem, self.scheme.new.psi).finding():
                message = f"the mesh is too coarse for {what}; use {resolution.FINER}"
                self.warn(message, ResolutionWarning)

    def picture(self, mode: np.ndarray) -> Function:
        """The change of |ψ|² in a mode, or in the normal state its own density. The peak is 1."""
        landscape = self.terrain.landscape
        landscape.expose_change(mode)
        psi, change = landscape.local["psi"], landscape.changes["psi"]
        is_normal = largest(self.comm, abs(psi.dat.data_ro).max(initial=0)) < 1e-4
        space = FunctionSpace(self.problem.mesh, "DG", 2 * self.settings.options.psi_degree)
        picture = Function(space).interpolate(ufl.inner(change if is_normal else psi, change))
        picture.dat.data[:] /= largest(self.comm, abs(picture.dat.data_ro).max(initial=0)) or 1
        return picture

    def warn(self, message: str, kind: type[Warning]) -> None:
        if self.comm.rank == 0:
            warnings.warn(message, kind, stacklevel=3)


def started_from(problem: Problem, result: Result) -> Problem:
    keys = problem.equations.vocabulary.keys
    return problem.replace(**{key: result.state[name] for name, key in keys.items()})
