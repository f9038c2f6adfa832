"""GDSII drawings: one layer is the sample, and the others mark parts of it."""

import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any

import gdstk
import numpy as np
import shapely

from tdgl.errors import InputError
from tdgl.meshes.formats import MAX_MESH_BYTES
from tdgl.meshes.outlines import triangles
from tdgl.meshes.tags import Tag
from tdgl.support import checks
from tdgl.support.text import read_bytes

_FIRST_RECORD, _LAST_RECORD = b"\x00\x06\x00\x02", b"\x00\x04\x04"


class Drawing:
    """Lengths are in the file's `unit`, which is so many metres."""

    def __init__(self, path: Path, cell: str | None) -> None:
        self._path, library = path, _library(path)
        self.unit, self._grid = library.unit, library.precision / library.unit
        cells: dict[str, Any] = {each.name: each for each in library.cells}
        # Editors keep their own notes in cells with such names.
        tops = [each.name for each in library.top_level() if not each.name.startswith("$$$")]
        if cell is None and len(tops) != 1:
            raise InputError(f"{path} has {len(tops)} top cells; give cell, one of {tops!s:.200}")
        if cell is not None and str(cell) not in cells:
            hint = checks.suggestion(str(cell), cells)
            raise InputError(f"{path} has no cell {cell!r:.60}; {hint:.200}")
        chosen = cells[tops[0] if cell is None else str(cell)]
        self._labels, self._polygons = chosen.get_labels(), defaultdict(list)
        for polygon in chosen.get_polygons():
            valid = shapely.make_valid(shapely.Polygon(polygon.points), method="structure")
            for name in (f"{polygon.layer}", f"{polygon.layer}/{polygon.datatype}"):
                self._polygons[name].append(valid)

    def _layer(self, name: str) -> shapely.Geometry:
        areas = [polygon for polygon in self._polygons[name] if polygon.area]
        # GDSII joins each hole to its outline by a cut, whose ends are no corners.
        return shapely.union_all(areas, grid_size=self._grid).simplify(self._grid)

    def parts(self, layer: Any) -> tuple[shapely.Geometry, list[Tag]]:
        """The sample, and a tag for each other layer and for each labelled polygon on those."""
        layers = [name for name in self._polygons if "/" not in name]
        if layer is None and len(layers) == 1:
            layer = layers[0]
        name = "/".join(map(_plain, layer if isinstance(layer, list | tuple) else [layer]))
        if name not in self._polygons:
            cause = "has several layers" if layer is None and layers else f"has no layer {name:.40}"
            raise InputError(f"{self._path} {cause}; give layer, one of {', '.join(layers):.200}")
        sample = self._layer(name)
        marks = {other: self._layer(other) for other in self._polygons}
        marks = {other: mark for other, mark in marks.items() if not mark.equals(sample)}

        named: dict[str, list] = defaultdict(list)
        for label in self._labels:
            own = [marks[key] for key in marks if key == str(label.layer)]
            parts = shapely.get_parts(own or list(marks.values()))
            holding = parts[shapely.intersects_xy(parts, *label.origin)]
            named[label.text] += sorted(holding, key=shapely.area)[:1]
        regions = marks | {text: shapely.union_all(parts) for text, parts in named.items() if parts}
        tags = [Tag((key,), triangles(region)) for key, region in regions.items()]

        # With a vertex where a mark crosses the outline, a contact has its drawn width.
        for mark in marks.values():
            crossings = shapely.get_coordinates(sample.boundary.intersection(mark.boundary))
            if len(crossings):
                points = shapely.MultiPoint(np.unique(crossings, axis=0))
                sample = shapely.snap(sample, points, self._grid / 100)
        return sample, tags


def _plain(number: Any) -> str:
    return f"{number:g}" if isinstance(number, float) else str(number)


def _library(path: Path) -> gdstk.Library:
    data = read_bytes(path, MAX_MESH_BYTES)
    if not data.startswith(_FIRST_RECORD):
        raise InputError(f"{path} is no GDSII file; export the drawing as one")
    if not data.rstrip(b"\0").endswith(_LAST_RECORD):
        raise InputError(f"{path} is cut short: its last record is missing")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "Missing reference")
            return gdstk.read_gds(str(path))
    except (OSError, RuntimeError, RuntimeWarning) as error:
        raise InputError(f"cannot read {path}: {error}") from None
