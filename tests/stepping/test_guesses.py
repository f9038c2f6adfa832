"""First guesses, on histories whose next value is known in closed form."""

import numpy as np
import pytest
from mpi4py import MPI

from tdgl.stepping.guesses import Predictor
from tdgl.stepping.trajectory import Trajectory

X = np.linspace(0, 1, 5001)


def last_miss(history, times):
    """The relative error of the guess at the last of the times."""
    trajectory = Trajectory(times[0], history(times[0]))
    predictor = Predictor(trajectory, 1e-12, MPI.COMM_SELF)
    for time in times[1:]:
        guess, values = trajectory.combination(predictor.weights(time)), history(time)
        trajectory.append(time, values)
        predictor.learn()
    return np.linalg.norm(guess - values) / np.linalg.norm(values)


def waves(time):
    """A recurrence of six terms; with unit steps, no polynomial comes near it."""
    return sum(np.sin(5 * k * X - 0.7 * k * time) for k in (1, 2, 3))


def test_a_polynomial_is_continued_over_uneven_steps():
    times = np.cumsum(np.random.default_rng(0).choice([0.25, 0.5, 1], 20))
    assert last_miss(lambda t: (X + t) ** 5, times) < 1e-10


@pytest.mark.parametrize("levels", [12, 19, 40])
def test_a_recurrence_is_found(levels):
    assert last_miss(waves, np.arange(levels)) < 1e-9


def test_a_recurrence_is_found_again_after_the_step_changes():
    assert last_miss(waves, [*range(20), *np.arange(20, 38, 1.5)]) < 1e-9


def test_a_recurrence_is_not_used_for_another_step():
    assert last_miss(waves, [*range(20), 19.001]) < 0.01


def test_a_steady_state_is_kept():
    assert last_miss(lambda t: 1 + X, np.arange(30)) < 1e-14
