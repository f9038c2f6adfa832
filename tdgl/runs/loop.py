"""The time loop: one path for the paper's tables and for a user's run."""

import copy
import math
from array import array
from dataclasses import replace
from operator import attrgetter

import numpy as np
from firedrake.petsc import garbage_cleanup

from tdgl.discretization.starting import add_to_psi
from tdgl.errors import InputError, SolverError
from tdgl.meshes.arrays import cell_count
from tdgl.model.initial import InitialState
from tdgl.model.problem import Problem
from tdgl.model.state import State
from tdgl.planning.resolving import resolved_settings, step_policy
from tdgl.runs.biased_start import state_at_rest
from tdgl.runs.timeline import Timeline
from tdgl.settings import HasSettings, Settings
from tdgl.stepping import long_steps
from tdgl.stepping.control import AdaptiveSteps, fixed_step
from tdgl.stepping.evolution import Evolution
from tdgl.stepping.guards import MeshGuard, StepGuard
from tdgl.stepping.remeshing import adapted_mesh
from tdgl.stepping.stability import stable_step
from tdgl.stepping.transfers import transfer
from tdgl.storage.record import History, Position, problem_at


class Run(HasSettings):
    """A run in time, which calls of `advance` take on until it has `finished`.

    `base` is the problem as given, before any refinement or sweep.
    """

    problem = property(attrgetter("evolution.problem"))
    discretization = scheme = property(attrgetter("evolution.discretization"))
    integrator = property(attrgetter("evolution.integrator"))
    time = property(attrgetter("evolution.integrator.time"))
    stages = property(attrgetter("timeline.stages"))
    latest_end = property(attrgetter("timeline.latest_end"))

    def __init__(
        self,
        base: Problem,
        settings: Settings,
        history: History | None = None,
        observe: bool = True,
    ) -> None:
        history, schedule = history or History([], Position(), {}), settings.schedule
        self.base, self._observe = base, observe
        self.position, self.columns = history.position.copy(), copy.deepcopy(history.columns)
        self.timeline = Timeline(schedule, self.position)
        self.snapshot_due = bool(schedule.snapshots) and not self.columns

        levels = history.levels
        mesh, start = (levels[0].mesh, levels[0].time) if levels else (base.mesh, 0.0)
        self.settings = resolved_settings(settings, base, cell_count(mesh))
        options, self.policy = self.options, step_policy(self.options, base)
        if not schedule.sweep and start > schedule.end * (1 + 1e-12):
            raise InputError(f"end = {schedule.end:g} lies before the state's time, {start:g}")
        problem = problem_at(base, schedule, self.position.stage, mesh)
        problem.check_formulas(np.linspace(start, self.latest_end, 11))
        is_at_rest = problem.starts_at_rest and not levels
        rest = state_at_rest(problem, self.settings) if is_at_rest else None
        self.evolution = Evolution(problem, options, self.policy, levels, rest)

        control, are_even = self.position.control, self.policy.are_even
        wanted = options.tolerance, self._largest_step(start), are_even
        if not options.tolerance:
            self.position.control = None
        elif not control or (control.tolerance, control.largest, control.are_even) != wanted:
            self.position.control = AdaptiveSteps(options.tolerance, wanted[1], are_even=are_even)
            self.position.control.restart()
        step = None if options.tolerance else schedule.step
        self._guard = StepGuard(self.evolution, step, self.latest_end)
        self._mesh_guard = MeshGuard(not (options.accuracy or schedule.refine))
        self._data_change = start
        self._wait_for_data()
        if not self.columns:
            self.record()

    def _largest_step(self, start: float) -> float:
        largest, share = self.schedule.step or math.inf, self.policy.stable_share
        if not (self.options.tolerance and share):
            return largest
        epsilon = self.evolution.lookahead.largest_epsilon(np.linspace(start, self.latest_end, 33))
        return min(largest, share * stable_step(self.discretization, max(epsilon, 0.1), math.inf))

    @property
    def fraction_done(self) -> float:
        return self.timeline.fraction_done(self.time)

    @property
    def finished(self) -> bool:
        return self.position.stage == self.stages - 1 and self.timeline.stage_finished(self.time)

    def advance(self) -> None:
        """Take one step, and record what is due."""
        position, schedule, timeline, before = (
            self.position,
            self.schedule,
            self.timeline,
            self.time,
        )
        if timeline.stage_finished(before):
            self._next_stage()
        if position.adaptation_due:
            self._adapt()
        self._step()
        position.steps, position.residual = position.steps + 1, None
        self._guard.check(self.evolution)
        self._mesh_guard.check(self.evolution, position.steps)
        if schedule.steady:
            rate = self.evolution.norm.latest_rate(self.integrator)
            position.change_rates = [*position.change_rates[-1:], rate]
            self._wait_for_data()
        if self.evolution.has_outgrown_basis():
            self._move_to(self.problem, self.levels())

        ended, step = timeline.stage_finished(self.time), (before, self.time)
        stopped = self.time == timeline.next_named_stop(before)
        if ended or stopped or not schedule.every or timeline.passed(schedule.every, *step):
            self.record()
        self.snapshot_due = ended or timeline.passed(schedule.snapshots, *step)
        if schedule.refine:
            position.adaptation_due = timeline.passed(schedule.refine.every, *step)
        if position.steps % 100 == 0 and self.base.mesh.comm.size > 1:
            garbage_cleanup(self.problem.mesh)

    def _wait_for_data(self) -> None:
        """Keep a state from counting as steady while the data have a change to come."""
        threshold, end = self.schedule.steady, self.timeline.stage_end
        if threshold and self.position.is_steady(threshold):
            if self.time >= self._data_change:
                change = self.evolution.lookahead.next_change(self.time, end, threshold)
                if change is None:
                    return
                self._data_change = change
            self.position.change_rates = self.position.change_rates[-1:]

    def _step(self) -> None:
        evolution, timeline, origin = self.evolution, self.timeline, self.position.stage_start
        if control := self.position.control:
            energy = evolution.observer.energy if self.policy.limits_energy else None
            stop = timeline.next_stop(self.time)
            if self._took_long_step(control, stop):
                return
            control.advance(self.integrator, stop, evolution.norm, energy, evolution.lookahead)
        else:
            assert self.schedule.step
            fixed_step(
                self.integrator, self.schedule.step, origin, timeline.next_named_stop(self.time)
            )

    def _took_long_step(self, control: AdaptiveSteps, stop: float) -> bool:
        control.wait -= control.wait > 0
        if control.wait or control.step < control.largest or not self.policy.takes_long_steps:
            return False
        longest, ordinary = self.schedule.step or math.inf, control.largest
        has_room = min(longest, stop - self.time) >= long_steps.SHORTEST * ordinary
        is_long_run = self.timeline.stage_end - self.time >= long_steps.LEAST_RUN * ordinary
        if has_room and (is_long_run or control.long_step) and len(self.integrator.times) > 2:
            return self.evolution.long_steps.advance(control, stop, longest)
        control.long_step = 0
        return False

    def record(self, row: dict[str, float] | None = None) -> None:
        """Add the present row of observables to the columns, measuring it unless it is given."""
        rows = len(next(iter(self.columns.values()), ()))
        for name, value in (row or self.row()).items() if self._observe else ():
            if name not in self.columns:  # An earlier release may have stored the run without it.
                self.columns[name] = array("d", [math.nan] * rows)
            self.columns[name].append(value)

    def row(self) -> dict[str, float]:
        """Return the present row of observables."""
        row = {"time": self.time, **self.evolution.observer.row()}
        if not math.isfinite(row["energy"]):
            raise SolverError(f"the energy is not finite at t = {self.time:g}; check the data")
        if sweep := self.schedule.sweep:
            row |= sweep.columns(self.position.stage)
        if self.schedule.refine:
            row["cells"] = cell_count(self.problem.mesh)
        return row

    def _next_stage(self) -> None:
        position, sweep = self.position, self.schedule.sweep
        assert sweep
        position.stage += 1
        position.stage_start, position.change_rates = self.time, []
        self.problem.retune(sweep.fields[position.stage])
        if self.evolution.has_outgrown_basis():
            self._move_to(self.problem, self.levels())
        self.restart(InitialState(0, sweep.noise, seed=position.stage))

    def restart(self, perturbation: InitialState, state: State | None = None) -> None:
        """Go on after a jump in the data, from the present state or from an earlier one.

        Without the perturbation, a symmetric or a normal state would outlive its stability.
        """
        if state is not None and state.mesh is not self.problem.mesh:
            problem = problem_at(self.base, self.schedule, self.position.stage, state.mesh)
            self._move_to(problem, [replace(state, time=self.time)])
        elif state is not None:
            self.discretization.set_state(state)
        for name in self.discretization.charged if perturbation.amplitude else ():
            add_to_psi(self.discretization, perturbation, self.discretization.basis.follows_A, name)
        self.integrator.restart(self.time)
        vars(self.evolution).pop("long_steps", None)  # Its test of stability was for other data.
        if self.position.control:
            self.position.control.restart()

    def _adapt(self) -> None:
        assert self.schedule.refine
        base, levels = self.base, self.levels()
        mesh = adapted_mesh(base.mesh, levels[0], base.kappa, self.schedule.refine.cells)
        problem = problem_at(base, self.schedule, self.position.stage, mesh)
        self._move_to(problem, transfer(levels, mesh))
        self.position.adaptation_due = False

    def _move_to(self, problem: Problem, levels: list[State]) -> None:
        """Go on with another mesh or basis, in which the energy has another value."""
        del self.evolution  # Its factors go before the next ones come.
        self.evolution = Evolution(problem, self.options, self.policy, levels)
        if self.position.control:
            self.position.control.last_energy = None

    def state(self) -> State:
        return self.discretization.state(self.time)

    def levels(self) -> list[State]:
        return self.evolution.levels()

    def history(self) -> History:
        return History(self.levels(), self.position.copy(), copy.deepcopy(self.columns))
