import dataclasses
import warnings

import numpy as np
import pytest
import sympy

import tdgl
from tdgl.verification.examples import EXAMPLES
from tdgl.verification.norms import errors
from tdgl.verification.rates import RATES
from tdgl.verification.rows import ERRORS, Row

slow = pytest.mark.slow

# The same scheme in NGSolve 6.2.2608: case, r, M, and the errors of ψ, A and σ.
INDEPENDENT = [
    ("square", 0, 64, (3.0067e-02, 1.0197e-02, 4.5263e-04)),
    ("square", 1, 16, (2.5001e-03, 6.3335e-04, 5.4610e-05)),
    pytest.param("square", 2, 8, (3.9089e-03, 3.8791e-04, 4.9028e-05), marks=slow),
    ("cube", 0, 8, (1.4560e-01, 6.5505e-01, 3.8157e00)),
    pytest.param("cube", 1, 4, (1.8848e-01, 3.0119e-01, 1.5839e00), marks=pytest.mark.weekly),
    ("lshape", 0, 32, (6.7107e-04, 1.5948e-02, 7.5360e-02)),
]


@pytest.mark.parametrize(("case", "order", "M", "expected"), INDEPENDENT)
def test_errors_match_an_independent_code(case, order, M, expected):
    np.testing.assert_allclose(
        tdgl.converge(case, [M], order=order)[ERRORS].iloc[0], expected, rtol=0.01
    )


@pytest.mark.parametrize(
    ("case", "order", "sizes", "options"),
    [
        ("square", 0, (32, 64, 128), {}),
        ("square", 1, (8, 16, 32), {}),
        pytest.param("square", 2, (4, 8, 12), {}, marks=pytest.mark.weekly),
        pytest.param("square", 3, (4, 6, 8), {}, marks=pytest.mark.weekly),
        pytest.param("cube", 0, (8, 12, 16), {}, marks=pytest.mark.weekly),
        pytest.param("cube", 1, (6, 8, 10), {}, marks=pytest.mark.weekly),
        pytest.param("square", 0, (64, 96, 128), {"scheme": "lagrange"}, marks=pytest.mark.weekly),
        pytest.param("cube", 0, (8, 12, 16), {"scheme": "lagrange"}, marks=pytest.mark.weekly),
    ],
)
def test_every_pair_of_rows_has_the_order_r_plus_1(case, order, sizes, options):
    table = tdgl.converge(case, sizes, order=order, **options)
    assert table[RATES].iloc[1:].min(axis=None) > order + 0.85


@pytest.mark.weekly
def test_the_corner_defeats_lagrange_elements_but_not_mixed_ones():
    mixed, lagrange = (
        tdgl.converge("lshape", (32, 64), scheme=s).iloc[-1] for s in ("mixed", "lagrange")
    )
    assert mixed["order_A"] > 2 / 3
    assert lagrange["order_A"] < 0.15


def test_the_norm_has_converged_at_the_singular_corner():
    state = Row("lshape", 32, 4).solve().state()
    usual, finer = (errors(state, EXAMPLES["lshape"], 0, extra) for extra in (0, 12))
    np.testing.assert_allclose(usual, finer, rtol=1e-4)


def test_lagrange_elements_refuse_a_curved_boundary():
    with pytest.raises(tdgl.InputError, match="slanted or curved"):
        tdgl.simulate(tdgl.Problem(tdgl.meshes.disk(cell_size=0.3), 1), 1, 1, scheme="lagrange")


def test_eta_and_kappa_are_general():
    exact = dataclasses.replace(EXAMPLES["square"], kappa=2, eta=3)
    found = []
    for M in (16, 32):
        state = tdgl.simulate(exact.problem(tdgl.meshes.rectangle(cells=M)), 1, 1 / M).state
        found.append(errors(state, exact, 0))
    assert np.log2(found[0] / found[1]).min() > 0.9


@pytest.mark.weekly
def test_bdf2_is_of_second_order():
    table = tdgl.converge("square", [24], steps=[8, 16, 32], order=3, method="bdf2")
    assert table[RATES].iloc[1:].min(axis=None) > 1.9


@slow
def test_bdm_elements_gain_an_order():
    table = tdgl.converge("square", (8, 16, 32), steps=128, element="BDM", method="bdf2")
    assert table["order_A"].iloc[1:].min() > 1.9


def test_a_study_has_one_basis_and_names_it():
    """On the coarsest mesh alone, A is large enough for the covariant one."""
    from tdgl.verification.examples import EXAMPLES

    table = tdgl.converge("square", [4, 16])
    problems = (EXAMPLES["square"].problem(tdgl.meshes.rectangle(cells=M)) for M in (4, 16))
    with warnings.catch_warnings(action="ignore", category=tdgl.ResolutionWarning):
        by_hand = [tdgl.simulate(each, 1, 0.25).state.basis for each in problems]
    assert table["basis"].tolist() == by_hand == ["plain", "plain"]


@pytest.mark.filterwarnings("error::tdgl.StepWarning")
def test_smooth_sources_are_no_pulses():
    """Their weights are cubics in an amplitude, which peaks between two steps."""
    from tdgl.verification.examples import EXAMPLES
    from tdgl.verification.manufactured import t

    exact = dataclasses.replace(EXAMPLES["square"], amplitude=2 * sympy.sin(3 * t))
    assert tdgl.simulate(exact.problem(tdgl.meshes.rectangle(cells=8)), 1, 1 / 8).steps == 8
