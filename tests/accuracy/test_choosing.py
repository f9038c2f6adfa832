"""What an accuracy chooses, what it leaves alone, and whether it is met."""

import warnings

import numpy as np
import pytest
import shapely
from helpers import DEVICE, assert_same_table, ends, tdgl_command, write_case
from scipy import special

import tdgl
from tdgl.cases.case import read_case
from tdgl.experiments.beyond.unlike_cases import CASES
from tdgl.experiments.references.radial import Radial
from tdgl.meshes.simplices import longest_edges, signed_volumes
from tdgl.planning import plans

NOTCHED = (0, -3), (20, -3), (20, 3), (11, 3), (10, 0), (9, 3), (0, 3)
pytestmark = pytest.mark.filterwarnings("error")


def plan(problem, **named):
    return plans.plan(problem, {"end": 1} | named)


def area(problem):
    return abs(signed_volumes(problem.layout.corners)).sum()


@pytest.mark.slow
@pytest.mark.parametrize("accuracy", [1e-2, pytest.param(1e-3, marks=pytest.mark.weekly)])
@pytest.mark.parametrize("cell_size", [None, 1.5])
def test_a_cylinder_has_londons_magnetization(accuracy, cell_size):
    """The user's coarse facets are rounded as they are refined."""
    cylinder = tdgl.Problem(tdgl.meshes.disk(3, cell_size=cell_size), 1, 0.01)
    found = tdgl.simulate(cylinder, 15, accuracy=accuracy).measurements["magnetization"]
    assert found == pytest.approx(0.01 * (2 * special.i1(3) / 3 / special.i0(3) - 1), rel=accuracy)


@pytest.mark.parametrize(
    ("named", "accuracy"),
    [({}, 0.01), ({"every": 1}, 0.01), ({"step": 0.1}, None), ({"tolerance": 1e-3}, None)],
)
def test_only_a_call_without_numerics_gets_the_usual_accuracy(named, accuracy):
    problem = tdgl.Problem(tdgl.meshes.rectangle(), 1)
    solved, settings = plan(problem, **named)
    assert settings.options.accuracy == accuracy
    assert accuracy or (solved is problem and settings.options.order == 0)


def test_what_the_user_names_stays():
    problem = tdgl.Problem(tdgl.meshes.rectangle(), 1)
    options = plan(problem, accuracy=0.02, order=2, method="euler", basis="covariant")[1].options
    assert (options.order, options.method, options.basis) == (2, "euler", "covariant")


@pytest.mark.parametrize(
    ("named", "cause"),
    [
        ({"accuracy": 1}, "accuracy"),
        ({"accuracy": "1%"}, "accuracy"),
        ({"order": 2}, "give a step"),
        ({"scheme": "lagrange"}, "no accuracy"),
    ],
)
def test_refusals(named, cause):
    with pytest.raises(tdgl.InputError, match=cause):
        plan(tdgl.Problem(tdgl.meshes.rectangle(), 1), **named)


@pytest.mark.parametrize("cell_size", [None, 2.5])
def test_cells_shrink_toward_a_tip_and_a_sized_mesh_keeps_its_vertices(cell_size):
    given = tdgl.Problem(tdgl.meshes.polygon(NOTCHED, cell_size=cell_size), 1, contacts=ends(20))
    solved = plan(given)[0]
    corners = solved.layout.corners
    at_tip = (abs(corners - (10, 0)).max(axis=2) < 1e-9).any(axis=1)
    assert longest_edges(corners[at_tip]).max() < longest_edges(corners).max() / 2
    assert area(solved) == pytest.approx(117) and solved.terminals.widths == pytest.approx([6, 6])
    old, new = ({*map(tuple, each.layout.points.round(9))} for each in (given, solved))
    assert (old <= new) == bool(cell_size)


def test_facets_keep_a_curved_shapes_area():
    ring = plan(tdgl.Problem(tdgl.meshes.ring(2, 5, degree=1), 1))[0]
    assert area(ring) == pytest.approx(21 * np.pi, rel=2e-4)


@pytest.mark.parametrize("epsilon", ["where(3.3 < x < 3.9, -1, 1)", {"link": -1}])
def test_edges_follow_a_change_of_material(epsilon):
    regions = {"link": shapely.box(3.3, 0, 3.9, 3)} if isinstance(epsilon, dict) else None
    mesh = tdgl.meshes.polygon(shapely.box(0, 0, 9, 3), regions=regions)
    solved = plan(tdgl.Problem(mesh, 1, epsilon=epsilon))[0]
    corners = solved.layout.corners
    is_inside = abs(corners[:, :, 0].mean(axis=1) - 3.6) < 0.3
    assert abs(signed_volumes(corners[is_inside])).sum() == pytest.approx(1.8, rel=1e-3)


def test_a_contact_within_a_side_keeps_its_width():
    contacts = {"a": tdgl.Contact("y < 1e-6 and 1.3 < x < 2.9"), "b": tdgl.Contact("x > 7.999")}
    problem = tdgl.Problem(tdgl.meshes.rectangle((8, 4), kappa=4), 1, contacts=contacts)
    assert plan(problem)[0].terminals.widths == pytest.approx([1.6, 4], rel=0.01)


def test_the_choice_is_said_stored_and_kept(tmp_path, capsys):
    problem = read_case(write_case(tmp_path, DEVICE.replace("cell_size = 1", ""))).problem()
    first = tdgl.simulate(problem, 1, accuracy=0.02, out=tmp_path / "run")
    assert (
        first.choice.startswith("accuracy 0.02: potential")
        and first.choice in capsys.readouterr().err
    )
    resumed = tdgl.simulate(problem, 2, out=tmp_path / "run", resume=True)
    assert resumed.choice == tdgl.load(tmp_path / "run").choice == first.choice
    assert resumed.options == first.options
    assert resumed.measurements == pytest.approx(tdgl.simulate(first, 2).measurements, rel=1e-3)
    with pytest.raises(tdgl.InputError, match="accuracy was 0.02"):
        tdgl.simulate(problem, 3, accuracy=0.01, out=tmp_path / "run", resume=True)
    with pytest.raises(tdgl.InputError, match="mesh"):
        other = read_case(write_case(tmp_path, DEVICE)).problem()
        tdgl.simulate(other, 3, out=tmp_path / "run", resume=True)


@pytest.mark.slow
def test_a_case_file_without_numerics_runs_and_resumes(tmp_path):
    case = write_case(tmp_path, DEVICE.partition("cell_size")[0] + "[time]\nend = 1\n")
    assert "accuracy 0.01" in tdgl_command("run", case, "--out", out := tmp_path / "run").stderr
    tdgl_command("run", out / "resolved.toml", "--out", out, "--resume", "--end", 2)
    whole = tdgl.simulate(read_case(case).problem(), 2)
    assert tdgl.load(out).measurements == pytest.approx(whole.measurements, rel=0.01)


@pytest.mark.weekly
def test_a_sweep_is_meshed_for_its_strongest_field():
    """Above H_c3 no ψ is left, and an unscreened film's plain polynomials must give way."""
    film = tdgl.Problem(tdgl.meshes.disk(3), 1, surroundings="unscreened")
    loop = tdgl.sweep(film, [0, 0.01, 2.5], 40, back=False, steady=True).loop
    assert loop["moment"][1] == pytest.approx(-np.pi * 3**4 * 0.01 / 8, rel=0.01)
    assert loop["mean_density"][2] < 1e-3


@pytest.mark.parametrize("name", ["junction", pytest.param("notched disk", marks=pytest.mark.slow)])
def test_the_chosen_options_typed_in_again_give_the_same_run(name, tmp_path):
    first = tdgl.simulate(given := CASES[name].problem(), 6, out=tmp_path)
    options, loaded = vars(first.options), tdgl.load(tmp_path).problem
    for problem, accuracy in ((given, 0.01), (first.problem, 0.01), (first.problem, None)):
        with warnings.catch_warnings(action="ignore", category=tdgl.ResolutionWarning):
            again = tdgl.simulate(problem, 6, **options | {"accuracy": accuracy})
        assert_same_table(again.observables, first.observables, 1e-6)
    # A loaded mesh is numbered anew, which may tip the choice of a step.
    again = tdgl.simulate(loaded, 6, **options)
    assert again.problem is loaded and again.options == first.options
    # The moment is 0 by symmetry, to what the solves leave.
    allowed = {"rel": first.options.tolerance, "abs": first.options.solver_tolerance}
    assert again.measurements == pytest.approx(first.measurements, **allowed)


@pytest.mark.weekly
@pytest.mark.parametrize(("radius", "accuracy"), [(3, 0.0005), (10, 0.001)])
def test_a_films_screening_keeps_the_accuracy(radius, accuracy):
    film = {"surroundings": "film", "thickness": 0.9}
    rest = tdgl.equilibrium(
        tdgl.Problem(tdgl.meshes.disk(radius), 1, 0.03, **film), accuracy=accuracy
    )
    exact = Radial(radius, 1, **film, points=100).at_rest(0.03)
    assert rest.measurements["moment"] == pytest.approx(exact["moment"], rel=accuracy)


def test_without_screening_the_thickness_does_not_size_the_cells():
    films = (
        tdgl.Problem(tdgl.meshes.rectangle((12, 2)), 1, surroundings="unscreened", thickness=d)
        for d in (0.1, 30)
    )
    thin, thick = (tdgl.simulate(film, 0.01).choice for film in films)
    assert thin == thick
