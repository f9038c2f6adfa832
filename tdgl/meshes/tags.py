"""Named parts of a mesh. A tag is geometry, so it holds on any refinement and on any ranks."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from tdgl.errors import InputError
from tdgl.meshes.provenance import provenance
from tdgl.support.parallel import gathered, stacked

# In a table by tags, the name of all that no other entry holds.
REST = "rest"
# The last name of a tag that is the background, and holds the whole sample.
WHOLE = "(whole)"


class Tag(NamedTuple):
    """A named set of cells or facets, as [simplex, corner, axis]. A number is a name too."""

    names: tuple[str, ...]
    corners: np.ndarray

    @property
    def is_region(self) -> bool:
        return bool(self.corners.shape[1] > self.corners.shape[2])

    @property
    def is_rest(self) -> bool:
        return self.names[-1:] == (WHOLE,)

    def covers(self, points: np.ndarray) -> np.ndarray:
        """Return which points the tag holds.

        A plane region holds at every z of an extruded mesh.
        """
        from tdgl.meshes.neighbours import locate

        if self.is_rest:
            return np.ones(len(points), bool)
        return locate(self.corners, points[:, : self.corners.shape[2]])[0] >= 0


def tagged(mesh: Any, read: Callable[[], list[Tag]], scale: float = 1) -> Any:
    """Give the mesh its drawing's scale and its tags, which are read when needed, and return it."""
    provenance(mesh).read_tags, provenance(mesh).drawing_scale = cache(read), scale
    return mesh


def drawing_scale(mesh: Any) -> float:
    return provenance(mesh).drawing_scale


def inherited(mesh: Any, parent: Any) -> Any:
    """Give a mesh the tags and the symmetry of another mesh of the same sample, and return it."""
    own, parents = provenance(mesh), provenance(parent)
    own.periods, own.is_round = parents.periods, parents.is_round
    return tagged(mesh, lambda: tags_of(parent), parents.drawing_scale)


def tags_of(mesh: Any) -> list[Tag]:
    """Return the mesh's tags. Those of a mesh that tdgl did not make are Firedrake's numbers."""
    record = provenance(mesh)
    record.read_tags = record.read_tags or cache(lambda: _numbered_by_firedrake(mesh))
    return record.read_tags()


def canonical_name(name: Any) -> str:
    """Return a tag's name as text. A layer and its datatype, (2, 0), have the name "2/0"."""
    if isinstance(name, list | tuple):
        return "/".join(map(canonical_name, name))
    return f"{name:g}" if isinstance(name, float) else str(name)


def region(mesh: Any, name: Any, user: str) -> Tag:
    if name == REST and not any(REST in tag.names for tag in tags_of(mesh) if tag.is_region):
        return Tag((REST, WHOLE), np.zeros((0, 3, 2)))
    return find(mesh, name, user, region=True)


def find(mesh: Any, name: Any, user: str, region: bool) -> Tag:
    """Return the tag of that name: of cells if `region`, and else of facets if there is one."""
    tags = [tag for tag in tags_of(mesh) if tag.is_region or not region]
    names = {each for tag in tags for each in tag.names}
    near = sorted(each for each in names if each.lower() == canonical_name(name).lower())
    if len(near) > 1 and canonical_name(name) not in near:
        raise InputError(f"{user}: the tag {name!r} may be {' or '.join(map(repr, near))}")
    wanted = near[0] if len(near) == 1 else canonical_name(name)
    for is_region in (False, True):
        found = [tag for tag in tags if wanted in tag.names and tag.is_region == is_region]
        if len(found) > 1:
            others = " and ".join(map(repr, (tag.names for tag in found)))
            raise InputError(f"{user}: {name!r} names several tags, {others}; use another name")
        if found:
            return found[0]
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
