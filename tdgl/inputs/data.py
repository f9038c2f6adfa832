"""A problem's data, brought from the many forms that users give into one: a sum of terms."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import ufl
from firedrake import Constant, Function, FunctionSpace
from ufl.core.expr import Expr

from tdgl.inputs.clock import depends_on_time, terminals
from tdgl.inputs.evaluation import ANYWHERE, Evaluator, SampleCentres, Sites
from tdgl.inputs.events import Events
from tdgl.inputs.magnets import Magnets
from tdgl.support.parallel import stacked, summed
from tdgl.support.terms import Term


@dataclass(frozen=True)
class Field:
    """A function of space and time, as one UFL expression and as the terms that sum to it.

    Only a `smooth` one, such as that of an exact solution, is ever differentiated.

    An applied field may be the sum of `magnets`, which are known in all space, and of a `rest`.
    """

    expression: Expr
    terms: tuple[Term, ...]
    smooth: bool = False
    magnets: Magnets | None = None
    rest: "Field | None" = None

    @property
    def without_magnets(self) -> "Field":
        return self.rest or self

    @classmethod
    def separable(cls, terms: Iterable[Term], time: Constant) -> "Field":
        """Return the smooth field Σ weight(t) × profile(x)."""
        terms = tuple(terms)
        return cls(sum(term.weight(time) * term.profile for term in terms), terms, smooth=True)

    @classmethod
    def of(cls, expression: Expr, fixed: Collection[Expr] = ()) -> "Field":
        """Return the field of an expression.

        Its constants and functions may get other values later, except for the `fixed` ones.
        """
        if isinstance(expression, ufl.classes.Zero):
            return cls(expression, ())
        if is_uniform(expression):
            return cls(expression, tuple(_uniform_terms(expression)))
        held = (t for t in terminals(expression) if isinstance(t, Constant | ufl.Coefficient))
        changing = depends_on_time(expression) or not set(held) <= set(fixed)
        return cls(expression, (Term(lambda t: 1.0, expression, changing),))

    @cached_property
    def depends_on_time(self) -> bool:
        return depends_on_time(self.expression)

    @cached_property
    def is_uniform(self) -> bool:
        return is_uniform(self.expression)

    def events(self, centres: Sites) -> Events:
        """Return a search for the times at which the field switches. A `smooth` one has none."""
        if self.smooth or not self.depends_on_time:
            return Events(lambda times: np.zeros((len(times), 1)))
        sites = ANYWHERE if self.is_uniform else SampleCentres(centres)
        return Events(partial(self._evaluator.labels, sites))

    def with_pulse_times(self, centres: Sites, times: Any) -> np.ndarray:
        """Return the sorted times, and between each two those of a pulse's peak and trough."""
        times = np.unique(times)
        if not self.depends_on_time or len(times) < 2:
            return times
        events, comm = self.events(centres), centres.mesh.comm
        probes = np.concatenate([times, *events.probes(times[0], times[-1])])
        if len(probes) == len(times):
            return times
        before = np.searchsorted(times, probes[len(times) :]) - 1
        ends, found = self.values(centres, times), [times]
        for i in np.unique(before):
            own, pair = probes[len(times) :][before == i], ends[i : i + 2]
            beyond = np.zeros((len(own), 2))
            for some in np.array_split(np.arange(len(own)), len(own) // 64 + 1):
                values = np.nan_to_num(self.values(centres, own[some]))
                sides = np.array([values - pair.max(axis=0), pair.min(axis=0) - values])
                beyond[some] = sides.max(axis=(2, 3), initial=0).T
            beyond = stacked(comm, beyond[None]).max(axis=0)
            found.append(own[beyond.argmax(axis=0)][beyond.max(axis=0) > 0])
        return np.unique(np.concatenate(found))

    @cached_property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self.expression)

    def values(self, sites: Sites, times: Any) -> np.ndarray:
        """Return the values as [time, site, component]. A uniform field has one site."""
        return self._evaluator(ANYWHERE if self.is_uniform else sites, times)

    def weighted_means(self, centres: Sites, times: Any) -> np.ndarray:
        """Return means over the sample as [time, component].

        The weights are uneven, so that no part of the field cancels another.
        """
        if self.is_uniform:
            return self.values(centres, times)[:, 0]
        points, comm = centres.points, centres.mesh.comm
        weights = 1.1 + np.cos(points @ np.sqrt([2, 3, 5])[: points.shape[1]])
        sums = np.array([weights @ self.values(centres, [t])[0] for t in times])
        return summed(comm, sums) / summed(comm, weights.sum())


class Interpolant:
    """A field in a finite element space, or with no space the field itself."""

    def __init__(self, field: Field, space: Any) -> None:
        self.expression, self._given = field.expression, None
        if space is not None:
            self.expression = Function(space).interpolate(field.expression)
            if any(term.changing for term in field.terms):
                self._given = field.expression

    def update(self) -> None:
        """Follow a change of the time."""
        if self._given is not None:
            self.expression.interpolate(self._given)


class Integrable(Interpolant):
    """A scalar field whose integrals do not depend on how cells are numbered.

    Quadrature rules on tetrahedra are not symmetric, and each number of ranks turns them another
    way. So in 3D the field becomes a polynomial in each cell, which they integrate exactly.
    """

    def __init__(self, field: Field, mesh: Any, degree: int) -> None:
        needed = mesh.geometric_dimension == 3 and not field.is_uniform
        super().__init__(field, FunctionSpace(mesh, "DG", degree) if needed else None)


class AppliedField(Interpolant):
    """The applied field in σ's space, so that σ − H is continuous even where H jumps."""

    def __init__(self, field: Field, sigma: Expr) -> None:
        conforming = isinstance(sigma, Function) and sigma.ufl_element().sobolev_space != ufl.L2
        needed = conforming and not (field.is_uniform or field.smooth)
        super().__init__(field, sigma.function_space().collapse() if needed else None)


def is_uniform(expression: Expr) -> bool:
    spatial = (ufl.classes.GeometricQuantity, ufl.Coefficient)
    return not any(isinstance(terminal, spatial) for terminal in terminals(expression))


def _uniform_terms(expression: Expr) -> Iterable[Term]:
    """Yield a uniform field as a number for each unit vector, which needs no kernel."""
    shape = expression.ufl_shape
    for index in np.ndindex(shape):
        unit = np.zeros(shape)
        unit[index] = 1
        value = Evaluator(expression[index] if shape else expression)
        yield Term(lambda t, value=value: value(ANYWHERE, [t]).item(), Constant(unit))  # type: ignore[misc]
