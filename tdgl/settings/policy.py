"""The rules that adaptive steps follow beside their tolerance."""

from typing import NamedTuple


class StepPolicy(NamedTuple):
    """What the option `step_control` means for one problem. The planner derives it.

    limits_energy: whether a step that raises the energy is rejected.
    stable_share: the largest step, as a share of the scheme's limit of stability.
    are_even: whether steps change seldom and by little, so that their errors cancel over a period.
    worst_patch: the weight of the largest local error in a step's estimate.
    solver_error: the relative error that the linear solves leave near rest.
    settling_time: the time at the start during which |ψ| may overshoot without a warning.
    takes_long_steps: whether fully implicit steps may exceed the limit of stability.
    """

    limits_energy: bool
    stable_share: float | None
    are_even: bool
    worst_patch: float
    solver_error: float
    settling_time: float
    takes_long_steps: bool = False
