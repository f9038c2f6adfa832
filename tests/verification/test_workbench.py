"""A user's exact solutions, and studies without one."""

import numpy as np
import pandas as pd
import pytest
import ufl
from helpers import tdgl_command, write_case

import tdgl
from tdgl.cli import main
from tdgl.verification.ladders import ORDER_MARGIN
from tdgl.verification.richardson import _order

slow, weekly = pytest.mark.slow, pytest.mark.weekly
PSI, A = ("cos(pi*x) * exp(-t*cos(pi*y))", "t * cos(pi*y)"), ("sin(pi*x) * cos(t*y)", "0")
NAMES = ["psi", "A", "sigma", "psi_H1", "A_Hdiv"]
# The paper's scheme at r = 0 with κ = 2, η = 0.5 and M steps, from a code in plain Firedrake.
PLAIN_FIREDRAKE = {
    8: [1.8641e-1, 8.2017e-2, 6.6263e-2, 8.6001e-1, 2.3676e-1],
    16: [1.0801e-1, 4.3695e-2, 3.9400e-2, 4.4107e-1, 1.2987e-1],
    32: [5.8395e-2, 2.2674e-2, 2.1304e-2, 2.2373e-1, 6.8500e-2],
}
# It breaks both boundary conditions.
ANY = {"psi": ("x*y*exp(-t) + 1", "sin(x + t*y)"), "A": ("y^2 + t*x + 1", "cos(x*y + t)")}


def exact():
    return tdgl.Manufactured(PSI, A, kappa=2, eta=0.5)


def errors(table):
    return table[[f"error_{name}" for name in NAMES]].to_numpy()


def last_orders(table):
    return table.filter(regex="^order_").iloc[-1].dropna()


def test_a_users_solution_has_the_errors_of_an_independent_code():
    table = tdgl.converge(exact(), [8, 16, 32], steps="M")
    assert errors(table) == pytest.approx(np.array([*PLAIN_FIREDRAKE.values()]), rel=6e-5)
    assert len(last_orders(table)) == 7 and last_orders(table).min() > 1 - ORDER_MARGIN


def test_a_users_meshes_count_as_grids_with_cells_as_large():
    table = tdgl.converge(exact(), [tdgl.meshes.rectangle(cells=M) for M in (8, 16)])
    assert table["M"].tolist() == table["steps"].tolist() == [8, 16]
    assert errors(table)[1] == pytest.approx(PLAIN_FIREDRAKE[16], rel=6e-5)


@slow
def test_the_gauge_invariant_errors_are_those_of_a_closed_form():
    """One Euler step of τ = 1 from ψ = 1 with the source g(1) gives 1 + g(1), for ψ = 1 + t/2."""
    table = tdgl.converge(tdgl.Manufactured("1 + t / 2", (0, 0)), [2], steps=1)
    computed = 1 + 0.5 + (1.5**2 - 1) * 1.5
    assert table["error_density"].item() == pytest.approx(computed**2 - 1.5**2)
    assert table["error_current"].item() == pytest.approx(0, abs=1e-7)


@slow
@pytest.mark.parametrize(
    "scheme", ["mixed", *(pytest.param(s, marks=weekly) for s in ("lagrange", "temporal"))]
)
def test_a_solution_gets_the_boundary_terms_that_it_needs(scheme):
    table = tdgl.converge(
        tdgl.Manufactured(**ANY, kappa=2), [16, 32], end=0.25, scheme=scheme, method="bdf2"
    )
    assert last_orders(table).min() > 1 - ORDER_MARGIN


@weekly
@pytest.mark.parametrize("omega", [1, 0.1])
def test_any_solution_in_3D_and_in_any_gauge(omega):
    own = tdgl.Manufactured(
        ("1 + x*z*t", lambda x, t: ufl.sin(x[1] - t)),
        ("y*t", "x*z", "z^2 + t"),
        1.5,
        2,
        omega=omega,
    )
    assert last_orders(tdgl.converge(own, [8, 12], end=0.25)).min() > 1 - ORDER_MARGIN


@weekly
@pytest.mark.parametrize(
    ("psi", "A", "condition"), [("x", (0, 0), r"∇ \+ A\) ψ = 0"), (0, ("x", 0), "A · n = 0")]
)
def test_without_boundary_terms_the_broken_condition_is_named(psi, A, condition):
    with pytest.raises(tdgl.InputError, match=condition):
        tdgl.converge(tdgl.Manufactured(psi, A, boundary_terms=False), [4])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((("x", "y", "t"), A), "psi has 3 parts"),
        (("cos(pi * u)", A), "'u'"),
        (("z", A), "'z'"),
        (("x", ("x",)), "2 components"),
        (("abs(x - 0.5)", A), "cannot differentiate twice"),
        (("x", ("x < 0.5", 0)), "cannot differentiate twice"),
        (("x", A, -1), "kappa"),
    ],
)
def test_bad_solutions_are_refused(arguments, message):
    with pytest.raises(tdgl.InputError, match=message):
        tdgl.Manufactured(*arguments)


def test_a_function_that_would_freeze_the_time_is_refused():
    import math

    with pytest.raises(tdgl.InputError, match="value of t"):
        tdgl.converge(tdgl.Manufactured(lambda x, t: math.exp(-t) * x[0], A), [2])


def test_sources_are_refused_in_another_gauge():
    problem = exact().problem(tdgl.meshes.rectangle(cells=2))
    with pytest.raises(tdgl.InputError, match="sources are for omega = 1"):
        tdgl.simulate(problem.replace(eta=1), 1, 0.5, scheme="temporal")


@pytest.mark.parametrize(
    ("method", "order"),
    [
        pytest.param("euler", 1, marks=pytest.mark.weekly),
        ("bdf2", 2),
        pytest.param("crank-nicolson", 2, marks=pytest.mark.weekly),
    ],
)
def test_the_order_in_time_alone(method, order):
    table = tdgl.converge(exact(), 8, steps=[64, 128, 256], method=method, against="finest")
    assert last_orders(table).to_numpy() == pytest.approx(order, abs=ORDER_MARGIN)


def test_richardsons_order_for_unequal_ratios():
    values = 3 + 5 * np.array([4, 6, 16]) ** -1.7
    assert _order([4, 6, 16], *-np.diff(values)) == pytest.approx(1.7)


def test_a_problem_is_measured_against_its_finest_refinement():
    """A has the order 1 of its elements. ψ and σ are linear, and have 2 if the steps allow it."""
    problem = tdgl.Problem(tdgl.meshes.rectangle(cells=8), 2, "min(t, 1)")
    table = tdgl.converge(problem, [1, 2, 4], end=1, steps=20)
    orders = table[["order_psi", "order_A", "order_sigma"]].iloc[-1].tolist()
    assert orders == pytest.approx([2, 1, 2], abs=ORDER_MARGIN)
    assert table["error_A"].isna().tolist() == [False, False, True]


def test_the_distances_between_refinements_are_those_of_a_closed_form():
    """Euler's steps take a uniform ψ to ψ / (1 + τ (ψ² − 1))."""
    problem = tdgl.Problem(tdgl.meshes.rectangle(cells=2), 1, psi0=0.5)
    table, ends = tdgl.converge(problem, [1, 2], end=0.5, steps="M"), []
    for steps in (1, 2):
        psi = 0.5
        for _ in range(steps):
            psi /= 1 + 0.5 / steps * (psi**2 - 1)
        ends.append(psi)
    assert table["error_psi"][0] == pytest.approx(abs(ends[0] - ends[1]))


@pytest.mark.parametrize(
    ("M", "keywords", "message"),
    [
        ([1, 2, 3], {"end": 1}, "no power of 2"),
        ([1, 2], {}, "final time"),
        ([2, 1], {"end": 1}, "finer than"),
        ([1], {"end": 1}, "at least two rows"),
        ([1, 2], {"end": 1, "against": "exact"}, "no exact solution"),
        ([1, 2], {"end": 1, "mesh": "graded"}, "examples' own meshes"),
        ([1, 2**20], {"end": 1}, "memory|cells"),
    ],
)
def test_bad_studies_of_a_problem_are_refused(M, keywords, message):
    with pytest.raises(tdgl.InputError, match=message):
        tdgl.converge(tdgl.Problem(tdgl.meshes.rectangle(cells=2), 1), M, **keywords)


EXACT_CASE = f"""
[model]
kappa = 2
eta = 0.5
[manufactured]
psi = {list(PSI)}
A = {list(A)}
[mesh]
shape = "rectangle"
cells = 8
[time]
end = 1
"""


def test_the_command_line_and_a_case_take_a_users_solution(tmp_path):
    files = ["--csv", tmp_path / "a.csv", "--latex", tmp_path / "a.tex"]
    flags = ["square", "-M", 8, "--psi", *PSI, "--A", *A, "--kappa", 2, "--eta", 0.5]
    for arguments in (flags, [write_case(tmp_path, EXACT_CASE), "-M", 1]):
        assert main(list(map(str, ["converge", *arguments, *files]))) == 0
        table = pd.read_csv(tmp_path / "a.csv")
        assert errors(table)[0] == pytest.approx(PLAIN_FIREDRAKE[8], rel=6e-5)
        assert "1.86e-01" in (tmp_path / "a.tex").read_text()


def test_a_cases_step_is_that_of_the_first_row(tmp_path):
    text = EXACT_CASE.split("[manufactured]")[0] + EXACT_CASE[EXACT_CASE.index("[mesh]") :]
    case = write_case(tmp_path, text + "step = 0.25")
    assert main(["converge", str(case), "-M", "1", "2", "--csv", str(tmp_path / "a.csv")]) == 0
    assert pd.read_csv(tmp_path / "a.csv")["steps"].tolist() == [4, 8]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("converge square -M 4 --kappa 2", "both --psi and --A"),
        ("converge cube -M 4 --psi x --A x y", "needs 3 components"),
        ("converge CASE -M 1 --eta 2", "a case has"),
        ("run CASE --out OUT", "for tdgl converge"),
        ("converge FIELD -M 1", "leave out the rest of [model]"),
    ],
)
def test_the_command_refuses_what_has_two_readings(tmp_path, capsys, arguments, message):
    with_field = EXACT_CASE.replace("eta", "applied_field")
    paths = {"CASE": write_case(tmp_path, EXACT_CASE), "OUT": tmp_path / "out"}
    paths["FIELD"] = write_case(tmp_path, with_field, "field.toml")
    assert main([str(paths.get(word, word)) for word in arguments.split()]) == 2
    assert message in capsys.readouterr().err


@weekly
@pytest.mark.mpi
@pytest.mark.parametrize(
    "flags",
    [
        "square -M 8 16 --scheme hodge --method crank-nicolson",
        "lshape -M 8 16 --scheme temporal",
        "square -M 4 8 --against finest --psi x*t+1 --A y+t x*x",
    ],
)
def test_two_ranks_give_the_same_table(tmp_path, flags):
    for ranks in (1, 2):
        tdgl_command("converge", *flags.split(), "--csv", tmp_path / f"{ranks}.csv", ranks=ranks)
    one, two = (pd.read_csv(tmp_path / f"{n}.csv").filter(regex="^error") for n in (1, 2))
    assert two.to_numpy() == pytest.approx(one.to_numpy(), rel=1e-4, nan_ok=True)
