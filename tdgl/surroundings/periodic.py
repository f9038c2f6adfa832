"""A periodic cell of an infinite sample: a parallelogram or a box whose opposite sides are one.

A is ½ B ẑ × (x − centre) plus a periodic field, where B is the mean induction. s is periodic, and ψ
is so but for a twist of its phase. The mean of A is free: the mean current drives it, and its rate
is the mean electric field.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from firedrake import Constant, Function
from firedrake.functionspaceimpl import WithGeometry
from ufl import curl, inner
from ufl.core.expr import Expr

from tdgl.errors import InputError
from tdgl.inputs.evaluation import ANYWHERE
from tdgl.inputs.sources import Sources
from tdgl.meshes import parallelograms
from tdgl.physics import Bulk
from tdgl.physics.terms import symmetric_potential
from tdgl.solvers import vectors
from tdgl.solvers.seams import Seams, nodal_seams
from tdgl.support import quantities
from tdgl.support.parallel import summed
from tdgl.support.terms import Term
from tdgl.surroundings.interface import MagneticEnergy, MagneticFields
from tdgl.surroundings.repeating import Repeating, SeamConditions
from tdgl.surroundings.stream import StreamConditions

# Fields that are asked of a cell may miss its whole quanta by this share.
FLUX_ROUNDING = 2e-3
# An unscreened cell is screened over this many times its size, which leaves the mean of A free.
FAR = 300


class Periodic(Repeating):
    """A cell of a lattice in 2D or 3D, with a whole number of flux quanta along z."""

    refusals = Repeating.refusals | {
        "sweep": "a periodic cell takes neither a sweep of the field nor refine",
        "branch": "a periodic cell holds whole flux quanta, so it has no branch in the field",
        "iv_curve": "a periodic cell has no I–V curve; simulate it at each current_density",
    }
    column_units = dict.fromkeys(("critical_current", "current_uncertainty"), "current_density")

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.induction = self.applied_field.values(ANYWHERE, [0]).ravel()[-1].item()
        self.matching_field = _matching_field(self.outline, self.kappa)

    @classmethod
    def applied_field_of(cls, arguments: dict[str, Any], kappa: float) -> Any:
        """Return the mean induction, which stands where a sample has its applied field."""
        quantum = _matching_field(parallelograms.outline_of(arguments["mesh"]), kappa)
        is_plane = arguments["mesh"].geometric_dimension == 2
        quanta = Bulk.flux_quanta.check("flux_quanta", arguments["flux_quanta"] or 0)
        H = quantities.reduced(
            "applied_field", arguments["applied_field"], "field", arguments["material"]
        )
        if not is_plane and isinstance(H, list | tuple) and list(H[:-1]) == [0, 0]:
            H = H[-1]
        if not (isinstance(H, int | float) and (H == 0 or math.isclose(H, quanta * quantum))):
            raise InputError(
                "a periodic cell has a mean induction, and the applied field follows from that; "
                f"give flux_quanta and no applied_field, where one quantum makes {quantum:.6g}"
            )
        arguments |= {"flux_quanta": quanta, "applied_field": 0}
        return quanta * quantum if is_plane else [0, 0, quanta * quantum]

    def check(self, name: str) -> None:
        if self.sample.terminals:
            raise InputError("a periodic cell has no contacts; give it a current_density")
        if self.mean_current and not self.mean_current.is_uniform:
            raise InputError("a periodic cell takes a current_density that is its mean alone")
        super().check(name)

    def quanta_in(self, field: float) -> int:
        """Return the flux quanta of a mean induction, or refuse one that holds no whole number."""
        quanta = field / self.matching_field
        if abs(quanta - round(quanta)) > FLUX_ROUNDING * max(abs(quanta), 1):
            raise InputError(
                f"a periodic cell holds whole flux quanta, and a mean induction of {field:g} makes "
                f"{quanta:.4g}; give multiples of problem.matching_field, {self.matching_field:.6g}"
            )
        return round(quanta)

    def conditions(self, unknown: Function, sources: Sources) -> StreamConditions:
        return PeriodicConditions(self, unknown, sources)

    def seams(self, space: WithGeometry, is_charged: bool = False) -> Seams:
        return nodal_seams(space, self.outline.wrapped, self._twists if is_charged else None)

    def _twists(self, points: np.ndarray) -> np.ndarray:
        """Return the phase by which ψ at each point leads ψ at its image on the near sides."""
        wraps, r = self.outline.wraps(points), points - self.outline.centre
        angles = np.zeros(len(points))
        for vector, is_wrapped in zip(self.outline.vectors, wraps.T, strict=True):
            angles += is_wrapped * (vector[0] * r[:, 1] - vector[1] * r[:, 0])
            r = r - np.outer(is_wrapped, vector)
        return self.kappa * self.induction / 2 * angles

    def current(self, stream: Expr) -> Expr:
        return super().current(stream) + self.sheet_drive() / self.sample.thickness.expression

    def sheet_drive(self) -> Expr:
        if not self.mean_current:
            return ufl.zero(len(self.outline.origin))
        return self._mean_thickness * self.mean_current.expression

    @cached_property
    def _mean_thickness(self) -> Constant:
        return Constant(self.sample.volume / self.outline.area)

    def single_valued(self, A: np.ndarray, points: np.ndarray, owned: int) -> np.ndarray:
        linear, comm = np.zeros_like(points), self.sample.mesh.comm
        linear[:, :2] = (
            self.induction / 2 * (points - self.outline.centre)[:, :2] @ [[0, 1], [-1, 0]]
        )
        mean = summed(comm, (A - linear)[:owned].sum(axis=0)) / summed(comm, owned)
        return np.where(self.outline.is_on_seam(points)[:, None], linear + mean, A)

    def magnetic_energy(self, fields: MagneticFields) -> MagneticEnergy:
        """Return ∫ B², as a cell is given its induction and not H."""
        return MagneticEnergy(
            self.is_screened * self.sample.thickness.expression * inner(fields.sigma, fields.sigma)
        )

    def integrands(self, fields: MagneticFields) -> dict[str, Expr]:
        d, E = self.sample.thickness.expression, zip("xyz", fields.electric_field, strict=False)
        return {"volume": d, "virial": d * fields.virial() / 4} | {f"E_{x}": part for x, part in E}

    def columns(self, integrals: dict[str, float]) -> dict[str, float]:
        """Find H = ½ dF/dB by the virial theorem.

        As the cell and all in it shrink by μ, gradients and A grow as μ, and B as μ².
        """
        B = self.induction
        H = B and (integrals["virial"] + integrals["magnetic_energy"]) / (B * integrals["volume"])
        H, M = (H, B - H) if self.is_screened else (B, -H)
        axes = "xyz"[: len(self.outline.origin)]
        row = {"applied_field": H, "magnetization" + "_z" * ("z" in axes): M}
        return row | {f"electric_field_{x}": integrals[f"E_{x}"] / integrals["size"] for x in axes}


def _matching_field(outline: parallelograms.Parallelogram, kappa: float) -> float:
    return 2 * math.pi / kappa / abs(float(np.linalg.det(outline.vectors[:2, :2])))


class UnscreenedPeriodic(Periodic):
    """A periodic cell of a film that is too thin to change the field."""

    is_screened, is_thin = False, True


class UnscreenedBulk(Periodic):
    """A periodic box in which the induction is uniform, as it is for a large κ."""

    is_screened = False


class PeriodicConditions(SeamConditions):
    """Conditions that give s and A no values, and add the mean induction's potential to A."""

    def _constrain(self) -> None:
        super()._constrain()
        cell, sample = self.surroundings, self.sample
        self.inductance = 1 / sample.greatest_thickness
        self.inductance /= 1 if cell.is_screened else (FAR * sample.size) ** 2
        r = ufl.SpatialCoordinate(sample.mesh) - Constant(cell.outline.centre)
        B = Constant(self.H.values(ANYWHERE, [0]).squeeze())
        self.A_offset.interpolate(symmetric_potential(B, r))

    def applied_flux(self, chi: Expr) -> tuple[Term, ...]:
        """Return (B, χ) for the mean induction, as the seams add it up."""
        return (Term(lambda t: 1, inner(self.A_offset, curl(chi)) * self.sources.dx),)

    def start(self, A0: Expr | None, sigma0: Function | None) -> None:
        """Start from the linear part of A, unless A0 is given: that is the whole of A."""
        if A0 is None:
            vectors.write(self.A, vectors.read(self.A_offset))
