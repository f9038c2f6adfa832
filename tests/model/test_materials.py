"""ε and the thickness as regions, maps and functions."""

import warnings

import numpy as np
import pint
import pytest
import shapely
from helpers import ends, write_case
from PIL import Image
from scipy.integrate import solve_bvp

import tdgl
from tdgl.cases.case import read_case
from tdgl.inputs.evaluation import Points, Sites
from tdgl.observables import resolution

u = pint.get_application_registry()
FILM = tdgl.units.Material("400 nm", "40 nm", "1e6 S/m")
OPTIONS = {"order": 3, "progress": False}


@pytest.fixture(scope="module")
def bar():
    mesh, probes = tdgl.meshes.rectangle((6, 2), (6, 2)), [(1, 1), (5, 1)]
    return tdgl.Problem(
        mesh, 1, 0, 0, surroundings="unscreened", contacts=ends(6, 1), probes=probes
    )


def resistance(problem, **keywords):
    return tdgl.simulate(problem, 0.1, 0.1, **OPTIONS | keywords).measurements["voltage"]


def at(field, problem, *points):
    return field.values(Points(problem.mesh, np.array(points, float)), [0])[0, :, 0]


def density_in_a_barrier(width):
    """f″ = (f² − ε) f, on the half of the barrier and on the 10 coherence lengths beyond it."""

    def slopes(s, f):
        return np.array([f[1], (f[0] ** 2 + 1) * f[0], f[3], (f[2] ** 2 - 1) * f[2]]) * lengths

    lengths, s = np.array([[width / 2]] * 2 + [[10]] * 2), np.linspace(0, 1, 50)
    guess = np.array([0.6, 0, 1, 0])[:, None] + 0 * s
    found = solve_bvp(
        slopes, lambda a, b: np.array([a[1], b[0] - a[2], b[1] - a[3], b[3]]), s, guess
    )
    return found.y[0, 0] ** 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("start", "width"), [(9.53, 1), (10.1, 1), (9.7, 0.25)])
def test_a_junctions_density_does_not_depend_on_where_the_cells_fall(start, width):
    link = {"link": shapely.box(start, -1, start + width, 6)}
    mesh = tdgl.meshes.polygon(shapely.box(0, 0, 20, 5), cell_size=1.5, regions=link)
    result = tdgl.simulate(tdgl.Problem(mesh, 1, epsilon={"link": -1}), 12, 0.25, **OPTIONS)
    found = result.values("density", [(start + width / 2, 2.5)])[0]
    assert found == pytest.approx(density_in_a_barrier(width), rel=0.005)


@pytest.mark.parametrize(
    "changes",
    [
        {"thickness": lambda x, t: 0.1 if x[0] < 3.5 else 1.0},
        {"thickness": "where(x < 3.5, 0.1, 1)"},
        {"epsilon": "where(2.9 < x < 3.4, -1, 1)"},
    ],
)
def test_a_jump_inside_cells_is_warned_of(bar, changes):
    with pytest.warns(tdgl.ResolutionWarning, match="jumps inside cells.*regions"):
        resolution.check_jumps(bar.replace(**changes))


def test_jumps_along_edges_and_smooth_changes_are_not(bar):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        resolution.check_jumps(bar.replace(thickness=lambda x, t: 0.1 if x[0] < 3 else 1.0))
        resolution.check_jumps(bar.replace(epsilon=lambda x, t: np.cos(2 * float(x[0]))))
        resolution.check_jumps(bar.replace(epsilon="min(x, 2.5) + (y > 1)"))


@pytest.mark.weekly
@pytest.mark.filterwarnings("ignore::tdgl.ResolutionWarning")
def test_a_sampled_step_of_the_thickness_does_not_ring(bar):
    """2.5 / 0.2 + 1.5 / 2"""
    stepped = bar.replace(thickness=lambda x, t: 0.1 if x[0] < 3.5 else 1.0)
    assert resistance(stepped) == pytest.approx(13.25, rel=0.03)


def test_a_contact_that_ends_inside_an_edge_is_warned_of(bar):
    with pytest.warns(tdgl.ResolutionWarning, match="is 1 wide in place of 0.667"):
        bar.replace(contacts={"a": tdgl.Contact("x < 0.01 and y < 0.7")})


def test_a_thickness_with_units_needs_that_of_the_rest():
    pads = {"pads": shapely.box(0, 0, 2, 2), "beside": shapely.box(0, 2, 1, 3)}
    mesh = tdgl.meshes.polygon(shapely.box(0, 0, 6, 2), cell_size=1, regions=pads)
    film = {"material": FILM, "surroundings": "unscreened"}
    for value in ("50 nm", 50 * u.nm, lambda x, t: 50 * u.nm):
        with pytest.raises(tdgl.InputError, match="given for 'pads' alone.*'rest'"):
            tdgl.Problem(mesh, thickness={"pads": value}, **film)
    problem = tdgl.Problem(mesh, thickness={"pads": "50 nm", "rest": "10 nm"}, **film)
    assert (problem.least_thickness, problem.greatest_thickness) == pytest.approx((1 / 40, 1 / 8))
    with pytest.warns(UserWarning, match="for 'beside' has no effect"):
        problem.replace(epsilon={"beside": 0})


@pytest.mark.parametrize(
    "function",
    [
        lambda x, t: 5 * u.mT * np.exp(-((x[0] / 100) ** 2)),
        lambda x, t: np.exp(-((x[0] / 100) ** 2)) * (50 * u.gauss),
        lambda x, t: (5 if x[0] < 9 else 0) * u.mT,
    ],
)
def test_a_function_may_return_a_quantity(bar, function):
    problem = bar.replace(material=FILM, applied_field=function)
    assert FILM.to_tesla(at(problem.applied_field, problem, (0, 1))) == pytest.approx(5e-3)
    with pytest.raises(tdgl.InputError, match="wrong unit"):
        bar.replace(material=FILM, thickness=function)
    with pytest.raises(tdgl.InputError, match="needs a material"):
        bar.replace(applied_field=function)


def distances(x):
    return [np.hypot(x[0] - a, x[1] - 2) for a in (1, 3)]


def caught(x, t):
    try:
        return 1.0 if x[0] < 0.2 else 0.0
    except Exception:
        return 0.0


@pytest.mark.parametrize(
    ("function", "is_vectorized"),
    [
        (lambda x, t: (1 - 0.01 * x[0]) * (-1 if np.min(distances(x)) < 0.3 else 1), False),
        (lambda x, t: (1 - 0.01 * x[0]) * (-1 if np.max(distances(x)) < 1.1 else 1), False),
        (lambda x, t: np.sin(x[0]) - np.mean(np.cos(x[1])), False),
        (caught, False),
        (lambda x, t: np.where(np.minimum(*distances(x)) < 0.3, -1, 1), True),
        (lambda x, t: np.exp(-np.sum((x - np.array([1, 2])) ** 2)) + np.floor(x[1]), True),
        (lambda x, t: np.interp(np.linalg.norm(x), [0, 6], [1, 0]), True),
    ],
)
def test_a_function_gives_each_point_its_own_value(bar, function, is_vectorized):
    calls = []
    problem = bar.replace(epsilon=lambda x, t: calls.append(1) or function(x, t))
    points = np.random.default_rng(0).uniform(0, 4, (500, 2))
    calls.clear()
    assert at(problem.epsilon, problem, *points) == pytest.approx(
        [float(function(x, 0)) for x in points]
    )
    assert (len(calls) < 20) == is_vectorized


def test_a_map_lies_as_its_picture_does(bar, tmp_path):
    pixels = np.array([[0, 51, 102], [153, 204, 255]], np.uint8)
    Image.fromarray(pixels).save(tmp_path / "a.png")
    Image.fromarray(257 * pixels.astype(np.uint16)).save(tmp_path / "a.tif")
    np.savetxt(tmp_path / "a.csv", pixels / 255, delimiter=";")
    levels = {"extent": (0, 6, 0, 2), "black": -1, "white": 4}
    for pixels_ in (
        tdgl.Map(tmp_path / "a.png", **levels),
        tdgl.Map(tmp_path / "a.tif", **levels),
        tdgl.Map(tmp_path / "a.csv", origin="upper", **levels),
        tdgl.Map([[2, 3, 4], [-1, 0, 1]], (0, 6, 0, 2), origin="lower"),
    ):
        problem = bar.replace(epsilon=pixels_)
        assert at(problem.epsilon, problem, (1, 1.5), (5, 0.5), (2, 1)) == pytest.approx([-1, 4, 1])


@pytest.mark.slow
def test_a_map_of_the_thickness_gives_ohms_law_and_is_stored(bar, tmp_path):
    """d = x / 2 between the probes, so R = ln 5."""
    problem = bar.replace(thickness=tdgl.Map([[0.5, 1.5, 2.5]], (0, 6, 0, 2), origin="lower"))
    assert resistance(problem, out=tmp_path) == pytest.approx(np.log(5), rel=1e-3)
    assert tdgl.load(tmp_path).measurements["voltage"] == pytest.approx(np.log(5), rel=1e-3)


def test_a_map_has_units_and_a_place_in_a_case(tmp_path):
    Image.new("L", (2, 2), 51).save(tmp_path / "d.png")
    text = """
        material = { penetration_depth = "400 nm", coherence_length = "40 nm" }
        mesh = { shape = "rectangle", size = ["1 um", "1 um"], cells = 2 }
        time = { end = 1, step = 1 }
        [model]
        surroundings = "unscreened"
        [model.thickness]
        map = "d.png"
        extent = [0, "1 um", 0, "1 um"]
        black = "5 nm"
        white = "30 nm"
    """
    case = read_case(write_case(tmp_path, text))
    for problem in (case.problem(), read_case(write_case(tmp_path, case.resolved())).problem()):
        assert problem.thickness.values(Sites(problem.mesh), [0]) == pytest.approx(10 / 400)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"origin": None}, "top or its bottom"),
        ({"extent": (0, 5, 0, 2)}, "does not reach"),
        ({"extent": (0, 0, 6, 2)}, "left, right, bottom, top"),
        ({"values": [[1, np.nan]]}, "row 1, column 2"),
        ({"values": [[1, 2], [3]]}, "all of one length"),
        ({"black": 0}, "both black and white"),
    ],
)
def test_an_unclear_map_is_refused(bar, keywords, cause):
    with pytest.raises(tdgl.InputError, match=cause):
        given = {"values": [[1]], "extent": (0, 6, 0, 2), "origin": "lower"} | keywords
        bar.replace(epsilon=tdgl.Map(**given))
