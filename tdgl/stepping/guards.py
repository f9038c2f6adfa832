"""Warnings for time steps that give a plausible wrong answer."""

import warnings

import numpy as np

from tdgl.errors import StepWarning
from tdgl.stepping.evolution import Evolution
from tdgl.support.parallel import largest

# The reaction term is lagged. Linearized at |ψ|² = ε, it is stable up to this step, times η/ε.
STABLE_STEPS = {"euler": 1.0, "bdf2": 2 / 3}
# |ψ|² cannot rise above ε and its first value. Elements overshoot a little where ψ is rough.
MOST_OVERSHOOT = 1.2
# A pulse that is lower than this may pass between two fixed steps unmentioned.
LOWEST_PULSE = 0.02


class StepGuard:
    """Each kind of warning is given once in a run."""

    def __init__(self, evolution: Evolution, step: float | None, end: float) -> None:
        """`step` is None if steps adapt."""
        problem, start = evolution.problem, evolution.integrator.time
        self._step, self._comm, self._given = step, problem.mesh.comm, set[str]()
        self._epsilon = evolution.lookahead.largest_epsilon(np.linspace(start, end, 33))
        self._most_psi = np.inf if problem.psi_source.terms else self._psi(evolution)
        stable = STABLE_STEPS[evolution.scheme.options.method] * problem.eta
        self._stable = stable / max(self._epsilon, 1e-9)
        if step and min(step, end - start) > 0.99 * self._stable:
            self._warn("stability", f"is too long: from {self._stable:.3g} on, ψ does not settle")

    def _psi(self, evolution: Evolution) -> float:
        psi = evolution.integrator.trajectories[0][0]
        return largest(self._comm, abs(psi.view(complex)).max(initial=0))

    def check(self, evolution: Evolution) -> None:
        """After a step."""
        time, before = evolution.integrator.times[:2]
        step = time - before
        if self._step and "pulse" not in self._given:
            pulse = evolution.lookahead.pulse(before, time)
            if pulse > LOWEST_PULSE:
                cause = f"passes over a pulse of {pulse:.2g} in the data before t = {time:g}"
                self._warn("pulse", cause, step / 10)
        psi = self._psi(evolution)
        if "overshoot" not in self._given and psi > self._bound():
            self._epsilon = max(self._epsilon, evolution.lookahead.largest_epsilon([time]))
            if psi > self._bound():
                cause = f"or the mesh is too coarse: |ψ| is {psi:.3g} at t = {time:g}, unphysically"
                self._warn("overshoot", cause, step / 4)

    def _bound(self) -> float:
        return MOST_OVERSHOOT * max(self._most_psi, max(self._epsilon, 0.1) ** 0.5)

    def _warn(self, kind: str, cause: str, safe: float = np.inf) -> None:
        self._given.add(kind)
        if self._comm.rank > 0:
            return
        message = f"the adaptive step {cause}; use a smaller tolerance, or smaller cells"
        if self._step:
            safe = min(safe, self._stable / 4)
            message = f"the step {self._step:g} {cause}; use a step of {safe:.2g}, or a tolerance"
        warnings.warn(message, StepWarning, stacklevel=2)
