"""A problem's fields on one mesh, with what steps and measures them."""

from dataclasses import replace
from functools import cached_property

from tdgl.discretization.composition import discretize
from tdgl.discretization.starting import set_initial_state, set_state_at_rest
from tdgl.inputs.evaluation import Sites
from tdgl.model.problem import Problem
from tdgl.model.state import State
from tdgl.observables.coarseness import CoarseMeshDetector
from tdgl.observables.integrals import Observer
from tdgl.observables.resolution import PhaseResolution
from tdgl.settings.options import Options
from tdgl.settings.policy import StepPolicy
from tdgl.stepping.changes import ChangeNorm
from tdgl.stepping.integrator import Integrator
from tdgl.stepping.long_steps import LongSteps
from tdgl.stepping.lookahead import Lookahead


class Evolution:
    """A run on one mesh. It starts from `levels`, newest first, or else from the initial state.

    A state at `rest` replaces those fields of the initial state that it has.
    """

    def __init__(
        self,
        problem: Problem,
        options: Options,
        policy: StepPolicy,
        levels: list[State],
        rest: State | None = None,
    ) -> None:
        self.problem, self.policy = problem, policy
        epsilon = problem.effective_epsilon
        self.lookahead = Lookahead(problem.drives, epsilon, Sites(problem.mesh))
        first = levels[0] if levels else rest
        if options.basis == "auto" and first and first.basis == "covariant":
            options = replace(options, basis="covariant")
        self.discretization = discrete = discretize(problem, options)
        if levels:
            discrete.set_state(levels[0])
        else:
            set_initial_state(discrete)
            if rest:
                set_state_at_rest(discrete, rest)
        if self.has_outgrown_basis():
            levels = levels or [discrete.state(0.0)]
            self.discretization = discrete = discretize(
                problem, replace(options, basis="covariant")
            )
        if levels:
            discrete.set_state(levels[-1])
        self.integrator = Integrator(discrete, levels[-1].time if levels else 0.0)
        for level in levels[-2::-1]:
            discrete.set_state(level)
            self.integrator.remember(level.time)
        problem.time.assign(self.integrator.time)

    def has_outgrown_basis(self) -> bool:
        """Return whether a field has come on, or the basis "auto" must turn covariant."""
        options = self.discretization.options
        if self.discretization.basis.is_field_free:
            return not self.problem.is_field_free
        # The Lagrange scheme is a baseline, and stays as the paper has it.
        is_free = options.basis == "auto" and options.scheme != "lagrange"
        # A source for ψ marks a study of convergence, whose meshes must all have one basis.
        is_free &= not self.problem.psi_source.terms
        return is_free and self._phase.needs_covariant_basis()

    @cached_property
    def _phase(self) -> PhaseResolution:
        discrete = self.discretization
        return PhaseResolution(discrete.step.new.A, self.problem.kappa, discrete.options.psi_degree)

    @cached_property
    def coarseness(self) -> CoarseMeshDetector:
        return CoarseMeshDetector(self.problem, self.discretization.new.psi)

    @cached_property
    def observer(self) -> Observer:
        return Observer.of(self.discretization)

    @cached_property
    def norm(self) -> ChangeNorm:
        return ChangeNorm(self.discretization, self.policy.worst_patch)

    @cached_property
    def long_steps(self) -> LongSteps:
        return LongSteps(self.integrator, self.norm, self.lookahead)

    def levels(self) -> list[State]:
        """Return the levels that the next step depends on, newest first."""
        count = self.integrator.method.order + bool(self.discretization.options.tolerance)
        levels: list[State] = []
        for age, time in reversed(list(enumerate(self.integrator.times[:count]))):
            self.integrator.recall(age)
            levels.insert(0, self.discretization.state(time))
        return levels
