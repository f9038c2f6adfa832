"""A user's terms, worked out on made-up fields, to learn what the symbols do not show."""

import zlib
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from firedrake import Function
from ufl.core.expr import Expr

from tdgl.errors import InputError
from tdgl.inputs.clock import terminals
from tdgl.inputs.data import Field
from tdgl.inputs.evaluation import Evaluator, Sites
from tdgl.model.declarations import Member
from tdgl.model.equations import Equations
from tdgl.physics import Process
from tdgl.support.parallel import summed

TIMES = (0, 0.37, 7.3, 170)
SMALL_DENSITIES = 0.05, 0.15
HUGE = 1e6
GRADIENT = "/gradient"


class TermProbe:
    """Evaluates one process's terms on made-up fields, to learn their symmetries and scales."""

    def __init__(self, equations: Equations, member: Member, centres: Sites) -> None:
        self._equations, self._terms, self._centres = equations, equations.terms[member], centres
        self._x, symbols = ufl.SpatialCoordinate(centres.mesh), equations.symbols
        self._fields = {name: self._wave(name, each.ufl_shape) for name, each in symbols.items()}
        own = (n for n, each in equations.unknowns.items() if each in member.parameters.values())
        self._relaxations = sum(map(equations.vocabulary.relaxation, own))
        self.expression = symbols.put(self._terms.total, self._fields)
        held = terminals(self._terms.total)
        self.uses_position = any(isinstance(each, ufl.SpatialCoordinate) for each in held)
        self.uses_functions = any(isinstance(each, Function) for each in held)

    @cached_property
    def profile(self) -> Field:
        """The terms for uniform fields and the true parameters, as a datum in x and t."""
        return Field.of(self._for_uniform_fields(self._terms.total, self._made_up))

    @cached_property
    def epsilon_shift(self) -> Expr:
        """What the energy adds to ε: minus its slope in |ψ|², for a small and uniform ψ."""
        equations, energy = self._equations, sum(self._terms.energies.values(), ufl.zero())
        keys = equations.vocabulary.keys
        starts = {name: equations.data[key].expression for name, key in keys.items() if "." in key}

        def at(density: float) -> Expr:
            given = starts | {"psi": ufl.as_vector([density**0.5, 0]), "density": density}
            return self._for_uniform_fields(energy, lambda name, shape: given.get(name, 0))

        return (at(SMALL_DENSITIES[0]) - at(SMALL_DENSITIES[1])) / float(np.ptp(SMALL_DENSITIES))

    def is_isotropic(self, time: float) -> bool:
        """Return whether turning all fields about the z axis leaves the terms as they are."""
        turn, noises = np.eye(len(self._x)), self._equations.vocabulary.noises
        turn[:2, :2] = [[0.6, -0.8], [0.8, 0.6]]

        def turned(name: str, shape: tuple[int, ...]) -> np.ndarray:
            values, field = self._made_up(name, shape), name.removesuffix(GRADIENT)
            is_complex = noises.get(field) == "complex"
            is_complex |= field.rpartition(".")[2] in self._equations.charged
            for axis in range(is_complex, len(shape)):
                values = np.moveaxis(np.tensordot(turn, values, (1, axis)), 0, axis)
            return values

        other = Field.of(self._for_uniform_fields(self._terms.total, turned))
        before, after = (each.values(self._centres, [time]) for each in (self.profile, other))
        return not summed(self._centres.mesh.comm, int(not np.allclose(before, after, 1e-9, 1e-12)))

    def _made_up(self, name: str, shape: tuple[int, ...]) -> np.ndarray:
        return np.random.RandomState(zlib.crc32(name.encode())).uniform(0.3, 0.9, shape)

    def _for_uniform_fields(self, term: Expr, value: Callable[[str, tuple], Any]) -> Expr:
        """Return a term for uniform fields, which `value` gives by name and shape.

        It is also asked for each field's gradient and for the normal.
        """
        symbols, data = self._equations.symbols, self._equations.data
        names = {ufl.FacetNormal(self._centres.mesh): "normal"}
        for name in symbols.used(term) - data.keys():
            names |= {symbols[name]: name, ufl.grad(symbols[name]): name + GRADIENT}

        def constant(node: Expr) -> Expr:
            given = value(names[node], node.ufl_shape)
            if isinstance(given, Expr):
                return given
            numbers = np.broadcast_to(given, node.ufl_shape).astype(float).tolist()
            return ufl.as_tensor(numbers) if node.ufl_shape else ufl.as_ufl(numbers)

        # Gradients go first, as UFL cannot take that of a number.
        for is_gradient in (True, False):
            nodes = (node for node in names if isinstance(node, ufl.classes.Grad) == is_gradient)
            term = ufl.replace(term, {node: constant(node) for node in nodes})
        return symbols.put(term, {key: datum.expression for key, datum in data.items()})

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
        """Numbers that identify the terms, in any program and on any number of ranks."""
        observables = sum(ufl.inner(each, each) for each in self._terms.observables.values())
        values = self._values(
            self._equations.symbols.put(
                self._terms.total + observables + self._relaxations, self._fields
            )
        )
        return self._sums(values**2).tolist()

    def check_gauge(self, process: Process, is_chosen_for_it: bool) -> None:
        """Refuse terms that depend on the gauge, if they deny it or the gauge is not the user's."""
        if (process.is_gauge_invariant or is_chosen_for_it) and self.depends_on_gauge():
            remedy = "give the problem its omega, or " * (not process.is_gauge_invariant)
            raise InputError(
                f"{type(process).__name__} depends on the gauge; {remedy}write it with "
                "fields.density and fields.D_psi"
                + ", or set is_gauge_invariant to False"
                * process.is_gauge_invariant
            )

    def check_lower_bound(self, member: Member) -> None:
        """Refuse an energy that falls without end as a process's own order parameter grows."""
        equations, keys = self._equations, self._equations.vocabulary.keys
        energy = equations.variation(without="magnetic_energy").volume
        for name in (name for name in equations.charged if keys[name] in member.parameters):
            for grown in (name, name + GRADIENT):

                def value(key: str, shape: tuple[int, ...], grown: str = grown) -> np.ndarray:
                    is_in_gauge = key == "A" or key.startswith("gauge.")
                    return self._made_up(key, shape) * (HUGE if key == grown else not is_in_gauge)

                falls = self._values(self._for_uniform_fields(energy, value)) < -HUGE
                if self._sums(falls).any():
                    what = name if grown == name else f"the gradient of {name}"
                    raise InputError(
                        f"the energy of {type(member.process).__name__} is unbounded below: it "
                        f"falls without end as {what} grows; check the signs of "
                        + (", ".join(key for key in member.parameters if key != keys[name]) or "it")
                    )

    def depends_on_gauge(self) -> bool:
        vocabulary, chi = self._equations.vocabulary, self._wave("chi", ())
        gauge = {"gauge.angle": vocabulary.values["kappa"] * chi, "gauge.A": ufl.grad(chi)}
        changed = vocabulary.symbols.put(
            vocabulary.in_true_gauge(self._terms).total, self._fields | gauge
        )
        before, after = self._values(self.expression), self._values(changed)
        return bool((self._sums(abs(after - before)) > 1e-10 * self._sums(abs(before))).any())


def varying_terms(trials: Mapping[Member, TermProbe]) -> dict[str, Field]:
    """Return the users' terms that name the position themselves, and so vary as a datum may."""
    return {
        f"the process {member.prefix[:-1]}": trial.profile
        for member, trial in trials.items()
        if trial.uses_position or trial.uses_functions
    }
