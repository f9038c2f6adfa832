"""A 3D body in free space: s = σ − H goes on outside, and L(s, χ) = (s, χ) over all space.

There it has no curl, so it is ∇u, plus a field that circles through each hole of the body. u lives
on a mesh of the air, and its gradient along the surface is s's. ψ and A live on the body alone.
"""

from functools import cache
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
from ufl import curl, dx, grad, inner
from ufl.core.expr import Expr

from tdgl.inputs.sources import Sources
from tdgl.meshes import air
from tdgl.meshes.arrays import cell_corners, from_arrays, node_positions
from tdgl.meshes.neighbours import Neighbours
from tdgl.samples.sample import Sample
from tdgl.solvers import matrices
from tdgl.solvers.exterior import Exterior, Outside
from tdgl.support.parallel import on_first_rank, stacked
from tdgl.support.terms import Term
from tdgl.surroundings.free_space import Solid
from tdgl.surroundings.interface import MagneticEnergy, MagneticFields
from tdgl.surroundings.stream import StreamConditions


class Body(Solid):
    """A 3D sample whose own field extends into the vacuum around it."""

    takes_curved_cells = False

    def conditions(self, unknown: Function, sources: Sources) -> StreamConditions:
        return BodyConditions(self, unknown, sources)

    def magnetic_energy(self, fields: MagneticFields) -> MagneticEnergy:
        """Return the current times its own potential, which by σ's equation gives L(s, s)."""
        return MagneticEnergy(inner(fields.A - self.applied_potential.expression, fields.current))


class BodyConditions(StreamConditions):
    """Conditions that give s no value on the surface, and tie those values to the air's."""

    def _constrain(self) -> None:
        self.fixed = np.zeros(0, int)
        self.ties = Exterior(self.unknown, cache(lambda: _outside(self.sample, self.Q)))

    def _impose_on(self, s: Function, currents: np.ndarray) -> None:
        pass

    def applied_flux(self, chi: Expr) -> tuple[Term, ...]:
        """Return (H, χ) over all space, which by parts is an integral over the body."""
        terms = self.surroundings.applied_potential.terms
        return tuple(t.mapped(lambda A: inner(A, curl(chi)) * self.sources.dx) for t in terms)


def _outside(sample: Sample, Q: WithGeometry) -> Outside:
    """Return the air's part of the system. Its unknowns are u, then each circling field's size."""
    mesh, layout, degree = sample.mesh, sample.layout, Q.ufl_element().embedded_superdegree

    def build() -> tuple:
        meshed = air.around(layout.points, layout.cells)
        circling = air.circulations(meshed)
        return meshed, circling, *_energy(meshed, circling, degree)

    meshed, circling, nodes, matrix = on_first_rank(mesh.comm, build)
    rows, P = matrices.boundary_rows(Q), FunctionSpace(mesh, "CG", degree)
    gradient = _as_scipy(matrices.derivative(grad, P, Q))[rows]
    used = np.unique(gradient.indices)
    positions = stacked(mesh.comm, node_positions(P)[: P.dof_dset.size])[used]
    places = used, Neighbours(nodes).nearest(positions)
    matching = sparse.csr_array((np.ones(len(used)), places), (P.dim(), len(nodes)))
    around_holes = [
        Function(Q).interpolate(f).dat.data_ro[rows] for f in _fields(mesh, meshed, circling)
    ]
    trace = sparse.hstack(
        [gradient @ matching, np.reshape(around_holes, (len(around_holes), len(rows))).T]
    )
    is_last = mesh.comm.rank == mesh.comm.size - 1
    return Outside(rows, sparse.csr_array(trace), matrix if is_last else None)


def _energy(meshed: air.Air, circling: tuple, degree: int) -> tuple[np.ndarray, sparse.csr_array]:
    """Return the positions of u's nodes, and the matrix of ∫ |s|² outside the body."""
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
    laplace = _as_scipy(assemble(inner(grad(u), grad(v)) * dx + beyond).petscmat)
    # In a cavity, u's constant is free. One node's spring holds it, and is never stretched.
    nodes, labels = node_positions(space), csgraph.connected_components(laplace)[1]
    outermost = labels[np.argmax(np.linalg.norm(nodes - meshed.centre, axis=1))]
    springs = np.zeros(len(nodes))
    springs[np.delete(np.unique(labels, return_index=True)[1], outermost)] = 1
    laplace += sparse.diags_array(springs * laplace.diagonal())

    fields = _fields(mesh, meshed, circling)
    mutual = np.array([assemble(inner(f, grad(v)) * dx).dat.data_ro for f in fields])
    own = np.array([[assemble(inner(f, g) * dx) for g in fields] for f in fields])
    blocks = [[laplace, mutual.T], [mutual, own]] if fields else [[laplace]]
    return nodes, sparse.csr_array(sparse.block_array(blocks))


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
