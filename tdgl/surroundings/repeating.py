"""What all samples share that repeat without end: a mesh whose opposite sides are one seam."""

from collections.abc import Callable
from typing import Any

import numpy as np
import ufl
from firedrake import Constant, Function
from firedrake.functionspaceimpl import WithGeometry
from ufl.core.expr import Expr

from tdgl.meshes import parallelograms
from tdgl.meshes.arrays import entity_centres
from tdgl.meshes.splitting import Arrays
from tdgl.solvers import vectors
from tdgl.solvers.seams import Seams, moment_seams, nodal_seams
from tdgl.surroundings.interface import Surroundings
from tdgl.surroundings.stream import StreamConditions


class Repeating(Surroundings):
    """A periodic cell, or a slab that is periodic along its surfaces."""

    takes_curved_cells = has_boundary = False
    # A grows with the electric field for ever, and only the covariant basis does not mind.
    needs_covariant_basis = True
    refusals = {
        "direct solver": "the direct solver takes no periodic cell; use the solver 'auto'",
        "refine": "a periodic cell takes no refine; give it an accuracy",
        "field outside": "a periodic cell has no field outside",
    }

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.outline = outline = parallelograms.outline_of(self.sample.mesh)
        self.box_periods = outline.periods if len(outline.origin) == 3 else ()

    @property
    def surface(self) -> Any:
        return ufl.FacetNormal(self.sample.mesh)[2] ** 2 if self.outline.has_surfaces else None

    def is_on_surface(self, points: np.ndarray) -> np.ndarray:
        return self.outline.is_on_surface(points)

    def seams(self, space: WithGeometry, is_charged: bool = False) -> Seams:
        return nodal_seams(space, self.outline.wrapped)

    def symmetries(self, is_isotropic: bool) -> list[Expr]:
        return [
            Constant(way) for way in np.eye(len(self.outline.origin))[: len(self.outline.periods)]
        ]

    def conforming(self, points: np.ndarray, cells: np.ndarray) -> Arrays:
        return (points, cells) if len(self.box_periods) else parallelograms.matched(points, cells)

    def distance_to_seams(self, point: Any) -> float:
        return self.outline.distance_to_seams(point)

    def node_names(self, points: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        outline, bits = self.outline, 62 // points.shape[1]
        shares = (outline.wrapped(points) - outline.origin) @ np.linalg.inv(outline.vectors)
        # An odd scale keeps the points that bisection makes away from the limits of rounding.
        whole = np.rint(shares * (2**bits - 1) + 0.123).astype(int)
        return whole @ 2 ** (bits * np.arange(points.shape[1]))


class SeamConditions(StreamConditions):
    """Conditions that join opposite sides. On any true surface s × n = 0 and A · n = 0."""

    A_offset: Function
    A_seams: Seams

    def _constrain(self) -> None:
        outline, self.A_offset = self.surroundings.outline, Function(self.U)
        self.fixed, self.fixed_A = (
            np.flatnonzero(outline.is_on_surface(entity_centres(V))) for V in (self.Q, self.U)
        )
        self.ties = (moment_seams if self.first.ufl_shape else nodal_seams)(self.Q, outline.wrapped)
        self.A_seams = moment_seams(self.U, outline.wrapped)

    def impose(self, time: float, currents: np.ndarray) -> None:
        super().impose(time, currents)
        offset = vectors.read(self.A_offset)
        vectors.write(self.A, offset + self.A_seams.spread(vectors.read(self.A) - offset))

    def _impose_on(self, s: Function, currents: np.ndarray) -> None:
        s.dat.data_wo[self.fixed[self.fixed < self.Q.dof_dset.size]] = 0
        vectors.write(s, self.ties.spread(vectors.read(s)))

    def follow_field(
        self, currents: np.ndarray, resistivity: Any, electric_field: Callable[[Expr], Expr]
    ) -> None:
        self.impose(self.time, currents)
        if self.surroundings.is_screened:
            super().follow_field(currents, resistivity, electric_field)
