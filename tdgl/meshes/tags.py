"""Named parts of a mesh. A tag is geometry, so it holds on any refinement and on any ranks."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from tdgl.errors import InputError
from tdgl.support.parallel import gathered, stacked


class Tag(NamedTuple):
    """Cells or facets, as [simplex, corner, axis]. A number is a name too."""

    names: tuple[str, ...]
    corners: np.ndarray

    @property
    def is_region(self) -> bool:
        return bool(self.corners.shape[1] > self.corners.shape[2])

    def covers(self, points: np.ndarray) -> np.ndarray:
        from tdgl.meshes.neighbours import locate

        return locate(self.corners, points)[0] >= 0


def tagged(mesh: Any, read: Callable[[], list[Tag]], scale: float = 1) -> Any:
    """The mesh, which calls `read` when its tags are first needed."""
    vars(mesh).update(read_tags=cache(read), drawing_scale=scale)
    return mesh


def drawing_scale(mesh: Any) -> float:
    """The factor from the coordinates in which it was drawn to its own."""
    return vars(mesh).get("drawing_scale", 1)


def inherited(mesh: Any, parent: Any) -> Any:
    return tagged(mesh, lambda: tags_of(parent), drawing_scale(parent))


def tags_of(mesh: Any) -> list[Tag]:
    if "read_tags" not in vars(mesh):
        tagged(mesh, lambda: _numbered_by_firedrake(mesh))
    return vars(mesh)["read_tags"]()


def find(mesh: Any, name: Any, user: str, region: bool) -> Tag:
    """The tag of that name: a `region`, or else facets if there are such."""
    tags = [tag for tag in tags_of(mesh) if tag.is_region or not region]
    for spelt in (str, str.lower):
        for tag in sorted(tags, key=lambda tag: tag.is_region):
            if spelt(str(name)) in map(spelt, tag.names):
                return tag
    known = ", ".join(dict.fromkeys(repr(tag.names[0]) for tag in tags)) or "none"
    kind = "tagged region" if region else "tag"
    raise InputError(f"{user}: the mesh has no {kind} {name!r:.60}; it has {known:.300}")


def _numbered_by_firedrake(mesh: Any) -> list[Tag]:
    plex, dimension, tags = mesh.topology_dm, mesh.geometric_dimension, []
    first, end = plex.getDepthStratum(0)
    numbers = mesh.coordinates.function_space().dm.getLocalSection()
    vertices = mesh.coordinates.dat.data_ro_with_halos
    for label, count in (("Face Sets", dimension), ("Cell Sets", dimension + 1)):
        own = plex.getLabelIdIS(label).indices.tolist() if plex.hasLabel(label) else []
        for value in sorted(set(gathered(mesh.comm, own))):
            marked = plex.getStratumIS(label, value).indices if value in own else []
            closures = (plex.getTransitiveClosure(entity)[0] for entity in marked)
            rows = ([numbers.getOffset(p) for p in c if first <= p < end] for c in closures)
            simplices = np.array([row for row in rows if len(row) == count], int)
            corners = vertices[simplices.reshape(-1, count)]
            tags.append(Tag((str(value),), stacked(mesh.comm, corners)))
    return tags
