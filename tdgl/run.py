"""The time loop: one path for the paper's tables and for a user's run."""

import math
from array import array
from functools import cached_property

import numpy as np
from firedrake.petsc import garbage_cleanup

from tdgl import limits
from tdgl.adaptivity import adapted_mesh, transfer
from tdgl.errors import InputError, SolverError
from tdgl.meshes.arrays import cell_count
from tdgl.model.initial import InitialState
from tdgl.model.problem import Problem
from tdgl.model.state import State
from tdgl.observables.integrals import Observer
from tdgl.options import Options
from tdgl.record import History, Position, problem_at
from tdgl.schedule import Schedule
from tdgl.schemes import discretize
from tdgl.stepping.changes import ChangeNorm
from tdgl.stepping.control import ROUNDING, AdaptiveSteps, fixed_step, next_multiple
from tdgl.stepping.integrator import Integrator


class Run:
    """Call `advance` until `finished`. `base` is the problem as given, before any refinement."""

    def __init__(
        self,
        base: Problem,
        options: Options,
        schedule: Schedule,
        history: History | None = None,
        observe: bool = True,
    ) -> None:
        schedule.require_step(options.tolerance)
        self.base, self.options, self.schedule, self._observe = base, options, schedule, observe
        self.position = history.position.copy() if history else Position()
        self.columns = (
            {name: values[:] for name, values in history.columns.items()} if history else {}
        )
        self.snapshot_due = bool(schedule.snapshots) and not self.columns

        mesh = history.levels[0].mesh if history else base.mesh
        cells = max(cell_count(mesh), schedule.refine.cells if schedule.refine else 0)
        self.options = limits.affordable(options, cells, base.dimension, mesh.comm)
        problem = problem_at(base, schedule, self.position.stage, mesh)
        start = history.levels[0].time if history else 0.0
        if not schedule.sweep and start > schedule.end * (1 + 1e-12):
            raise InputError(f"end = {schedule.end:g} lies before the state's time, {start:g}")
        problem.check_formulas(np.linspace(start, self.latest_end, 11))
        self._set_up(problem, history.levels if history else [])

        control, wanted = self.position.control, (options.tolerance, schedule.step or math.inf)
        if not options.tolerance:
            self.position.control = None
        elif not control or (control.tolerance, control.largest) != wanted:
            self.position.control = AdaptiveSteps(options.tolerance, wanted[1])
            self.position.control.restart()
        if not self.columns:
            self._record()

    def _set_up(self, problem: Problem, levels: list[State]) -> None:
        self.problem, self.scheme = problem, discretize(problem, self.options)
        for name in ("_observer", "_norm"):
            self.__dict__.pop(name, None)
        if levels:
            self.scheme.set_state(levels[-1])
        else:
            self.scheme.set_initial_state()
        self.integrator = Integrator(self.scheme, levels[-1].time if levels else 0.0)
        for level in levels[-2::-1]:
            self.scheme.set_state(level)
            self.integrator.remember(level.time)
        problem.time.assign(self.time)

    @cached_property
    def _observer(self) -> Observer:
        scheme = self.scheme
        return Observer(self.problem, scheme.new.psi, scheme.A(scheme.new), scheme.sigma)

    @cached_property
    def _norm(self) -> ChangeNorm:
        return ChangeNorm(self.scheme)

    @property
    def time(self) -> float:
        return self.integrator.time

    @property
    def stages(self) -> int:
        return len(self.schedule.sweep.fields) if self.schedule.sweep else 1

    @property
    def latest_end(self) -> float:
        return self.position.stage_start + (self.stages - self.position.stage) * self.schedule.end

    @property
    def fraction_done(self) -> float:
        within = (self.time - self.position.stage_start) / self.schedule.end
        return (self.position.stage + (1 if self._stage_finished else within)) / self.stages

    @property
    def _stage_finished(self) -> bool:
        end = self.position.stage_start + self.schedule.end
        return self.time >= end * (1 - 1e-14) or self.position.is_steady(self.schedule.steady)

    @property
    def finished(self) -> bool:
        return self._stage_finished and self.position.stage == self.stages - 1

    def advance(self) -> None:
        """Take one step, and record what is due."""
        position, schedule = self.position, self.schedule
        if self._stage_finished:
            self._next_stage()
        if position.adaptation_due:
            self._adapt()
        before = self.time
        self._step()
        position.steps += 1
        if schedule.steady:
            rate = self._norm.latest_rate(self.integrator)
            position.change_rates = [*position.change_rates[-1:], rate]

        def passed(interval: float | None) -> bool:
            if interval is None:
                return False
            due = next_multiple(before, interval, position.stage_start)
            return self.time >= due - ROUNDING * (self.time - before)

        if self._stage_finished or not schedule.every or passed(schedule.every):
            self._record()
        self.snapshot_due = self._stage_finished or passed(schedule.snapshots)
        position.adaptation_due = schedule.refine is not None and passed(schedule.refine.every)
        if position.steps % 100 == 0 and self.problem.mesh.comm.size > 1:
            garbage_cleanup(self.problem.mesh)

    def _step(self) -> None:
        schedule, origin = self.schedule, self.position.stage_start
        end = origin + schedule.end
        if control := self.position.control:
            intervals = (
                schedule.every,
                schedule.snapshots,
                schedule.refine and schedule.refine.every,
            )
            stop = min([end, *(next_multiple(self.time, i, origin) for i in intervals if i)])
            stop = end if stop > end * (1 - 1e-12) else stop
            energy = self._observer.energy if self.problem.dissipative else None
            control.advance(self.integrator, stop, self._norm, energy)
        else:
            assert schedule.step
            fixed_step(self.integrator, schedule.step, origin, end)

    def _record(self) -> None:
        if not self._observe:
            return
        row = {"time": self.time, **self._observer.row()}
        if not math.isfinite(row["energy"]):
            raise SolverError(f"the energy is not finite at t = {self.time:g}; check the data")
        if sweep := self.schedule.sweep:
            H = np.atleast_1d(sweep.fields[self.position.stage])
            names = ["applied_field"] if len(H) == 1 else [f"applied_field_{x}" for x in "xyz"]
            row |= {"stage": self.position.stage, **dict(zip(names, H, strict=True))}
        if self.schedule.refine:
            row["cells"] = cell_count(self.problem.mesh)
        for name, value in row.items():
            self.columns.setdefault(name, array("d")).append(value)

    def _next_stage(self) -> None:
        position, sweep = self.position, self.schedule.sweep
        assert sweep
        position.stage += 1
        position.stage_start, position.change_rates = self.time, []
        self.problem._retune(sweep.fields[position.stage])
        if sweep.noise:
            # Without it, a symmetric or a normal state would outlive its stability.
            self.scheme.add_to_psi(InitialState(0, sweep.noise, seed=position.stage))
        self.integrator.restart(self.time)
        if position.control:
            position.control.restart()

    def _adapt(self) -> None:
        assert self.schedule.refine
        levels = self.levels()
        mesh = adapted_mesh(
            self.base.mesh, levels[0], self.problem.kappa, self.schedule.refine.cells
        )
        problem = problem_at(self.base, self.schedule, self.position.stage, mesh)
        self._set_up(problem, transfer(levels, mesh))
        self.position.adaptation_due = False
        if self.position.control:
            self.position.control.last_energy = None

    def state(self) -> State:
        return self.scheme.state(self.time)

    def levels(self) -> list[State]:
        """The levels that the next step depends on."""
        needed = self.options.time_order + bool(self.options.tolerance)
        levels: list[State] = []
        for age, time in reversed(list(enumerate(self.integrator.times[:needed]))):
            self.integrator.recall(age)
            levels.insert(0, self.scheme.state(time))
        return levels

    def history(self) -> History:
        columns = {name: values[:] for name, values in self.columns.items()}
        return History(self.levels(), self.position.copy(), columns)
