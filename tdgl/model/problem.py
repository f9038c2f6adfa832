"""What is to be solved: a sample, its material, the applied field and the initial state."""

import itertools
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from firedrake.mesh import MeshGeometry

from tdgl.errors import InputError
from tdgl.inputs import arithmetic
from tdgl.inputs.clock import Clock
from tdgl.inputs.reader import INITIAL_DATA, KINDS, Reader
from tdgl.meshes import paths, tags
from tdgl.meshes.boundary import Boundary
from tdgl.meshes.ordering import Layout
from tdgl.model.contacts import without_units
from tdgl.model.initial import InitialState
from tdgl.model.leads import Leads
from tdgl.model.moving import on_mesh
from tdgl.model.surroundings import SURROUNDINGS, check_dimension
from tdgl.model.units import Material, checked_kappa
from tdgl.model.validity import check_mesh, check_surroundings, thickness_range
from tdgl.support import checks, quantities
from tdgl.support.parallel import gathered, stacked

# With ω this many times the square of the sample's size, div A settles within a short step.
COULOMB_OMEGA = 25


class Problem:
    """The time-dependent Ginzburg-Landau equations on a mesh. By default they are

        η ∂ψ/∂t − iηκ (div A) ψ + (i/κ ∇ + A)² ψ + (|ψ|² − ε) ψ = g
        ∂A/∂t − ∇ div A + curl curl A + i/(2κ) (ψ* ∇ψ − ψ ∇ψ*) + |ψ|² A = curl H + f

    with ∂ψ/∂n = 0, curl A × n = H × n and A · n = 0 on the boundary.

    Each of `applied_field` (H), `psi0`, `A0`, `epsilon`, `psi_source` (g) and `A_source` (f) is a
    number, a formula in x, y, z and t, a UFL expression, a Python function of (x, t), or a list of
    components. H has one component in 2D and three in 3D. `psi0` may also be complex, or come from
    `tdgl.initial`. Data may jump, in space and in time.

    gamma: the inelastic scattering of generalized TDGL.
    surroundings: "imposed" has H on every boundary. "vacuum" is a body in free space, or in 2D a
        long cylinder whose holes hold their own field. In 2D, "film" is a thin film with screening,
        and "unscreened" one that is too thin to change the field.
    thickness: in 2D. A film's may vary in space. It and `epsilon` may also be a `tdgl.Map`, or a
        dict by the mesh's tags, in which "rest" stands for all else.
    contacts: in 2D, a `tdgl.Contact` for each name.
    probes: points; the voltage is measured from the first to each other one.
    omega: the gauge is φ = −ω div A. It changes no physics, and by default is chosen for you.
    material: a `tdgl.units.Material`. It supplies κ, and lets values have units, as "5 mT".
    """

    def __init__(
        self,
        mesh: MeshGeometry,
        kappa: float | None = None,
        applied_field: Any = 0,
        psi0: Any = 1,
        *,
        A0: Any = None,
        eta: float = 1,
        epsilon: Any = 1,
        psi_source: Any = None,
        A_source: Any = None,
        gamma: float = 0,
        surroundings: str = "imposed",
        thickness: Any = 1,
        contacts: Any = None,
        probes: Any = None,
        omega: float | None = None,
        material: Material | None = None,
    ) -> None:
        self.arguments = {name: value for name, value in locals().items() if name != "self"}
        check_mesh(mesh)
        self.mesh, self.material = mesh, material
        self.dimension: int = mesh.geometric_dimension
        self.kappa = checked_kappa(kappa, material)
        self.eta = checks.positive("eta", eta)
        self.gamma = checks.not_negative("gamma", gamma)
        self.surroundings = checks.choice("surroundings", surroundings, SURROUNDINGS)
        self.is_screened, self.has_free_holes, self.is_thin = SURROUNDINGS[self.surroundings]
        self.contacts = without_units(
            {} if contacts is None else contacts, material, lambda: tags.tags_of(mesh)
        )

        psi0, epsilon, thickness = (1 if v is None else v for v in (psi0, epsilon, thickness))
        self.given = given = {
            "applied_field": applied_field,
            "psi0": psi0,
            "A0": A0,
            "epsilon": epsilon,
            "psi_source": psi_source,
            "A_source": A_source,
            "thickness": thickness,
        }
        given |= {n: quantities.reduced(n, given[n], kind, material) for n, kind in KINDS.items()}
        has_thickness = not (isinstance(thickness, int | float) and thickness == 1)
        check_dimension(self.dimension, self.surroundings, bool(self.contacts), has_thickness)
        self.time = Clock()

        read = Reader(mesh, self.time, material)
        vector = (self.dimension,)
        field_shape = () if self.dimension == 2 else vector
        self.applied_field = read.field("applied_field", given["applied_field"], field_shape)
        self.epsilon = read.material_field("epsilon", given["epsilon"])
        parts = thickness.values() if isinstance(thickness, dict) else ()
        has_units = any(map(quantities.has_units, parts))
        self.thickness = read.material_field("thickness", given["thickness"], has_units)
        self.A0 = read.field("A0", A0, vector)
        self.psi0 = psi0 if isinstance(psi0, InitialState) else read.complex_field("psi0", psi0)
        if self.is_cooled and self.A0.terms:
            raise InputError("field cooling sets A itself, so it takes no A0")
        self.psi_source = read.complex_field("psi_source", psi_source)
        self.A_source = read.field("A_source", A_source, vector)
        self.leads = Leads(self.contacts, self.boundary, read) if self.contacts else None
        self._formulas = read.formulas
        self.check_formulas([0.0])
        self.least_thickness, self.greatest_thickness = thickness_range(self.thickness, mesh)
        check_surroundings(self)

        self.probes = np.zeros((0, self.dimension))
        self.probe_paths: list[np.ndarray] = []
        if probes is not None:
            self._place(quantities.reduced("probes", probes, "length", material))
        # In the Lorentz gauge a voltage makes A large, and singular at every notch.
        self.nears_coulomb_gauge = omega is None and bool(self.leads or self.is_thin)
        self.omega = 1.0 if omega is None else checks.positive("omega", omega)
        if self.nears_coulomb_gauge:
            self.omega = max(1.0, float(f"{COULOMB_OMEGA * self.size**2:.3g}"))

    def _place(self, given: Any) -> None:
        if len(probes := checks.sequence("probes", given)) == 1:
            raise InputError("a voltage needs two probes")
        if probes:
            self.probes = np.array([checks.point("a probe", p, self.dimension) for p in probes])
            self.probe_paths = paths.from_first_probe(self.layout, self.probes)

    @cached_property
    def size(self) -> float:
        """The longest side of the box around the sample."""
        return np.ptp(stacked(self.mesh.comm, self.mesh.coordinates.dat.data_ro), axis=0).max()

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.mesh)

    @cached_property
    def boundary(self) -> Boundary:
        return Boundary(self.layout)

    @property
    def has_stream(self) -> bool:
        """Whether its boundary conditions are for the current's stream function, and not for σ."""
        return self.has_free_holes or self.leads is not None

    def current(self, stream: Any) -> Any:
        """The current density whose sheet current has this stream function."""
        radial = self.leads.radial_current() if self.leads else ufl.zero(self.dimension)
        return (ufl.curl(stream) + radial) / self.thickness.expression

    @property
    def is_cooled(self) -> bool:
        return isinstance(self.psi0, InitialState) and self.psi0.cooled

    @property
    def dissipative(self) -> bool:
        """Whether the energy can only fall: nothing depends on time, and there is no source."""
        driven = self.psi_source.terms or self.A_source.terms or self.leads
        return not (driven or self.applied_field.depends_on_time or self.epsilon.depends_on_time)

    def replace(self, **changes: Any) -> "Problem":
        """A copy with other arguments. On another mesh, UFL data are carried over to it."""
        mesh = changes.get("mesh", self.mesh)
        kept = {n: on_mesh(v, mesh) for n, v in self.arguments.items() if n not in changes}
        if changes.get("material") is not None:
            kept.pop("kappa", None)
        return Problem(**kept | changes)

    def retune(self, applied_field: Any) -> None:
        """Change a field that was given as numbers, in the forms that already use it too."""
        values = np.atleast_1d(applied_field)
        expression = self.applied_field.expression
        for constant, value in zip(expression.ufl_operands or [expression], values, strict=True):
            constant.assign(value)
        self.given["applied_field"] = self.arguments["applied_field"] = applied_field

    def check_formulas(self, times: Iterable[float]) -> None:
        """Refuse a formula that is not finite at a vertex or a cell's centre, or a function."""
        times, faults = list(times), []
        coordinates = self.mesh.coordinates
        vertices = coordinates.dat.data_ro_with_halos
        for name, formula in self._formulas:
            centres = vertices[coordinates.cell_node_map().values].mean(axis=1)
            points = np.vstack([vertices, centres])
            for t in [0.0] if name in INITIAL_DATA or "t" not in formula.words else times:
                for point in points[~np.isfinite(arithmetic.values(formula, points, [t])[0])][:1]:
                    where = ", ".join(f"{x:g}" for x in point)
                    faults.append(
                        f"{name} = {formula.text!r:.80} is not finite at ({where}), t = {t:g}"
                    )
        if faults := gathered(self.mesh.comm, faults[:1]):
            raise InputError(faults[0])
        for follower, t in itertools.product(self.time.followers, times):
            follower.checked_values(t)
        if self.leads:
            self.leads.balanced(times)
            self.leads.check_between(min(times), max(times))

    def __repr__(self) -> str:
        return f"Problem({self.dimension}D, kappa={self.kappa:g}, eta={self.eta:g})"
