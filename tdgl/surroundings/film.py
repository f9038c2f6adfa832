"""A thin film with screening: L(s, χ) = ∬ curl s(x) · curl χ(y) / 4π|x − y|.

That is (a, curl χ), with a the vector potential of the sheet current. It is part of the step's
linear system, so screening needs no loop of its own, and does not limit the step.
"""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
import shapely
import ufl
from firedrake import Constant, Function, TestFunction, VectorFunctionSpace
from ufl import inner
from ufl.core.expr import Expr

from tdgl.inputs.sources import Sources
from tdgl.meshes.provenance import provenance
from tdgl.samples.sample import Sample
from tdgl.settings.accuracy import CELLS, FILM_TIP, MeshRequirements
from tdgl.solvers import operators
from tdgl.solvers.assembly import RepeatedAssembly, residual_of
from tdgl.solvers.convolution import Convolution
from tdgl.solvers.operators import Operator
from tdgl.solvers.preconditioners import DenseAlone
from tdgl.solvers.system import LinearSystem
from tdgl.surroundings.free_space import FiniteSample
from tdgl.surroundings.interface import MagneticEnergy, MagneticFields
from tdgl.surroundings.stream import StreamConditions

# The convolution's grid has about a point in the film for each unknown of s, within these bounds.
LEAST_POINTS_ACROSS, MOST_POINTS_AN_UNKNOWN = 48, 16


class Film(FiniteSample):
    """A 2D sheet whose currents make a field in the space around it."""

    takes_curved_cells = False
    is_thin = True
    refusals = {"direct solver": "a film's matrix is dense, so the direct solver cannot take it"}

    def conditions(self, unknown: Function, sources: Sources) -> StreamConditions:
        return FilmConditions(self, unknown, sources)

    def caveat(self) -> str | None:
        """Warn of a thick film, as a sheet has the same current at every depth."""
        d = self.sample.greatest_thickness
        width = 2 * shapely.maximum_inscribed_circle(self.sample.boundary.sample).length
        if d <= min(1, width / 5) * 1.01:
            return None
        return (
            f"the film is too thick for a sheet: {d:.3g} penetration depths, at a width of "
            f"{width:.3g}; give its mesh a height, and use surroundings = 'vacuum'"
        )

    def screening_length(self, penetration_depth: float) -> float:
        """Return Pearl's length."""
        return 2 * penetration_depth**2 / self.sample.greatest_thickness

    @property
    def tip_share(self) -> float:
        """Screening crowds a transport current to the edges, so the tips decide a voltage."""
        return FILM_TIP if self.sample.terminals else 1

    def largest_cell(self, demands: MeshRequirements) -> float:
        """Return the size that makes the convolution's grid fine enough, as it follows them."""
        sample = self.sample
        wanted = demands.film_spacing(sample.layout.depth, sample.greatest_thickness)
        unknowns = 1 if _spacing(sample, 1) <= wanted else _gridded_area(sample) / wanted**2
        return np.sqrt(CELLS[2] * sample.layout.volume / (2 * unknowns)) * (demands.degree + 1)

    def magnetic_energy(self, fields: MagneticFields) -> MagneticEnergy:
        a = InducedPotential(self.sample, fields.stream)

        def update() -> float:
            a.update()
            return 0

        return MagneticEnergy(inner(a.expression, a.current), update)

    def induction_in_holes(
        self, time: float, sigma: Function, stream: Function | None, current: Expr
    ) -> np.ndarray:
        """Use Biot and Savart's law, which is far more accurate here than A along the rim."""
        points, weights, holes = self.sample.boundary.hole_quadrature(1)
        B = self.field_at(np.pad(points, ((0, 0), (0, 1))), time, sigma, current, applied=True)
        return np.bincount(holes, weights * B[:, 2]) / self.sample.boundary.hole_areas


class FilmConditions(StreamConditions):
    def equation_terms(self, first: Expr) -> tuple[Expr, Expr, ufl.Measure]:
        return ufl.zero(), self.current(first), self.sources.dx

    def induced_potential(self, s: Function) -> "InducedPotential":
        return InducedPotential(self.sample, s)

    def copy_of_sigma(self) -> Function:
        return self.weak_curl(self.A)

    @cached_property
    def _inductance_system(self) -> LinearSystem:
        return self.static_system(1, 0)

    def times_inductance(self) -> Operator:
        system = self._inductance_system

        def inductance(s: np.ndarray) -> np.ndarray:
            system.expose(s)
            return residual_of(system)()

        return inductance

    def inverse_inductance(self) -> Callable[..., np.ndarray]:
        rough, inductance = (
            DenseAlone(self._inductance_system, self.factors),
            self.times_inductance(),
        )
        rough.refresh()
        solve = partial(operators.conjugate_gradients, inductance, rough)
        return lambda flux, tolerance=1e-11: solve(flux, tolerance, self.Q.comm)


class InducedPotential:
    """The vector potential that a sheet current makes in its film. `update` fills `expression`."""

    def __init__(self, sample: Sample, stream: Function) -> None:
        degree = stream.ufl_element().embedded_superdegree - 1
        space = VectorFunctionSpace(sample.mesh, "DG", degree)
        self.current = sample.thickness.expression * sample.current(stream)
        self.hole_areas = sample.boundary.hole_areas
        # It depends on the mesh alone, and takes a while to set up.
        self._convolution = provenance(sample.mesh).cached(
            ("convolution", degree),
            lambda: Convolution(space, _spacing(sample, stream.function_space().dim())),
        )
        self.symbol = self._convolution.symbol
        self._smooth = Function(space)
        self.expression = self._smooth + Constant(self._convolution.local_part) * self.current
        moments = inner(self.current, TestFunction(space)) * ufl.dx(degree=2 * degree + 2)
        self._moments = RepeatedAssembly(moments)

    def update(self) -> None:
        self._smooth.dat.data_wo[:] = self._convolution.smooth_part(self._moments().reshape(-1, 2))


def _spacing(sample: Sample, unknowns: int) -> float:
    return min(np.sqrt(_gridded_area(sample) / unknowns), sample.size / LEAST_POINTS_ACROSS)


def _gridded_area(sample: Sample) -> float:
    box = np.ptp(sample.layout.points, axis=0).prod()
    return max(sample.layout.volume, box / MOST_POINTS_AN_UNKNOWN)
