import numpy as np
import pytest
import shapely

from tdgl.meshes import shapes
from tdgl.meshes.simplices import signed_volumes

H = 0.2


def circle(radius, count, centre=0):
    z = centre + radius * np.exp(2j * np.pi * np.arange(count) / count)
    return np.column_stack([z.real, z.imag])


def drawn(corners, spacing=0.003):
    return shapely.get_coordinates(shapely.LinearRing(corners).segmentize(spacing))


SLIT = [(0, 0), (4, 0), (4, 3), (2.02, 3), (2.02, 1), (2, 1), (2, 3), (0, 3)]
NOISE = 1 + 0.004 * np.random.default_rng(0).normal(size=(5000, 1))
PIXELS = shapely.union_all(
    [
        shapely.box(x, -y, x + 1, y)
        for x, y in ((x, round((300**2 - (x + 0.5) ** 2) ** 0.5)) for x in range(-300, 300))
    ]
)
FINE = {
    "circle": (circle(3, 1000), []),
    "100,000 points": (circle(3, 100_000), []),
    "holes": (circle(3, 4000), [circle(0.05, 500, 1), circle(1, 2000, -1.99)]),
    "noise": (circle(3, 5000) * NOISE, []),
    "pixels": (shapely.get_coordinates(PIXELS) / 100, []),
    "slit": (drawn(SLIT), []),
}


@pytest.mark.parametrize(("outline", "holes"), FINE.values(), ids=FINE)
def test_a_fine_outline_gives_the_cells_that_were_asked_for(outline, holes):
    with pytest.warns(UserWarning, match="its area changes by") as caught:
        points, cells = shapes.polygon(outline, holes, cell_size=H).arrays()
    area, meshed = shapely.Polygon(outline, holes).area, abs(signed_volumes(points[cells])).sum()
    assert len(cells) < 3 * area / (np.sqrt(3) / 4 * H**2)
    stated = float(str(caught[0].message).split()[-1].rstrip("%")) / 100
    assert meshed / area - 1 == pytest.approx(stated, abs=1e-5)
    assert abs(stated) < 0.004


@pytest.mark.filterwarnings("ignore:the shape is drawn")
def test_true_corners_are_kept():
    points, _ = shapes.polygon(drawn(SLIT), cell_size=H).arrays()
    assert np.linalg.norm(points[:, None] - SLIT, axis=2).min(axis=0).max() < 1e-12


@pytest.mark.filterwarnings("error")
def test_a_plain_polygon_stays_as_it_is():
    points, cells = shapes.polygon(SLIT, cell_size=H).arrays()
    assert abs(signed_volumes(points[cells])).sum() == pytest.approx(11.96)
