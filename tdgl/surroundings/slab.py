"""A slab that repeats along x and y, with the applied field on its two surfaces.

Outside an infinite slab the field is the applied one, if that is parallel to it and the slab is
uniform. The stray field of a defect, or of a vortex that ends on a surface, is left out.
"""

from typing import Any

import numpy as np
import ufl
from firedrake import Constant, Function
from ufl.core.expr import Expr

from tdgl.errors import InputError
from tdgl.inputs.evaluation import ANYWHERE
from tdgl.inputs.sources import Sources
from tdgl.support.parallel import stacked
from tdgl.surroundings.interface import MagneticEnergy, MagneticFields
from tdgl.surroundings.repeating import Repeating, SeamConditions

BULK = 'use a box with periodic = "xyz"'


class Slab(Repeating):
    """A periodic box between two surfaces, in a uniform field that is parallel to them."""

    refusals = Repeating.refusals | dict.fromkeys(
        ("iv_curve", "critical_current"), f"a periodic slab carries no net current; {BULK}"
    )

    @classmethod
    def applied_field_of(cls, arguments: dict[str, Any], kappa: float) -> Any:
        if arguments["flux_quanta"] is not None:
            raise InputError(f"a periodic slab takes an applied field, and no flux_quanta; {BULK}")
        return arguments["applied_field"]

    def check(self, name: str) -> None:
        if self.sample.terminals or self.mean_current:
            raise InputError(f"a periodic slab takes no contacts and no current_density; {BULK}")
        super().check(name)

    def check_applied_field(self, times: list[float]) -> None:
        H = self.applied_field
        if not H.is_uniform or H.values(ANYWHERE, times)[..., 2].any():
            raise InputError(
                "a periodic slab takes a uniform field that is parallel to its surfaces, so give a "
                f"field or a direction without z. For flux along z, {BULK} and flux_quanta"
            )

    def conditions(self, unknown: Function, sources: Sources) -> SeamConditions:
        return SeamConditions(self, unknown, sources)

    def cooled_potential(self) -> Expr:
        depth = ufl.SpatialCoordinate(self.sample.mesh)[2] - Constant(self.outline.centre[2])
        return ufl.cross(self.applied_field.expression, ufl.as_vector([0, 0, depth]))

    def single_valued(self, A: np.ndarray, points: np.ndarray, owned: int) -> np.ndarray:
        comm, is_on = self.sample.mesh.comm, self.outline.is_on_seam(points)
        names = self.node_names(points[is_on], points)
        own = np.flatnonzero(is_on) < owned
        known, groups = np.unique(stacked(comm, names[own]), return_inverse=True)
        sums = np.column_stack(
            [np.bincount(groups, each) for each in stacked(comm, A[is_on][own]).T]
        )
        joined = A.copy()
        joined[is_on] = (sums / np.bincount(groups)[:, None])[known.searchsorted(names)]
        return joined

    def magnetic_energy(self, fields: MagneticFields) -> MagneticEnergy:
        return MagneticEnergy(fields.local_energy)
