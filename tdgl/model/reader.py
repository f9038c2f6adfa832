"""Turns numbers, formulas, UFL expressions and functions of (x, t) into fields on a mesh."""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
import ufl
from firedrake import Constant, Function
from ufl.core.expr import Expr

from tdgl.errors import InputError
from tdgl.meshes import tags
from tdgl.model import arithmetic, formulas
from tdgl.model.clock import Clock, source_of, terminals
from tdgl.model.data import Field
from tdgl.model.evaluation import Sites
from tdgl.model.functions import PythonFunction
from tdgl.model.sampling import Sampled
from tdgl.support import checks
from tdgl.support.terms import Term

INITIAL_DATA = ("psi0", "A0")


class Reader:
    def __init__(self, mesh: Any, time: Clock) -> None:
        self.mesh, self.time = mesh, time
        self.x = ufl.SpatialCoordinate(mesh)
        self.variables = dict(zip("xyz", self.x, strict=False)) | {"t": time}
        self.formulas: list[tuple[str, formulas.Formula]] = []
        self._own_terminals: list[Expr] = []

    def field(self, name: str, value: Any, shape: tuple[int, ...]) -> Field:
        if _is_function(value):
            value = self._called(name, value, shape)
        if value is None:
            value = ufl.zero(*shape)
        if isinstance(value, Field):
            value = value.terms if value.smooth else value.expression
        if isinstance(value, list | tuple) and value and isinstance(value[0], Term):
            return Field.separable(value, self.time)
        return Field.of(self._expression(name, value, shape), self._own_terminals)

    def material_field(self, name: str, value: Any) -> Field:
        """As `field`, for a scalar. A table gives it by the mesh's tags, and it is 1 elsewhere."""
        if not isinstance(value, dict):
            return self.field(name, value, ())
        centres, total = Sites(self.mesh), ufl.as_ufl(1)
        for key, part in value.items():
            inside = Function(centres.space)
            inside.dat.data_wo[:] = tags.find(self.mesh, key, name, True).covers(centres.points)
            self._own_terminals.append(inside)
            total = inside * self._expression(name, part, ()) + (1 - inside) * total
        return Field.of(total, self._own_terminals)

    def complex_field(self, name: str, value: Any) -> Field:
        """As `field`, for (real part, imaginary part); a single value may be complex."""
        if _is_function(value):
            value = self._called(name, value, (2,), is_complex=True)
        if isinstance(value, numbers.Complex) and not isinstance(value, bool):
            value = (value.real, value.imag)
        elif isinstance(value, str) or getattr(value, "ufl_shape", None) == ():
            value = (value, 0)
        return self.field(name, value, (2,))

    def _called(self, name: str, given: Callable, shape: tuple, is_complex: bool = False) -> Any:
        function = PythonFunction(name, given, shape[0] if shape else 1, is_complex)
        value = function.traced(self.x, self.time)
        if value is not None and not (isinstance(value, Expr) and _has_complex_numbers(value)):
            return value
        uses = function.uses_position, function.uses_time
        vector = self._sampled(name, function, function.components, *uses)
        return vector if shape else vector[0]

    def _sampled(
        self, name: str, sample: Callable, components: int, uses_position: bool, uses_time: bool
    ) -> Expr:
        changes = uses_time and name not in INITIAL_DATA
        sampled = Sampled(name, sample, components, self.mesh if uses_position else None, changes)
        self._own_terminals.append(sampled.terminal)
        return self._on_our_clock(sampled.terminal)

    def _on_our_clock(self, expression: Expr) -> Expr:
        """An expression may come from another problem, whose time would stand still here."""
        used = terminals(expression)
        for source in map(source_of, used):
            if source and source.changes and source not in self.time.followers:
                self.time.followers.append(source)
        others = {t: self.time for t in used if isinstance(t, Clock) and t is not self.time}
        return ufl.replace(expression, others) if others else expression

    def _expression(self, name: str, value: Any, shape: tuple[int, ...]) -> Expr:
        wanted = f"{shape[0]} components" if shape else "one component"
        if _is_function(value):
            value = self._called(name, value, shape)
        if isinstance(value, Expr):
            if value.ufl_shape != shape:
                raise InputError(f"{name} needs {wanted} here, but has shape {value.ufl_shape}")
            if any(domain is not self.mesh for domain in ufl.domain.extract_domains(value)):
                raise InputError(
                    f"{name} is defined on another mesh than the problem's; carry it over with "
                    "that mesh's problem.replace(mesh=...)"
                )
            return self._on_our_clock(value)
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
        self._own_terminals.append(Constant(checks.finite(name, value)))
        return self._own_terminals[-1]

    def _formula(self, name: str, text: str) -> Expr:
        formula = formulas.parse(text, self.variables, name)
        self.formulas.append((name, formula))

        def sample(sites: Sites, times: np.ndarray) -> np.ndarray:
            return arithmetic.values(formula, sites.points, times)[:, :, None]

        words = formula.words
        uses_position = bool(words & set("xyz"))
        # As a number that follows the clock, a formula in t alone needs no kernel of its own.
        if words - set(self.variables) - set(arithmetic.UFL) or (
            "t" in words and not uses_position
        ):
            label = f"{name} = {text!r:.80}"
            return self._sampled(label, sample, 1, uses_position, "t" in words)[0]
        try:
            with np.errstate(all="ignore"):
                return ufl.as_ufl(formula.evaluate(self.variables, arithmetic.UFL))
        except (ArithmeticError, ValueError) as error:
            raise InputError(f"{name} = {text!r:.80} is not finite: {error}") from None


def _is_function(value: Any) -> bool:
    return callable(value) and not isinstance(value, Expr)


def _has_complex_numbers(expression: Expr) -> bool:
    return any(isinstance(t, ufl.classes.ComplexValue) for t in terminals(expression))
