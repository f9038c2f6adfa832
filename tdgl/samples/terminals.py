"""A problem's contacts on its mesh: their facets, and their currents in time."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from firedrake import Constant, Function, FunctionSpace
from ufl.core.expr import Expr

from tdgl.errors import InputError
from tdgl.inputs.clock import Clock, source_of, terminals
from tdgl.inputs.data import Field
from tdgl.inputs.evaluation import ANYWHERE
from tdgl.inputs.reader import Reader
from tdgl.meshes import tags
from tdgl.meshes.arrays import boundary_facets, node_positions
from tdgl.meshes.boundary import OUTSIDE
from tdgl.meshes.simplices import longest_edges
from tdgl.samples.contacts import Contact
from tdgl.samples.coverage import covered


class Terminals:
    """The contacts of a sample, matched to the facets of its boundary: edges, or in 3D triangles.

    names, currents, longest_edges: one for each contact. So are `widths`, which in 3D are areas.
    on: whether a facet of the boundary belongs to a contact, as [contact, facet].
    is_covered: whether it belongs to any.
    shares: the share of a contact's current that enters through a facet, as [contact, facet].
    facets, normal_facets: those of any contact, and of a normal metal, as [facet, corner, axis].
    is_lead: whether a facet of the boundary belongs to a superconducting lead.
    sources: for each hole with a contact on its rim, the share of each current that enters there.
    by_piece: the share of each current that enters a piece of the sample, as [piece, contact].
    """

    # Their released names.
    edges = property(lambda self: self.facets)
    normal_edges = property(lambda self: self.normal_facets)

    def __init__(self, contacts: dict[str, Contact], boundary: Any, read: Reader) -> None:
        self.names, self.boundary, self._x = list(contacts), boundary, read.x
        self.currents = [_current(name, c.current, read) for name, c in contacts.items()]
        self.on = np.array([covered(name, c.where, boundary, read) for name, c in contacts.items()])
        for facet in np.flatnonzero(self.on.sum(axis=0) > 1):
            first, second = (self.names[k] for k in np.flatnonzero(self.on[:, facet])[:2])
            where = boundary.facets[facet].mean(axis=0).round(6).tolist()
            raise InputError(f"the contacts {first!r} and {second!r} overlap at {where}")
        self.is_driven = any(current.depends_on_time for current in self.currents)
        held = {each for current in self.currents for each in terminals(current.expression)}
        given = (c for c in held if isinstance(c, Constant) and not isinstance(c, Clock))
        self._constants = [c.dat.data_ro for c in given if not source_of(c)]
        self._given, self._latest = list[Any](), np.zeros(0)
        self.widths = self.on @ boundary.measures
        self.shares = self.on * boundary.measures / self.widths[:, None]
        self.longest_edges = (self.on * longest_edges(boundary.facets)).max(axis=1)
        self.is_covered = np.array(self.on.any(axis=0))
        self.facets = boundary.facets[self.is_covered]
        is_normal = self.on[[bool(c.normal) for c in contacts.values()]].any(axis=0)
        self.normal_facets = boundary.facets[is_normal]
        self.is_lead = np.array(self.on[[bool(c.lead) for c in contacts.values()]].any(axis=0))
        self.sources = {
            hole: self.shares[:, boundary.hole == hole].sum(axis=1)
            for hole in np.unique(boundary.hole[self.is_covered])
            if hole != OUTSIDE
        }
        self.by_piece = np.array(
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
        """Return the function that is 1/width on contact k, and 0 on all other facets."""
        return self._on_facets(self.on[k] / self.widths[k])

    def _on_facets(self, values: np.ndarray) -> Function:
        mesh = ufl.domain.extract_unique_domain(self._x)
        field = Function(FunctionSpace(mesh, "HDiv Trace", 0))
        nodes, corners = boundary_facets(field.function_space())
        field.dat.data[nodes] = values[self.boundary.locate(corners.mean(axis=1))[1]]
        return field

    def balanced(self, times: Any) -> np.ndarray:
        """Return the `values`, or refuse them unless they sum to 0 on each piece of the sample."""
        values = self.values(times)
        excess = values @ self.by_piece.T
        scale = abs(values).max(axis=1, keepdims=True, initial=0)
        for i, piece in np.argwhere(~(abs(excess) <= 1e-9 * scale + 1e-14)):
            names = ", ".join(repr(self.names[k]) for k in np.flatnonzero(self.by_piece[piece]))
            where = ", which lie on a piece of their own," * (len(self.by_piece) > 1)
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
        return _nodes_on(self.normal_facets, space)

    def nodes(self, space: Any) -> np.ndarray:
        """Return a Lagrange space's nodes on any contact, those of the halo included."""
        return _nodes_on(self.facets, space)

    def insulated_nodes(self, space: Any) -> np.ndarray:
        """Return a Lagrange space's nodes on the boundary's facets that no contact covers."""
        return _nodes_on(self.boundary.facets[~self.is_covered], space)

    def indicator(self) -> Expr:
        """Return the function that is 1 on all contacts, and 0 on all other facets."""
        return self._on_facets(self.is_covered)

    @cached_property
    def on_leads(self) -> Expr:
        """The function that is 1 on superconducting leads, and 0 on all other facets."""
        return self._on_facets(self.is_lead)

    @cached_property
    def has_leads(self) -> bool:
        return bool(self.is_lead.any())

    def __bool__(self) -> bool:
        return bool(self.names)


class NoTerminals(Terminals):
    """The terminals of a sample without contacts, in 2D or 3D: all of its arrays are empty."""

    def __init__(self, x: Expr) -> None:
        self.names, self.currents, self.sources, self._x = [], [], {}, x
        self.widths = self.longest_edges = np.zeros(0)
        self.is_lead = np.zeros(0, bool)
        self.facets = self.normal_facets = np.zeros((0, len(x), len(x)))
        self.by_piece, self.is_driven = np.zeros((0, 0)), False

    def values(self, times: Any) -> np.ndarray:
        return np.zeros((len(times), 0))

    def at(self, time: float) -> np.ndarray:
        return self.widths


def _nodes_on(facets: np.ndarray, space: Any) -> np.ndarray:
    if not len(facets):
        return np.zeros(0, int)
    return np.flatnonzero(tags.Tag((), facets).covers(node_positions(space)))


def _current(name: str, given: Any, read: Reader) -> Field:
    current = read.of_time(f"the current of {name!r}", given, "current")
    if not current.is_uniform:
        raise InputError(f"the current of {name!r} is a total, so it can depend on t alone")
    return current
