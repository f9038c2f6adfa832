"""A stack of a layout's layers as tetrahedra. All are cut from prisms over one plane mesh."""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from tdgl.errors import InputError
from tdgl.meshes import anew, drawings, healing, planar, unstructured
from tdgl.meshes.anew import Meshed
from tdgl.meshes.chips import Chip
from tdgl.meshes.faces import Drawing, Region
from tdgl.meshes.grading import Grading
from tdgl.meshes.simplices import outer_facets_and_cells, pinches
from tdgl.meshes.tags import WHOLE, Tag, canonical_name


class Block(NamedTuple):
    """A part of a layer between two heights. Its `plan` is in steps of the file's grid."""

    name: str
    plan: shapely.Geometry
    bottom: float
    top: float


class Solid:
    """The blocks of a stack's layers. `scale` takes steps of the grid to penetration depths."""

    def __init__(
        self, chip: Chip, layers: Mapping[str, Any], wanted: Sequence[Any] | None, scale: float
    ) -> None:
        self._layers, self._scale, self._chip = layers, scale, chip
        used = [n for each in layers.values() for n in (each.layer, each.over) if n is not None]
        self._drawings = {
            name: drawings.drawing(chip, each.layer, each.negative, None, used)
            for name, each in layers.items()
        }
        self._marks = {name: _marks(each, wanted) for name, each in self._drawings.items()}
        known = {name for marks in self._marks.values() for names, _ in marks for name in names}
        for name in {*map(canonical_name, wanted or ())} - known:
            raise InputError(f"regions: no layer or label {name!r:.60} is on or beside the sample")
        self._blocks = [block for name in layers for block in self._blocks_of(name)]
        self._check_metals()
        heights = np.unique([(block.bottom, block.top) for block in self._blocks])
        self._heights = heights[np.diff(heights, prepend=-np.inf) > 1e-7 * np.ptp(heights)]
        self._sample = healing.joined([each.sample for each in self._drawings.values()])
        self.extent = scale * np.ptp(np.reshape(self._sample.bounds, (2, 2)), axis=0).max()

    def _blocks_of(self, name: str) -> list[Block]:
        layer, plan = self._layers[name], self._drawings[name].sample
        bottom, top = layer.height, layer.height + layer.thickness
        if layer.over is None:
            return [Block(name, plan, bottom, top)]
        # A film covers the side of a step as thickly as its top.
        step = drawings.drawing(self._chip, layer.over, False, ()).sample
        wider = step.buffer(round(layer.thickness / self._scale), join_style="mitre")
        blocks = [
            Block(name, healing.joined([plan - step]), bottom, top),
            Block(name, healing.joined([plan & wider]), bottom + layer.rise, top + layer.rise),
            Block(name, healing.joined([plan & (wider - step)]), bottom, top + layer.rise),
        ]
        return [block for block in blocks if block.plan.area]

    def _check_metals(self) -> None:
        for a, b in itertools.combinations(self._blocks, 2):
            metals = [self._layers[each.name].metal for each in (a, b)]
            low, high = max(a.bottom, b.bottom), min(a.top, b.top)
            if metals[0] == metals[1] or high - low < 1e-7 * (a.top - a.bottom):
                continue
            if shared := (a.plan & b.plan).buffer(-healing.ROUNDING):
                place = self._in_micrometres(shapely.get_coordinates(shared.point_on_surface())[0])
                first, second = (f"{m!s:.40}" if m else "no metal named" for m in metals)
                raise InputError(
                    f"the layers {a.name!r} ({first}) and {b.name!r} ({second}) overlap at "
                    f"{place}, between the heights {low:g} and {high:g}; change a height, lead one "
                    "over the other, or give both one metal"
                )

    def _in_micrometres(self, point: np.ndarray) -> str:
        return f"{(point * self._chip.micrometres).round(6).tolist()} µm"

    def cells(self, h: float) -> float:
        """Estimate the number of cells of the size h."""
        each = (b.plan.area * math.ceil((b.top - b.bottom) / h) for b in self._blocks)
        return 6.9 * sum(each) * (self._scale / h) ** 2

    def _drawing(self) -> Drawing:
        """Return all layers as seen from above. Each block is a region that has its number."""
        ports = [port for each in self._drawings.values() for port in each.ports]
        regions = []
        for number, block in enumerate(self._blocks):
            ends = shapely.MultiPoint(
                [end for _, own in self._drawings[block.name].ports for end in own]
            )
            regions.append(Region((str(number),), shapely.snap(block.plan, ends, healing.ROUNDING)))
        for name, marks in self._marks.items():
            plan = self._drawings[name].sample
            parts = (healing.areas(shape & plan) for _, shape in marks if shape.area)
            regions += [Region(("mark",), part) for part in parts if part.area]
        return Drawing(
            self._sample, regions, [("port", ends) for _, ends in ports], healing.ROUNDING
        )

    def uniform(self, h: float, is_sized: bool) -> Meshed:
        arrays, tags = planar.with_regions(self._drawing(), self._scale, h, None, 0, is_sized)
        points, triangles = arrays()
        return self._raised(points, triangles, tags, h)

    def graded(self, roughness: float, grading: Grading) -> Meshed:
        flat = replace(grading, spots=np.unique(grading.spots[:, [0, 1, -1]], axis=0))
        plane = anew.drawn(self._drawing, self._scale, roughness, None, flat)
        return self._raised(*plane, anew.GRID_SPACING * grading.size)

    def _raised(
        self, points: np.ndarray, triangles: np.ndarray, tags: list[Tag], h: float
    ) -> Meshed:
        """Return the blocks' mesh over a plane one, with prisms that are at most h high."""
        spans = itertools.pairwise(self._heights)
        levels = np.unique(
            np.hstack([np.linspace(a, b, math.ceil((b - a) / h - 1e-9) + 1) for a, b in spans])
        )
        plans = {tag.names[0]: tag for tag in tags if tag.is_region}
        in_plan = [
            plans[str(k)].covers(points[triangles].mean(axis=1)) for k in range(len(self._blocks))
        ]
        points, cells = unstructured.prisms(points, triangles, levels)
        z = points[cells, 2].mean(axis=1)
        held = {name: np.zeros(len(cells), bool) for name in self._layers}
        for block, is_under in zip(self._blocks, in_plan, strict=True):
            held[block.name] |= np.resize(is_under, len(z)) & (block.bottom < z) & (z < block.top)
        is_kept = np.any([*held.values()], axis=0)
        used, numbers = np.unique(cells[is_kept], return_inverse=True)
        points, cells = points[used], numbers.reshape(-1, 4)
        held = {name: each[is_kept] for name, each in held.items()}
        for vertex in pinches(cells)[:1]:
            names = (name for name, each in held.items() if (cells[each] == vertex).any())
            raise InputError(
                f"the layers {' and '.join(map(repr, names))} touch only along an edge or in a "
                f"point, at {self._in_micrometres(points[vertex, :2] / self._scale)} and the "
                f"height {points[vertex, 2]:g}; let them overlap, or leave a gap"
            )
        return points, cells, self._tags(points, cells, held)

    def _tags(
        self, points: np.ndarray, cells: np.ndarray, held: dict[str, np.ndarray]
    ) -> list[Tag]:
        corners, by_name = points[cells], defaultdict(list)
        for name, each in held.items():
            for key in filter(None, (name, self._layers[name].metal)):
                by_name[str(key)].append(each)
        tags = [Tag((name,), corners[np.any(each, axis=0)]) for name, each in by_name.items()]
        triangles, owners = outer_facets_and_cells(cells)
        facets = points[triangles]
        is_upright = np.ptp(facets[:, :, 2], axis=1) > 0
        facets, owners = facets[is_upright], owners[is_upright]
        parts = []
        for name, marks in self._marks.items():
            for simplices, is_own in ((facets, held[name][owners]), (corners, held[name])):
                centres = shapely.points(simplices[is_own, :, :2].mean(axis=1) / self._scale)
                for names, shape in marks:
                    is_in = shapely.dwithin(
                        shape, centres, healing.ROUNDING * (simplices is facets)
                    )
                    parts += [(name, names, simplices[is_own][is_in])] * bool(is_in.any())
        for name, names, simplices in parts:
            # A name alone would not say which of several layers is meant.
            shared = {n for other, theirs, _ in parts if other != name for n in theirs} | {*by_name}
            alone = (n for n in names if n not in shared)
            tags.append(Tag((*(f"{name}.{n}" for n in names), *alone), simplices))
        return tags


def _marks(drawing: Drawing, wanted: Sequence[Any] | None) -> list[tuple[tuple, shapely.Geometry]]:
    """Return the names and the shapes of the ports, the labels and the other layers on a layer."""
    ports = defaultdict(list)
    for name, ends in drawing.ports:
        ports[name].append(ends)
    marks: list = [((name,), shapely.MultiLineString(each)) for name, each in ports.items()]
    marks += [
        (names, shape)
        for names, shape, is_layer in drawing.regions
        if names[0] not in ports
        and WHOLE not in names
        and not (is_layer and shape.buffer(healing.ROUNDING).covers(drawing.sample))
    ]
    return [mark for mark in marks if wanted is None or {*mark[0]} & {*map(canonical_name, wanted)}]
