"""What makes a problem one that its equations can describe."""

from typing import Any

import numpy as np
from firedrake.mesh import MeshGeometry
from firedrake.utils import complex_mode

from tdgl.errors import InputError
from tdgl.inputs.data import Field
from tdgl.inputs.evaluation import Sites
from tdgl.support.parallel import largest


def check_mesh(mesh: Any) -> None:
    if complex_mode:
        raise InputError("tdgl needs Firedrake in real mode, and this one is in complex mode")
    if not isinstance(mesh, MeshGeometry):
        raise InputError(f"mesh must be a Firedrake mesh, not {mesh!r:.60}; see tdgl.meshes")
    cell = mesh.ufl_cell().cellname
    if cell not in ("triangle", "tetrahedron"):
        raise InputError(f"the mesh must consist of triangles or tetrahedra, not of {cell} cells")
    if mesh.geometric_dimension != mesh.topological_dimension:
        raise InputError("the mesh is a surface in space; give a plane or a volume mesh")
    if mesh.coordinates.function_space().finat_element.is_dg():
        raise InputError("periodic meshes, and others with discontinuous coordinates, are refused")


def thickness_range(thickness: Field, mesh: MeshGeometry) -> tuple[float, float]:
    """Its least and greatest value. It must be positive, and the same at all times."""
    if thickness.depends_on_time:  # A function may name its time and not use it.
        values = thickness.values(Sites(mesh), np.append(0, np.geomspace(0.01, 1e9, 12)))
        if largest(mesh.comm, np.ptp(values, axis=0).max(initial=0)):
            raise InputError("the thickness cannot depend on t")
    values = np.nan_to_num(thickness.values(Sites(mesh, "CG", 4), [0]))
    if (least := -largest(mesh.comm, -values.min(initial=np.inf))) <= 0:
        raise InputError(f"the thickness must be positive everywhere, and it falls to {least:g}")
    return least, largest(mesh.comm, values.max(initial=0))


def check_surroundings(problem: Any) -> None:
    films = 'use surroundings = "film" or "unscreened"'
    if not problem.is_thin and not problem.thickness.is_uniform:
        raise InputError(
            f"with surroundings = {problem.surroundings!r} the sample is a slice of a long "
            f"cylinder, so its thickness cannot vary; {films}"
        )
    if problem.leads and problem.boundary.holes and not problem.has_free_holes:
        raise InputError(
            "a current changes the field in a hole, so it cannot be imposed there; use "
            'surroundings = "vacuum", "film" or "unscreened"'
        )
    if problem.leads and problem.leads.sources and not problem.is_thin:
        raise InputError(
            "a contact inside a hole needs a lead from above, which a long cylinder cannot "
            f"have; {films}"
        )
    if problem.dimension == 3 and problem.has_free_holes and not problem.applied_field.is_uniform:
        raise InputError("a 3D body in vacuum needs an applied field that is uniform in space")
