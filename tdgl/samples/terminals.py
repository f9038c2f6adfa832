"""A problem's contacts on its mesh: their edges, and their currents in time."""

import math
import warnings
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from firedrake import Constant, Function, FunctionSpace
from ufl.core.expr import Expr

from tdgl.errors import InputError, ResolutionWarning
from tdgl.inputs.clock import Clock, source_of, terminals
from tdgl.inputs.data import Field
from tdgl.inputs.evaluation import ANYWHERE
from tdgl.inputs.reader import Reader
from tdgl.meshes import tags
from tdgl.meshes.arrays import boundary_facets, node_positions
from tdgl.meshes.boundary import OUTSIDE, Boundary
from tdgl.samples.contacts import Contact

# A contact may differ from its edges by this share of its width.
MOST_MISFIT, POINTS_AN_EDGE = 0.1, 9


class Terminals:
    """The contacts of a 2D sample, matched to the edges of its boundary.

    names, currents, widths, longest_edges: one for each contact.
    on: whether an edge of the boundary belongs to a contact, as [contact, edge].
    is_covered: whether it belongs to any.
    shares: the share of a contact's current that enters through an edge, as [contact, edge].
    normal_edges: the ends of the edges that a normal metal covers, as [edge, end, axis].
    is_lead: whether an edge of the boundary belongs to a superconducting lead.
    sources: for each hole with a contact on its rim, the share of each current that enters there.
    """

    def __init__(self, contacts: dict[str, Contact], boundary: Boundary, read: Reader) -> None:
        self.names, self.boundary, self._x = list(contacts), boundary, read.x
        self.currents = [_current(name, c.current, read) for name, c in contacts.items()]
        self.on = np.array([_edges(name, c.where, boundary, read) for name, c in contacts.items()])
        for edge in np.flatnonzero(self.on.sum(axis=0) > 1):
            first, second = (self.names[k] for k in np.flatnonzero(self.on[:, edge])[:2])
            where = boundary.edges[edge].mean(axis=0).round(6).tolist()
            raise InputError(f"the contacts {first!r} and {second!r} overlap at {where}")
        self.is_driven = any(current.depends_on_time for current in self.currents)
        held = {each for current in self.currents for each in terminals(current.expression)}
        given = (c for c in held if isinstance(c, Constant) and not isinstance(c, Clock))
        self._constants = [c.dat.data_ro for c in given if not source_of(c)]
        self._given, self._latest = list[Any](), np.zeros(0)
        self.widths = self.on @ boundary.lengths
        self.shares = self.on * boundary.lengths / self.widths[:, None]
        self.longest_edges = (self.on * boundary.lengths).max(axis=1)
        self.is_covered = np.array(self.on.any(axis=0))
        self.edges = boundary.edges[self.is_covered]
        is_normal = self.on[[bool(c.normal) for c in contacts.values()]].any(axis=0)
        self.normal_edges = boundary.edges[is_normal]
        self.is_lead = np.array(self.on[[bool(c.lead) for c in contacts.values()]].any(axis=0))
        self.sources = {
            hole: self.shares[:, boundary.hole == hole].sum(axis=1)
            for hole in np.unique(boundary.hole[self.is_covered])
            if hole != OUTSIDE
        }
        self._pieces = np.array(
            [self.shares[:, boundary.piece == p].sum(axis=1) for p in np.unique(boundary.piece)]
        )

    def values(self, times: Any) -> np.ndarray:
        """Return the currents that flow in, as [time, contact]."""
        return np.hstack([current.values(ANYWHERE, times)[:, 0] for current in self.currents])

    def at(self, time: float) -> np.ndarray:
        """Return the currents that flow in at one time, after checking that they balance."""
        # Steady currents change only when one of their constants is given another value.
        given = [time * self.is_driven, *(values.tolist() for values in self._constants)]
        if given != self._given:
            self._given, self._latest = given, self.balanced([time])[0]
        return self._latest

    def density(self, k: int) -> Function:
        """Return the function that is 1/width on contact k, and 0 on all other edges."""
        return self._on_edges(self.on[k] / self.widths[k])

    def _on_edges(self, values: np.ndarray) -> Function:
        mesh = ufl.domain.extract_unique_domain(self._x)
        field = Function(FunctionSpace(mesh, "HDiv Trace", 0))
        nodes, corners = boundary_facets(field.function_space())
        field.dat.data[nodes] = values[self.boundary.locate(corners.mean(axis=1))[1]]
        return field

    def balanced(self, times: Any) -> np.ndarray:
        """Return the `values`, or refuse them unless they sum to 0 on each piece of the sample."""
        values = self.values(times)
        excess = values @ self._pieces.T
        scale = abs(values).max(axis=1, keepdims=True, initial=0)
        for i, piece in np.argwhere(~(abs(excess) <= 1e-9 * scale + 1e-14)):
            names = ", ".join(repr(self.names[k]) for k in np.flatnonzero(self._pieces[piece]))
            where = ", which lie on a piece of their own," * (len(self._pieces) > 1)
            raise InputError(
                f"the currents of {names}{where} sum to {excess[i, piece]:.4g} at t = "
                f"{times[i]:g}; what flows in must flow out, as a negative current"
            )
        return values

    def check_between(self, start: float, end: float) -> None:
        if self.is_driven:
            count = min(math.ceil(256 * (end - start)), 2**15)
            self.balanced(np.linspace(start, end, count + 1))

    def radial_current(self) -> Expr:
        """Return the sheet current that spreads from contacts in holes, and is no curl."""
        total = ufl.zero(len(self._x))
        for hole, shares in self.sources.items():
            r = self._x - Constant(self.boundary.hole_centres[hole])
            each = zip(shares, self.currents, strict=True)
            strength = sum(Constant(share) * current.expression for share, current in each)
            total += strength * r / (2 * math.pi * ufl.dot(r, r))
        return total

    def normal_nodes(self, space: Any) -> np.ndarray:
        """Return a Lagrange space's nodes on normal contacts, those of the halo included."""
        return _nodes_on(self.normal_edges, space)

    def nodes(self, space: Any) -> np.ndarray:
        """Return a Lagrange space's nodes on any contact, those of the halo included."""
        return _nodes_on(self.edges, space)

    def insulated_nodes(self, space: Any) -> np.ndarray:
        """Return a Lagrange space's nodes on the boundary's edges that no contact covers."""
        return _nodes_on(self.boundary.edges[~self.is_covered], space)

    def indicator(self) -> Expr:
        """Return the function that is 1 on all contacts, and 0 on all other edges."""
        return self._on_edges(self.is_covered)

    @cached_property
    def on_leads(self) -> Expr:
        """The function that is 1 on superconducting leads, and 0 on all other edges."""
        return self._on_edges(self.is_lead)

    def __bool__(self) -> bool:
        return bool(self.names)


class NoTerminals(Terminals):
    """The terminals of a sample without contacts, in 2D or 3D: all of its arrays are empty."""

    def __init__(self, x: Expr) -> None:
        self.names, self.currents, self.sources, self._x = [], [], {}, x
        self.widths = self.longest_edges = np.zeros(0)
        self.is_lead = np.zeros(0, bool)
        self.edges = self.normal_edges = np.zeros((0, 2, len(x)))
        self._pieces, self.is_driven = np.zeros((0, 0)), False

    def values(self, times: Any) -> np.ndarray:
        return np.zeros((len(times), 0))

    def at(self, time: float) -> np.ndarray:
        return self.widths


def _nodes_on(edges: np.ndarray, space: Any) -> np.ndarray:
    if not len(edges):
        return np.zeros(0, int)
    return np.flatnonzero(tags.Tag((), edges).covers(node_positions(space)))


def _current(name: str, given: Any, read: Reader) -> Field:
    current = read.of_time(f"the current of {name!r}", given, "current")
    if not current.is_uniform:
        raise InputError(f"the current of {name!r} is a total, so it can depend on t alone")
    return current


def _edges(name: str, where: Any, boundary: Boundary, read: Reader) -> np.ndarray:
    middles, user = boundary.edges.mean(axis=1), f"the contact {name!r}"
    shares = (np.arange(POINTS_AN_EDGE)[:, None, None] + 0.5) / POINTS_AN_EDGE
    points = ((1 - shares) * boundary.edges[:, 0] + shares * boundary.edges[:, 1]).reshape(-1, 2)
    sizes = np.tile(boundary.lengths, POINTS_AN_EDGE)
    held = read.holds(user, where, points, sizes).reshape(POINTS_AN_EDGE, -1)
    on = held[POINTS_AN_EDGE // 2]
    if not on.any():
        low, high = (corner.round(6).tolist() for corner in (middles.min(0), middles.max(0)))
        raise InputError(
            f"{user} is empty: it holds the middle of no edge of the boundary, and those lie "
            f"between {low} and {high}, in penetration depths"
        )
    drawn, meshed = held.mean(axis=0) @ boundary.lengths, on @ boundary.lengths
    # A condition such as "x < 1 nm" reaches round the corners by its margin, which is not meant.
    partly = np.flatnonzero((held != on).any(axis=0))
    tangents = (boundary.edges[:, 1] - boundary.edges[:, 0]) / boundary.lengths[:, None]
    partly = partly[abs(tangents[partly] @ tangents[on].T).max(axis=1) > 0.7]
    misfit = (held != on).mean(axis=0)[partly] @ boundary.lengths[partly]
    if misfit > MOST_MISFIT * drawn and not read.mesh.comm.rank:
        warnings.warn(
            f"{user} ends inside edges of the mesh, so it is {meshed:.3g} wide in place of "
            f"{drawn:.3g}, or shifted; make it one of the mesh's regions, or use smaller cells",
            ResolutionWarning,
            stacklevel=4,
        )
    return on
