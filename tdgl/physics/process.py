"""How a piece of physics is declared. docs/processes.md has examples."""

import inspect
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from tdgl.errors import InputError
from tdgl.inputs.kinds import REQUIRED, Kind
from tdgl.support import checks


class Parameter(Kind):
    """An argument of a process. It may vary as `epsilon` does, and methods see it in UFL.

    default: without one, a value must be given.
    unit: a kind of quantity, such as "length", "time" or "resistance". With a material, the value
        may then have units.
    shape: "scalar", "vector", "complex", "axial" (a vector in 3D and a scalar in 2D), "axes" (a
        scalar, or one for each axis), "place" (a part of the boundary, as for a contact), or "pair"
        (two scalars; as an unknown they are solved for together).
    sign: "positive", "nonnegative", or "nonzero" for either sign throughout.
    check: a function of the name and the value, which makes the parameter one plain number.
    neutral: a number that takes its term out of the equations, so that it costs nothing.
    from_table: a function that makes a value of a dict, which then gives no values by tags.
    is_initial, is_steady: whether only its value at t = 0 counts, and whether it must be constant.
    """

    def __get__(self, process: Any, owner: Any = None) -> Any:
        return self if process is None else self.default


@dataclass(frozen=True, eq=False, kw_only=True)
class Unknown(Parameter):
    """A field u that a run solves for. The process's argument of its name is its initial value.

        relaxation ∂u/∂t + ½ δ(energy)/δu + residual = 0

    relaxation: a number, or a parameter of the same process.
    field: the field's name, if that is not the argument's.
    feels_energy: False leaves the energy's term out of its equation.
    vanishes_on_contacts: whether u = 0 on all contacts.
    has_peak: whether a run has the column max_NAME.
    charge: 1 for an order parameter, which must have the shape "complex". As for ψ, ∂/∂t is then
        ∂/∂t + iκφ, `fields.D_NAME` is (i/κ ∇ + A) u, and u = 0 on normal contacts.
        It may start from `tdgl.initial.vortices`, and a 2D run has the column NAME_vortices.

    Its other arguments are those of `Parameter`.
    """

    relaxation: Any = 1
    is_initial: bool = True
    field: str | None = None  # Its name, if that is not the argument's.
    feels_energy: bool = True
    vanishes_on_contacts: bool = False
    has_peak: bool = False
    charge: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if checks.whole("charge", self.charge, 0, 1) != (self.shape == "complex"):
            raise InputError(
                "an unknown must be a scalar, a vector or a pair, or else have both "
                "shape='complex' and charge=1, the charge of a Cooper pair"
            )


@dataclass(frozen=True, eq=False)
class WhiteNoise:
    """A "complex" or a "vector" field, each component with the covariance δ(x − x′) δ(t − t′)."""

    shape: str


@dataclass(frozen=True, eq=False)
class CellField:
    """A "scalar" or "vector" field that each step measures once, as a polynomial in each cell.

    That is done after ψ and A are solved for, so it may hold their rates, which a state lacks. It
    starts from 0. With an `averaging_time` it is an exponential mean over earlier steps.
    """

    shape: str = "scalar"
    averaging_time: float = 0


class Band(NamedTuple):
    """Bounds on what a further order parameter does to the limits of a time step.

    growth_rate: of its small values.
    screening: its density over its mass.
    phase_friction: its relaxation time times its mass.
    epsilon_shift: what its coupling adds to ψ's density.
    """

    growth_rate: float
    screening: float
    phase_friction: float
    epsilon_shift: float


class Process:
    """The base class of a piece of physics: declare its parameters, and write its terms in UFL.

    A term's `fields` has each unknown by name, with ψ as (real part, imaginary part), and:

        density, D_psi    |ψ|² and (i/κ ∇ + A) ψ
        x, t, kappa, epsilon, applied_field, and the problem's other parameters

    Residuals and observables also have `current`, `supercurrent` and `electric_field`. Residuals
    have `rate.u`, which is ∂u/∂t or (∂/∂t + iκφ) ψ, and `lagged.u`, which a step takes as known.
    """

    # Whether no term depends on the gauge. That is checked, and makes the covariant basis faster.
    is_gauge_invariant: ClassVar[bool] = False
    # For the columns in SI, the kind of quantity of each observable that has one.
    units: ClassVar[dict[str, str]] = {}

    def energy(self, fields: Any) -> Any:
        """Return the energy density, or a dict of its parts by name."""
        return {}

    def surface_energy(self, fields: Any) -> Any:
        """Return the energy for each area of the boundary, or a dict of its parts by name."""
        return {}

    def residual(self, fields: Any, tests: Any) -> Any:
        """Return the terms that have no energy, each times its unknown's function in `tests`."""
        return 0

    def observables(self, fields: Any) -> dict[str, Any]:
        """Return fields by name. A scalar's mean over the sample becomes the column mean_NAME."""
        return {}

    def cell_terms(self, fields: Any) -> dict[str, Any]:
        """Return the expression of each `CellField` that this problem needs, by its name."""
        return {}

    def peak_values(self, largest: Mapping[str, Any]) -> dict[str, float]:
        """Return observables' largest values by name, given those of each unknown's components."""
        return {}

    def temperature_over_bath(self, fields: Any) -> Any:
        """Return the absolute temperature over the bath's, which scales the noise."""
        return 1

    def band_bounds(self, ranges: Mapping[str, tuple[float, float]]) -> Band | None:
        """Return bounds for the limits of a time step, if the process has an order parameter."""
        return None

    def values_for_material(self, material: Any) -> dict[str, Any]:
        """Return the parameters' values that follow from the material, which may be None."""
        return {}

    def shortest_length(self, ranges: Mapping[str, tuple[float, float]]) -> float:
        """Return the shortest length that a mesh must resolve for this process.

        `ranges` has the least and the greatest value of kappa, and of each parameter with a sign or
        a check.
        """
        return math.inf

    def refusal(self, problem: Any) -> str | None:
        """Return why the process cannot be a part of that problem, or None."""
        return None

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        kind, known = type(self).__name__, self.parameters()
        if len(arguments) > len(known) or (keywords and not known):
            raise InputError(f"{kind} takes {', '.join(known) or 'no arguments'}")
        checks.known_names(f"parameter of {kind}", keywords, list(known)[len(arguments) :])
        vars(self).update(zip(known, arguments, strict=False), **keywords)
        for name in (name for name in known if getattr(self, name) is REQUIRED):
            raise InputError(f"{kind} needs {name}")

    def __init_subclass__(cls) -> None:
        if cls.__init__ is Process.__init__:
            either = inspect.Parameter.POSITIONAL_OR_KEYWORD
            each = (
                inspect.Parameter(n, either, default=p.default) for n, p in cls.parameters().items()
            )
            cls.__signature__ = inspect.Signature(list(each))  # type: ignore[attr-defined]

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        """Return the class's parameters and unknowns, by name."""
        return cls.declared(Parameter)

    @classmethod
    def declared(cls, kind: type) -> dict[str, Any]:
        """Return the class's attributes of one type, by name."""
        members = (item for base in cls.__mro__[::-1] for item in vars(base).items())
        return {name: member for name, member in members if isinstance(member, kind)}

    @classmethod
    def label(cls) -> str:
        """Return the process's name in columns and case files, such as "my_process"."""
        return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).strip("_").lower()

    def __repr__(self) -> str:
        given = ", ".join(f"{name}={value!r:.40}" for name, value in vars(self).items())
        return f"{type(self).__name__}({given})"


class Network(Process):
    """Lumped parts between a bias source and a device with two contacts.

    Its `variables` are plain numbers that start from 0. Each is a column of its kind.
    The first is the current that flows through the device.
    """

    variables: ClassVar[dict[str, str]] = {}

    def balances(self, values: Any, rates: Any, bias: float, voltage: float, noise: float) -> Any:
        """Return an expression for each variable that must be 0, linear also in the `voltage`.

        `noise` is white, with the variance of a unit resistor's current.
        """
        raise NotImplementedError

    def sizes(self, current: float, section: float) -> Any:
        """Return each variable's typical value for adaptive steps, or infinity if it may jump."""
        raise NotImplementedError

    def refusal(self, problem: Any) -> str | None:
        name = type(self).__name__
        if sum(isinstance(each, Network) for each in problem.physics) > 1:
            return f"a problem takes one {name}"
        if len(problem.contacts) != 2:
            return (
                f"a {name} needs a device with two contacts, and this has {len(problem.contacts)}"
            )
        return f"a {name} takes no contact inside a hole" if problem.terminals.sources else None
