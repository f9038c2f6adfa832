"""The lengths and the data that a problem's cells must resolve during a run."""

from functools import cached_property

import numpy as np
from ufl.core.expr import Expr

from tdgl.errors import InputError
from tdgl.inputs.data import Field
from tdgl.inputs.evaluation import Points, Sites
from tdgl.model.problem import Problem
from tdgl.model.trials import varying_terms
from tdgl.settings.schedule import Schedule
from tdgl.support.parallel import stacked

TIMES = 65
# Near the critical temperature ψ varies slowly, but no more slowly than with this ε.
LEAST_EPSILON = 0.04


class ProblemScales:
    """The shortest length of a problem during a run, and its data that vary in space.

    Every rank holds all of it.
    """

    def __init__(self, problem: Problem, schedule: Schedule) -> None:
        self.problem, self._schedule = problem, schedule
        stages = len(schedule.sweep.fields) if schedule.sweep else 1
        self._times = np.union1d(np.linspace(0, stages * schedule.end, TIMES), schedule.stops)
        self._with_pulses: dict[Expr, np.ndarray] = {}
        kinds = problem.parameters.declared
        self.data = {
            key: field
            for key, field in problem.data.items()
            if not (field.is_uniform or kinds[key].is_initial or kinds[key].shape == "place")
        } | varying_terms(problem.trials)

    def times(self, field: Field) -> np.ndarray:
        """Return the times at which a field is sampled, which include those of its pulses."""
        if not field.depends_on_time:
            return self._times[:1]
        if (key := field.expression) not in self._with_pulses:
            self._with_pulses[key] = field.with_pulse_times(Sites(self.problem.mesh), self._times)
        return self._with_pulses[key]

    def in_cells(self, field: Field) -> np.ndarray:
        """Return a field at the cells' centres, as [cell, time, component]."""
        values = np.nan_to_num(field.values(Sites(self.problem.mesh), self.times(field)))
        values = values.swapaxes(0, 1)
        return values if field.is_uniform else self.problem.layout.ordered(values)

    def at(self, field: Field, points: np.ndarray) -> np.ndarray | None:
        """Return a field as [point, time, component], or None if it is a Firedrake function."""
        parts = np.array_split(points, self.problem.mesh.comm.size)
        own = Points(self.problem.mesh, parts[self.problem.mesh.comm.rank])
        try:
            values = field.values(own, self.times(field))
        except InputError:
            return None
        return stacked(self.problem.mesh.comm, np.nan_to_num(values).swapaxes(0, 1))

    @cached_property
    def field(self) -> float:
        """The strongest applied field of the run."""
        sweep, scan = self._schedule.sweep, self._schedule.scan
        if sweep:
            return float(max(map(np.linalg.norm, sweep.fields)))
        if scan and scan.kind == "critical_current":
            return max(map(abs, scan.points))
        return float(np.linalg.norm(self.in_cells(self.problem.applied_field), axis=2).max())

    @cached_property
    def length(self) -> float:
        """The shortest length over which ψ or the field varies, which is usually ξ."""
        problem = self.problem
        largest = self.in_cells(problem.effective_epsilon).max()
        epsilon = max(largest, LEAST_EPSILON)
        lightest, heaviest = problem.ranges["mass"]
        # Above H_c3 there is no ψ left to resolve.
        squeeze = np.clip(self.field / problem.kappa / heaviest**0.5, epsilon, 1.7 * epsilon)
        coherence = 1 / (problem.kappa * (heaviest * squeeze) ** 0.5)
        penetration = problem.environment.screening_length((lightest / epsilon) ** 0.5)
        others = (member.shortest_length(problem.ranges) for member in problem.added)
        return float(min(coherence, penetration, *others))
