"""What all surroundings provide, with the answers for an ordinary sample with edges."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np
import ufl
from firedrake import Constant, Function
from firedrake.functionspaceimpl import WithGeometry
from ufl.core.expr import Expr

from tdgl.errors import InputError
from tdgl.inputs.data import Field
from tdgl.inputs.sources import Sources
from tdgl.meshes.provenance import provenance
from tdgl.meshes.splitting import Arrays
from tdgl.samples.sample import Sample
from tdgl.settings.accuracy import MeshRequirements
from tdgl.solvers.seams import Seams
from tdgl.surroundings.applied import check_clearance
from tdgl.surroundings.conditions import FieldConditions

AXES = {0: [""], 3: ["_x", "_y", "_z"]}


class MagneticFields(NamedTuple):
    """The fields from which surroundings measure their energy and their columns.

    stream: the stream function s of the sheet current, where a run solves for it.
    local_energy: the density |σ − H|², times the thickness.
    virial: returns the density of the matter's energy, differentiated by the scale of gradients.
    """

    A: Expr
    sigma: Expr
    H: Expr
    stream: Function | None
    current: Expr
    electric_field: Expr
    local_energy: Expr
    virial: Callable[[], Expr]


class MagneticEnergy(NamedTuple):
    """∫ |B − H|² over all space: the integral of `density` over the sample, plus `update()`.

    Call `update` before each integration. It renews the density, and returns the rest.
    """

    density: Expr
    update: Callable[[], float] = float


class Surroundings(ABC):
    """The magnetic boundary conditions of a sample, its magnetic energy and its field outside.

    applied_field: H, or in a periodic cell the mean induction.
    mean_current: the current density that drives a periodic cell, or None.
    """

    is_screened = True  # Whether the currents' own field counts.
    has_dynamic_A = True  # Whether A has an equation of motion, or only follows H.
    has_free_holes = False  # Whether each hole holds a field and a fluxoid of its own.
    has_boundary = True  # Whether the edges of the mesh are those of the sample.
    has_open_leads = True  # Whether at rest the current spreads freely over a lead.
    is_thin = False  # Whether a 2D sample is a sheet, and no slice of a long cylinder.
    needs_covariant_basis = False
    takes_curved_cells = True
    box_periods: Any = ()  # The vectors along which a 3D mesh repeats.
    # For each task that cannot be done in these surroundings, the message that says why.
    refusals: ClassVar[dict[str, str]] = {}
    # The kinds of quantity of those columns whose names do not tell them.
    column_units: ClassVar[dict[str, str]] = {}

    def __init__(
        self, sample: Sample, applied_field: Field, kappa: float, mean_current: Field | None
    ) -> None:
        self.sample, self.applied_field = sample, applied_field
        self.kappa, self.mean_current = kappa, mean_current

    @classmethod
    def applied_field_of(cls, arguments: dict[str, Any], kappa: float) -> Any:
        """Return the applied field for a problem's arguments, which it may complete in place."""
        return arguments["applied_field"]

    def check(self, name: str) -> None:
        """Refuse a sample or data that these surroundings, called `name`, cannot describe."""
        films = 'use surroundings = "film" or "unscreened"'
        if self.mean_current and self.has_boundary:
            raise InputError("current_density drives a periodic cell; a sample needs contacts")
        if not self.is_thin and not self.sample.thickness.is_uniform:
            raise InputError(
                f"with surroundings = {name!r} the sample is a slice of a long cylinder, so its "
                f"thickness cannot vary; {films}"
            )
        if self.sample.terminals.sources and not self.is_thin:
            raise InputError(
                "a contact inside a hole needs a lead from above, which a long cylinder cannot "
                f"have; {films}"
            )

    def check_applied_field(self, times: list[float]) -> None:
        """Refuse an applied field that these surroundings cannot have at some of the times."""
        if not (magnets := self.applied_field.magnets):
            return
        if self.sample.mesh.geometric_dimension == 2 and not self.is_thin:
            raise InputError(
                "a Dipole or a Loop varies along z, and this 2D sample is a slice of a long "
                'cylinder; use surroundings = "film" or "unscreened", or a 3D sample'
            )
        check_clearance(self.sample, magnets, times)

    def require(self, task: str) -> None:
        """Refuse a task that is among the `refusals`, such as "sweep" or "direct solver"."""
        if task in self.refusals:
            raise InputError(self.refusals[task])

    def caveat(self) -> str | None:
        """Return a warning if the model of these surroundings is a poor one for the sample."""
        return None

    # Boundary conditions

    @property
    def surface(self) -> Any:
        """The function that is 1 on true surfaces and 0 on seams, or None if it is 0 all over."""
        return 1

    def is_on_surface(self, points: np.ndarray) -> np.ndarray:
        """Mark which of these points on the mesh's boundary lie on a true surface."""
        return np.ones(len(points), bool)

    def cooled_potential(self) -> Expr | None:
        """Return the A of a normal sample in the applied field, if that is known in closed form."""
        return None

    @property
    def has_stream(self) -> bool:
        """Whether the mixed scheme solves for the current's stream function in the place of σ."""
        return True

    @abstractmethod
    def conditions(self, unknown: Function, sources: Sources) -> FieldConditions:
        """Return the boundary conditions and loads for the mixed scheme's unknown (σ, A)."""

    def seams(self, space: WithGeometry, is_charged: bool = False) -> Seams | None:
        """Return the constraints that make a Lagrange field periodic, if it must be."""
        return None

    def current(self, stream: Expr) -> Expr:
        """Return the current density that belongs to a stream function."""
        return self.sample.current(stream)

    def sheet_drive(self) -> Expr:
        """Return the uniform sheet current that flows beside the stream function's."""
        return ufl.zero(2)

    def symmetries(self, is_isotropic: bool) -> list[Expr]:
        """Return the displacements that leave the energy of a uniform sample as it is."""
        if not (is_isotropic and provenance(self.sample.mesh).is_round):
            return []
        x = ufl.SpatialCoordinate(self.sample.mesh)
        return [ufl.as_vector([-x[1], x[0], 0][: len(x)]) / Constant(self.sample.size / 2)]

    # Meshes

    def screening_length(self, penetration_depth: float) -> float:
        """Return the length over which the currents' own field varies."""
        return penetration_depth if self.is_screened else math.inf

    @property
    def tip_share(self) -> float:
        """The size of the cells at re-entrant corners, as a share of the usual one."""
        return 1

    def largest_cell(self, demands: MeshRequirements) -> float:
        """Return the largest size of cells with which the magnetic energy meets an accuracy."""
        return math.inf

    def cells_in_memory(self, cells: float) -> float:
        """Return how many cells would take the memory of so many, with what lies around them."""
        return cells

    def conforming(self, points: np.ndarray, cells: np.ndarray) -> Arrays:
        """Return a refined mesh with any further vertices that the boundary conditions need."""
        return points, cells

    def distance_to_seams(self, point: Any) -> float:
        return math.inf

    def node_names(self, points: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        """Return a number for each node, which is the same for nodes that are one point."""
        return numbers

    def single_valued(self, A: np.ndarray, points: np.ndarray, owned: int) -> np.ndarray:
        """Return nodal values of A that agree on both sides of each seam."""
        return A

    # Measurements

    @abstractmethod
    def magnetic_energy(self, fields: MagneticFields) -> MagneticEnergy: ...

    def integrands(self, fields: MagneticFields) -> dict[str, Expr]:
        """Return the integrands over the sample from which `columns` follow."""
        return {"volume": 1} | components("magnetization", fields.sigma - fields.H)

    def columns(self, integrals: dict[str, float]) -> dict[str, float]:
        """Return the magnetic columns of a row of observables."""
        sizes = {"magnetization": integrals["volume"], "moment": 1, "force": 1}
        each = ((name + axis, sizes[name]) for name in sizes for axis in AXES[0] + AXES[3])
        return {name: integrals[name] / size for name, size in each if name in integrals}

    def induction_in_holes(
        self, time: float, sigma: Function, stream: Function | None, current: Expr
    ) -> np.ndarray | float:
        """Return the mean induction in each hole of a 2D sample."""
        raise NotImplementedError

    def field_at(
        self, points: np.ndarray, time: float, sigma: Function, current: Expr, applied: bool
    ) -> np.ndarray:
        """Return the induction at points in space, with or without the `applied` field."""
        self.require("field outside")
        raise InputError(
            "the field outside needs surroundings 'film' or 'unscreened', or in 3D 'vacuum'"
        )


def components(name: str, field: Expr) -> dict[str, Expr]:
    """Return a scalar under its name, or a 3D vector's components as NAME_x, NAME_y and NAME_z."""
    parts = list(field) if field.ufl_shape else [field]
    return {name + axis: part for axis, part in zip(AXES[sum(field.ufl_shape)], parts, strict=True)}
