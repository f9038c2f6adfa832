"""A periodic cell of an infinite sample. The mesh is a parallelogram whose opposite sides are one.

A is ½ B ẑ × (x − centre) plus a periodic field, where B is the mean induction. s is periodic, and ψ
is so but for a twist of its phase. The mean of A is free: the mean current drives it, and its rate
is the mean electric field.
"""

import math
from collections.abc import Callable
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
from tdgl.meshes.arrays import node_positions
from tdgl.meshes.neighbours import Neighbours
from tdgl.meshes.splitting import Arrays
from tdgl.physics import Bulk
from tdgl.physics.terms import symmetric_potential
from tdgl.solvers import matrices, vectors
from tdgl.solvers.seams import Seams, moment_seams
from tdgl.support import quantities
from tdgl.support.parallel import stacked, summed
from tdgl.support.terms import Term
from tdgl.surroundings.interface import MagneticEnergy, MagneticFields, Surroundings
from tdgl.surroundings.stream import StreamConditions

# Fields that are asked of a cell may miss its whole quanta by this share.
FLUX_ROUNDING = 2e-3
# An unscreened cell is screened over this many times its size, which leaves the mean of A free.
FAR = 300


class Periodic(Surroundings):
    """A 2D cell of a lattice, with a whole number of flux quanta."""

    takes_curved_cells = False
    has_boundary = False
    # A grows with the electric field for ever, and only the covariant basis does not mind.
    needs_covariant_basis = True
    refusals = {
        "direct solver": "the direct solver takes no periodic cell; use the solver 'auto'",
        "sweep": "a periodic cell takes neither a sweep of the field nor refine",
        "refine": "a periodic cell takes neither a sweep of the field nor refine",
        "branch": "a periodic cell holds whole flux quanta, so it has no branch in the field",
        "iv_curve": "a periodic cell has no I–V curve; simulate it at each current_density",
        "field outside": "a periodic cell has no field outside",
    }
    column_units = dict.fromkeys(("critical_current", "current_uncertainty"), "current_density")

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.outline = parallelograms.outline_of(self.sample.mesh)
        self.induction = self.applied_field.values(ANYWHERE, [0]).item()
        self.matching_field = 2 * math.pi / self.kappa / self.outline.area

    @classmethod
    def applied_field_of(cls, arguments: dict[str, Any], kappa: float) -> float:
        """Return the mean induction, which stands where a sample has its applied field."""
        quantum = 2 * math.pi / kappa / parallelograms.outline_of(arguments["mesh"]).area
        quanta = Bulk.flux_quanta.check("flux_quanta", arguments["flux_quanta"] or 0)
        H = quantities.reduced(
            "applied_field", arguments["applied_field"], "field", arguments["material"]
        )
        if not (isinstance(H, int | float) and (H == 0 or math.isclose(H, quanta * quantum))):
            raise InputError(
                "a periodic cell has a mean induction, and the applied field follows from that; "
                f"give flux_quanta and no applied_field, where one quantum makes {quantum:.6g}"
            )
        arguments |= {"flux_quanta": quanta, "applied_field": 0}
        return quanta * quantum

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
        rows, outline = matrices.boundary_rows(space), self.outline
        points = node_positions(space)[rows]
        wraps = outline.wraps(points)
        is_far = wraps.any(axis=1)
        near = Neighbours(stacked(space.comm, points[~is_far]))
        numbers = stacked(space.comm, space.dof_dset.lgmap.block_indices[rows[~is_far]])
        leaders = numbers[near.nearest((points - wraps @ outline.vectors)[is_far])]
        factors = np.eye(space.block_size)
        if is_charged:
            angles = self._twists(points[is_far])[:, None, None]
            factors = np.cos(angles) * factors + np.sin(angles) * np.array([[0, -1], [1, 0]])
        return Seams(space, rows[is_far], leaders, factors)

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
            return super().sheet_drive()
        return self._mean_thickness * self.mean_current.expression

    @cached_property
    def _mean_thickness(self) -> Constant:
        return Constant(self.sample.volume / self.outline.area)

    def symmetries(self, is_isotropic: bool) -> list[Expr]:
        return [Constant(direction) for direction in np.eye(2)]

    def conforming(self, points: np.ndarray, cells: np.ndarray) -> Arrays:
        return parallelograms.matched(points, cells)

    def distance_to_seams(self, point: Any) -> float:
        return self.outline.distance_to_seams(point)

    def node_names(self, points: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        return np.rint(self.outline.shares(points) * 2**24).astype(int) % 2**24 @ (1, 2**24)

    def single_valued(self, A: np.ndarray, points: np.ndarray, owned: int) -> np.ndarray:
        linear = self.induction / 2 * (points - self.outline.centre) @ [[0, 1], [-1, 0]]
        comm = self.sample.mesh.comm
        mean = summed(comm, (A - linear)[:owned].sum(axis=0)) / summed(comm, owned)
        return np.where(self.outline.is_on_seam(points)[:, None], linear + mean, A)

    def magnetic_energy(self, fields: MagneticFields) -> MagneticEnergy:
        """Return ∫ B², as a cell is given its induction and not H."""
        return MagneticEnergy(self.is_screened * self.sample.thickness.expression * fields.sigma**2)

    def integrands(self, fields: MagneticFields) -> dict[str, Expr]:
        d, (E_x, E_y) = self.sample.thickness.expression, fields.electric_field
        return {"volume": d, "virial": d * fields.virial() / 4, "E_x": E_x, "E_y": E_y}

    def columns(self, integrals: dict[str, float]) -> dict[str, float]:
        """Find H = ½ dF/dB by the virial theorem.

        As the cell and all in it shrink by μ, gradients and A grow as μ, and B as μ².
        """
        B = self.induction
        H = B and (integrals["virial"] + integrals["magnetic_energy"]) / (B * integrals["volume"])
        row = {"applied_field": H, "magnetization": B - H}
        row = row if self.is_screened else {"applied_field": B, "magnetization": -H}
        return row | {f"electric_field_{x}": integrals[f"E_{x}"] / integrals["size"] for x in "xy"}


class UnscreenedPeriodic(Periodic):
    """A periodic cell of a film that is too thin to change the field."""

    is_screened, is_thin = False, True


class PeriodicConditions(StreamConditions):
    """Conditions that give s and A no values, and join the cell's opposite sides."""

    A_offset: Function
    A_seams: Seams

    def _constrain(self) -> None:
        cell, sample = self.surroundings, self.sample
        self.inductance = 1 / sample.greatest_thickness
        self.inductance /= 1 if cell.is_screened else (FAR * sample.size) ** 2
        self.fixed = self.fixed_A = np.zeros(0, int)
        self.ties, self.A_seams = cell.seams(self.Q), moment_seams(self.U, cell.outline.vectors)
        r = ufl.SpatialCoordinate(sample.mesh) - Constant(cell.outline.centre)
        linear_part = symmetric_potential(Constant(cell.induction), r)
        self.A_offset = Function(self.U).interpolate(linear_part)

    def applied_flux(self, chi: Expr) -> tuple[Term, ...]:
        """Return (B, χ) for the mean induction, as the seams add it up."""
        return (Term(lambda t: 1, inner(self.A_offset, curl(chi)) * self.sources.dx),)

    def impose(self, time: float, currents: np.ndarray) -> None:
        offset = vectors.read(self.A_offset)
        vectors.write(self.A, offset + self.A_seams.spread(vectors.read(self.A) - offset))
        self._impose_on(self.first, currents)

    def _impose_on(self, s: Function, currents: np.ndarray) -> None:
        vectors.write(s, self.ties.spread(vectors.read(s)))

    def start(self, A0: Expr | None, sigma0: Function | None) -> None:
        """Start from the linear part of A, unless A0 is given: that is the whole of A."""
        if A0 is None:
            vectors.write(self.A, vectors.read(self.A_offset))

    def follow_field(
        self, currents: np.ndarray, resistivity: Any, electric_field: Callable[[Expr], Expr]
    ) -> None:
        self.impose(self.time, currents)
        if self.surroundings.is_screened:
            super().follow_field(currents, resistivity, electric_field)
