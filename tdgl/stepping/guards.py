"""Warnings for time steps and cells that give a plausible wrong answer."""

import warnings

import numpy as np

from tdgl.errors import ResolutionWarning, StepWarning
from tdgl.observables.resolution import FINER
from tdgl.solvers import vectors
from tdgl.stepping.changes import NO_PSI
from tdgl.stepping.control import SHORTEST_SHARE
from tdgl.stepping.evolution import Evolution
from tdgl.stepping.stability import stable_step
from tdgl.support.parallel import largest

# |ψ|² cannot rise above ε and its first value. Elements overshoot a little where ψ is rough.
MOST_OVERSHOOT = 1.2


class StepGuard:
    """Warns once of each way in which the steps are too long. `step` is None if they adapt."""

    def __init__(self, evolution: Evolution, step: float | None, end: float) -> None:
        problem, start = evolution.problem, evolution.integrator.time
        self._step, self._comm, self._given = step, problem.mesh.comm, set[str]()
        self._epsilon = evolution.lookahead.largest_epsilon(np.linspace(start, end, 33))
        may_rise = problem.psi_source.terms or problem.physics
        self._most_psi = np.inf if may_rise else self._psi(evolution)
        self._has_psi = self._psi(evolution) > NO_PSI
        self._stable, self._may_adapt = np.inf, not problem.noise
        if step and end > start:
            longest = min(step, end - start)
            self._stable = stable_step(evolution.discretization, self._epsilon, longest)
            if longest > 0.99 * self._stable:
                self._warn(
                    "stability", f"is too long: the scheme is stable below {self._stable:.2g}"
                )

    def _psi(self, evolution: Evolution) -> float:
        psi = evolution.integrator.trajectories.psi[0]
        return largest(self._comm, vectors.largest_modulus(psi))

    def check(self, evolution: Evolution) -> None:
        """Check the step that was just taken."""
        time, before = evolution.integrator.times[:2]
        step = time - before
        may_miss = self._step or step <= SHORTEST_SHARE * time
        if (
            may_miss
            and "pulse" not in self._given
            and (height := evolution.lookahead.pulse(before, time))
        ):
            cause = f"passes over a pulse of {height:.2g} in the data near t = {time:g}"
            self._warn("pulse", cause, step / 10)
        psi = self._psi(evolution)
        is_early = not self._step and time < evolution.policy.settling_time
        if "overshoot" not in self._given and not is_early and psi > self._bound():
            self._epsilon = max(self._epsilon, evolution.lookahead.largest_epsilon([time]))
            if psi > self._bound():
                cause = f"is too long, or the mesh too coarse: |ψ| is {psi:.3g} at t = {time:g}"
                self._warn("overshoot", cause, step / 4)
        if self._has_psi and psi < NO_PSI and evolution.lookahead.has_changing_data:
            self._has_psi = False
            if self._comm.rank == 0:
                message = (
                    f"|ψ| has fallen below {NO_PSI:g} at t = {time:g}, where numbers lose it, so "
                    "it may never grow back; start a new run from noise when the data allow that"
                )
                warnings.warn(message, ResolutionWarning, stacklevel=2)

    def _bound(self) -> float:
        return MOST_OVERSHOOT * max(self._most_psi, max(self._epsilon, 0.1) ** 0.5)

    def _warn(self, kind: str, cause: str, safe: float = np.inf) -> None:
        self._given.add(kind)
        if self._comm.rank > 0:
            return
        remedy = (
            "start that pulse earlier, or make it longer"
            if kind == "pulse"
            else "use a smaller tolerance, or smaller cells"
        )
        message = f"the adaptive step {cause}; {remedy}"
        if self._step:
            safe = min(safe, self._stable / 4)
            message = f"the step {self._step:g} {cause}; use a step of {safe:.2g}"
            message += ", or stops within the pulse" * (kind == "pulse")
            message += ", or a tolerance" * self._may_adapt
        warnings.warn(message, StepWarning, stacklevel=2)


class MeshGuard:
    """Warns once, when ψ first does what the cells cannot follow."""

    STEPS_BETWEEN_LOOKS = 4

    def __init__(self, is_wanted: bool) -> None:
        self._is_wanted = is_wanted

    def check(self, evolution: Evolution, steps: int) -> None:
        if not self._is_wanted or steps % self.STEPS_BETWEEN_LOOKS:
            return
        if what := evolution.coarseness.finding():
            self._is_wanted = False
            if evolution.problem.mesh.comm.rank == 0:
                message = (
                    f"the mesh is too coarse for {what}, so results may err by several percent; "
                    f"use {FINER}, and see result.check()"
                )
                warnings.warn(message, ResolutionWarning, stacklevel=2)
