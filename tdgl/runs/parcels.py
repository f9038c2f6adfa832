"""Packs a task for another process, with any problem or mesh that it holds."""

import io
import sys
import warnings
from dataclasses import replace
from functools import cache
from typing import Any

import cloudpickle

from tdgl.support.bare_numbers import known_reduced


def packed(task: Any) -> bytes | None:
    """Return the task as bytes for `pickle.loads`, or None if a part cannot leave this process."""
    try:
        _Pickler(file := io.BytesIO()).dump(task)
    except Exception:  # A function may hold anything.
        return None
    return file.getvalue()


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if hasattr(value, "cache_clear") and "<locals>" in getattr(
            value, "__qualname__", "<locals>"
        ):
            return cache, (value.__wrapped__,)  # Pickle would look for it by name.
        if "firedrake" in sys.modules and (parts := _taken_apart(value)):
            return parts
        return super().reducer_override(value)


def _taken_apart(value: Any) -> tuple | None:
    from firedrake.mesh import MeshGeometry
    from ufl.core.expr import Expr

    from tdgl.meshes import tags
    from tdgl.meshes.ordering import Layout
    from tdgl.meshes.provenance import provenance
    from tdgl.model.problem import Problem

    if isinstance(value, Expr):
        raise TypeError("it lives on this process's mesh")
    if isinstance(value, MeshGeometry):
        layout, facts = Layout(value), replace(provenance(value), read_tags=None, _cache={})
        return _mesh, ((layout.points, layout.cells, layout.nodes), tags.tags_of(value), facts)
    if not isinstance(value, Problem):
        return None
    given = known_reduced(value.given | {"probes": value.probes.tolist()})
    changes = given | {"contacts": value.contacts, "mesh": value.mesh}
    changes["physics"] = [member.changed(given) for member in value.added]
    return _problem, (
        {n: changes.get(n, each) for n, each in value.arguments.items()},
        value.meshed_for,
    )


def _mesh(arrays: tuple, named: list, facts: Any) -> Any:
    from tdgl.meshes import tags
    from tdgl.meshes.curving import from_nodes
    from tdgl.meshes.provenance import provenance

    vars(provenance(mesh := from_nodes(*arrays))).update(vars(facts))
    return tags.tagged(mesh, lambda: named, facts.drawing_scale)


def _problem(arguments: dict[str, Any], meshed_for: tuple | None) -> Any:
    from tdgl.model.problem import Problem

    with warnings.catch_warnings(action="ignore"):  # The problem has given its own already.
        problem = Problem(**arguments)
    problem.meshed_for = meshed_for
    return problem
