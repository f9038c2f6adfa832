"""Checked descriptions of shapes. They know their size before any mesh is made."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any, cast

import numpy as np

from tdgl.errors import InputError
from tdgl.meshes import grids, outlines, parallelograms, unstructured
from tdgl.meshes.simplices import longest_edges
from tdgl.meshes.splitting import Arrays
from tdgl.meshes.tags import Tag
from tdgl.support import checks, limits, quantities, unit_text

Size = float | None

CELLS_PER_COHERENCE_LENGTH = {2: 3, 3: 2}
LEAST_CELLS_ACROSS = {2: 24, 3: 8}
LENGTHS = {"size", "side", "radius", "inner_radius", "outer_radius", "depth", "width", "height"}
LENGTHS |= {"points", "holes", "scale", "cell_size", "first", "second"}
SIDES = LENGTHS - {"points", "holes", "scale", "cell_size"}
# In penetration depths. The first is a tenth of ξ at κ = 100, and the second less than an atom.
SMALLEST_SHAPE, SMALLEST_SIDE = 1e-3, 1e-5


@dataclass(frozen=True)
class Shape:
    """A checked description of a sample, whose `arrays` gives the points and cells of its mesh.

    If the user gave no cell size, it can be meshed `anew` to a grading. `onto` moves points to the
    nearest ones of its boundary, where that may be curved. One that `is_round` stays the same when
    it turns about the z axis. `radii` are those of its round parts, which cells of a `degree` above
    1 follow. A file's curved cells come from `nodes`, as points, cells and their nodes.
    """

    dimension: int
    cells: float  # An estimate.
    arrays: Callable[[], Arrays]
    tags: Callable[[], list[Tag]] = list
    scale: float = 1
    anew: Callable[[Any], tuple[np.ndarray, np.ndarray, list[Tag]]] | None = None
    onto: Callable[[np.ndarray], np.ndarray] | None = None
    is_round: bool = False
    periods: int = 0  # The number of directions in which it repeats.
    radii: tuple[float, ...] = ()
    is_sphere: bool = False
    degree: int | None = None
    nodes: Callable[[], tuple[np.ndarray, np.ndarray, Any]] | None = None

    def __post_init__(self) -> None:
        limits.check_cells(self.cells)
        if self.degree is not None:
            object.__setattr__(self, "degree", checks.whole("degree", self.degree, most=10))

    @property
    def is_periodic(self) -> bool:
        return self.periods > 0


def _later(function: str, *arguments: Any) -> Callable:
    """Bind the first arguments of a function of anew.py, without that module's slow imports."""
    return lambda last: getattr(import_module("tdgl.meshes.anew"), function)(*arguments, last)


def _drawn(
    shape: Shape, drawing: Callable, scale: float, h: float, height: Size, cell_size: Size
) -> Shape:
    anew = _later("drawn", drawing, scale, h, height) if cell_size is None else None
    return replace(shape, anew=anew, onto=_later("onto_outline", drawing, scale))


def described(describe: Callable[..., Shape], given: dict[str, Any], material: Any) -> Shape:
    """Return the shape for arguments whose lengths may have units. The material supplies κ too."""
    given, parameters = dict(given), inspect.signature(describe).parameters
    if isinstance(given.get("scale"), str) and given["scale"].isalpha():
        given["scale"] = f"1 {given['scale']}"
    bare = {name for name in LENGTHS & given.keys() if not _has_units(given[name])}
    for name in LENGTHS & given.keys():
        parts = given[name] if name == "holes" and isinstance(given[name], list) else [given[name]]
        if name not in ("points", "holes") or not any(isinstance(part, str) for part in parts):
            given[name] = quantities.reduced(name, given[name], "length", material)
    has_points = isinstance(given.get("points"), list | tuple) and "points" not in bare
    if has_points and given.get("scale") is None:
        given["scale"] = 1  # Its unit is not in doubt.
    if isinstance(regions := given.get("regions"), Mapping):
        given["regions"] = {
            name: part
            if isinstance(part, str)
            else quantities.reduced(name, part, "length", material)
            for name, part in regions.items()
        }
    if material is not None:
        if not hasattr(material, "unit"):
            raise InputError(f"material must be a tdgl.units.Material, not {material!r:.60}")
        supplied = {"kappa": material.kappa, "material": material}
        given = {name: value for name, value in supplied.items() if name in parameters} | given
    if "scale" not in parameters and (scale := given.pop("scale", None)) is not None:
        defaults = {n: parameters[n].default for n in LENGTHS & parameters.keys() - given.keys()}
        lengths = defaults | {name: given[name] for name in bare - {"scale"}}
        scaled = {name: _scaled(length, _scale(scale)) for name, length in lengths.items()}
        return replace(describe(**given | scaled), scale=_scale(scale))
    shape = describe(**given)
    _check_bare_lengths(describe.__name__, given, bare)
    return shape


def _has_units(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_has_units, value))
    return quantities.is_quantity(value) or (isinstance(value, str) and unit_text.has_units(value))


def _scaled(length: Any, factor: float) -> Any:
    if isinstance(length, list | tuple | np.ndarray):
        return [_scaled(part, factor) for part in length]
    return None if length is None else factor * checks.finite("a length beside a scale", length)


def _check_bare_lengths(shape: str, given: dict[str, Any], bare: set[str]) -> None:
    """Refuse a shape, or one of its sides, that was given in metres."""
    sides = {
        name: np.linalg.norm(given[name]) if name in ("first", "second") else given[name]
        for name in given.keys() & SIDES
        if given[name] is not None
    }
    if sides.keys() & bare - {"height"}:
        extent = max(np.max(side) for side in sides.values())
        if extent < SMALLEST_SHAPE / max(1, (given.get("kappa") or 1) / 100):
            _check_unit(f"the {shape} measures {extent:.3g}", extent, False)
    for name in sorted(sides.keys() & (bare | {"size"})):
        if (least := np.min(sides[name])) < SMALLEST_SIDE:
            raise InputError(
                f"the {shape}'s {name} has {least:g}, which looks like metres, but it is in "
                "penetration depths; divide it by that depth, or give it a unit and a material"
            )


def rectangle(
    size: Any = (1, 1), cells: Any = None, cell_size: Size = None, kappa: Size = None
) -> Shape:
    """Return a mesh of the rectangle (0, size[0]) × (0, size[1]).

    size: the two sides, or one number for a square.
    cells: the number of small rectangles along each side. Each is cut along its rising diagonal.

    >>> tdgl.meshes.rectangle((2, 1), cells=(4, 2)).num_cells()
    16
    """
    return _grid(2, size, cells, cell_size, kappa)


def box(
    size: Any = (1, 1, 1), cells: Any = None, cell_size: Size = None, kappa: Size = None
) -> Shape:
    """Return a mesh of the box (0, size[0]) × (0, size[1]) × (0, size[2]).

    size: the three sides, or one number for a cube.
    cells: the number of small boxes along each side. Each is cut into six tetrahedra.

    >>> tdgl.meshes.box((2, 1, 1), cells=(2, 1, 1)).num_cells()
    12
    """
    return _grid(3, size, cells, cell_size, kappa)


def _grid(dimension: int, size: Any, cells: Any, cell_size: Size, kappa: Size) -> Shape:
    size = [checks.positive("size", length) for length in _per_axis("size", size, dimension)]
    anew = _later("grid", size, False) if cells is None and cell_size is None else None
    if cells is None:
        h = chosen_cell_size(cell_size, kappa, max(size), dimension)
        cells = [_count(length, h) for length in size]
    elif cell_size is not None:
        raise InputError("give cells or cell_size, not both")
    cells = [checks.whole("cells", n) for n in _per_axis("cells", cells, dimension)]
    count = math.factorial(dimension) * math.prod(map(float, cells))
    return Shape(dimension, count, partial(grids.grid, size, cells), anew=anew)


def l_shape(
    M: int | None = None,
    side: float = 1,
    height: Size = None,
    cell_size: Size = None,
    kappa: Size = None,
) -> Shape:
    """Return a mesh of the square (−side/2, side/2)² without its fourth quadrant.

    M: the number of cells per unit length, as in the paper.
    side: the side of the whole square.

    >>> tdgl.meshes.l_shape(M=4).num_cells()
    24
    """
    side, height = checks.positive("side", side), _height(height)
    dimension = 3 if height else 2
    if M is None:
        h = chosen_cell_size(cell_size, kappa, side, dimension)
    elif cell_size is not None:
        raise InputError("give M or cell_size, not both")
    else:
        h = 1 / checks.whole("M", M)
        if abs(M * side / 2 - round(M * side / 2)) > 1e-9:
            raise InputError(
                f"M = {M} puts no vertex on the L-shape's corner: M × side must be even"
            )
    size, cells = [side, side], [2 * _count(side / 2, h)] * 2
    if height:
        size, cells = [*size, height], [*cells, _count(height, h)]
    count = 0.75 * math.factorial(dimension) * math.prod(map(float, cells))
    anew = _later("grid", size, True) if M is None and cell_size is None else None
    return Shape(dimension, count, partial(grids.l_grid, size, cells), anew=anew)


def disk(
    radius: float = 1,
    height: Size = None,
    cell_size: Size = None,
    kappa: Size = None,
    degree: int | None = None,
) -> Shape:
    """Return a mesh of a disk of that `radius` around the origin, or with a height, a cylinder.

    >>> mesh = tdgl.meshes.disk(radius=3)
    """
    radius = checks.positive("radius", radius)
    return _region(
        radius, [], math.pi * radius * radius, 2 * radius, height, cell_size, kappa, degree
    )


def notched_disk(
    radius: float = 1,
    depth: Size = None,
    width: Size = None,
    height: Size = None,
    cell_size: Size = None,
    kappa: Size = None,
    degree: int | None = None,
) -> Shape:
    """Return a mesh of a disk of that `radius` with a V-shaped notch on its right.

    depth: how far the notch's tip lies inside the rim; by default a quarter of the radius.
    width: that of the notch at the rim; by default a quarter of the radius.

    >>> mesh = tdgl.meshes.notched_disk(radius=3, depth=1, width=0.5)
    """
    radius = checks.positive("radius", radius)
    depth = radius / 4 if depth is None else checks.positive("depth", depth)
    width = radius / 4 if width is None else checks.positive("width", width)
    if max(depth, width) >= 2 * radius:
        raise InputError("the notch's depth and width must be less than the disk's diameter")
    tip, rim = radius - depth, math.sqrt(radius * radius - width * width / 4)
    if tip >= rim:
        raise InputError(f"a notch of width {width:g} needs a depth above {radius - rim:g}")
    # The wedge runs on beyond the rim, which it crosses at the given width.
    reach = (2 * radius - tip) / (rim - tip) * width / 2
    wedge = np.array([[tip, 0], [2 * radius, -reach], [2 * radius, reach]])
    return _region(
        radius, [wedge], math.pi * radius * radius, 2 * radius, height, cell_size, kappa, degree
    )


def ring(
    inner_radius: float = 0.5,
    outer_radius: float = 1,
    height: Size = None,
    cell_size: Size = None,
    kappa: Size = None,
    degree: int | None = None,
) -> Shape:
    """Return a mesh of the ring between `inner_radius` and `outer_radius` around the origin.

    The problem's `surroundings` say what its hole holds.

    >>> mesh = tdgl.meshes.ring(1, 2)
    """
    inner = checks.positive("inner_radius", inner_radius)
    outer = checks.positive("outer_radius", outer_radius)
    if inner >= outer:
        raise InputError(f"inner_radius = {inner:g} must be less than outer_radius = {outer:g}")
    area = math.pi * (outer - inner) * (outer + inner)
    return _region(outer, [inner], area, 2 * outer, height, cell_size, kappa, degree)


def ball(
    radius: float = 1, cell_size: Size = None, kappa: Size = None, degree: int | None = None
) -> Shape:
    """Return a mesh of a ball of that `radius` around the origin.

    >>> mesh = tdgl.meshes.ball(radius=1, cell_size=0.5)
    """
    radius = checks.positive("radius", radius)
    h = chosen_cell_size(cell_size, kappa, 2 * radius, 3)
    anew = _later("ball", radius) if cell_size is None else None
    cells, arrays = 20.0 * _count(radius, h) ** 3, partial(unstructured.ball, radius, h)
    shape = Shape(3, cells, arrays, anew=anew, onto=_later("onto_sphere", radius), is_round=True)
    return replace(shape, radii=(radius,), degree=degree, is_sphere=True)


def periodic(first: Any, second: Any, cell_size: Size = None, kappa: Size = None) -> Shape:
    """Return the cell of an infinite 2D lattice: the parallelogram of `first` and `second`.

    Give its problem `flux_quanta` in the place of an applied field.

    >>> cell = tdgl.Problem(tdgl.meshes.periodic((3, 0), (1.5, 2.6)), 2, flux_quanta=1)
    >>> round(cell.matching_field, 3)
    0.403
    """
    if any(
        isinstance(each, list | tuple | np.ndarray) and len(each) == 3 for each in (first, second)
    ):
        raise InputError("a periodic cell is for 2D; in 3D use tdgl.meshes.periodic_box")
    vectors = np.array([checks.point("a lattice vector", each, 2) for each in (first, second)])
    lengths, area = np.linalg.norm(vectors, axis=1), abs(np.linalg.det(vectors))
    if area <= 0.2 * lengths.prod():
        raise InputError(
            "the lattice vectors are almost parallel; subtract the shorter from the longer one"
        )
    h = chosen_cell_size(cell_size, kappa, lengths.max(), 2)
    cells = 2.0 * _count(lengths[0], h) * _count(lengths[1], h)
    anew = _later("periodic", vectors) if cell_size is None else None
    return Shape(2, cells, partial(parallelograms.grid, vectors, h), anew=anew, periods=2)


def periodic_box(
    size: Any = (1, 1, 1),
    periodic: str = "xyz",
    cells: Any = None,
    cell_size: Size = None,
    kappa: Size = None,
) -> Shape:
    """Return a box (0, size[0]) × (0, size[1]) × (0, size[2]) that repeats without end.

    size: the three sides, or one number for a cube.
    periodic: "xy" for a slab between two surfaces, whose applied field is parallel to them. "xyz"
        for the bulk, whose problem takes `flux_quanta` along z in the place of an applied field.
    cells: the number of small boxes along each side, at least 2 along a periodic one.

    >>> slab = tdgl.Problem(tdgl.meshes.periodic_box((5, 1, 8), "xy"), 2, (0, 0.5, 0))
    """
    periods = len(checks.choice("periodic", periodic, ("xy", "xyz")))
    if cells is not None:
        for count in _per_axis("cells", cells, 3)[:periods]:
            checks.whole("the number of cells along a periodic side", count, least=2)
        return replace(_grid(3, size, cells, cell_size, kappa), periods=periods)
    shape, vectors = _grid(3, size, None, cell_size, kappa), np.diag(_per_axis("size", size, 3))
    arrays = partial(
        parallelograms.grid, 1.0 * vectors, chosen_cell_size(cell_size, kappa, vectors.max(), 3)
    )
    anew = shape.anew and _later("periodic", 1.0 * vectors)
    return replace(shape, arrays=arrays, anew=anew, periods=periods)


def polygon(
    points: Any,
    holes: Sequence[Any] = (),
    height: Size = None,
    scale: Size = None,
    cell_size: Size = None,
    kappa: Size = None,
    regions: Mapping[str, Any] | None = None,
) -> Shape:
    """Return a mesh of a polygon with holes, or with a height, of its extrusion along z.

    points: the outline, as a list of (x, y), the path of a file with two columns, or a shapely
        geometry, which may have holes and several pieces.
    holes: further outlines, which are cut out.
    scale: the factor that brings the outlines to penetration depths.
    regions: further outlines by name, for materials and contacts. Cells' edges follow them. A
        shapely line along the boundary names that part of it.

    An outline that is drawn much finer than the cells is thinned, with its corners kept.

    >>> mesh = tdgl.meshes.polygon([(0, 0), (4, 0), (0, 3)], holes=[[(1, 1), (2, 1), (1, 1.5)]])
    """
    from tdgl.meshes import planar

    factor, drawn = _scale(scale), outlines.pieces(points, checks.sequence("holes", holes))
    pieces = [outlines.checked(*piece, factor) for piece in drawn]
    extent = float(np.ptp(np.vstack([piece[0] for piece in pieces]), axis=0).max())
    if scale is None:
        _check_unit(
            f"the polygon is {extent:.3g} across", extent, extent > 200 and cell_size is None
        )
    cells, sizes = _sizes(sum(piece[2] for piece in pieces), extent, height, cell_size, kappa)
    drawing = cache(partial(planar.drawing, pieces, regions or {}, factor))
    if regions:
        arrays, tags = planar.with_regions(drawing(), 1, *sizes, cell_size is not None)
    else:
        arrays, tags = planar.plain(pieces, *sizes, cell_size is not None), []
    shape = Shape(3 if height else 2, cells, arrays, lambda: tags, factor)
    return _drawn(shape, drawing, 1, sizes[0], sizes[1], cell_size)


def layout(
    file: str | Path,
    layer: Any = None,
    cell: str | None = None,
    window: Any = None,
    negative: bool = False,
    regions: Sequence[Any] | None = None,
    unit: Any = None,
    height: Size = None,
    scale: Size = None,
    cell_size: Size = None,
    kappa: Size = None,
    material: Any = None,
    nested: str | None = None,
) -> Shape:
    """Return a mesh of a part of a GDSII, OASIS, DXF or CIF `file`, which may be gzipped.

    `tdgl draw` shows what a file holds.

    layer: a number, (layer, datatype), a name, or a union as "1/0 + 2/0" or [(1, 0), (2, 0)].
    cell: by default the top cell.
    window: (left, bottom, right, top) in micrometres, to which the sample is cropped.
    negative: whether the layer is what is etched away from a film that fills the window.
    regions: the layers and labels that become tags, and that cells' edges follow; by default all.
    unit: of a DXF file, as "um", if that does not state it clearly.
    nested: whether a DXF file's closed outlines within others are "holes", or are "filled".
    scale: the factor from micrometres to penetration depths, if there is no material.

    >>> import gdstk
    >>> library = gdstk.Library()
    >>> _ = library.new_cell("wire").add(gdstk.rectangle((0, 0), (5, 0.2), layer=1))
    >>> library.write_oas("chip.oas")
    >>> material = tdgl.units.Material("400 nm", "40 nm")
    >>> mesh = tdgl.meshes.layout("chip.oas", (1, 0), window=(1, -1, 2, 1), material=material)
    """
    from tdgl.meshes import drawings, planar

    chip, factor = opened_chip(file, cell, window, unit, nested, scale, material)
    wanted = None if regions is None else checks.sequence("regions", regions)
    drawing = drawings.drawing(chip, layer, checks.flag("negative", negative), wanted)
    step = factor * chip.micrometres
    extent = step * np.ptp(np.reshape(drawing.sample.bounds, (2, 2)), axis=0).max()
    cells, sizes = _sizes(step**2 * drawing.sample.area, extent, height, cell_size, kappa)
    arrays, tags = planar.with_regions(drawing, step, *sizes, cell_size is not None)
    shape = Shape(3 if height else 2, cells, arrays, lambda: tags, factor)
    return _drawn(shape, lambda: drawing, step, sizes[0], sizes[1], cell_size)


def gds(
    file: str | Path,
    layer: Any = None,
    cell: str | None = None,
    height: Size = None,
    scale: Size = None,
    cell_size: Size = None,
    kappa: Size = None,
    material: Any = None,
    window: Any = None,
    negative: bool = False,
    regions: Sequence[Any] | None = None,
) -> Shape:
    """Return a mesh of a part of a GDSII file, as `layout` does and with its arguments.

    Those are `file`, `layer`, `cell`, `window`, `negative` and `regions`. Here shapely geometries
    are in the unit that the file states.

    scale: the factor from the file's unit to penetration depths, if there is no material.

    >>> import gdstk
    >>> library = gdstk.Library()
    >>> _ = library.new_cell("wire").add(gdstk.rectangle((0, 0), (1, 0.2)))
    >>> library.write_gds("wire.gds")
    >>> mesh = tdgl.meshes.gds("wire.gds", scale=1 / 0.4)
    """
    from tdgl.meshes import chip_files

    own = chip_files.user_unit(checks.path("a GDSII file", file))
    scale = None if scale is None else _scale(scale) / own
    shape = layout(
        file,
        layer,
        cell,
        window,
        negative,
        regions,
        None,
        height,
        scale,
        cell_size,
        kappa,
        material,
    )
    return replace(shape, scale=shape.scale * own)


def opened_chip(
    file: Any, cell: str | None, window: Any, unit: Any, nested: Any, scale: Size, material: Any
) -> tuple[Any, float]:
    """Return a layout's `Chip`, and the factor from micrometres to penetration depths."""
    from tdgl.meshes import chip_files, chips

    path, window = checks.path("a layout", file), checked_window(window)
    if scale is None and material is None:
        raise InputError("a layout needs a material, or a scale to penetration depths")
    factor = 1e-6 / material.unit("length") if scale is None else _scale(scale)
    return chips.Chip(
        chip_files.opened(path, micrometres(unit)), path, cell, window, nested
    ), factor


def checked_window(window: Any) -> Any:
    if window is None:
        return None
    sides = quantities.reduced("window", window, "length", cast(Any, _Micrometres()))
    left, bottom, right, top = checks.point("window", sides, 4)
    if left >= right or bottom >= top:
        raise InputError(f"a window is (left, bottom, right, top), and not {window!r:.80}")
    return left, bottom, right, top


def micrometres(unit: Any) -> float | None:
    if unit is None:
        return None
    if isinstance(unit, int | float):
        raise InputError(f'unit needs a name, as "um" or "mm", not {unit}')
    unit = f"1 {unit}" if isinstance(unit, str) and unit.isalpha() else unit
    return 1e6 * quantities.in_si("unit", unit, "length")


class _Micrometres:
    def unit(self, kind: str) -> float:
        return 1e-6


def file(file: str | Path, scale: Size = None, degree: int | None = None) -> Shape:
    from tdgl.meshes.files import read_cells, tag_reader

    path, factor = checks.path("a mesh file", file), _scale(scale)
    if degree not in (None, 1):
        raise InputError("a file's cells have their own degree; give degree = 1 for flat ones")
    points, cells, curved = read_cells(path, is_flat=degree == 1)
    if scale is None:
        extent, edge = np.ptp(points, axis=0).max(), np.median(longest_edges(points[cells]))
        _check_unit(f"{path} is {extent:.3g} across, with edges of {edge:.3g}", extent, edge > 2)
    tags = tag_reader(path, points.shape[1], factor)
    shape = Shape(points.shape[1], len(cells), lambda: (factor * points, cells), tags, factor)
    return (
        replace(shape, nodes=lambda: (factor * curved[0], curved[1], factor * curved[2]))
        if curved
        else shape
    )


def _scale(scale: Size) -> float:
    return 1.0 if scale is None else checks.positive("scale", scale)


def _check_unit(description: str, extent: float, too_large: bool) -> None:
    if extent < 1e-2 or too_large:
        unit = "nanometres" if too_large else "metres or millimetres"
        raise InputError(
            f"{description}, which looks like {unit}, but lengths are in penetration depths; "
            "give scale = 1 / (the penetration depth in that unit), or scale = 1 to keep them"
        )


def _region(
    outline: unstructured.Outline,
    holes: Sequence[unstructured.Outline],
    area: float,
    extent: float,
    height: Size,
    cell_size: Size,
    kappa: Size,
    degree: int | None,
) -> Shape:
    cells, sizes = _sizes(area, extent, height, cell_size, kappa)
    shape = Shape(3 if height else 2, cells, partial(unstructured.region, outline, holes, *sizes))
    radii = tuple(each for each in (outline, *holes) if isinstance(each, float | int))
    shape = replace(shape, is_round=len(radii) > len(holes), radii=radii, degree=degree)
    drawing = cache(partial(_later("round_drawing", outline), holes))
    return _drawn(shape, drawing, 1, sizes[0], sizes[1], cell_size)


def _sizes(
    area: float, extent: float, height: Size, cell_size: Size, kappa: Size
) -> tuple[float, tuple[float, Size, int]]:
    """Return about how many cells a plane shape gets, and their size, its height and its layers."""
    height = _height(height)
    h = chosen_cell_size(cell_size, kappa, extent, 3 if height else 2)
    layers = _count(height, h) if height else 0
    limits.check_cells(cells := 2.3 * area / h / h * (3 * layers or 1))
    return cells, (h, height, layers)


def chosen_cell_size(cell_size: Size, kappa: Size, extent: float, dimension: int) -> float:
    if cell_size is not None:
        return checks.positive("cell_size", cell_size)
    if kappa is None:
        return extent / (2 * LEAST_CELLS_ACROSS[dimension])
    resolving = 1 / checks.positive("kappa", kappa) / CELLS_PER_COHERENCE_LENGTH[dimension]
    return min(resolving, extent / LEAST_CELLS_ACROSS[dimension])


def _count(length: float, h: float) -> int:
    return max(1, math.ceil(min(length / h, 1e30) - 1e-9))


def _height(height: Size) -> Size:
    return None if height is None else checks.positive("height", height)


def _per_axis(name: str, value: Any, dimension: int) -> list[Any]:
    single = not isinstance(value, list | tuple | np.ndarray)
    return [value] * dimension if single else checks.sequence(name, value, dimension)


SHAPES: dict[str, Callable[..., Shape]] = {
    shape.__name__: shape
    for shape in (
        rectangle,
        box,
        l_shape,
        disk,
        notched_disk,
        ring,
        ball,
        polygon,
        periodic,
        periodic_box,
    )
}
