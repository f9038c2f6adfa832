"""The field in the vacuum around a body, on a mesh of the air.

It is ∇u, plus a field that circles through each hole of the body, plus that of any wires. u's
gradient along the surface is that of the field inside.
"""

from typing import Any

import numpy as np
import ufl
from firedrake import (
    COMM_SELF,
    Constant,
    Function,
    FunctionSpace,
    TestFunction,
    TrialFunction,
    VectorFunctionSpace,
    assemble,
)
from firedrake.functionspaceimpl import WithGeometry
from scipy import sparse
from scipy.sparse import csgraph
from ufl import dx, grad, inner

from tdgl.meshes import air
from tdgl.meshes.arrays import cell_corners, from_arrays, node_positions
from tdgl.meshes.neighbours import Neighbours
from tdgl.samples.sample import Sample
from tdgl.solvers import matrices
from tdgl.solvers.definite import definite_inverse
from tdgl.solvers.exterior import Outside, in_petsc
from tdgl.support.parallel import on_first_rank, stacked
from tdgl.surroundings.wires import Wires


def outside(sample: Sample, Q: WithGeometry, wires: Wires | None) -> Outside:
    """Return the air's part of the system. Its unknowns are u, then each circling field's size."""
    mesh, layout, degree = sample.mesh, sample.layout, Q.ufl_element().embedded_superdegree
    patterns = wires.patterns if wires else np.zeros((0, 0))

    def build() -> tuple:
        meshed = air.around(layout.points, layout.cells)
        circling = air.circulations(meshed, wires.fluxes if wires else None)
        return meshed, circling, *_energy(meshed, circling, degree, wires)

    meshed, circling, nodes, matrix, responses = on_first_rank(mesh.comm, build)
    rows, P = matrices.boundary_rows(Q), FunctionSpace(mesh, "CG", degree)
    gradient = _as_scipy(matrices.derivative(grad, P, Q))[rows]
    used = np.unique(gradient.indices)
    positions = stacked(mesh.comm, node_positions(P)[: P.dof_dset.size])[used]
    places = used, Neighbours(nodes).nearest(positions)
    matching = sparse.csr_array((np.ones(len(used)), places), (P.dim(), len(nodes)))
    traces = [Function(Q).interpolate(f).dat.data_ro[rows] for f in _fields(mesh, meshed, circling)]
    of_wires, around_holes = np.hsplit(
        np.reshape(traces, (len(traces), len(rows))).T, [len(patterns.T)]
    )
    trace = sparse.csr_array(sparse.hstack([gradient @ matching, around_holes]))
    driven = (of_wires + trace @ responses) @ patterns.T
    is_last = mesh.comm.rank == mesh.comm.size - 1
    return Outside(rows, trace, matrix if is_last else None, driven)


def _energy(meshed: air.Air, circling: tuple, degree: int, wires: Wires | None) -> tuple:
    """Return the positions of u's nodes, the matrix of ∫ |s|² outside the body, and responses.

    Those are the unknowns [unknown, pattern] that give the wires' fields their least energy.
    """
    mesh = from_arrays(meshed.points, meshed.cells, COMM_SELF)
    space = FunctionSpace(mesh, "CG", degree)
    u, v = TrialFunction(space), TestFunction(space)
    r = ufl.SpatialCoordinate(mesh) - Constant(meshed.centre)
    is_far = ufl.conditional(inner(r, r) > Constant(meshed.radius**2 / 4), 1, 0)
    # Beyond the air, u is taken to fall off as a dipole's does.
    beyond = (
        is_far
        * 2
        * inner(r, ufl.FacetNormal(mesh))
        / inner(r, r)
        * u
        * v
        * ufl.ds(degree=2 * degree)
    )
    laplace = _as_scipy(assemble(inner(grad(u), grad(v)) * dx).petscmat)
    far = _as_scipy(assemble(beyond).petscmat)
    # In a cavity, u's constant is free. One node's spring holds it, and is never stretched.
    nodes, labels = node_positions(space), csgraph.connected_components(laplace)[1]
    outermost = labels[np.argmax(np.linalg.norm(nodes - meshed.centre, axis=1))]
    anchors = np.unique(labels, return_index=True)[1]

    fields, count = _fields(mesh, meshed, circling), len(wires.patterns.T) if wires else 0
    mutual = np.array([assemble(inner(f, grad(v)) * dx).dat.data_ro for f in fields])
    own = np.array([[assemble(inner(f, g) * dx) for g in fields] for f in fields])

    def matrix(held: np.ndarray, more: Any = 0) -> sparse.csr_array:
        springs = np.isin(np.arange(len(nodes)), held) * laplace.diagonal()
        first = laplace + more + sparse.diags_array(springs)
        if len(fields) == count:
            return sparse.csr_array(first)
        blocks = [[first, mutual[count:].T], [mutual[count:], own[count:, count:]]]
        return sparse.csr_array(sparse.block_array(blocks))

    whole = matrix(np.delete(anchors, outermost), far)
    responses = np.zeros((whole.shape[0], count))
    if wires and count:
        # A wire's field does not fall off as a dipole's. Its flux through the far side is given.
        (inverse := definite_inverse(COMM_SELF, 3)).set_matrix(
            in_petsc(matrix(anchors), whole.shape[0], COMM_SELF)
        )
        H, ds = Function(VectorFunctionSpace(mesh, "CG", degree)), ufl.ds(degree=2 * degree)
        areas = assemble(is_far * v * ds).dat.data_ro
        for k, values in enumerate(wires.far_field(nodes, meshed.centre, (meshed.radius / 8) ** 2)):
            H.dat.data_wo[:] = values
            flux = assemble(is_far * inner(H, ufl.FacetNormal(mesh)) * v * ds).dat.data_ro
            flux = flux - areas * flux.sum() / areas.sum()
            responses[:, k] = inverse(np.concatenate([flux - mutual[k], -own[k, count:]]))
    return nodes, whole, responses


def _fields(mesh: Any, meshed: air.Air, circling: tuple) -> list[Function]:
    """Return the Whitney fields of values on the air's edges, on a mesh with some of them."""
    edges, values = circling
    corners, count = cell_corners(mesh), len(meshed.points)
    if not values.shape[1]:
        return []
    numbers = Neighbours(meshed.points).nearest(corners)
    numbers[(meshed.points[numbers] != corners).any(axis=2)] = count
    slopes = np.linalg.inv(np.concatenate([corners, np.ones((len(corners), 4, 1))], axis=2))[:, :3]
    space, fields = VectorFunctionSpace(mesh, "DG", 1, variant="equispaced"), []
    starts, ends = np.broadcast_arrays(numbers[:, :, None], numbers[:, None, :])
    for each in values.T:
        along = sparse.csr_array((each, edges.T), 2 * (count + 1,))
        along = (along - along.T)[starts.ravel(), ends.ravel()].reshape(-1, 4, 4)
        # At corner i, the field is the sum over j of its integral from i to j, times ∇λⱼ.
        fields.append(field := Function(space))
        field.dat.data_wo[space.cell_node_map().values] = np.einsum("cij,cxj->cix", along, slopes)
    return fields


def _as_scipy(matrix: Any) -> sparse.csr_array:
    """Return this rank's rows of a PETSc matrix."""
    shape = matrix.getLocalSize()[0], matrix.getSize()[1]
    return sparse.csr_array(matrix.getValuesCSR()[::-1], shape)
