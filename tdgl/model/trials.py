"""A user's terms, worked out on made-up fields, to learn what the symbols do not show."""

import zlib
from functools import cached_property

import numpy as np
import ufl
from ufl.core.expr import Expr

from tdgl.errors import InputError
from tdgl.inputs.evaluation import Evaluator, Sites
from tdgl.model.declarations import Member
from tdgl.model.equations import Equations
from tdgl.physics import Process
from tdgl.support.parallel import summed

TIMES = (0, 0.37, 7.3, 170)


class Trial:
    def __init__(self, equations: Equations, member: Member, centres: Sites) -> None:
        self._equations, self._terms, self._centres = equations, equations.terms[member], centres
        self._x, symbols = ufl.SpatialCoordinate(centres.mesh), equations.symbols
        self._fields = {name: self._wave(name, each.ufl_shape) for name, each in symbols.items()}
        own = (n for n, each in equations.unknowns.items() if each in member.parameters.values())
        self._relaxations = sum(map(equations.vocabulary.relaxation, own))
        self.expression = symbols.put(self._terms.total, self._fields)

    def _wave(self, name: str, shape: tuple[int, ...]) -> Expr:
        if shape:
            return ufl.as_vector([self._wave(f"{name}{i}", ()) for i in range(shape[0])])
        phase, *k = (1 + zlib.crc32(f"{name}/{i}".encode()) % 997 / 997 for i in range(4))
        return 0.55 + 0.5 * ufl.sin(
            6 * phase + sum(a * x for a, x in zip(k, self._x, strict=False))
        )

    def _values(self, expression: Expr) -> np.ndarray:
        return np.nan_to_num(
            Evaluator(expression)(self._centres, TIMES)[:, :, 0], posinf=0, neginf=0
        )

    def _sums(self, values: np.ndarray) -> np.ndarray:
        return summed(self._centres.mesh.comm, values.sum(axis=1))

    @cached_property
    def fingerprint(self) -> list[float]:
        """The same in any program, on any ranks, as long as the terms are."""
        observables = sum(ufl.inner(each, each) for each in self._terms.observables.values())
        values = self._values(
            self._equations.symbols.put(
                self._terms.total + observables + self._relaxations, self._fields
            )
        )
        return self._sums(values**2).tolist()

    def check_gauge(self, process: Process, is_chosen_for_it: bool) -> None:
        if (process.is_gauge_invariant or is_chosen_for_it) and self.depends_on_gauge():
            remedy = "give the problem its omega, or " * (not process.is_gauge_invariant)
            raise InputError(
                f"{type(process).__name__} depends on the gauge; {remedy}write it with "
                "fields.density and fields.D_psi"
                + ", or set is_gauge_invariant to False"
                * process.is_gauge_invariant
            )

    def depends_on_gauge(self) -> bool:
        vocabulary, chi = self._equations.vocabulary, self._wave("chi", ())
        gauge = {"gauge.angle": vocabulary.values["kappa"] * chi, "gauge.A": ufl.grad(chi)}
        changed = vocabulary.symbols.put(
            vocabulary.in_true_gauge(self._terms).total, self._fields | gauge
        )
        before, after = self._values(self.expression), self._values(changed)
        return bool((self._sums(abs(after - before)) > 1e-10 * self._sums(abs(before))).any())
