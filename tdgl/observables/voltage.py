"""The voltage between probes, as ∫ E · v over the sample.

v is a unit current from one probe to the other, through a chain of cells. It is a Raviart-Thomas
field, so A's equation makes the integral exactly the difference of the potential's means over the
two end cells, plus the induced voltage. The errors of E along the way do not add up.
"""

import itertools

import numpy as np
import ufl
from FIAT.quadrature import make_quadrature
from FIAT.reference_element import ufc_simplex
from firedrake import TestFunction, VectorFunctionSpace
from ufl.core.expr import Expr

from tdgl.meshes import lattice
from tdgl.meshes.ordering import Layout
from tdgl.meshes.simplices import signed_volumes
from tdgl.solvers.assembly import RepeatedAssembly
from tdgl.support import internals
from tdgl.support.parallel import summed


class Voltmeter:
    """Measures the voltage from the first probe to each other one, in the field as it stands."""

    def __init__(
        self,
        layout: Layout,
        probes: np.ndarray,
        paths: list[np.ndarray],
        electric_field: Expr,
        degree: int,
    ) -> None:
        mesh, (first, *others) = layout.mesh, probes
        self._comm, self._ones = mesh.comm, np.ones(mesh.cell_set.size)
        self._names = ["voltage", *(f"voltage_{k}" for k in range(3, len(paths) + 2))]
        pairs = zip(paths, others, strict=True)
        currents = [_unit_current(layout, path, first, last, degree) for path, last in pairs]
        in_cell = TestFunction(VectorFunctionSpace(mesh, "DG", 0, dim=len(paths)))
        cells = internals.some_cells(mesh, layout.own(np.concatenate(paths)))
        integrand = sum(ufl.dot(electric_field, v) * in_cell[k] for k, v in enumerate(currents))
        measure = ufl.dx(mesh, degree=4 * degree, subdomain_data=cells)
        self._cellwise = RepeatedAssembly(integrand * measure)

    def __call__(self) -> dict[str, float]:
        voltages = summed(self._comm, self._ones @ self._cellwise().reshape(-1, len(self._names)))
        return dict(zip(self._names, voltages.tolist(), strict=True))


def _unit_current(
    layout: Layout, path: np.ndarray, first: np.ndarray, last: np.ndarray, degree: int
) -> Expr:
    dimension, vertices = layout.dimension, layout.cells[path]
    corners = layout.points[vertices]
    nodes = lattice.nodes(dimension, degree) / degree @ corners
    scales = dimension * abs(signed_volumes(corners))
    values = np.zeros((len(layout.cells), *nodes.shape[1:]))
    for i in range(len(path) - 1):
        for here, there, sign in ((i, i + 1, 1), (i + 1, i, -1)):
            # This has a unit flux out through the facet that the two cells share.
            (opposite,) = corners[here][~np.isin(vertices[here], vertices[there])]
            values[path[here]] += sign * (nodes[here] - opposite) / scales[here]
    values[path[0]] += _from_point_to_mean(corners[0], first, nodes[0], degree + 1)
    values[path[-1]] -= _from_point_to_mean(corners[-1], last, nodes[-1], degree + 1)
    return layout.scatter(values, degree, (dimension,))


def _from_point_to_mean(
    corners: np.ndarray, point: np.ndarray, nodes: np.ndarray, degree: int
) -> np.ndarray:
    """Return ∇u at the nodes, where ∫ ∇u · ∇q = mean(q) − q(point) for all q of `degree`."""
    dimension, centre, size = len(point), corners.mean(axis=0), np.ptp(corners, axis=0).max()
    candidates = itertools.product(range(degree + 1), repeat=dimension)
    powers = np.array([each for each in candidates if 0 < sum(each) <= degree])

    def monomials(x: np.ndarray, exponents: np.ndarray = powers) -> np.ndarray:
        return np.prod(((x - centre) / size)[:, None] ** exponents, axis=2)

    def gradients(x: np.ndarray) -> np.ndarray:
        lowered = (np.maximum(powers - unit, 0) for unit in np.eye(dimension, dtype=int))
        return np.stack([monomials(x, each) for each in lowered], axis=2) * powers / size

    rule = make_quadrature(ufc_simplex(dimension), degree + 1)
    x = corners[0] + rule.get_points() @ (corners[1:] - corners[0])
    weights = rule.get_weights() / rule.get_weights().sum()
    stiffness = np.einsum("p,pix,pjx->ij", weights, gradients(x), gradients(x))
    load = (weights @ monomials(x) - monomials(point[None])[0]) / abs(signed_volumes(corners[None]))
    return np.einsum("i,pix->px", np.linalg.lstsq(stiffness, load)[0], gradients(nodes))
