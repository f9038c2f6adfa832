"""What samples in free space share: free holes, a magnetic moment, and a field around them."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import ufl
from firedrake import Constant, Function
from ufl.core.expr import Expr

from tdgl.inputs.data import Field
from tdgl.inputs.evaluation import Points
from tdgl.inputs.probing import values_at
from tdgl.meshes.arrays import centroid
from tdgl.physics import terms
from tdgl.support.parallel import summed
from tdgl.surroundings.applied import check_vacuum, vector_potential
from tdgl.surroundings.biot_savart import BiotSavart, flat_pieces
from tdgl.surroundings.interface import MagneticFields, Surroundings, components


class FreeSpace(Surroundings):
    """A sample with free holes, which has a magnetic moment."""

    has_free_holes = True

    @cached_property
    def position(self) -> Expr:
        """The position relative to the sample's centroid."""
        return ufl.SpatialCoordinate(self.sample.mesh) - Constant(centroid(self.sample.mesh))

    def integrands(self, fields: MagneticFields) -> dict[str, Expr]:
        d = self.sample.thickness.expression
        moment = terms.magnetic_moment(self.position, d * fields.current)
        own = super().integrands(fields) | components("moment", moment)
        if self.is_thin or not self.is_screened:  # It has no field of its own to average.
            own |= components("magnetization", moment) | {"volume": d}
        return own


class FiniteSample(FreeSpace):
    """A film or a body, whose field outside follows from its currents. A film lies at z = 0."""

    def integrands(self, fields: MagneticFields) -> dict[str, Expr]:
        """Add the force on the applied field's sources: minus the derivative of the energy."""
        H, J, magnets = fields.H, fields.current, self.applied_field.magnets
        if self.is_thin and magnets:
            H, J = ufl.as_vector([*list(magnets.on_mesh)[:2], H]), ufl.as_vector([*J, 0])
        if self.applied_field.is_uniform or not H.ufl_shape:
            return super().integrands(fields)
        force = -2 * self.sample.thickness.expression * ufl.cross(J, H)
        return super().integrands(fields) | components("force", force)

    def field_at(
        self, points: np.ndarray, time: float, sigma: Function, current: Expr, applied: bool
    ) -> np.ndarray:
        layout, comm = self.sample.layout, self.sample.mesh.comm
        degree = max(sigma.ufl_element().embedded_superdegree - 1, 1)
        currents = layout.gather(self.sample.thickness.expression * current, degree)
        own = slice(comm.rank, None, comm.size)
        corners, currents = layout.corners[own], currents[own]
        if layout.nodes is not None:
            corners, currents = flat_pieces(layout.nodes[own], currents, degree)
        cells = BiotSavart(corners, currents, degree)

        def from_currents(points: np.ndarray) -> np.ndarray:
            with np.errstate(all="ignore"):
                return summed(comm, cells.field(points))

        # In the sample Biot and Savart's integral is singular.
        field = np.full((len(points), 3), np.nan)
        if (near := (points[:, 2] == 0) | (layout.dimension == 3)).any():
            field[near] = self._own_field_inside(points[near], sigma, from_currents)
        outside = np.isnan(field).any(axis=1)
        field[outside] = from_currents(points[outside])
        field[outside] += self._field_of_wires(points[outside], current)
        return field + self._applied_at(points, time) if applied else field

    def _field_of_wires(self, points: np.ndarray, current: Expr) -> np.ndarray | float:
        """Return the field of the wires that bring this current, if the surroundings have them."""
        return 0

    def _applied_at(self, points: np.ndarray, time: float) -> np.ndarray:
        mesh, given, H = self.sample.mesh, self.applied_field, np.zeros((len(points), 3))
        sites = Points(mesh, points[:, : mesh.geometric_dimension])
        H[:, self._components] = given.without_magnets.values(sites, [time])[0]
        return H + given.magnets.field(Points(mesh, points), [time])[0] if given.magnets else H

    @property
    def _components(self) -> slice:
        """Those components of a vector in space that H and σ have."""
        return slice(2 if self.is_thin else 0, None)

    def _own_field_inside(
        self, points: np.ndarray, sigma: Function, from_currents: Callable
    ) -> np.ndarray:
        """Return B − H at the points, with NaN at those outside the sample."""
        own = np.zeros((len(points), 3))
        excess = sigma - self.applied_field.expression
        own[:, self._components] = values_at(excess, points[:, : self.sample.layout.dimension])
        return own


class Solid(FiniteSample):
    """A 3D sample in an applied field whose sources lie outside it."""

    def check_applied_field(self, times: list[float]) -> None:
        super().check_applied_field(times)
        check_vacuum(self.sample, self.applied_field.without_magnets, times)

    @cached_property
    def applied_potential(self) -> Field:
        return vector_potential(self.sample, self.applied_field)
