"""How a problem is discretized and solved. Checking these options needs no Firedrake."""

import inspect
from collections.abc import Mapping
from dataclasses import Field, dataclass, fields
from typing import Any

from tdgl.errors import InputError
from tdgl.settings.declaration import setting
from tdgl.support import checks

ACCURACIES = 1e-5, 0.1
TIGHTEST_SOLVER_TOLERANCE = 1e-12
# The default of a run with checkpoints. A resumed run iterates from other first guesses, and the
# differences must add up to less than 1e-8.
STORED_SOLVER_TOLERANCE = 1e-11
# What the multigrid solver refuses.
DEVICES = "contacts, periodic cells, omega or other surroundings than 'imposed'"


@dataclass(frozen=True)
class Options:
    """The choices of the numerical method, which `simulate` and its like take as keywords.

    The defaults are the scheme as the paper prints it, until A grows too large for its basis.
    docs/method.md explains each choice.
    """

    order: int = setting("numerics", 0, "the paper's r, counted from 0", fixed=True)
    scheme: Any = setting(
        "numerics",
        "mixed",
        "the paper's, its baseline, one for unscreened films, a rival, or in Python your own class",
        "lagrange",
        "potential",
        "hodge",
        "temporal",
        fixed=True,
    )
    element: str = setting(
        "numerics",
        "RT",
        "for A in the mixed scheme",
        "BDM",
        fixed=True,
    )
    coupling: str = setting(
        "numerics", "simultaneous", "A's equation sees the old or new psi", "sequential", fixed=True
    )
    data: str = setting(
        "numerics", "exact", "how sources enter their integrals", "interpolated", fixed=True
    )
    method: str = setting("time", "euler", "the time integrator", "bdf2", "crank-nicolson")
    tolerance: float | None = setting("time", None, "adapt the steps to this local error")
    solver: str = setting("numerics", "auto", "the linear solver", "direct", "split", "multigrid")
    solver_tolerance: float = setting("numerics", 1e-8, "the relative correction to stop at")
    basis: str = setting("numerics", "auto", "the basis for psi", "plain", "covariant")
    accuracy: float | None = setting(
        "numerics", None, "the relative error for which all else is chosen", fixed=True
    )
    step_control: str = setting(
        "time",
        "energy",
        "adaptive steps let no energy rise, or keep to a stable size or to half of that",
        "stability",
        "cautious",
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", checks.whole("order", self.order, least=0))
        object.__setattr__(self, "scheme", _checked_scheme(self.scheme))
        for name, choices in CHOICES.items():
            if name != "scheme":
                object.__setattr__(self, name, checks.choice(name, getattr(self, name), choices))
        if self.tolerance is not None:
            _check_range("tolerance", self.tolerance, 1e-10, 0.1)
        if self.accuracy is not None:
            _check_range("accuracy", self.accuracy, *ACCURACIES)
        _check_range("solver_tolerance", self.solver_tolerance, TIGHTEST_SOLVER_TOLERANCE, 1e-3)
        if self.scheme == "lagrange" and self.accuracy:
            raise InputError(
                "the Lagrange scheme is wrong at corners, so it takes no accuracy; give it a step"
            )
        if self.scheme == "lagrange" and self.element != "RT":
            raise InputError(f"element {self.element!r} belongs to the mixed scheme")

    @classmethod
    def named(cls, given: Mapping[str, Any]) -> "Options":
        """Return the options for keyword arguments, with a hint for a misspelt one."""
        checks.known_names("option", given, [field.name for field in fields(cls)])
        return cls(**given)

    @property
    def psi_degree(self) -> int:
        """The degree of ψ's elements: max(1, r) as in the paper, or r + 1 with other spaces."""
        if not isinstance(self.scheme, str):
            return self.scheme.psi_degree(self)
        is_the_papers = self.scheme in ("mixed", "potential") and self.element == "RT"
        return max(1, self.order) if is_the_papers else self.order + 1

    @property
    def scheme_name(self) -> str:
        """The name of the scheme, which for a user's own is that of its class."""
        return self.scheme if isinstance(self.scheme, str) else self.scheme.name

    @property
    def time_order(self) -> int:
        """The order of the time method."""
        return 1 if self.method == "euler" else 2


CHOICES = {f.name: f.metadata["choices"] for f in fields(Options) if f.metadata["choices"]}
FIXED_OPTIONS = tuple(f.name for f in fields(Options) if f.metadata["fixed"])


def _checked_scheme(given: Any) -> Any:
    """Return the name of a built-in scheme, or a user's class."""
    if not hasattr(given, "check_class"):
        if inspect.isclass(given):
            raise InputError(
                f"the scheme {given.__name__} must be a subclass of tdgl.schemes.PrimalScheme, or "
                "of a built-in scheme such as tdgl.schemes.GaoSun"
            )
        return checks.choice("scheme", given, CHOICES["scheme"])
    given.check_class()
    return given.name if given.is_built_in else given


def _check_range(name: str, value: float, least: float, most: float) -> None:
    if not least <= checks.positive(name, value) <= most:
        raise InputError(f"{name} must lie between {least:g} and {most:g}, not {value:g}")


def _described(option: Field) -> str:
    choices = ", ".join(option.metadata["choices"] or ())
    return f"\n{option.name}: {option.metadata['meaning']}{f' ({choices})' * bool(choices)}."


# So that help() shows what each declaration says.
Options.__doc__ = (
    inspect.cleandoc(f"{Options.__doc__}") + "\n" + "".join(map(_described, fields(Options)))
)
