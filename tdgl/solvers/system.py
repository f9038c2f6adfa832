"""A step's linear system, as the schemes hand it to the solvers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
import ufl
from firedrake import Constant, DirichletBC, Function, derivative
from firedrake.utils import IntType

from tdgl.solvers import vectors
from tdgl.solvers.embedding import Embedding
from tdgl.solvers.exterior import Exterior
from tdgl.solvers.seams import Seams
from tdgl.solvers.ties import Ties
from tdgl.support.terms import Term


class FixedNodes(DirichletBC):
    """A Dirichlet condition on the given nodes, which must include those of the halo."""

    def __init__(self, space: Any, nodes: np.ndarray) -> None:
        super().__init__(space, 0, "on_boundary")
        self.nodes = nodes.astype(IntType)


class Entries(NamedTuple):
    """A matrix as a sum of blocks [entry, row, column], whose nodes are numbered over all ranks.

    owned: the number of this rank's nodes.
    """

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    owned: int


class DenseTerm(Protocol):
    """The term (N curl σ, curl χ) of a convolution N, which takes the place of (a σ, χ)."""

    hole_areas: np.ndarray

    def update(self) -> None:
        """Let the forms see N curl σ, for the unknown as it stands."""

    def symbol(self, k: np.ndarray) -> np.ndarray:
        """Return the factor by which N multiplies a wave."""


@dataclass(frozen=True)
class LinearSystem:
    """Find `unknown` such that `residual` equals the sum of the `load` terms.

    On entry to a solve, `unknown` holds a first guess that is right at the `fixed` nodes.

    `rate` multiplies the unknown in the time derivative, so it changes with the step. In a part of
    that derivative it may be less by the `relief`.

    `diffusivity` is the coefficient of the second derivatives, over that of the time derivative.

    `is_complex` marks a system that is linear over ℂ, in the pair (real part, imaginary part).
    `is_oriented` marks one that is not, but whose matrix turns with the phase of its solution.

    With `broken`, the forms are not written in the unknown x but in a function that holds P x, for
    an `Embedding` P. The system's matrix is then Pᴴ M P, with M block diagonal.

    `saddle_shift` marks a system for (σ, A) that is close to this one, with α = rate + saddle_shift
    and (a, b) = `saddle_weights`:

        (a σ, χ) − (A, curl χ)
        α (A, v) + diffusivity (div A, div v) + (b curl σ, v)

    `is_fixed` marks one whose matrix never changes, and whose `residual` is that matrix's part
    alone. Its solution has the mean 0.

    `is_triangular` marks one on a mixed space whose matrix changes with the step alone, and in
    which each part's equation holds only the earlier parts, and its own in a positive definite way.

    `is_near_symmetric` marks one in a Lagrange space whose matrix's symmetric part is positive
    definite for a stable step, and close to the whole.

    `may_regrow` marks one for a complex field that must stay right even where it is tiny.

    `ties` join nodes of the first unknown, to each other or to an exterior. `second_ties` are A's.
    """

    name: str
    unknown: Function
    residual: ufl.Form
    load: tuple[Term, ...]
    rate: Constant
    fixed: tuple[DirichletBC, ...] = ()
    saddle_shift: float | None = None
    is_complex: bool = False
    broken: tuple[Function, Embedding] | None = None
    diffusivity: float = 1
    is_solved_often: bool = True
    is_oriented: bool = False
    saddle_weights: tuple[float, Any] = (1, 1)
    ties: Ties | Exterior | Seams | None = None
    second_ties: Seams | None = None
    dense: DenseTerm | None = None
    is_fixed: bool = False
    is_triangular: bool = False
    is_near_symmetric: bool = False
    may_regrow: bool = False
    relief: Constant | None = None

    @cached_property
    def kept(self) -> dict[str, Any]:
        """What has been made for this system, and is not to be made twice."""
        return {}

    @cached_property
    def coefficients(self) -> vectors.Coefficients:
        return vectors.Coefficients(self.unknown)

    @cached_property
    def _broken_coefficients(self) -> vectors.Coefficients:
        assert self.broken
        return vectors.Coefficients(self.broken[0])

    def expose(self, values: np.ndarray) -> None:
        """Let the forms see these values of the unknown."""
        if self.broken:
            self.broken[1].expand(values, self._broken_coefficients.array)
            self._broken_coefficients.changed()
        else:
            self.coefficients.write(values)
        if self.dense:
            self.dense.update()

    def tested(self, assembled: np.ndarray) -> np.ndarray:
        """Bring an assembled form to an array with one entry for each of the unknown's."""
        return self.broken[1].reduce(assembled) if self.broken else assembled

    @property
    def is_local(self) -> bool:
        """Whether a short step's Green's function decays quickly."""
        return self.ties is None and self.saddle_weights[0] > 0

    @property
    def alpha(self) -> float:
        """The one number in the matrix that changes with the step."""
        return self._rate.item() - self._relief.item() + (self.saddle_shift or 0)

    @cached_property
    def _rate(self) -> np.ndarray:
        return self.rate.dat.data_ro

    @cached_property
    def _relief(self) -> np.ndarray:
        return np.zeros(1) if self.relief is None else self.relief.dat.data_ro

    @property
    def matrix_form(self) -> ufl.Form:
        return ufl.algorithms.expand_derivatives(derivative(self.residual, self.unknown))


class Superposition:
    """The sum Σ weight(t) × evaluate(profile), with each unchanging profile evaluated once."""

    def __init__(self, terms: Iterable[Term], evaluate: Callable[[Any], np.ndarray]) -> None:
        terms = list(terms)
        self._evaluate = evaluate
        self._changing = [term for term in terms if term.changing]
        self._weights = [term.weight for term in terms if not term.changing]
        self._vectors = np.array([evaluate(term.profile) for term in terms if not term.changing])
        self._last_weights, self._last_sum = list[float](), 0.0

    def at(self, time: float) -> Any:
        """Return the sum, which the caller must not change."""
        if (weights := [float(weight(time)) for weight in self._weights]) != self._last_weights:
            self._last_weights, self._last_sum = weights, np.dot(weights, self._vectors)
        total = self._last_sum
        for term in self._changing:
            total = total + float(term.weight(time)) * self._evaluate(term.profile)
        return total
