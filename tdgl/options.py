"""How a problem is discretized and solved. Checking these options needs no Firedrake."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from tdgl import checks
from tdgl.errors import InputError

# The first choice of each option is its default: the scheme as the paper prints it.
CHOICES = {
    "scheme": ("mixed", "lagrange"),
    "element": ("RT", "BDM"),
    "coupling": ("simultaneous", "sequential"),
    "data": ("exact", "interpolated"),
    "method": ("euler", "bdf2"),
    "solver": ("auto", "direct", "split", "multigrid"),
}
TIGHTEST_SOLVER_TOLERANCE = 1e-12
# The default of a run with checkpoints. A resumed run iterates from other first guesses, and the
# differences must add up to less than 1e-8.
STORED_SOLVER_TOLERANCE = 1e-11


@dataclass(frozen=True)
class Options:
    """The numerical method. docs/method.md explains each choice.

    order: the paper's r, counted from 0.
    scheme: "mixed", or the "lagrange" baseline, which fails at re-entrant corners.
    element: Raviart-Thomas or Brezzi-Douglas-Marini elements for A in the mixed scheme.
    coupling: whether A's equation sees the old ψ ("simultaneous") or the new ("sequential").
    data: whether sources are integrated as they are, or interpolated first.
    method: the time integrator.
    tolerance: the local error allowed in a time step; None keeps the step fixed.
    solver: how a step's linear systems are solved.
    solver_tolerance: the relative size of the correction at which iterations stop.
    """

    order: int = 0
    scheme: str = "mixed"
    element: str = "RT"
    coupling: str = "simultaneous"
    data: str = "exact"
    method: str = "euler"
    tolerance: float | None = None
    solver: str = "auto"
    solver_tolerance: float = 1e-8

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", checks.whole("order", self.order, least=0))
        for name, choices in CHOICES.items():
            object.__setattr__(self, name, checks.choice(name, getattr(self, name), choices))
        if self.tolerance is not None:
            _check_range("tolerance", self.tolerance, 1e-10, 0.1)
        _check_range("solver_tolerance", self.solver_tolerance, TIGHTEST_SOLVER_TOLERANCE, 1e-3)
        if self.scheme == "lagrange" and self.element != "RT":
            raise InputError(f"element {self.element!r} belongs to the mixed scheme")

    @classmethod
    def named(cls, given: Mapping[str, Any]) -> "Options":
        """From keyword arguments, with a hint for a misspelt one."""
        known = [field.name for field in fields(cls)]
        for name in given.keys() - known:
            raise InputError(f"unknown option {name!r}; {checks.suggestion(name, known)}")
        return cls(**given)

    @property
    def psi_degree(self) -> int:
        """The paper's r̂ = max(1, r). BDM and Lagrange elements for A are one order better."""
        if self.scheme == "mixed" and self.element == "RT":
            return max(1, self.order)
        return self.order + 1

    @property
    def time_order(self) -> int:
        return 2 if self.method == "bdf2" else 1


def _check_range(name: str, value: float, least: float, most: float) -> None:
    if not least <= checks.positive(name, value) <= most:
        raise InputError(f"{name} must lie between {least:g} and {most:g}, not {value:g}")
