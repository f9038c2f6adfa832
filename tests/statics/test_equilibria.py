"""References are from spectral solutions of the radial equations, unless a test says otherwise."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import central_differences, ends, execute, python, tdgl_command, write_case
from ufl import grad, inner

import tdgl
from tdgl.cases.case import read_case
from tdgl.runs.at_rest import StaticSearch

slow, weekly = pytest.mark.slow, pytest.mark.weekly
CROSSING, ENERGY = 0.470903, 6.04206
ONE = tdgl.initial.vortices([(0, 0)])
DISK = """
[model]
kappa = 1
applied_field = 0.470903
surroundings = "unscreened"
[mesh]
shape = "disk"
radius = 3
"""


def disk(field=CROSSING, psi0=1, **more):
    return tdgl.Problem(tdgl.meshes.disk(3), 1, field, psi0, surroundings="unscreened", **more)


@pytest.fixture(scope="module")
def minima():
    return [tdgl.equilibrium(disk(psi0=psi0)) for psi0 in (1, ONE)]


def test_two_states_of_a_disk_have_one_energy_where_they_cross(minima):
    assert [each.measurements["vortices"] for each in minima] == [0, 1]
    assert [each.measurements["energy"] for each in minima] == pytest.approx([ENERGY] * 2, 5e-4)
    assert all(each.steady and each.residual < 1e-8 for each in minima)


@pytest.mark.parametrize("scheme", ["mixed", pytest.param("potential", marks=pytest.mark.weekly)])
def test_a_results_field_stays_as_it_was_at_its_time(scheme):
    """London's moment of a disk is −π H R⁴ / 8, and the density falls by under H² R² / 4."""
    run = tdgl.simulate(disk("0.02 * t"), 1, 0.25, order=3, scheme=scheme)
    moment = tdgl.equilibrium(run).measurements["moment"]
    assert moment == pytest.approx(-np.pi * 0.02 * 3**4 / 8, 0.01)


def test_it_leaves_a_saddle():
    """The normal state and the one without vortices are both stationary here."""
    assert tdgl.equilibrium(disk(0.3, 0)).measurements["mean_density"] > 0.3
    assert tdgl.equilibrium(disk(0.77)).measurements["vortices"] > 0


def test_it_says_when_it_does_not_converge(monkeypatch):
    monkeypatch.setattr(tdgl.statics.minima.nonlinear, "minimize", lambda f, x, *more: x)
    with pytest.raises(tdgl.SolverError, match="no equilibrium was found"):
        tdgl.equilibrium(disk())


def test_the_rates_of_a_uniform_square():
    """|ψ| decays at (2 + k²)/η, and the phase at (1/σₙ + k²/η)."""
    square = tdgl.meshes.rectangle((np.pi, np.pi))
    problem = tdgl.Problem(square, 1, eta=4, surroundings="unscreened")
    found = tdgl.equilibrium(problem).modes(6).table["eigenvalue"]
    assert found.tolist() == pytest.approx([0.5, 0.75, 0.75, 1, 1.25, 1.25], 1e-3)


def test_a_branch_finds_the_entry_field_and_goes_on_unstable():
    found = tdgl.branch(disk(0), to=0.9)
    table = found.table
    assert found.limit == pytest.approx(0.75295, 1e-3)
    assert table["stable"].tolist() == (table["applied_field"] <= found.limit).tolist()
    assert table["applied_field"].iloc[-1] == pytest.approx(0.9)
    assert found.at(-1).modes(1).table["eigenvalue"][0] < 0
    assert tdgl.branch(disk(0), to=0.3).limit is None


def test_a_barrier_has_one_unstable_mode_and_joins_its_minima(minima):
    found = tdgl.barrier(*minima)
    first, *others = found.saddle.modes(3).table["eigenvalue"]
    assert first < -0.1 and min(others) > -1e-5
    energies, vortices = found.table["energy"], found.table["vortices"]
    assert energies.iloc[[0, -1]].tolist() == pytest.approx([ENERGY] * 2, 5e-4)
    assert vortices.iloc[[0, -1]].tolist() == [0, 1]
    assert energies.max() - energies[0] == pytest.approx(found.height, 1e-5)
    with pytest.raises(tdgl.InputError, match="for a saddle"):
        found.saddle.check()
    with pytest.raises(tdgl.InputError, match="same minimum"):
        tdgl.barrier(minima[0], minima[0])
    with pytest.raises(tdgl.InputError, match="applied_field was"):
        tdgl.barrier(minima[0], tdgl.equilibrium(disk(0.4)))


class Skewed(tdgl.physics.Process):
    def energy(self, fields):
        return fields.psi[0]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"physics": [tdgl.physics.Heating()]}, "Heating has terms"),
        ({"physics": [tdgl.physics.Noise(0.1)]}, "Noise has terms"),
        ({"physics": [tdgl.physics.Circuit(1)], "contacts": ends(4)}, "Circuit has terms"),
        ({"contacts": ends(4, "0.1 * t")}, "change in time"),
        ({"applied_field": "t"}, "change in time"),
        ({"physics": [Skewed()]}, "depends on the gauge"),
    ],
)
def test_a_problem_without_an_energy_is_refused(changes, reason):
    problem = tdgl.Problem(tdgl.meshes.rectangle((4, 2), (4, 2)), 1, **changes)
    for call in (tdgl.equilibrium, lambda problem: tdgl.branch(problem, 1)):
        with pytest.raises(tdgl.InputError, match=reason):
            call(problem)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[branch]", "needs to"),
        ("[barrier]", "second state"),
        ("[equilibrium]\n[branch]\nto = 1", "not both"),
        ("[equilibrium]\n[time]\nend = 1", "takes no time"),
        ("[equilibrium]\n[sweep]\nfields = [1]", "not both"),
    ],
)
def test_bad_cases(tmp_path, text, message):
    with pytest.raises(tdgl.InputError, match=message):
        read_case(write_case(tmp_path, DISK + text))


class Magnet(tdgl.physics.Process):
    m = tdgl.physics.Unknown(0.5)

    def energy(self, fields):
        m = fields.m
        return inner(grad(m), grad(m)) + (m**2 - 1) ** 2 / 2 + 0.4 * m**2 * fields.density


def ring(surroundings, **more):
    mesh = tdgl.meshes.ring(1, 2.5, cell_size=1)
    return tdgl.Problem(mesh, 1, 0.3, surroundings=surroundings, **more)


def body(surroundings):
    mesh = tdgl.meshes.box((2, 1.5, 1), (3, 2, 2))
    return tdgl.Problem(mesh, 1, (0.3, 0, 0.8), surroundings=surroundings)


SURROUNDED = [
    pytest.param(lambda: ring("vacuum", thickness=2), 3, marks=slow, id="vacuum"),
    pytest.param(lambda: ring("imposed", thickness=2), 3, marks=weekly, id="imposed"),
    pytest.param(lambda: ring("film", thickness="0.2 + x / 30"), 3, marks=weekly, id="film"),
    pytest.param(lambda: ring("unscreened"), 3, marks=weekly, id="unscreened"),
    pytest.param(lambda: body("imposed"), 2, marks=weekly, id="3D"),
    pytest.param(lambda: body("vacuum"), 2, marks=weekly, id="body"),
    pytest.param(
        lambda: ring("imposed", physics=[Magnet(), tdgl.physics.Surface(3)]),
        3,
        marks=weekly,
        id="own",
    ),
]


@pytest.mark.filterwarnings("ignore::tdgl.ResolutionWarning")
@pytest.mark.parametrize(("make", "order"), SURROUNDED)
def test_the_derivatives_are_exact_and_a_run_comes_to_the_same_rest(make, order):
    search = StaticSearch(problem := make(), {"order": order}, False)
    (energy, slope), (force, curvature) = central_differences(search)
    assert energy == pytest.approx(slope, 1e-6)
    assert force == pytest.approx(curvature, abs=1e-6 * abs(curvature).max())

    rest = tdgl.equilibrium(problem, order=order)
    run = tdgl.simulate(problem, 60, 0.25, order=order, method="bdf2", basis="covariant")
    assert rest.measurements == pytest.approx(run.measurements, rel=2e-3, abs=1e-4)


@slow
def test_it_is_stored_checked_and_gone_on_from(tmp_path, minima):
    rest = minima[1]
    rest.save(tmp_path)
    loaded = tdgl.load(tmp_path)
    assert loaded.residual == rest.residual
    rates = (each.modes(1).table["eigenvalue"][0] for each in (loaded, rest))
    assert next(rates) == pytest.approx(next(rates), 1e-3)
    later = tdgl.simulate(loaded, 5)
    assert later.residual is None
    assert later.measurements["energy"] == pytest.approx(rest.measurements["energy"], 1e-6)
    rough = tdgl.equilibrium(later, accuracy=0.03)
    error = abs(rough.measurements["energy"] - ENERGY)
    assert error / 3 < rough.check()["error"]["energy"] < 3 * error
    with pytest.raises(tdgl.InputError, match="at rest"):
        tdgl.simulate(disk(psi0=0.3), 0.1, accuracy=0.001).modes()


@weekly
def test_the_diagram_has_each_state_once():
    table = tdgl.branch(disk(0), 1.1, jumps=True).table
    lowest = table.loc[table.groupby("state")["applied_field"].idxmin()]
    # Two vortices may share a core or lie apart, and so be two states.
    assert sorted(lowest["winding"]) in ([0, 1, 2], [0, 1, 2, 2])
    assert (table.groupby("state")["winding"].nunique() == 1).all()
    one = table[table["state"] == lowest.query("winding == 1")["state"].item()]
    assert one["applied_field"][one["limit"]].tolist() == pytest.approx([0.24984, 1.03806], 2e-3)


@weekly
def test_a_branch_rounds_a_fold():
    """In a type-I cylinder the state comes back unstable, and meets the normal one at √8 / R."""
    found = tdgl.branch(tdgl.Problem(tdgl.meshes.disk(4), 0.1), 4)
    fields = found.table["applied_field"]
    assert found.limit == pytest.approx(fields.max(), 1e-3)
    assert (
        fields.iloc[-1] == pytest.approx(8**0.5 / 4, 0.02)
        and found.table["mean_density"].iloc[-1] < 0.01
    )


@pytest.mark.weekly
@pytest.mark.parametrize(
    ("section", "name"),
    [
        ("[equilibrium]\nmodes = 2", "modes"),
        pytest.param("[branch]\nto = 0.8", "branch", marks=weekly),
        pytest.param("[barrier]\nvortices = [[0, 0]]", "barrier", marks=weekly),
    ],
)
def test_the_command(tmp_path, section, name):
    out = tmp_path / "out"
    tdgl_command("run", write_case(tmp_path, DISK + section), "--out", out)
    assert (out / f"{name}.png").exists() and len(pd.read_csv(out / f"{name}.csv")) > 1
    assert tdgl.load(out).residual < 1e-5
    first, again = (read_case(path) for path in (tmp_path / "case.toml", out / "resolved.toml"))
    assert (again.static, again.options.accuracy, again.options.order) == (first.static, 0.001, 4)
    if name == "modes":
        assert tdgl.load(out).measurements["energy"] == pytest.approx(ENERGY, 5e-4)


ON_RANKS = """
import json, sys, tdgl
from firedrake import COMM_WORLD
mesh = tdgl.meshes.disk(3)
problem = tdgl.Problem(mesh, 1, 0.470903, surroundings=sys.argv[1])
rest = tdgl.equilibrium(problem)
other = tdgl.equilibrium(problem.replace(psi0=tdgl.initial.vortices([(0, 0)])))
found = [rest.measurements["energy"], rest.modes(1).table["eigenvalue"][0]]
if sys.argv[1] == "unscreened":
    found += [tdgl.branch(rest, 2, unstable=False).limit, tdgl.barrier(rest, other).height]
if COMM_WORLD.rank == 0:
    print(json.dumps(found))
"""


@slow
@pytest.mark.mpi
@pytest.mark.parametrize("surroundings", ["unscreened", pytest.param("film", marks=weekly)])
def test_two_ranks_agree_with_one(surroundings):
    one, two = (
        json.loads(execute(python("-c", ON_RANKS, surroundings, ranks=n), timeout=400).stdout)
        for n in (1, 2)
    )
    assert two == pytest.approx(one, 5e-4)
