"""Firedrake meshes from arrays of points and cells, and the arrays of a mesh's own cells."""

from typing import Any

import numpy as np
from firedrake import COMM_WORLD, Function, Mesh, SpatialCoordinate, VectorFunctionSpace
from firedrake.mesh import MeshGeometry

from tdgl.meshes import lattice
from tdgl.meshes.provenance import provenance
from tdgl.meshes.simplices import signed_volumes
from tdgl.support import internals


def from_arrays(points: np.ndarray, cells: np.ndarray, comm: Any = None) -> MeshGeometry:
    """Return a mesh of the first rank's simplices, without the points that no cell uses."""
    comm = comm or COMM_WORLD
    used, cells = np.unique(cells, return_inverse=True)
    points, dimension = points[used], points.shape[1]
    cells = cells.reshape(-1, dimension + 1)
    # PETSc wants one orientation, and calls a tetrahedron of negative volume upright.
    flipped = (signed_volumes(points[cells]) < 0) == (dimension == 2)
    cells[flipped, :2] = cells[flipped, 1::-1]
    return Mesh(internals.plex(cells, points, comm), comm=comm)


def cell_corners(mesh: MeshGeometry, with_halo: bool = False) -> np.ndarray:
    """Return the corners of this rank's cells, as [cell, corner, axis]."""
    points = vertices(mesh)
    cells = points.cell_node_map()
    return points.dat.data_ro_with_halos[cells.values_with_halo if with_halo else cells.values]


def node_positions(space: Any, flat: bool = False) -> np.ndarray:
    """Return the positions [node, axis] of a Lagrange space's nodes, with those of the halo.

    With `flat`, they are where the nodes would lie if no cell were curved.
    """
    mesh, element = space.mesh(), space.ufl_element()
    if flat or lattice.is_affine_lagrange(space):
        positions = np.zeros((space.dof_dset.total_size, mesh.geometric_dimension))
        in_cells = lattice.element_points(space) @ cell_corners(mesh, with_halo=True)
        positions[space.cell_node_map().values_with_halo] = in_cells
        return positions
    scalar = element.sub_elements[0] if element.sub_elements else element
    field = Function(VectorFunctionSpace(mesh, scalar)).interpolate(SpatialCoordinate(mesh))
    return field.dat.data_ro_with_halos


def entity_centres(space: Any) -> np.ndarray:
    """Return the centre of the vertex, edge, face or cell of each node, with those of the halo."""
    element, corners = space.finat_element, cell_corners(space.mesh(), with_halo=True)
    centres, nodes = np.zeros((space.dof_dset.total_size, corners.shape[2])), space.cell_node_map()
    for dimension, entities in element.entity_dofs().items():
        for entity, own in entities.items():
            ends = list(element.cell.get_topology()[dimension][entity])
            centres[nodes.values_with_halo[:, own]] = corners[:, ends].mean(axis=1, keepdims=True)
    return centres


def is_curved(mesh: MeshGeometry) -> bool:
    return mesh.ufl_coordinate_element().embedded_superdegree > 1


def vertices(mesh: MeshGeometry) -> Function:
    """Return the piecewise linear coordinates, which have the mesh's own to the last digit."""
    return (
        provenance(mesh).cached("vertices", lambda: _linear(mesh.coordinates))
        if is_curved(mesh)
        else mesh.coordinates
    )


def _linear(coordinates: Function) -> Function:
    space = coordinates.function_space()
    linear = Function(VectorFunctionSpace(space.mesh(), "CG", 1))
    nodes = space.cell_node_map().values_with_halo[:, lattice.corner_columns(space)]
    corners = linear.cell_node_map().values_with_halo
    linear.dat.data_with_halos[corners] = coordinates.dat.data_ro_with_halos[nodes]
    return linear


def cell_count(mesh: MeshGeometry) -> int:
    return mesh.comm.allreduce(mesh.cell_set.size)


def centroid(mesh: MeshGeometry) -> np.ndarray:
    corners = cell_corners(mesh)
    volumes = abs(signed_volumes(corners))
    return mesh.comm.allreduce(volumes @ corners.mean(axis=1)) / mesh.comm.allreduce(volumes.sum())


def boundary_facets(space: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return this rank's boundary nodes of a space with a node on each facet, and their corners."""
    nodes, corners = space.cell_node_map().values, cell_corners(space.mesh())
    cells, opposite = np.nonzero(np.isin(nodes, space.boundary_nodes("on_boundary")))
    others = (opposite[:, None] + np.arange(1, nodes.shape[1])) % nodes.shape[1]
    return nodes[cells, opposite], corners[cells[:, None], others]
