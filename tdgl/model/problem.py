"""What is to be solved: a sample, its material, the applied field and the initial state."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np
import ufl
from firedrake.mesh import MeshGeometry

from tdgl.errors import InputError
from tdgl.inputs.clock import Clock, depends_on_time
from tdgl.inputs.data import Field
from tdgl.inputs.evaluation import Sites
from tdgl.inputs.reader import Reader
from tdgl.meshes import paths, tags
from tdgl.meshes.arrays import is_curved
from tdgl.meshes.provenance import provenance
from tdgl.model import declarations
from tdgl.model.equations import Equations
from tdgl.model.initial import InitialState
from tdgl.model.manufactured import ManufacturedData
from tdgl.model.moving import on_mesh
from tdgl.model.parameters import Parameters
from tdgl.model.state import uniform_values
from tdgl.model.symbols import is_zero
from tdgl.model.trials import TermProbe
from tdgl.model.units import Material, checked_kappa
from tdgl.model.validity import check_mesh, check_size, flat_version
from tdgl.model.vocabulary import Vocabulary
from tdgl.physics import OPTIONAL
from tdgl.physics.process import Band, Network, WhiteNoise
from tdgl.samples.contacts import without_units
from tdgl.samples.sample import Sample
from tdgl.support import bare_numbers, checks, quantities
from tdgl.support.parallel import prepare_exit
from tdgl.surroundings import KINDS, check_dimension, kind_of

# With ω this many times the square of the sample's size, div A settles within a short step.
COULOMB_OMEGA = 25


def _delegated(path: str, doc: str) -> Any:
    return property(attrgetter(path), doc=doc)


class Problem:
    """The time-dependent Ginzburg-Landau equations on a mesh. By default they are

        η ∂ψ/∂t − iηκ (div A) ψ + (i/κ ∇ + A)² ψ + (|ψ|² − ε) ψ = g
        ∂A/∂t − ∇ div A + curl curl A + i/(2κ) (ψ* ∇ψ − ψ ∇ψ*) + |ψ|² A = curl H + f

    with ∂ψ/∂n = 0, curl A × n = H × n and A · n = 0 on the boundary.

    Each of `applied_field` (H), `psi0`, `A0`, `epsilon`, `psi_source` (g) and `A_source` (f) is a
    number, a formula in x, y, z and t, a UFL expression, a Python function of (x, t), or a list of
    components. H has one component in 2D and three in 3D. `psi0` may also be complex, or come from
    `tdgl.initial`. Data may jump, in space and in time.

    kappa: the penetration depth over the coherence length. A material supplies it.
    applied_field: H; along z in 2D, and with three components in 3D. Or magnets and coils, from
        `tdgl.fields`.
    eta: the relaxation time of ψ over that of A.
    epsilon: 1 in the superconductor, less at a pinning site, and negative in a normal metal.
    gamma: the inelastic scattering of generalized TDGL.
    mass: relative; one value, or one for each axis. It divides the kinetic energy.
    conductivity: the normal one, relative to the material's.
    physics: a list of further processes, from `tdgl.physics` or of your own.
    surroundings: "imposed" has H on every boundary. "vacuum" is a body in free space, or in 2D a
        long cylinder whose holes hold their own field. In 2D, "film" is a thin film with screening.
        "unscreened" is a film or a body that is too thin to change the field.
    thickness: in 2D. A film's may vary in space. It, `epsilon`, `mass` and `conductivity` may
        also be a `tdgl.Map`, or a dict by the mesh's tags, in which "rest" stands for all else.
    contacts: a `tdgl.Contact` for each name.
    probes: points; the voltage is measured from the first to each other one.
    flux_quanta: how many pass through a cell from `tdgl.meshes.periodic`, or along z through a
        `periodic_box`.
    current_density: the mean one, as a vector, that drives such a cell. It may vary in time.
    omega: the gauge is φ = −ω div A. It changes no physics, and by default is chosen for you.
    material: a `tdgl.units.Material`. It supplies κ, and lets values have units, as "5 mT".
    """

    # Each standard parameter becomes an attribute.
    kappa: float
    eta: float
    gamma: float
    psi0: Any
    applied_field: Field
    epsilon: Field
    mass: Field
    conductivity: Field
    thickness: Field
    A0: Field
    psi_source: Field
    A_source: Field
    current_density: Field
    # If an accuracy made its mesh, the `mesh_demands` of those settings, which then keep that mesh.
    meshed_for: tuple | None = None
    manufactured: ManufacturedData | None = None
    size = _delegated("sample.size", "The longest side of the sample's bounding box.")
    volume = _delegated(
        "sample.volume", "The sample's volume: in 2D, its area times its thickness."
    )
    layout = _delegated("sample.layout", "The mesh as arrays, in the same order on any ranks.")
    boundary = _delegated("sample.boundary", "The facets of the boundary, and in 2D the holes.")
    least_thickness = _delegated("sample.least_thickness", "The thickness where it is least.")
    greatest_thickness = _delegated("sample.greatest_thickness", "The thickness where it is most.")
    is_screened = _delegated("environment.is_screened", "Whether the currents' own field counts.")
    has_stream = _delegated(
        "environment.has_stream", "Whether the current's stream function is solved for, and not σ."
    )
    # Earlier releases had these, and a user's process may still ask for them.
    leads, is_thin = (property(attrgetter(name)) for name in ("terminals", "environment.is_thin"))
    has_free_holes = property(attrgetter("environment.has_free_holes"))
    cell = property(lambda self: None if self.environment.has_boundary else self.environment)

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
        mass: Any = 1,
        conductivity: Any = 1,
        physics: Any = (),
        flux_quanta: int | None = None,
        current_density: Any = 0,
    ) -> None:
        self.arguments = {name: value for name, value in locals().items() if name != "self"}
        check_mesh(mesh)
        prepare_exit(mesh.comm)
        self.mesh, self.material = mesh, material
        self.dimension: int = mesh.geometric_dimension
        self.surroundings = checks.choice("surroundings", surroundings, KINDS)
        self.added = declarations.added(physics)
        self.physics = self.arguments["physics"] = [member.process for member in self.added]
        self.starts_at_rest = isinstance(psi0, InitialState) and psi0.at_rest
        prefers_leads = self.starts_at_rest or any(isinstance(p, Network) for p in self.physics)
        given = {} if contacts is None else contacts
        bare = without_units(given, material, lambda: tags.tags_of(mesh))
        self.contacts = {name: contact.decided(prefers_leads) for name, contact in bare.items()}
        has_thickness = not (isinstance(thickness, int | float | None) and thickness in (1, None))
        periods = provenance(mesh).periods or self.dimension * (flux_quanta is not None)
        has_contacts = bool(self.contacts) and not periods  # A periodic cell refuses them itself.
        check_dimension(self.dimension, self.surroundings, has_contacts, has_thickness)

        kind = kind_of(self.surroundings, self.dimension, periods)
        self.takes_curved_cells = kind.takes_curved_cells and not self.contacts
        if is_curved(mesh) and not self.takes_curved_cells:
            flat = flat_version(mesh, "contacts, screened films, bodies and periodic cells need")
            moved = {name: on_mesh(value, flat) for name, value in self.arguments.items()}
            Problem.__init__(self, **moved | {"mesh": flat})
            return

        own = {"kappa": checked_kappa(kappa, material)}
        own["applied_field"] = kind.applied_field_of(self.arguments, own["kappa"])
        members = declarations.standard(self.arguments | own)
        members += self.added
        self.time = Clock()
        self.parameters = parameters = Parameters(members, Reader(mesh, self.time, material))
        self.given, self.data, self.ranges = parameters.given, parameters.data, parameters.ranges
        vars(self).update({k: v for k, v in (self.given | self.data).items() if "." not in k})
        if self.is_cooled and self.A0.terms:
            raise InputError("field cooling sets A itself, so it takes no A0")
        self.sample = Sample(parameters.read, self.thickness, self.contacts, self.ranges)
        self.terminals = self.sample.terminals
        self._check_data([0.0])
        check_size(mesh, self.size, self.kappa)
        mean_current = self.current_density if self.is_driven else None
        self.environment = kind(self.sample, self.applied_field, self.kappa, mean_current)
        self.environment.check(self.surroundings)
        self.environment.check_applied_field([0.0])

        self.probes = np.zeros((0, self.dimension))
        self.probe_paths: list[np.ndarray] = []
        if probes is not None:
            bare_numbers.check("probes", probes, "length", material)
            self._place(quantities.reduced("probes", probes, "length", material))
        # In the Lorentz gauge a voltage makes A large, and singular at every notch.
        self.nears_coulomb_gauge = omega is None and bool(
            self.terminals or kind.is_thin or not kind.is_screened
        )
        self.omega = 1.0 if omega is None else checks.positive("omega", omega)
        if self.nears_coulomb_gauge:
            self.omega = max(1.0, float(f"{COULOMB_OMEGA * self.size**2:.3g}"))

        self._members = members
        # These have their parameters as plain numbers.
        self.plain_physics = each = [member.changed(self.given) for member in self.added]
        self.network = next((process for process in each if isinstance(process, Network)), None)
        self.noise: Any = next((process for process in each if process.declared(WhiteNoise)), None)
        for refusal in filter(None, (process.refusal(self) for process in self.physics)):
            raise InputError(refusal)
        if self.added:  # Their faults show now.
            _ = self.equations
        theirs = (member for member in self.added if type(member.process) not in OPTIONAL)
        self.trials = {member: TermProbe(self.equations, member, Sites(mesh)) for member in theirs}
        for member, trial in self.trials.items():
            trial.check_gauge(member.process, is_chosen_for_it=self.nears_coulomb_gauge)
            trial.check_lower_bound(member)

    @cached_property
    def equations(self) -> Equations:
        """The energy and the equations that follow from the problem's processes."""
        vocabulary = Vocabulary(self._members, self.parameters)
        return Equations(self._members, vocabulary, self.environment.surface)

    def _place(self, given: Any) -> None:
        if len(probes := checks.sequence("probes", given)) == 1:
            raise InputError("a voltage needs two probes")
        if probes:
            self.probes = np.array([checks.point("a probe", p, self.dimension) for p in probes])
            self.probe_paths = paths.from_first_probe(self.layout, self.probes)

    def current(self, stream: Any) -> Any:
        """Return the current density that belongs to a stream function of the sheet current."""
        return self.environment.current(stream)

    @cached_property
    def is_driven(self) -> bool:
        """Whether the problem has a `current_density`."""
        given = self.given["current_density"]
        parts = given if isinstance(given, list | tuple | np.ndarray) else [given]
        return not all(isinstance(part, int | float) and part == 0 for part in parts)

    @property
    def sheet_drive(self) -> Any:
        """The mean sheet current of a periodic cell."""
        return self.environment.sheet_drive()

    @property
    def column_units(self) -> dict[str, str | None]:
        """The kinds of quantity of those columns whose names do not tell them."""
        return self.equations.column_units | self.environment.column_units

    @property
    def matching_field(self) -> float:
        """The mean induction of one flux quantum in a periodic cell."""
        if "matching_field" not in vars(self.environment):
            raise InputError("only a periodic cell has a matching field")
        return vars(self.environment)["matching_field"]

    @cached_property
    def section(self) -> float:
        """The cross-section of the narrowest contact, which is the size of a large current."""
        return float(self.terminals.widths.min() * self.least_thickness)

    def inflows(self, time: float, lumped: Any = None) -> np.ndarray:
        """Return the contacts' currents. Behind a circuit they follow from its variables."""
        if self.network:
            return uniform_values(lumped)[0] * np.array([1.0, -1.0])
        return self.terminals.at(time)

    @property
    def is_cooled(self) -> bool:
        """Whether the problem starts from `tdgl.initial.field_cooled`."""
        return isinstance(self.psi0, InitialState) and self.psi0.cooled

    @property
    def is_field_free(self) -> bool:
        """Whether the applied field is the number 0."""
        H = self.given["applied_field"]
        return isinstance(H, int | float) and H == 0

    @cached_property
    def drives(self) -> list[Field]:
        """The data that change in time. Currents are given as densities, like the other data."""
        data = [field for key, field in self.data.items() if self.parameters.changes(key)]
        sections = (self.terminals.widths * self.least_thickness).tolist()
        currents = (
            i.expression / s for i, s in zip(self.terminals.currents, sections, strict=True)
        )
        terms = (each.profile for each in self.trials.values() if depends_on_time(each.expression))
        return [each for each in (*data, *map(Field.of, currents), *terms) if each.depends_on_time]

    @cached_property
    def dissipative(self) -> bool:
        """Whether the energy can only fall: nothing depends on time, and there is no source."""
        has_sources = (
            self.psi_source.terms or self.A_source.terms or self.terminals or self.is_driven
        )
        has_residuals = any(not is_zero(self.equations.terms[m].residual) for m in self.added)
        return not (has_sources or has_residuals or self.drives)

    @property
    def bands(self) -> list[Band]:
        """Bounds on what the further order parameters do to the limits of a time step."""
        return [band for member in self.added if (band := member.band(self.ranges))]

    @property
    def effective_epsilon(self) -> Field:
        """ε with what further energies add to it, which sets the shortest length and time."""
        if not (self.trials or self.bands):
            return self.epsilon
        shift = sum(trial.epsilon_shift for trial in self.trials.values())
        coupled = sum(band.epsilon_shift for band in self.bands)
        return Field.of(self.epsilon.expression + ufl.max_value(shift, 0) + coupled)

    @property
    def field_names(self) -> list[str]:
        """The names of ψ and of the processes' unknowns."""
        return [name for name in self.equations.unknowns if name != "A"]

    @property
    def unknowns(self) -> dict[str, Field]:
        """The unknowns beside ψ and A, each with its initial value."""
        keys = self.equations.vocabulary.keys
        return {name: self.data[key] for name, key in keys.items() if "." in key}

    def replace(self, **changes: Any) -> "Problem":
        """Return a copy of the problem with other arguments.

        On another mesh, UFL data are carried over to it.
        """
        mesh = changes.get("mesh", self.mesh)
        kept = {n: on_mesh(v, mesh) for n, v in self.arguments.items() if n not in changes}
        if changes.get("material") is not None:
            kept.pop("kappa", None)
        if "physics" in kept:
            keys = [key for member in self.added for key in member.parameters if key in changes]
            values = {key: changes.pop(key) for key in keys}
            kept["physics"] = [m.changed(on_mesh(m.given(), mesh) | values) for m in self.added]
        changed = Problem(**kept | changes)
        if not changes.keys() & {"psi_source", "A_source"}:
            changed.manufactured = self.manufactured
        return changed

    def with_contacts_decided(self, prefers_lead: Mapping[str, bool]) -> "Problem":
        """Return the problem with a preference for each contact whose kind its user left open."""
        given = self.arguments["contacts"] or {}
        decided = {n: c.decided(prefers_lead.get(str(n), False)) for n, c in given.items()}
        is_same = all(c.lead == self.contacts[str(n)].lead for n, c in decided.items())
        return self if is_same else self.replace(contacts=decided)

    def retune(self, applied_field: Any) -> None:
        """Change an applied field that was given as numbers, also in the forms that use it."""
        values = np.atleast_1d(applied_field)
        expression = self.applied_field.expression
        for constant, value in zip(expression.ufl_operands or [expression], values, strict=True):
            constant.assign(value)
        self.given["applied_field"] = self.arguments["applied_field"] = applied_field

    def check_formulas(self, times: Iterable[float]) -> None:
        """Refuse data that are not finite, have the wrong sign or do not balance at the times."""
        self.environment.check_applied_field(times := list(times))
        self._check_data(times)

    def _check_data(self, times: list[float]) -> None:
        self.parameters.check(times)
        self.terminals.balanced(times)
        self.terminals.check_between(min(times), max(times))

    def __repr__(self) -> str:
        return f"Problem({self.dimension}D, kappa={self.kappa:g}, eta={self.eta:g})"
