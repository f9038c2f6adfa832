"""A layout as a drawing: some layers are the sample, and the others and labels name its parts."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from tdgl.errors import InputError
from tdgl.meshes import healing, labels
from tdgl.meshes.chips import MOST_SHAPES, Box, Chip, Layer, Port
from tdgl.meshes.faces import Drawing, Region
from tdgl.meshes.tags import WHOLE, canonical_name


def drawing(
    chip: Chip, layer: Any, negative: bool, wanted: Sequence[Any] | None, apart: Sequence[Any] = ()
) -> Drawing:
    """Return a layout's sample, regions and ports, in steps of the file's grid.

    Only the `wanted` layers and labels become regions, or all if that is None. Layers that are
    `apart` lie at other heights, so neither they nor their labels name any part.
    """
    chosen = _chosen(chip, layer)
    hidden = {each.number for given in apart for each in _chosen(chip, given)}
    hidden -= {each.number for each in chosen}
    own = {each: _polygons(chip, each) for each in chosen}
    sample = _sample(chip, own, negative)
    film = None if negative else max(chosen, key=lambda each: shapely.area(own[each]).sum())
    names = None if wanted is None else {canonical_name(name) for name in wanted}
    bounds = sample.buffer(2, join_style="mitre").bounds

    shapes = {} if negative else dict(own)
    for each in (each for each in chip.layers if each not in chosen and each.number not in hidden):
        is_needed = names is None or bool({each.number, *each.names} & names)
        if is_needed or chip.count(each, bounds) <= MOST_SHAPES:  # It may hold a wanted label.
            shapes[each] = chip.polygons(each, bounds)[0]
    texts = chip.labels(_reach(sample, shapes, film))
    texts = [label for label in texts if label.layer.number not in hidden]
    named, ports = labels.named_parts(texts, shapes, film, sample, chip.micrometres)
    _check_pins(chosen, film, shapes, texts)
    for others in (chip.stated_ports(bounds), _window_sides(chip.window)):
        taken = {*named, *(port.name for port in ports)}
        ports += [port for port in others if port.name not in taken]

    marks = [(names_, parts, True) for names_, parts in _layers(shapes)]
    marks += [((name,), parts, False) for name, parts in named.items()]
    sample_names = tuple(dict.fromkeys(n for each in chosen for n in (each.number, *each.names)))
    if names is not None:
        known = {name for mark in marks for name in mark[0]} | {port.name for port in ports}
        for name in names - known - {*sample_names}:
            raise InputError(f"regions: no layer or label {name!r:.60} is on or beside the sample")
        marks = [mark for mark in marks if {*mark[0]} & {*names, *sample_names}]
        ports = [port for port in ports if port.name in names]
    for each in (
        each for each in chip.doubts if names is None or {each.number, *each.names} & names
    ):
        warnings.warn(f"{chip.doubts[each]}. Until then it is filled", stacklevel=2)
    regions = [Region(each, healing.joined(parts), is_layer) for each, parts, is_layer in marks]
    regions += [Region((*sample_names, WHOLE), sample)] if negative else []
    return Drawing(sample, regions, ports, healing.ROUNDING)


def _reach(sample: shapely.Geometry, shapes: dict[Layer, np.ndarray], film: Layer | None) -> Box:
    """Return the box in which labels count: near the sample, and on the pads that touch it."""
    others = np.concatenate(
        [np.zeros(0, object), *(shapes[each] for each in shapes if each != film)]
    )
    margin = np.ptp(np.reshape(sample.bounds, (2, 2)), axis=0).min() / 4
    pads = others[~shapely.covers(others, sample.envelope)]
    return tuple(shapely.total_bounds([sample.envelope.buffer(margin), *pads]))


def _layers(shapes: dict[Layer, np.ndarray]) -> list[tuple[tuple[str, ...], Any]]:
    """Return the names and the shapes of each datatype, and of all datatypes of each number."""
    groups: dict[tuple[Layer, ...], list[str]] = {}
    present = [each for each in shapes if len(shapes[each])]
    for each in present:
        groups.setdefault((each,), []).extend(each.names)
        datatypes = tuple(other for other in present if other.number == each.number)
        groups.setdefault(datatypes, []).insert(0, each.number)
    return [
        (tuple(dict.fromkeys(names)), np.concatenate([shapes[each] for each in group]))
        for group, names in groups.items()
    ]


def _chosen(chip: Chip, given: Any) -> list[Layer]:
    """Return the layers that the user named.

    A number stands for all of its datatypes, a pair for one, and "1+2" or a list for a union.
    """
    names = {name for layer in chip.layers for name in (layer.number, *layer.names)}
    numbers = list(dict.fromkeys(layer.number for layer in chip.layers))
    is_pair = (
        isinstance(given, list | tuple)
        and len(given) == 2
        and canonical_name(given).count("/") == 1
    )
    is_pair = is_pair and not any(isinstance(part, str) for part in given)
    if given is None:
        parts = numbers if len(numbers) == 1 else [None]
    elif isinstance(given, list | tuple | set) and not is_pair:
        parts = [*map(canonical_name, given)] or [None]
    else:
        parts = (
            [canonical_name(given)]
            if canonical_name(given) in names
            else canonical_name(given).replace(" ", "").split("+")
        )
    for part in (part for part in parts if part not in names):
        cause = "has several layers" if part is None and numbers else f"has no layer {part!s:.40}"
        listed = (
            numbers if len(numbers) == len(chip.layers) else [each.names[0] for each in chip.layers]
        )
        union = f'; for the union of two layers write "{given[0]}+{given[1]}"' if is_pair else ""
        raise InputError(f"{chip.path} {cause}; give layer, one of {', '.join(listed):.200}{union}")
    return [layer for layer in chip.layers if {layer.number, *layer.names} & {*parts}]


def _polygons(chip: Chip, layer: Layer) -> np.ndarray:
    polygons, lines = chip.polygons(layer, chip.window)
    if layer in chip.doubts:
        raise InputError(chip.doubts[layer])
    if lines:
        warnings.warn(
            f"layer {layer.names[0]} has {lines} paths or lines without width; they are left out",
            stacklevel=2,
        )
    return polygons


def _sample(chip: Chip, shapes: dict[Layer, np.ndarray], negative: bool) -> shapely.Geometry:
    if negative and not chip.window:
        raise InputError("a negative layer has no outer edge; give the window that the film fills")
    polygons = np.concatenate(list(shapes.values()))
    if chip.window:
        window = shapely.box(*chip.window)
        polygons = shapely.intersection(polygons, window.buffer(4, join_style="mitre"))
        drawn = healing.joined(polygons)
        sample = healing.joined([window - drawn if negative else window & drawn])
    else:
        sample = healing.joined(polygons)
    if sample.is_empty:
        whole = chip.cell.dbbox()
        corners = ", ".join(f"{x:g}" for x in (whole.left, whole.bottom, whole.right, whole.top))
        raise InputError(
            f"{chip.path} has no film on that layer{' in the window' * bool(chip.window)}; "
            f"the cell spans ({corners}), as left, bottom, right and top in micrometres"
        )
    return healing.without_pinches(sample, chip.micrometres)


def _check_pins(chosen: list[Layer], film: Layer | None, shapes: dict, texts: list) -> None:
    for pins in (each for each in chosen if film and each != film and each.number == film.number):
        is_labelled = any(label.layer.number == pins.number for label in texts)
        rest = shapely.union_all(shapes[film]).buffer(healing.ROUNDING)
        if film and is_labelled and not shapely.covers(rest, shapes[pins]).all():
            warnings.warn(
                f"the shapes on {pins.names[0]} add to the sample; if they are pins, give "
                f"layer = {film.names[0]!r}",
                stacklevel=2,
            )


def _window_sides(window: Any) -> list[Port]:
    """Return the window's sides as ports, so that the cut through a wire can be its contact."""
    if not window:
        return []
    corners = np.array(window)[[[0, 1], [2, 1], [2, 3], [0, 3], [0, 1]]]
    return [
        Port(name, corners[i : i + 2]) for i, name in enumerate(("bottom", "right", "top", "left"))
    ]
