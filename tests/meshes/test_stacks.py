"""Solids from the layers of a layout."""

import gdstk
import numpy as np
import pytest
from helpers import write_case

import tdgl
from tdgl.cases.case import read_case
from tdgl.meshes import tags, validity
from tdgl.meshes.ordering import Layout
from tdgl.meshes.simplices import pieces_of, signed_volumes

MATERIAL = tdgl.units.Material("200 nm", "200 nm")
GROUND = {"layer": 1, "height": 0, "thickness": "100 nm", "metal": "Nb"}
VIA = {"layer": 2, "height": "100 nm", "thickness": "100 nm", "metal": "Nb"}
WIRE = {"layer": 3, "height": "200 nm", "thickness": "80 nm", "metal": "Al"}


@pytest.fixture(scope="module")
def chip(tmp_path_factory):
    """A wire that ends in a via to a ground plane. Layers 8 and 9 touch that plane's rim."""
    boxes = {1: (0, 0, 1.2, 0.8), 2: (0.8, 0.3, 1, 0.5), 3: (-0.2, 0.3, 1, 0.5)}
    boxes |= {
        5: (0.3, 0.2, 0.4, 0.6),
        7: (0.5, -1, 2, 2),
        8: (1.2, 0, 1.4, 0.8),
        9: (1.2, 0.8, 1.4, 1),
    }
    library = gdstk.Library()
    cell = library.new_cell("top")
    cell.add(*(gdstk.rectangle(box[:2], box[2:], layer=n) for n, box in boxes.items()))
    cell.add(gdstk.Label("link", (0.35, 0.4), layer=5), gdstk.Label("tip", (1, 0.4), layer=3))
    folder = tmp_path_factory.mktemp("chip")
    library.write_gds(folder / "chip.gds")
    library.write_oas(folder / "chip.oas")
    return folder / "chip.gds"


def size(mesh, name, region=True):
    corners = tags.find(mesh, name, "a test", region).corners
    sides = corners[:, 1:] - corners[:, :1]
    if region:
        return abs(signed_volumes(corners)).sum()
    return np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1).sum() / 2


@pytest.mark.parametrize("suffix", [".gds", ".oas"])
def test_a_via_joins_two_layers_in_one_mesh_with_their_names(chip, suffix):
    layers = {"ground": GROUND, "via": VIA, "wire": WIRE}
    mesh = tdgl.meshes.stack(
        chip.with_suffix(suffix), layers, window=(0.1, -1, 1.1, 1), material=MATERIAL
    )
    layout = Layout(mesh)
    validity.checked(layout.points, layout.cells)
    assert not pieces_of(layout.cells).any()
    volumes = {"ground": 10, "via": 0.5, "wire": 1.8, "Nb": 10.5, "Al": 1.8, "wire.link": 0.2}
    assert {name: size(mesh, name) for name in volumes} == pytest.approx(volumes)
    areas = {"wire.left": 0.4, "ground.left": 2, "right": 2, "tip": 0.4}
    assert {name: size(mesh, name, False) for name in areas} == pytest.approx(areas)
    with pytest.raises(tdgl.InputError, match="no tag 'left'.*'ground.left'"):
        tags.find(mesh, "left", "a contact", False)


def test_a_bridge_over_a_ground_plane_is_a_piece_of_its_own(chip):
    mesh = tdgl.meshes.stack(chip, {1: (0, 0.5), (3, 0): (1, 0.4)}, scale=5, cell_size=1)
    assert pieces_of(Layout(mesh).cells).max() == 1
    assert (size(mesh, 1), size(mesh, "3/0")) == pytest.approx((12, 2.4))


def test_a_film_climbs_a_step_with_its_own_thickness(chip):
    layers = {"film": {"layer": 3, "height": 0, "thickness": 0.25, "over": 7, "rise": 1}}
    layout = Layout(tdgl.meshes.stack(chip, layers, scale=5, cell_size=1))
    assert not pieces_of(layout.cells).any()
    assert layout.volume == pytest.approx((6 + 1) * 0.25)


@pytest.mark.parametrize(
    ("layers", "cause"),
    [
        (
            {"a": VIA | {"thickness": 1}, "b": WIRE},
            r"'a' \(Nb\) and 'b' \(Al\) overlap at \[0.9, 0.4",
        ),
        ({1: (0, 0.5), 8: (0.5, 0.5)}, "'1' and '8' touch only along an edge"),
        ({1: (0, 0.5), 9: (0.5, 0.5)}, "'1' and '9' touch only"),
        ({"x": (0, 1)}, "has no layer x"),
        ({1: {"height": 0}}, "needs a height and a thickness"),
        ({1: (0, -1)}, "thickness"),
        ({1: (0, 1e-7)}, "looks like metres"),
        ({1: GROUND | {"metall": "Al"}}, "metal"),
        ({1: GROUND | {"over": 7}}, "both over and rise"),
        ([1, 2], "must be a dict"),
    ],
)
def test_bad_stacks_are_refused(chip, layers, cause):
    with pytest.raises(tdgl.InputError, match=cause):
        tdgl.meshes.stack(chip, layers, material=MATERIAL, cell_size=1)


def test_a_case_file_has_a_section_for_each_layer(chip):
    text = """
[material]
penetration_depth = "200 nm"
coherence_length = "200 nm"
[mesh]
file = "chip.gds"
layers.wire = { layer = "3/0", height = "200 nm", thickness = "0.4" }
[time]
end = 1
"""
    points, cells = read_case(write_case(chip.parent, text)).shape.arrays()
    assert abs(signed_volumes(points[cells])).sum() == pytest.approx(2.4)


@pytest.mark.weekly
def test_a_normal_stack_of_two_metals_obeys_ohms_law(chip):
    """They lie side by side in series. Its accuracy meshes the stack anew."""
    layers = {"a": GROUND, "b": GROUND | {"layer": 8, "metal": "Al"}}
    mesh = tdgl.meshes.stack(chip, layers, window=(0.2, -1, 1.3, 1), material=MATERIAL)
    ends = {"in": tdgl.Contact("left", 1), "out": tdgl.Contact("b.right", -1)}
    metal = {"psi0": 0, "epsilon": -1, "conductivity": {"Nb": 1, "Al": 0.25}}
    probes = [(1, 2, 0.2), (6.5, 2, 0.2)]
    bar = tdgl.Problem(mesh, 1, contacts=ends, probes=probes, surroundings="unscreened", **metal)
    assert tdgl.simulate(bar, 0.1).measurements["voltage"] == pytest.approx((5 + 2) / 2, 1e-4)
