"""Devices that cannot be solved are refused before the run, with the cause."""

import firedrake
import numpy as np
import pytest
import shapely
from helpers import ends

import tdgl
from tdgl import Contact


@pytest.fixture(scope="module")
def bar():
    return tdgl.meshes.rectangle((6, 2), (6, 2))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"contacts": ends(6, 1) | {"drain": Contact("x > 5.9", -0.9)}}, "sum to 0.1 at t = 0"),
        ({"contacts": {"alone": Contact("x < 0.1", 1)}}, "sum to 1"),
        ({"contacts": {"far": Contact("x > 7")}}, "'far' is empty"),
        ({"contacts": {"inner": Contact(shapely.Point(3, 1).buffer(0.5))}}, "'inner' is empty"),
        ({"contacts": {"a": Contact("x < 1"), "b": Contact("y < 0.1")}}, "'a' and 'b' overlap"),
        ({"contacts": {"a": Contact("left")}}, "no tag 'left'; it has none"),
        ({"contacts": {"a": Contact("x < t + 1")}}, "cannot move"),
        ({"contacts": {"a": Contact("x < 1", "x")}}, "depend on t alone"),
        ({"contacts": [Contact("x < 1")]}, "dict of tdgl.Contact"),
        ({"probes": [(1, 1), (7, 1)]}, r"\[7.0, 1.0\] lies outside"),
        ({"probes": [(1, 1)]}, "two probes"),
        ({"probes": [(1, 1), (1, 1)]}, "same point"),
        ({"thickness": 0}, "thickness must be positive"),
        ({"thickness": "x - 1", "surroundings": "unscreened"}, "falls to -1"),
        ({"thickness": "1 + t", "surroundings": "unscreened"}, "cannot depend on t"),
        ({"thickness": "1 + x"}, "cannot vary"),
        ({"gamma": -1}, "gamma cannot be negative"),
        ({"surroundings": "vaccum"}, "did you mean 'vacuum'"),
        ({"applied_field": "5 mT"}, "needs a material"),
    ],
)
def test_refusals(bar, given, cause):
    with pytest.raises(tdgl.InputError, match=cause):
        tdgl.Problem(bar, 1, **given)


def test_a_brief_imbalance_is_found_before_the_first_step(bar, tmp_path):
    contacts = ends(6, 1) | {"source": Contact("x < 0.1", "1 + (73.3 < t < 73.31)")}
    with pytest.raises(tdgl.InputError, match="sum to 1 at t = 73.3"):
        tdgl.simulate(tdgl.Problem(bar, 1, contacts=contacts), 100, 0.1, out=tmp_path)
    assert not (tmp_path / "checkpoint.npz").exists()


def test_pieces_that_do_not_touch():
    mesh = tdgl.meshes.polygon(shapely.box(0, 0, 2, 2) | shapely.box(4, 0, 6, 2), cell_size=1)
    with pytest.raises(tdgl.InputError, match="pieces that do not touch"):
        tdgl.Problem(mesh, 1, probes=[(1, 1), (5, 1)])
    with pytest.raises(tdgl.InputError, match="a piece of their own"):
        tdgl.Problem(mesh, 1, contacts=ends(6, 1))


def test_pairs_that_cannot_work(bar):
    ring, box = tdgl.meshes.ring(1, 2, cell_size=0.5), tdgl.meshes.box(cells=1)
    sides = {"a": Contact("x < -1.5", 1), "b": Contact("x > 1.5", -1)}
    with pytest.raises(tdgl.InputError, match="cannot be imposed there"):
        tdgl.Problem(ring, 1, contacts=sides)
    with pytest.raises(tdgl.InputError, match="inside a hole"):
        tdgl.Problem(ring, 1, contacts={"a": Contact("hypot(x, y) < 1.5")}, surroundings="vacuum")
    for given, cause in (
        ({"contacts": ends(1)}, "cannot be imposed"),
        ({"thickness": 2}, "for 2D"),
    ):
        with pytest.raises(tdgl.InputError, match=cause):
            tdgl.Problem(box, 1, **given)
    for options in ({"scheme": "lagrange"}, {"solver": "multigrid"}):
        with pytest.raises(tdgl.InputError, match="takes no"):
            tdgl.simulate(tdgl.Problem(bar, 1, contacts=ends(6)), 1, 0.1, **options)
    measured = firedrake.Function(firedrake.FunctionSpace(ring, "CG", 1))
    with pytest.raises(tdgl.InputError, match="needed in the holes too"):
        tdgl.simulate(tdgl.Problem(ring, 1, measured, surroundings="vacuum"), 1, 0.1)


def test_firedrakes_own_boundary_numbers_are_tags():
    mesh = tdgl.meshes.refined(firedrake.RectangleMesh(6, 2, 6, 2))
    problem = tdgl.Problem(mesh, 1, contacts={"a": Contact(1, 1), "b": Contact(4, -1)})
    assert problem.terminals.widths == pytest.approx([2, 6])


def test_a_spline_is_a_current(bar):
    from scipy.interpolate import CubicSpline

    up, down = (CubicSpline([0, 1, 2], np.array([0, 1, 4]) * sign) for sign in (1, -1))
    problem = tdgl.Problem(
        bar, 1, contacts={"a": Contact("x < 0.1", up), "b": Contact("x > 5.9", down)}
    )
    assert problem.terminals.values([1.5])[0] == pytest.approx([2.25, -2.25])


@pytest.mark.filterwarnings("error")
def test_a_contact_that_ends_inside_an_edge_is_warned_of():
    def device(source):
        contacts = {"source": tdgl.Contact(source), "drain": tdgl.Contact("x > 3.9")}
        return tdgl.Problem(tdgl.meshes.rectangle((4, 2), (4, 2)), 1, contacts=contacts)

    device("x < 0.3")  # It reaches round two corners, and means the end.
    with pytest.raises(tdgl.ResolutionWarning, match="1 wide in place of 0.667"):
        device("y < 0.01 and x < 0.67")
