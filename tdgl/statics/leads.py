"""Contacts as superconducting leads, through which the supercurrent itself enters a state at rest.

No current flows along such a contact: its gauge-invariant phase is even, and |ψ| is free. So a
straight strip behaves as if it went on for ever. The static solvers work in the leads' gauge,
in which ψ is real on every lead and A · t = 0 there. From the usual gauge that is

    ψ → ψ exp(−iκχ),  A → A − ∇χ,  χ = χ₀ + Σ twistₖ uₖ

The harmonic χ₀ follows A along the leads, and uₖ is 1 on lead k and 0 on the others. So a
current winds the twists up, and leaves ψ smooth.

In 3D a field through a lead leaves the part of A · t that has no divergence. A body in vacuum keeps
the even inflow that its wires bring, and so its A · t is free.
"""

from collections.abc import Callable

import numpy as np
import ufl
from firedrake import Constant, Function, TestFunction, TrialFunction, assemble
from ufl import grad, inner
from ufl.core.expr import Expr

from tdgl.discretization.composition import Discretization
from tdgl.meshes.simplices import longest_edges, pieces_of
from tdgl.meshes.spaces import function_space
from tdgl.samples.terminals import Terminals
from tdgl.solvers import matrices, vectors
from tdgl.solvers.assembly import RepeatedAssembly
from tdgl.solvers.definite import SMALL_MASS, definite_inverse
from tdgl.support.parallel import summed

# The weight of a contact's tangential condition, over that of the sample.
PENALTY = 1e6


def lead_of_each_facet(terminals: Terminals) -> np.ndarray:
    """Number the connected stretches of the contacts. A facet of no contact gets −1."""
    on = terminals.is_covered
    leads = np.full(len(on), -1)
    leads[on] = pieces_of(terminals.boundary.vertices[on])
    return leads


class Leads:
    """The leads of a sample, and the potentials χ that are even on each of them.

    Each connected stretch of a contact is one lead. Unless `are_connected`, there are none. The
    first lead of each piece of the sample has no twist, and the others are the `free` ones.

    nodes: this rank's nodes of ψ on the leads.
    potentials: uₖ, as [lead, node].
    conductances: the matrix of ∫ d ∇uⱼ · ∇uₖ, for the free leads.
    """

    def __init__(self, discrete: Discretization, are_connected: bool = True) -> None:
        problem, space, self._comm = discrete.problem, discrete.lagrange(()), discrete.mesh.comm
        self._terminals, self._chi = problem.terminals, Function(space)
        degree, d = discrete.options.psi_degree, problem.thickness.expression
        self.field = Function(function_space(discrete.mesh, "DG", degree, (problem.dimension,)))
        u, q, dx = TrialFunction(space), TestFunction(space), discrete.dx
        mass = Constant(SMALL_MASS * problem.least_thickness / problem.size**2)
        laplace = (d * inner(grad(u), grad(q)) + mass * u * q) * dx
        self._in_sample = RepeatedAssembly(d * inner(self.field, grad(q)) * dx)
        self._on_leads: Callable[[], np.ndarray | float] = float
        self.nodes = self.free = self._references = self._anchors = np.zeros(0, int)
        self._anchored = np.zeros((0, 0))
        if are_connected:
            self._find(discrete, space)
            normal, ds = ufl.FacetNormal(discrete.mesh), ufl.ds(discrete.mesh, degree=2 * degree)
            weight = Constant(PENALTY * problem.size * problem.greatest_thickness)
            along = (
                weight * self._terminals.indicator() * (grad(q) - inner(grad(q), normal) * normal)
            )
            laplace += inner(grad(u), along) * ds
            self._on_leads = RepeatedAssembly(inner(self.field, along) * ds)

        matrix = assemble(laplace).petscmat
        times_matrix = vectors.product(matrix)
        self._inverse = definite_inverse(self._comm, problem.dimension)
        self._inverse.set_matrix(matrices.constrained(matrix.copy(), self._anchors))
        self.potentials = np.zeros((len(self._anchored), space.dof_dset.size))
        for potential, unit in zip(self.potentials, self._anchored, strict=True):
            potential[self._anchors] = unit
            potential -= self._solved(times_matrix(potential))
        self.gradients = [self.gradient(each) for each in self.potentials[self.free]]
        self.conductances = np.reshape(
            [self._fluxes(each) for each in self.gradients], 2 * self.free.shape
        )

    def _find(self, discrete: Discretization, space: object) -> None:
        """Find the leads, and on each of them one node, its anchor."""
        terminals, boundary = self._terminals, self._terminals.boundary
        leads = lead_of_each_facet(terminals)
        firsts = np.array([np.argmax(leads == k) for k in range(leads.max() + 1)])
        self._shares = terminals.shares @ (leads[:, None] == np.arange(len(firsts)))
        pieces = boundary.piece[firsts]
        references = np.argmax(pieces[:, None] == pieces, axis=1)
        self.free = np.flatnonzero(references != np.arange(len(firsts)))
        self._references, points = references[self.free], discrete.psi_nodes.points
        self.nodes = (nodes := terminals.nodes(space))[nodes < len(points)]
        gaps = np.linalg.norm(points[self.nodes] - boundary.facets[firsts, :1], axis=2)
        is_anchor = gaps < 1e-6 * longest_edges(boundary.facets).min()
        self._anchors = self.nodes[is_anchor.any(axis=0)]
        self._anchored = 1.0 * is_anchor[:, is_anchor.any(axis=0)]

    def _solved(self, load: np.ndarray) -> np.ndarray:
        load[self._anchors] = 0
        return self._inverse(load)

    def _fluxes(self, field: np.ndarray) -> np.ndarray:
        """Return ∫ d a · ∇uₖ for each free lead, given the coefficients of a."""
        vectors.write(self.field, field)
        return summed(self._comm, self.potentials[self.free] @ self._in_sample())

    def coefficients(self, field: Expr) -> np.ndarray:
        """Return a vector field as the coefficients that the other methods take."""
        return vectors.read(self.field.interpolate(field))

    def gradient(self, potential: np.ndarray) -> np.ndarray:
        vectors.write(self._chi, potential)
        return self.coefficients(grad(self._chi))

    def twists(self, field: np.ndarray) -> np.ndarray:
        """Return the twists whose gradient is nearest to a vector field."""
        return np.linalg.solve(self.conductances, self._fluxes(field))

    def fitted(self, field: np.ndarray, along_leads_only: bool = False) -> np.ndarray:
        """Return the χ whose gradient equals the field along the leads, and elsewhere is nearest.

        With `along_leads_only` it is the smoothest such χ.
        """
        vectors.write(self.field, field)
        chi = self._solved(self._on_leads() + (not along_leads_only) * self._in_sample())
        rest = (not along_leads_only) * field - self.gradient(chi)
        return chi + self.twists(rest) @ self.potentials[self.free]

    def values(self, nodal: np.ndarray) -> np.ndarray:
        """Return a nodal field's value on each lead."""
        return summed(self._comm, self._anchored @ nodal[self._anchors])

    def relative(self, values: np.ndarray) -> np.ndarray:
        """Return the free leads' values, each less that of the first lead of its piece."""
        return values[self.free] - values[self._references]

    def currents(self, inflows: np.ndarray) -> np.ndarray:
        """Return the current that enters each free lead, for those of the contacts."""
        return (inflows @ self._shares)[self.free]
