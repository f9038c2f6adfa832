"""The superconductor's shape and thickness, and the terminals that are attached to it."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from firedrake import assemble
from ufl.core.expr import Expr

from tdgl.inputs.data import Field
from tdgl.inputs.reader import Reader
from tdgl.meshes.boundary import Boundary
from tdgl.meshes.neighbours import locate
from tdgl.meshes.ordering import Layout
from tdgl.meshes.surfaces import BoundarySurface
from tdgl.samples.contacts import Contact
from tdgl.samples.terminals import NoTerminals, Terminals
from tdgl.support.parallel import stacked


class Sample:
    """A mesh with a thickness and contacts. `ranges` gets the extremes of the thickness."""

    def __init__(
        self, read: Reader, thickness: Field, contacts: dict[str, Contact], ranges: Mapping
    ) -> None:
        self.mesh, self.thickness, self._ranges = read.mesh, thickness, ranges
        self.read = read
        self.terminals = (
            Terminals(contacts, self.boundary, read) if contacts else NoTerminals(read.x)
        )

    @property
    def least_thickness(self) -> float:
        return self._ranges["thickness"][0]

    @property
    def greatest_thickness(self) -> float:
        return self._ranges["thickness"][1]

    @cached_property
    def volume(self) -> float:
        return assemble(self.thickness.expression * ufl.dx(self.mesh, degree=8))

    @cached_property
    def size(self) -> float:
        """The longest side of the sample's bounding box."""
        return np.ptp(stacked(self.mesh.comm, self.mesh.coordinates.dat.data_ro), axis=0).max()

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.mesh)

    @cached_property
    def boundary(self) -> Any:
        """The `Boundary` of a 2D sample, or the `BoundarySurface` of a 3D one."""
        return (Boundary if self.layout.dimension == 2 else BoundarySurface)(self.layout)

    def holds(self, point: Any) -> bool:
        """Return whether a point lies in the sample or on its boundary."""
        return bool(locate(self.layout.corners, np.array([point], float))[0][0] >= 0)

    def current(self, stream: Expr) -> Expr:
        """Return the current density whose sheet current has this stream function."""
        return (ufl.curl(stream) + self.terminals.radial_current()) / self.thickness.expression
