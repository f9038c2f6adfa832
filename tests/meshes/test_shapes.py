import math

import numpy as np
import pytest
from firedrake import Constant, assemble, ds, dx
from helpers import execute, python

import tdgl
from tdgl import meshes
from tdgl.meshes import shapes
from tdgl.meshes.arrays import cell_corners
from tdgl.meshes.simplices import longest_edges

OUTLINE = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]
HOLE = [(0.25, 0.25), (0.75, 0.25), (0.75, 0.75), (0.25, 0.75)]
# Each shape with its volume and the size of its boundary.
SHAPES = {
    "rectangle": (lambda: meshes.rectangle((2, 3), (2, 5)), 6, 10),
    "box": (lambda: meshes.box((1, 2, 3), 2), 6, 22),
    "L-shape": (lambda: meshes.l_shape(4), 0.75, 4),
    "disk": (lambda: meshes.disk(2), 4 * math.pi, 4 * math.pi),
    "ring": (lambda: meshes.ring(1, 2), 3 * math.pi, 6 * math.pi),
    "notch": (lambda: meshes.notched_disk(1, 0.4, 0.2), math.pi - 0.04, 2 * math.pi + 0.615),
    "ball": (lambda: meshes.ball(1), 4 * math.pi / 3, 4 * math.pi),
    "polygon": (lambda: meshes.polygon(OUTLINE, [HOLE]), 2.75, 10),
    "extrusion": (lambda: meshes.polygon(OUTLINE, [HOLE], height=0.5, cell_size=0.3), 1.375, 10.5),
}


@pytest.mark.parametrize(("make", "volume", "boundary"), SHAPES.values(), ids=SHAPES)
def test_shapes(make, volume, boundary):
    mesh = make()
    assert assemble(Constant(1) * dx(mesh)) == pytest.approx(volume, rel=0.007)
    assert assemble(Constant(1) * ds(mesh)) == pytest.approx(boundary, rel=0.007)


def test_the_default_cells_resolve_the_coherence_length():
    for mesh in (meshes.disk(1, kappa=10), meshes.rectangle((3, 1), kappa=10)):
        assert longest_edges(cell_corners(mesh)).max() < 0.5 / 10


def test_a_coarse_mesh_gets_a_warning():
    with pytest.warns(tdgl.ResolutionWarning, match="coherence length is 0.1"):
        tdgl.simulate(tdgl.Problem(meshes.rectangle(cells=4), kappa=10), 0.1, 0.1)
    with pytest.warns(tdgl.ResolutionWarning, match="phase"):
        tdgl.simulate(
            tdgl.Problem(meshes.rectangle(cells=16), 10, applied_field=9), 1, 0.1, basis="plain"
        )


@pytest.mark.parametrize(
    "text",
    [
        "0,0\n2,0\n2,1.5\n",
        "2 1.5\n2 0\n0 0\n2 1.5\n",
        "Sample 7\r\nx (um);y (um)\r\n0;0\r\n\r\n2;0\r\n2;1.5\r\n;\r\n",
        '"id","Y","X"\n1,0,0\n2,0,2\n3,1.5,2\n',
    ],
)
def test_polygons_from_files_either_way_round(tmp_path, text):
    (tmp_path / "outline.csv").write_bytes(text.encode("utf-8-sig"))
    points, cells = shapes.polygon(tmp_path / "outline.csv", cell_size=1).arrays()
    expected = shapes.polygon([(0, 0), (2, 0), (2, 1.5)], cell_size=1).arrays()
    np.testing.assert_array_equal(points[cells], expected[0][expected[1]])


@pytest.mark.parametrize("row", ["#N/A,#N/A", "#DIV/0!,1", "1,#VALUE!", "1,5;2", "1,"])
def test_a_bad_row_of_a_polygon_is_not_skipped(tmp_path, row):
    (tmp_path / "outline.csv").write_text(f"x,y\n{row}\n0,0\n2,0\n2,1.5\n")
    with pytest.raises(tdgl.InputError, match="line 2"):
        shapes.polygon(tmp_path / "outline.csv")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: meshes.polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), "crosses or touches itself"),
        (lambda: meshes.polygon([(0, 0), (1, 1), (2, 2)]), "no area"),
        (lambda: meshes.polygon(HOLE, [OUTLINE]), "wholly inside"),
        (lambda: meshes.polygon(OUTLINE, [HOLE, HOLE]), "overlap"),
        (lambda: meshes.polygon(np.array(OUTLINE) * 1e-7), "metres"),
        (lambda: meshes.ring(2, 1), "less than"),
        (lambda: meshes.l_shape(5), "no vertex on the L-shape's corner"),
        (lambda: meshes.disk(1, cell_size=1e-6), "the limit"),
        (lambda: meshes.read("absent.msh"), "cannot read absent.msh"),
    ],
)
def test_impossible_shapes_are_refused(make, message):
    with pytest.raises(tdgl.InputError, match=message):
        make()


@pytest.mark.parametrize("title", ["Sample 12", "12 May 2024", "Nb film, run 3"])
@pytest.mark.parametrize("separator", [" ", ",", "\t"])
def test_a_title_may_hold_numbers(tmp_path, title, separator):
    (tmp_path / "a.txt").write_text(f"{title}\n" + "0 0\n2 0\n2 1.5\n".replace(" ", separator))
    assert shapes.polygon(tmp_path / "a.txt").arrays()[0].max(axis=0) == pytest.approx((2, 1.5))


PROCESS = """
import os, signal, gmsh, tdgl
from tdgl.meshes import shapes
signal.signal(signal.SIGHUP, signal.SIG_IGN)
alone = len(shapes.disk(1, cell_size=0.3).arrays()[1])
os.kill(os.getpid(), signal.SIGHUP)

def own():
    gmsh.model.mesh.clear()
    gmsh.model.mesh.generate(2)
    return len(gmsh.model.mesh.getElementsByType(2)[0])

gmsh.initialize()
gmsh.option.setNumber("Mesh.Algorithm", 1)
gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", 200)
gmsh.model.occ.addRectangle(0, 0, 0, 1, 1)
gmsh.model.occ.synchronize()
before = own()
assert len(shapes.disk(1, cell_size=0.3).arrays()[1]) == alone
assert own() == before
"""


def test_a_shape_leaves_signals_and_the_users_gmsh_alone():
    execute(python("-c", PROCESS))
