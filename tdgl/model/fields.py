"""A problem's data, brought from the many forms that users give into one: a sum of terms."""

import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import ufl
from firedrake import Constant, Function, FunctionSpace
from ufl.core.expr import Expr
from ufl.corealg.traversal import traverse_unique_terminals

from tdgl.errors import InputError
from tdgl.model import arithmetic, formulas
from tdgl.support import checks
from tdgl.support.terms import Term


@dataclass(frozen=True)
class Field:
    """A function of space and time, as one UFL expression and as the terms that sum to it."""

    expression: Expr
    terms: tuple[Term, ...]

    @classmethod
    def separable(cls, terms: Iterable[Term], time: Constant) -> "Field":
        terms = tuple(terms)
        return cls(sum(term.weight(time) * term.profile for term in terms), terms)

    @classmethod
    def of(cls, expression: Expr) -> "Field":
        if isinstance(expression, ufl.classes.Zero):
            return cls(expression, ())
        if is_uniform(expression):
            return cls(expression, tuple(_uniform_terms(expression)))
        changing = any(isinstance(t, Constant | ufl.Coefficient) for t in terminals(expression))
        return cls(expression, (Term(lambda t: 1.0, expression, changing),))


class Integrable:
    """A scalar field whose integrals do not depend on how cells are numbered.

    Quadrature rules on tetrahedra are not symmetric, and each number of ranks turns them another
    way. So in 3D the field becomes a polynomial in each cell, which they integrate exactly.
    """

    def __init__(self, field: Field, mesh: Any, degree: int) -> None:
        self.expression, self._given = field.expression, None
        if mesh.geometric_dimension == 3 and not is_uniform(field.expression):
            self.expression = Function(FunctionSpace(mesh, "DG", degree))
            self.expression.interpolate(field.expression)
            if any(term.changing for term in field.terms):
                self._given = field.expression

    def update(self) -> None:
        """Follow a change of the time."""
        if self._given is not None:
            self.expression.interpolate(self._given)


def terminals(expression: Expr) -> list[Expr]:
    return list(traverse_unique_terminals(expression))


def is_uniform(expression: Expr) -> bool:
    spatial = (ufl.classes.GeometricQuantity, ufl.Coefficient)
    return not any(isinstance(terminal, spatial) for terminal in terminals(expression))


def _uniform_terms(expression: Expr) -> Iterable[Term]:
    """A field that is the same everywhere is a number for each unit vector, and needs no kernel."""
    shape = expression.ufl_shape
    for index in np.ndindex(shape):
        unit = np.zeros(shape)
        unit[index] = 1
        component = expression[index] if shape else expression
        yield Term(lambda t, component=component: _value(component), Constant(unit))  # type: ignore[misc]


def _value(component: Expr) -> float:
    try:
        return float(component(()))
    except (ArithmeticError, ValueError, TypeError):
        return float("nan")


class Reader:
    """Turns numbers, formulas, UFL expressions and functions of (x, t) into fields on a mesh."""

    def __init__(self, mesh: Any, time: Constant) -> None:
        self.mesh, self.time = mesh, time
        self.x = ufl.SpatialCoordinate(mesh)
        self.variables = dict(zip("xyz", self.x, strict=False)) | {"t": time}
        self.formulas: list[tuple[str, formulas.Formula]] = []

    def field(self, name: str, value: Any, shape: tuple[int, ...]) -> Field:
        if callable(value) and not isinstance(value, Expr):
            value = value(self.x, self.time)
        if value is None:
            value = ufl.zero(*shape)
        if isinstance(value, Field):
            return value
        if isinstance(value, list | tuple) and value and isinstance(value[0], Term):
            return Field.separable(value, self.time)
        return Field.of(self._expression(name, value, shape))

    def complex_field(self, name: str, value: Any) -> Field:
        """As `field`, for (real part, imaginary part); a single value may be complex."""
        if callable(value) and not isinstance(value, Expr):
            value = value(self.x, self.time)
        if isinstance(value, numbers.Complex) and not isinstance(value, bool):
            value = (value.real, value.imag)
        elif isinstance(value, str) or getattr(value, "ufl_shape", None) == ():
            value = (value, 0)
        return self.field(name, value, (2,))

    def _expression(self, name: str, value: Any, shape: tuple[int, ...]) -> Expr:
        wanted = f"{shape[0]} components" if shape else "one component"
        if isinstance(value, Expr):
            if value.ufl_shape != shape:
                raise InputError(f"{name} needs {wanted} here, but has shape {value.ufl_shape}")
            if any(domain is not self.mesh for domain in ufl.domain.extract_domains(value)):
                raise InputError(f"{name} is defined on another mesh than the problem's")
            return value
        listed = isinstance(value, list | tuple) or np.ndim(value) > 0
        if (len(value) if listed else None) != (shape[0] if shape else None):
            if not isinstance(value, numbers.Real) or value != 0:
                raise InputError(f"{name} needs {wanted} on this mesh, not {value!r:.60}")
            return ufl.zero(*shape)
        if listed:
            return ufl.as_vector([self._expression(name, item, ()) for item in value])
        if isinstance(value, str):
            return self._formula(name, value)
        # As a Constant, another value needs no new kernel.
        return Constant(checks.finite(name, value))

    def _formula(self, name: str, text: str) -> Expr:
        formula = formulas.parse(text, self.variables, name)
        self.formulas.append((name, formula))
        try:
            with np.errstate(all="ignore"):
                return ufl.as_ufl(formula.evaluate(self.variables, arithmetic.UFL))
        except (ArithmeticError, ValueError) as error:
            raise InputError(f"{name} = {text!r:.80} is not finite: {error}") from None
