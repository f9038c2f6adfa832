"""The parameters that a branch can follow: the applied field, the current, or any other number."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
from firedrake import Constant

from tdgl.errors import InputError
from tdgl.inputs.clock import terminals
from tdgl.inputs.evaluation import ANYWHERE
from tdgl.model.problem import Problem
from tdgl.statics.energy import EnergyFunctional
from tdgl.support import checks, quantities
from tdgl.support.bare_numbers import known_reduced


class Control(ABC):
    """One number of a problem that the static solvers can change.

    name: its column in a table. kind: its kind of quantity, if it has a unit.
    first: its value in the problem.
    """

    name: str
    kind: str | None
    first: float
    needs_leads = False
    axis: Any = None

    @abstractmethod
    def changes(self, problem: Problem, value: float) -> dict[str, Any]:
        """Return the arguments of `problem.replace` that give the number this value."""

    @abstractmethod
    def set(self, functional: EnergyFunctional, value: float) -> None:
        """Change the number in a functional whose problem has the `adjustable` arguments."""

    def adjustable(self, problem: Problem) -> dict[str, Any]:
        """Return the arguments of `problem.replace` with which `set` works."""
        return {}

    def check(self, problem: Problem, last: float) -> None:  # noqa: B027
        """Refuse a branch from the first value to the `last`, if there can be none."""

    def reduced(self, name: str, value: Any, problem: Problem) -> float:
        """Return a value that the user gave, in the equations' units."""
        return checks.finite(name, quantities.reduced(name, value, self.kind, problem.material))


class FieldControl(Control):
    """The strength of a uniform applied field, along the unit vector `axis`."""

    name, kind = "applied_field", "field"

    def __init__(self, problem: Problem, time: float, direction: Any = None) -> None:
        problem.environment.require("branch")
        if not problem.applied_field.is_uniform:
            raise InputError("a branch needs an applied field that is uniform in space")
        H = problem.applied_field.values(ANYWHERE, [time]).ravel()
        self.axis = axis_of(problem, H, direction)
        self.first = float(H @ np.atleast_1d(self.axis))
        if not np.allclose(H, np.multiply(self.first, self.axis)):
            raise InputError("the problem's applied field does not point along the direction")

    def changes(self, problem: Problem, value: float) -> dict[str, Any]:
        return {"applied_field": np.multiply(self.axis, value).tolist()}

    def adjustable(self, problem: Problem) -> dict[str, Any]:
        return {"applied_field": self.axis}

    def set(self, functional: EnergyFunctional, value: float) -> None:
        functional.set_field(self.axis, value)


def axis_of(problem: Problem, H: np.ndarray, direction: Any) -> Any:
    """Return the unit vector of a field: 1 in 2D, and in 3D along `direction`, H or else z."""
    if problem.dimension == 2:
        if direction is not None:
            raise InputError("in 2D the field is along z, so it takes no direction")
        return 1.0
    axis = np.array(checks.point("direction", direction, 3)) if direction is not None else H
    axis = axis if axis.any() or direction is not None else np.array([0, 0, 1.0])
    return (axis / checks.positive("the direction's length", np.linalg.norm(axis))).tolist()


def in_field(problem: Problem, strength: float) -> Problem:
    """Return the problem in a uniform field. In 3D that is along its own field, or else along z."""
    H = problem.applied_field
    axis = axis_of(problem, H.values(ANYWHERE, [0]).ravel() if H.is_uniform else np.zeros(3), None)
    return problem.replace(applied_field=np.multiply(axis, strength).tolist() if strength else 0.0)


class CurrentControl(Control):
    """The current into the `source`, which leaves by the `drain`. Other contacts keep theirs.

    They are the first two contacts, unless they are named.
    """

    name, kind, needs_leads = "current", "current", True

    def __init__(
        self, problem: Problem, time: float, source: str | None = None, drain: str | None = None
    ) -> None:
        if len(names := list(problem.contacts)) < 2:
            raise InputError("a current needs a problem with two contacts or more")
        named = [
            n if n is None else checks.choice("contact", str(n), names) for n in (source, drain)
        ]
        others = (name for name in names if name not in named)
        source, drain = (name or next(others) for name in named)
        if source == drain:
            raise InputError(f"the source and the drain are both {source!r}")
        self.way = np.array([(name == source) - (name == drain) for name in names], float)
        pieces = problem.boundary.piece[problem.terminals.on.argmax(axis=1)]
        if self.way @ pieces:
            raise InputError(f"the contacts {source!r} and {drain!r} lie on separate pieces")
        given = problem.terminals.at(time)
        self.first = float(given[names.index(source)])
        self._others = given - self.first * self.way

    def currents(self, value: float) -> np.ndarray:
        """Return the current into each contact."""
        return self._others + value * self.way

    def changes(self, problem: Problem, value: float) -> dict[str, Any]:
        return {"contacts": with_currents(problem, self.currents(value).tolist())}

    def set(self, functional: EnergyFunctional, value: float) -> None:
        functional.set_currents(self.currents(value))


def with_currents(problem: Problem, currents: Any, **changes: Any) -> dict[str, Any]:
    """Return the problem's contacts with these currents."""
    pairs = zip(problem.contacts.items(), currents, strict=True)
    return {name: replace(contact, current=each, **changes) for (name, contact), each in pairs}


class NumberControl(Control):
    """A parameter of a process that is the same everywhere, such as ε."""

    def __init__(self, problem: Problem, time: float, name: str) -> None:
        declared = problem.parameters.declared
        keys = [key for key in declared if name in (key, key.rpartition(".")[2])]
        if len(keys := [name] if name in keys else keys) > 1:
            raise InputError(f"the parameter {name!r} may be {' or '.join(keys)}; name one of them")
        numbers = [k for k, each in declared.items() if each.shape in ("scalar", "axes")]
        numbers = ["current", *(key for key in numbers if not declared[key].is_initial)]
        self.name = key = checks.choice("parameter", keys[0] if keys else name, numbers)
        self.kind = declared[key].unit
        if key == "kappa" or (key == "thickness" and not problem.environment.is_thin):
            raise InputError(f"a branch cannot follow {key}; use tdgl.study for several of them")
        field = problem.data.get(key)
        if problem.given[key] is None or (
            field and (field.expression.ufl_shape or not field.is_uniform)
        ):
            raise InputError(f"a branch needs {key} as one number, which is the same everywhere")
        self.first = field.values(ANYWHERE, [time]).item() if field else float(problem.given[key])

    def changes(self, problem: Problem, value: float) -> dict[str, Any]:
        return known_reduced({self.name: value})

    def adjustable(self, problem: Problem) -> dict[str, Any]:
        # A round value, such as 0 or 1, may be left out of the forms.
        return self.changes(problem, self.first * (1 + 2**-30) or 2**-30)

    def set(self, functional: EnergyFunctional, value: float) -> None:
        self._constant(functional.problem).assign(value)

    def _constant(self, problem: Problem) -> Constant:
        if field := problem.data.get(self.name):
            return field.expression
        return problem.equations.vocabulary.values[self.name]

    def check(self, problem: Problem, last: float) -> None:
        """Refuse a range that the parameter cannot take, or a parameter that changes nothing."""
        changed = problem.replace(**self.changes(problem, last))
        if changed.parameters.declared[self.name].sign and self.first * last <= 0:
            raise InputError(f"{self.name} cannot pass through 0")
        own = problem.replace(**self.adjustable(problem))
        symbol = own.equations.vocabulary.values[self.name]
        used = {each for part in own.equations.variation() for each in terminals(part)}
        if symbol not in used and self.name != "thickness":
            raise InputError(
                f"{self.name} is no factor of the energy, so it moves no state at rest"
            )


def control_of(
    problem: Problem, time: float, name: Any, direction: Any, source: Any, drain: Any
) -> Control:
    """Return the control of the parameter that the user has named."""
    is_field, is_current = name in ("field", "applied_field"), name == "current"
    if direction is not None and not is_field:
        raise InputError(f"a direction is that of the field, and the parameter is {name!r}")
    if (source, drain) != (None, None) and not is_current:
        raise InputError(f"a source and a drain are the current's, and the parameter is {name!r}")
    if is_field:
        return FieldControl(problem, time, direction)
    if is_current:
        return CurrentControl(problem, time, source, drain)
    return NumberControl(problem, time, str(name))
