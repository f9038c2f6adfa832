"""The description of a solid that is stacked from the layers of a layout."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cache, partial
from pathlib import Path
from typing import Any

from tdgl.errors import InputError
from tdgl.meshes import shapes
from tdgl.meshes.shapes import Shape, Size
from tdgl.support import checks, quantities


@dataclass(frozen=True)
class StackLayer:
    """One entry of a stack's `layers`, with its lengths in penetration depths."""

    layer: Any
    height: float
    thickness: float
    metal: str | None = None
    negative: bool = False
    over: Any = None
    rise: float = 0

    @classmethod
    def of(cls, name: str, given: Any, material: Any) -> "StackLayer":
        if isinstance(given, list | tuple) and len(given) == 2:
            given = dict(zip(("height", "thickness"), given, strict=True))
        if not isinstance(given, Mapping) or not {"height", "thickness"} <= given.keys():
            raise InputError(
                f"the layer {name!r} needs a height and a thickness, not {given!r:.60}"
            )
        checks.known_names(f"key of the layer {name!r}", given, [f.name for f in fields(cls)])
        if ("over" in given) != ("rise" in given):
            raise InputError(f"a step of the layer {name!r} needs both over and rise")
        own = {"layer": name, **given}
        for key in own.keys() & {"height", "thickness", "rise"}:
            label, check = (
                f"the {key} of {name!r}",
                checks.finite if key == "height" else checks.positive,
            )
            own[key] = check(label, quantities.reduced(label, own[key], "length", material))
            if 0 < abs(own[key]) < shapes.SMALLEST_SIDE:
                raise InputError(
                    f"{label} is {own[key]:g}, which looks like metres, but it is in penetration "
                    "depths; divide it by that depth, or give it a unit and a material"
                )
        checks.flag("negative", own.get("negative", False))
        return cls(**own)


def stack(
    file: str | Path,
    layers: Mapping[Any, Any],
    cell: str | None = None,
    window: Any = None,
    regions: Sequence[Any] | None = None,
    unit: Any = None,
    scale: Size = None,
    cell_size: Size = None,
    kappa: Size = None,
    material: Any = None,
    nested: str | None = None,
) -> Shape:
    """Return one 3D mesh of several layers of a layout `file`, which are joined where they touch.

    `cell`, `window`, `regions`, `unit` and `nested` are as for `layout`. Each layer and each metal
    becomes a tag. So does each port, label or other layer on one of them, as "wire.left".

    layers: for each name, the `height` of its underside and its `thickness`, as a pair or a dict.
        They are in penetration depths, or have units. A dict may also have the file's `layer`, if
        that is not the name; a `metal`, as only layers of one metal may overlap; `negative`; and
        for a step edge another layer of the file, `over` which it lies higher by `rise`.
    scale: the factor from micrometres to penetration depths, if there is no material.

    >>> import gdstk
    >>> library, box = gdstk.Library(), gdstk.rectangle
    >>> _ = library.new_cell("a").add(box((0, 0), (1, 1), layer=1), box((0, 0), (1, 0.2), layer=2))
    >>> library.write_gds("line.gds")
    >>> layers = {1: ("0 nm", "100 nm"), 2: ("200 nm", "50 nm")}
    >>> material = tdgl.units.Material("200 nm", "100 nm")
    >>> mesh = tdgl.meshes.stack("line.gds", layers, material=material)
    """
    from tdgl.meshes import solids, tags

    if not isinstance(layers, Mapping) or not layers:
        raise InputError(f"layers must be a dict of (height, thickness), not {layers!r:.60}")
    named = {tags.canonical_name(name): given for name, given in layers.items()}
    named = {name: StackLayer.of(name, given, material) for name, given in named.items()}
    chip, factor = shapes.opened_chip(file, cell, window, unit, nested, scale, material)
    wanted = None if regions is None else checks.sequence("regions", regions)
    solid = solids.Solid(chip, named, wanted, factor * chip.micrometres)
    h = shapes.chosen_cell_size(cell_size, kappa, solid.extent, 3)
    meshed = cache(partial(solid.uniform, h, cell_size is not None))
    anew = partial(solid.graded, h) if cell_size is None else None
    return Shape(3, solid.cells(h), lambda: meshed()[:2], lambda: meshed()[2], factor, anew)
