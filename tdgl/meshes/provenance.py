"""What is known of a mesh beyond its cells: how it was made, and results that depend on it only."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

Value = TypeVar("Value")


@dataclass
class Provenance:
    """The facts about one mesh that a Firedrake mesh has no place for.

    shape: the `Shape` that it was built from, which may be able to mesh itself again.
    periods: the number of directions in which it repeats, which are the first ones.
    is_round: whether it stands for a sample that is symmetric about the z axis.
    arcs: the `Arcs` of its true boundary, if parts of that are circles, cylinders or spheres.
    drawing_scale: the factor from the coordinates in which it was drawn to its own.
    read_tags: returns its named parts, which are read when they are first needed.
    """

    shape: Any = None
    periods: int = 0
    is_round: bool = False
    arcs: Any = None
    drawing_scale: float = 1
    read_tags: Callable[[], list] | None = None
    _cache: dict = field(default_factory=dict)

    def cached(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Return `compute()`, which is called once for each key on this mesh."""
        if key not in self._cache:
            self._cache[key] = compute()
        return self._cache[key]


def provenance(mesh: Any) -> Provenance:
    """Return a mesh's record, which is empty for a mesh that was made with Firedrake alone."""
    return vars(mesh).setdefault("tdgl_provenance", Provenance())
