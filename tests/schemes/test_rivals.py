"""The rival schemes, Crank-Nicolson, and schemes that a user writes with public names alone."""

import gc
import warnings

import numpy as np
import pytest
from firedrake import FunctionSpace
from helpers import assert_same_table, ends
from ufl import curl, div, inner

import tdgl
from tdgl.schemes import GaoSun, PrimalScheme, covariant_gradient, density, supercurrent
from tdgl.verification.ladders import ORDER_MARGIN

slow, weekly = pytest.mark.slow, pytest.mark.weekly
ERRORS = ["error_psi", "error_A", "error_sigma"]
pytestmark = pytest.mark.filterwarnings("ignore::tdgl.ResolutionWarning")


def first_kind(weight=1.0):
    class FirstKind(PrimalScheme):
        gauge = "temporal"

        def potential_space(self):
            return FunctionSpace(self.mesh, "N1curl", self.options.order + 1)

        def psi_equation(self, psi, omega, step):
            D_psi, D_omega = (
                covariant_gradient(u, step.lagged.A, step.kappa) for u in (psi, omega)
            )
            change = step.rate * (psi - step.past.psi) + (density(step.lagged.psi) - 1) * psi
            return (inner(change, omega) + inner(D_psi, D_omega)) * step.dx

        def A_equation(self, A, v, step):
            change = step.rate * (A - step.past.A) - supercurrent(step.lagged.psi, A, step.kappa)
            return (inner(change, v) + weight * inner(curl(A), curl(v))) * step.dx

    return FirstKind


def small(**changes):
    return tdgl.Problem(tdgl.meshes.l_shape(8), 2, "1.5 * min(t, 1)", 0.6 + 0.8j).replace(**changes)


def in_a_field(scheme, M=32):
    problem = tdgl.Problem(tdgl.meshes.l_shape(M), 10, 5, 0.6 + 0.8j)
    return tdgl.simulate(problem, 40, 0.1, every=40, scheme=scheme, basis="plain")


@slow
@pytest.mark.parametrize(
    ("scheme", "case", "expected"),
    [
        ("hodge", "square", [[5.31e-2, 2.05e-2, 1.15e-3], [2.86e-2, 1.03e-2, 5.26e-4]]),
        ("temporal", "square", [[6.56e-2, 4.64e-2, 1.70e-2], [3.45e-2, 2.43e-2, 8.48e-3]]),
        pytest.param(
            "hodge",
            "lshape",
            [[1.14e-3, 1.80e-2, 6.90e-4], [3.81e-4, 9.39e-3, 1.86e-4]],
            marks=weekly,
        ),
        pytest.param(
            "temporal",
            "lshape",
            [[2.62e-4, 5.00e-3, 1.69e-1], [1.27e-4, 2.81e-3, 8.53e-2]],
            marks=weekly,
        ),
    ],
)
def test_a_rival_has_an_independent_codes_errors_and_the_theorys_order(scheme, case, expected):
    """That code's values have three digits.

    A plain quadrature misses part of A's singular error at the corner, so that is a lower bound.
    """
    table, expected = tdgl.converge(case, [32, 64], scheme=scheme), np.array(expected)
    found, regular = table[ERRORS].to_numpy(), [0, 2] if case == "lshape" else [0, 1, 2]
    assert found[:, regular] == pytest.approx(expected[:, regular], rel=5e-3)
    assert (found[:, 1] > 0.995 * expected[:, 1]).all()
    orders = table.filter(regex="^order_").iloc[-1]
    assert orders.min() > (1 if case == "square" else 2 / 3) - ORDER_MARGIN
    assert np.isnan(orders["order_A_Hdiv"])


@weekly
@pytest.mark.parametrize(("scheme", "case"), [("hodge", "square"), ("temporal", "cube")])
def test_the_rivals_at_a_higher_order_and_in_3D(scheme, case):
    order, sizes = (1, [8, 16]) if case == "square" else (0, [8, 12])
    table = tdgl.converge(case, sizes, scheme=scheme, order=order)
    assert table["order_A"].iloc[-1] > order + 1 - 2 * ORDER_MARGIN


@weekly
@pytest.mark.parametrize("scheme", ["lagrange", "hodge", "temporal"])
def test_crank_nicolson_has_the_order_2_with_every_scheme(scheme):
    options = {"method": "crank-nicolson", "scheme": scheme, "solver_tolerance": 1e-11}
    table = tdgl.converge("square", 8, steps=[128, 256, 512], against="finest", **options)
    assert table.filter(regex="^order_").iloc[-1].dropna().min() > 2 - ORDER_MARGIN


@weekly
def test_crank_nicolson_has_the_order_2_with_the_potential_scheme():
    film = {"surroundings": "unscreened", "contacts": ends(8, "0.4 * t")}
    mesh = tdgl.meshes.rectangle((8, 3), cells=(16, 6))
    problem = tdgl.Problem(mesh, 1, "0.3 * sin(t)", "tanh(x) * tanh(8 - x)", **film)
    options = {"method": "crank-nicolson", "scheme": "potential", "order": 2}
    table = tdgl.converge(problem, 1, end=2, steps=[32, 64, 128], **options)
    assert table[["order_psi", "order_current"]].iloc[-1].min() > 2 - ORDER_MARGIN


def test_a_step_of_crank_nicolson_is_the_published_one():
    """For a uniform ψ: (ψⁿ − ψⁿ⁻¹)/τ + (ψ̃² − 1) (ψⁿ + ψⁿ⁻¹)/2 = 0, ψ̃ = (3ψⁿ⁻¹ − ψⁿ⁻²)/2."""
    problem = tdgl.Problem(tdgl.meshes.rectangle(cells=2), 1, psi0=0.5)
    first = 0.5 / (1 + 0.2 * (0.5**2 - 1))
    half = 0.1 * ((1.5 * first - 0.25) ** 2 - 1)
    result = tdgl.simulate(problem, 0.4, 0.2, method="crank-nicolson")
    assert result.measurements["max_abs_psi"] == pytest.approx(first * (1 - half) / (1 + half))


def test_crank_nicolson_leaves_no_oscillation_in_the_induction_after_a_jump():
    """In a normal sample the field diffuses in, at the rate 2π² on the unit square."""
    problem = tdgl.Problem(tdgl.meshes.rectangle(cells=4), 1, "t > 0.101", psi0=0)
    result = tdgl.simulate(problem, 1.5, 0.005, method="crank-nicolson")
    assert result.observables["magnetization"].iloc[-2:].abs().max() < 1e-7


@pytest.mark.parametrize(
    "options",
    [
        {"method": "crank-nicolson"},
        pytest.param({"scheme": "hodge", "method": "bdf2"}, marks=slow),
        pytest.param({"scheme": "temporal"}, marks=weekly),
        pytest.param({"scheme": first_kind()}, marks=slow, id="own"),
    ],
    ids=str,
)
def test_a_resumed_run_equals_an_uninterrupted_one(tmp_path, options):
    whole = tdgl.simulate(small(), 1, 0.1, solver_tolerance=1e-11, **options)
    tdgl.simulate(small(), 0.5, 0.1, out=tmp_path, **options)
    resumed = tdgl.simulate(small(), 1, out=tmp_path, resume=True)
    assert_same_table(resumed.observables, whole.observables)
    assert tdgl.load(tmp_path).measurements == pytest.approx(whole.measurements)


@slow
def test_a_stored_run_opens_without_its_scheme_and_refuses_other_code(tmp_path):
    stored = tdgl.simulate(small(), 0.5, 0.1, scheme=first_kind(1.25), out=tmp_path).measurements
    gc.collect()
    with pytest.raises(tdgl.InputError, match="has other code"):
        tdgl.simulate(small(), 1, scheme=first_kind(1.5), out=tmp_path, resume=True)
    gc.collect()
    loaded = tdgl.load(tmp_path)
    assert loaded.measurements == pytest.approx(stored)
    with pytest.raises(tdgl.InputError, match="define the scheme FirstKind"):
        tdgl.simulate(loaded, 1)


@weekly
def test_a_users_scheme_converges_in_its_own_gauge_and_is_plotted():
    own = first_kind()
    table = tdgl.converge("lshape", [32, 64], scheme=own)
    assert table["scheme"].tolist() == ["FirstKind"] * 2
    assert table["order_A"].iloc[-1] > 2 / 3 - ORDER_MARGIN
    assert len(tdgl.simulate(small(), 0.5, 0.1, scheme=own).plot().axes) == 8


@weekly
def test_the_electric_field_of_the_temporal_gauge_is_that_of_a_closed_form():
    """With ψ = 0 and no curl, ∂A/∂t = f. At rest E vanishes."""
    driven = small(applied_field=0, psi0=0, A_source=(3, -1))
    result = tdgl.simulate(driven, 0.2, 0.1, scheme="temporal")
    assert result.values("electric_field", [(-0.2, 0.3)]) == pytest.approx(np.array([[-3, 1]]))
    assert result.values("potential", [(-0.2, 0.3)]) == 0


@pytest.mark.weekly
def test_the_electric_field_of_the_temporal_gauge_is_minus_the_rate_of_A():
    first, last = (tdgl.simulate(small(), end, 1e-3, scheme="temporal") for end in (0.499, 0.5))
    points = [(-0.2, 0.31), (0.3, 0.13)]
    rate = (last.values("A", points) - first.values("A", points)) / 1e-3
    assert last.values("electric_field", points) == pytest.approx(-rate, abs=1e-3)


@weekly
def test_the_l_shape_in_a_field_has_an_independent_codes_energies():
    expected = {"mixed": 0.197376, "lagrange": 0.699273, first_kind(): 0.200857}
    for scheme, energy in expected.items():
        assert in_a_field(scheme).measurements["energy"] == pytest.approx(energy, abs=2e-6)
    assert in_a_field(first_kind(), 64).measurements["energy"] == pytest.approx(0.198747, abs=2e-6)


@slow
def test_a_variant_of_the_papers_scheme_with_the_same_forms_gives_its_errors():
    class Copy(GaoSun):
        def A_equation(self, A, curl_sigma, v, step):
            J = supercurrent(step.coupled.psi, A, step.kappa)
            change = step.rate * (A - step.past.A) + curl_sigma - J
            return (inner(change, v) + inner(div(A), div(v))) * step.dx

    ours, theirs = (tdgl.converge("square", [8], scheme=s)[ERRORS] for s in ("mixed", Copy))
    assert theirs.to_numpy() == pytest.approx(ours.to_numpy(), rel=1e-6)


@weekly
def test_a_users_scheme_takes_an_accuracy():
    with warnings.catch_warnings(action="error"):
        result = tdgl.simulate(small(), 1, scheme=first_kind())
    usual = tdgl.simulate(small(), 1)
    assert result.measurements["energy"] == pytest.approx(usual.measurements["energy"], rel=0.02)


def variant(**members):
    return type("Variant", (first_kind(),), members)


@pytest.mark.parametrize(
    ("scheme", "changes", "options", "message"),
    [
        (
            type("Empty", (PrimalScheme,), {}),
            {},
            {},
            "lacks A_equation and potential_space and psi",
        ),
        (type("Plain", (), {}), {}, {}, "must be a subclass"),
        (variant(gauge="coulomb"), {}, {}, "must state its gauge"),
        (variant(a_equation=None), {}, {}, "name it A_equation"),
        (variant(features={"holes"}), {}, {}, "unknown feature"),
        (variant(A_equation=lambda self, A, v, step: inner(A, v)), {}, {}, "must return a form"),
        (
            variant(A_equation=lambda self, A, v, step: inner(A, A) * inner(A, v) * step.dx),
            {},
            {},
            "not linear",
        ),
        (first_kind(), {"epsilon": "1 - x"}, {}, "ignore epsilon"),
        (first_kind(), {"eta": 2}, {}, "ignore eta"),
        (first_kind(), {"mass": 2}, {}, "ignore the mass"),
        (first_kind(), {"surroundings": "vacuum"}, {}, "takes no contacts"),
        (first_kind(), {"omega": 2}, {}, "temporal gauge"),
        (first_kind(), {}, {"basis": "covariant"}, "no covariant basis"),
        (
            type("Sub", (GaoSun,), {"psi_equation": GaoSun.psi_equation}),
            {},
            {"basis": "covariant"},
            "no covariant",
        ),
        ("temporal", {}, {"refine": tdgl.Refinement(200)}, "no adaptive refinement"),
        ("hodge", {"conductivity": 2}, {}, "no conductivity"),
        ("mixed", {"surroundings": "unscreened"}, {"method": "crank-nicolson"}, "does not damp"),
    ],
)
def test_what_a_scheme_cannot_do_is_refused(scheme, changes, options, message):
    with pytest.raises(tdgl.InputError, match=message):
        tdgl.simulate(small(**changes), 0.1, 0.1, scheme=scheme, **options)


def test_the_hodge_decomposition_refuses_a_hole_3D_and_a_normal_component():
    ring, box = tdgl.meshes.ring(cell_size=0.3), tdgl.meshes.box(cells=1)
    for mesh, fault in ((ring, "has a hole"), (box, "is 3D")):
        with pytest.raises(tdgl.InputError, match=fault):
            tdgl.simulate(tdgl.Problem(mesh, 1), 1, 0.1, scheme="hodge")
    with pytest.raises(tdgl.InputError, match="A · n = 0"):
        tdgl.converge(tdgl.Manufactured(0, ("x", 0)), [2], scheme="hodge")


@weekly
@pytest.mark.parametrize("scheme", ["hodge", "temporal"])
def test_a_rival_starts_with_the_field_shut_out(scheme):
    first = tdgl.simulate(small(applied_field=1.5), 0.1, 0.1, scheme=scheme).observables.iloc[0]
    assert first["magnetization"] == pytest.approx(-1.5)


def test_equilibria_refuse_a_scheme_whose_forms_they_would_ignore():
    with pytest.raises(tdgl.InputError, match="no search for equilibria"):
        tdgl.equilibrium(small(applied_field=1), order=1, scheme=type("Sub", (GaoSun,), {}))
