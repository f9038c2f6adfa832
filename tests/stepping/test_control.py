import numpy as np
import pytest
from helpers import assert_same_table

import tdgl
from tdgl.runs.loop import Run
from tdgl.settings import Settings
from tdgl.settings.schedule import Schedule


def relaxing(**changes):
    return tdgl.Problem(tdgl.meshes.rectangle(cells=2), 1, psi0=0.3).replace(**changes)


def exact_density(time):
    return 1 / (1 + (1 / 0.09 - 1) * np.exp(-2 * time))


def test_an_end_between_steps_is_reached_exactly():
    result, psi = tdgl.simulate(relaxing(), end=0.25, step=0.1), 0.3
    assert result.observables["time"].tolist() == [0, 0.1, 0.2, 0.25]
    for step in (0.1, 0.1, 0.05):
        psi /= 1 + step * (psi**2 - 1)
    assert result.measurements["max_abs_psi"] == pytest.approx(psi)


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("bdf2", 2)])
def test_the_error_follows_the_tolerance(method, order):
    errors = []
    for tolerance in (1e-4, 1e-7):
        table = tdgl.simulate(
            relaxing(), 3, method=method, tolerance=tolerance, every=0.3
        ).observables
        assert table["time"].tolist() == [round(0.3 * k, 1) for k in range(11)]
        errors.append(abs(table["mean_density"] - exact_density(table["time"])).max())
    # A step that is a power of two is within a factor 2 of the ideal one.
    assert errors[0] / errors[1] > 1000 ** (order / (order + 1)) / 2**order


def test_adaptive_steps_find_the_vortices_cheaply_and_lower_the_energy():
    problem = tdgl.Problem(tdgl.meshes.rectangle(cells=32), 10, 3.5, 0.6 + 0.8j)
    run = Run(problem, Settings(tdgl.Options(method="bdf2", tolerance=1e-4), Schedule(20)))
    while not run.finished:
        run.advance()
    table = run.history().table()
    fine = tdgl.simulate(problem, 20, 0.01, method="bdf2", every=20).measurements
    assert table["vortices"].iloc[-1] == fine["vortices"] == 4
    assert table["energy"].iloc[-1] == pytest.approx(fine["energy"], rel=1e-3)
    assert np.diff(table["energy"]).max() <= 1e-9
    assert len(table) < 400
    assert all(solver.factorizations < len(table) / 4 for solver in run.integrator.solvers)


def test_a_step_that_raises_the_energy_is_rejected():
    """Near |ψ| = 1, steps above η overshoot, by too little for a loose tolerance to notice."""
    problem = relaxing(psi0=0.99, eta=0.1)
    assert np.diff(tdgl.simulate(problem, 1, 0.125).observables["energy"]).max() > 1e-4
    assert np.diff(tdgl.simulate(problem, 4, tolerance=0.1).observables["energy"]).max() <= 1e-15


@pytest.mark.slow
def test_a_rise_that_no_step_can_cure_does_not_stall_the_run():
    problem = tdgl.Problem(tdgl.meshes.l_shape(32), 10, 5, 0.6 + 0.8j)
    adaptive, fixed = (
        tdgl.simulate(problem, 5, scheme="lagrange", method="bdf2", **steps)
        for steps in ({"tolerance": 1e-4}, {"step": 0.005})
    )
    assert adaptive.steps < fixed.steps
    assert adaptive.measurements["energy"] == pytest.approx(fixed.measurements["energy"], rel=1e-3)


def test_a_run_stops_at_a_steady_state_but_not_at_an_unstable_one():
    result = tdgl.simulate(relaxing(psi0=1e-7), 100, 0.1, steady=1e-5)
    assert result.steady and result.time < 30
    assert result.measurements["mean_density"] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("method", ["euler", "bdf2"])
def test_a_result_goes_on(method):
    problem = relaxing(applied_field="0.3 * t")
    first = tdgl.simulate(problem, 0.5, 0.1, method=method)
    whole = tdgl.simulate(problem, 1, 0.1, method=method)
    assert_same_table(tdgl.simulate(first, 1).observables, whole.observables)
    assert len(first.observables) == 6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: relaxing(kappa=0), "kappa must be positive"),
        (lambda: relaxing(eta=float("nan")), "eta must be finite"),
        (lambda: relaxing(psi0=complex("nan")), "psi0 must be finite"),
        (lambda: relaxing(applied_field=(0, 0, 1)), "applied_field needs one component"),
        (lambda: tdgl.Problem(tdgl.meshes.box(cells=1), 1, 3), "applied_field needs 3 components"),
        (lambda: tdgl.Problem("sample.msh", 1), "must be a Firedrake mesh"),
        (lambda: tdgl.simulate(relaxing(), 1, 0), "step must be positive"),
        (lambda: tdgl.simulate(relaxing(), -1, 0.1), "end must be positive"),
        (lambda: tdgl.simulate(relaxing(), 1, order=0), "give a step"),
        (lambda: tdgl.simulate(relaxing(), 1, 0.1, metod="bdf2"), "did you mean 'method'"),
        (lambda: tdgl.simulate(relaxing(), 1, 0.1, sweep=[1]), "call tdgl.sweep"),
        (lambda: tdgl.sweep(relaxing(), [1], 1, 0.1, end=2), "unknown option 'end'"),
        (lambda: tdgl.simulate(relaxing(), 1, 0.1, order=-1), "order must be a whole number"),
        (lambda: tdgl.simulate(relaxing(), 1, 0.1, resume=True), "resume needs out"),
        (lambda: tdgl.simulate(tdgl.simulate(relaxing(), 1, 1), 2, order=1), "order was 0"),
        (lambda: tdgl.simulate(tdgl.simulate(relaxing(), 1, 1), 0.5), "lies before"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(tdgl.InputError, match=message):
        call()
