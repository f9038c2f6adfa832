"""The terms that further processes add to a scheme's equations, and their own unknowns' equations.

Each comes from the variation of the processes' energies, with a step's time levels put in the place
of the symbols. An equation sees the new value of each field that is solved for before it.
"""

from collections.abc import Mapping
from typing import Any

import ufl
from firedrake import Function, derivative
from ufl import Form, inner
from ufl.algorithms import expand_derivatives
from ufl.core.expr import Expr

from tdgl.discretization import leads
from tdgl.model.equations import Equations
from tdgl.physics.terms import density, times_i
from tdgl.schemes.interface import BaseScheme, TimeLevel


class ProcessTerms:
    """Writes the forms of a problem's processes for a scheme's step.

    `data` has the parameters as forms see them and the cell fields, and `noises` the fields of
    white noise. `Discretization` explains the `relief`.
    """

    def __init__(
        self,
        equations: Equations,
        scheme: BaseScheme,
        data: Mapping,
        noises: Mapping[str, Function],
        relief: Any = 0,
    ) -> None:
        self._relief = relief
        self._equations, self._scheme, self._data, self._noises = equations, scheme, data, noises

    def for_psi(self, omega: Expr) -> Form:
        """Return the processes' terms in ψ's equation, with those of γ and of noise."""
        step, gamma = self._scheme.step, self._equations.vocabulary.values["gamma"]
        psi, old, change = step.new.psi, step.lagged.psi, step.rate * (step.new.psi - step.past.psi)
        friction = gamma**2 * inner(old, change - self._relief * (psi - old)) * old
        if self._noises:  # The gauge term moves from the scheme's ψⁿ to the midpoint.
            shift = self._turned("psi") - psi
            friction += step.kappa * self._scheme.gauge_potential() * times_i(shift)
        seen = {"psi": psi, "density": density(old), **self._rates("psi")}
        own = step.thickness * step.eta * inner(friction, omega) * step.dx
        return own + self._form("psi", omega, step.thickness, step.lagged, seen, psi, old)

    def for_A(self, A: Expr, v: Expr) -> Form:
        """Return the processes' terms in A's equation."""
        step = self._scheme.step
        seen = self._charged(step.coupled) | {"A": step.basis.potential(A)}
        pair = step.new.potential, step.lagged.potential
        return self._form("A", v, step.resistivity, None, seen, *pair)

    def for_unknown(self, name: str, test: Expr) -> Form:
        """Return the whole equation of a process's unknown. A charged one precedes A's."""
        step, charged = self._scheme.step, self._equations.charged
        u, level = step.new.fields[name], step.lagged
        solved = charged[: charged.index(name)] if name in charged else charged
        seen = {each: step.new.fields[each] for each in (*solved, name)}
        for each in (*solved, name):
            seen |= self._rates(each)
        if name not in charged:
            level, seen["A"] = step.new, step.basis.potential(step.new.A)
            if (E := self._scheme.electric_field(level)) is not None:
                seen["electric_field"] = E
        return self._form(name, test, step.thickness, level, seen, u, step.lagged.fields[name])

    def for_cell_field(self, term: Expr) -> Expr:
        """Return a cell field's expression, for the new charged fields and the new A."""
        step, equations = self._scheme.step, self._equations
        lagged = {**step.lagged.fields, "A": step.basis.potential(step.lagged.A)}
        values = {**self._data, **step.basis.gauge, **self._noises, **lagged}
        values |= self._charged(step.new) | {"A": step.basis.potential(step.new.A)}
        for name in equations.charged:
            values |= self._rates(name)
            values[f"rate.{name}"] -= self._relief * (step.new.fields[name] - lagged[name])
        change = step.new.psi - step.past.psi
        values["rate.density_remainder"] = step.rate * inner(change, change)
        values["current"] = self._scheme.current(step.new)
        if (E := self._scheme.electric_field(step.new)) is not None:
            values["electric_field"] = E
        return equations.at(term, values)

    def for_leads(self, name: str, test: Expr, on_leads: Expr) -> Form:
        """Return the term of superconducting leads in a charged field's equation."""
        step, rate = self._scheme.step, self._rates(name)[f"rate.{name}"]
        terms = leads.phase_friction(rate, step.lagged.fields[name], test, step)
        terms += leads.outflow(test, step) if name == "psi" else 0
        ds = ufl.ds(self._scheme.mesh, metadata=step.dx.metadata())
        return on_leads * step.thickness * terms * ds

    def current(self, level: TimeLevel) -> Expr:
        """Return the current density of the processes and of the source f."""
        step = self._scheme.step
        fields = {**step.lagged.fields} | self._charged(level) | step.basis.gauge | self._noises
        fields["A"] = step.basis.potential(level.A)
        return self._equations.at(self._equations.added_current, fields)

    def _charged(self, level: TimeLevel) -> dict[str, Expr]:
        return {name: level.fields[name] for name in self._equations.charged}

    def _turned(self, name: str) -> Expr:
        """Return the field as the gauge term sees it.

        A noisy φ must turn it and not shrink it, as the midpoint rule does.
        """
        new, past = self._scheme.step.new.fields[name], self._scheme.step.past.fields[name]
        return (new + past) / 2 if self._noises else new

    def _rates(self, name: str) -> dict[str, Expr]:
        """Return ∂u/∂t, which for a charged field is (∂/∂t + iκφ) u. For ψ, add ∂|ψ|²/∂t."""
        step, phi = self._scheme.step, self._scheme.gauge_potential()
        change = step.rate * (step.new.fields[name] - step.past.fields[name])
        if name not in self._equations.charged:
            departure = step.new.fields[name] - step.lagged.fields[name]
            return {f"rate.{name}": change - self._relief * departure}
        rates = {f"rate.{name}": change + step.kappa * phi * times_i(self._turned(name))}
        return (
            rates | {"rate.density": 2 * inner(step.lagged.psi, change)} if name == "psi" else rates
        )

    def _form(
        self,
        name: str,
        test: Expr,
        weight: Any,
        current_level: TimeLevel | None,
        seen: Mapping[str, Expr],
        unknown: Function,
        lagged_unknown: Function,
    ) -> Form:
        """Return the added terms of one equation. Fields that are not `seen` lag."""
        equations, step = self._equations, self._scheme.step
        force = equations.force(name, only_added=True)
        lagged = {**step.lagged.fields, "A": step.basis.potential(step.lagged.A)}
        values = {**self._data, **step.basis.gauge, **self._noises, **lagged, f"test.{name}": test}
        values |= {f"lagged.{each}": field for each, field in lagged.items()} | {**seen}
        needs_current = equations.symbols.used(force.volume) & {"current", "electric_field"}
        if current_level and needs_current:
            values["current"] = self._scheme.current(current_level)
        volume, surface = (weight * equations.at(part, values) for part in force)
        form = volume * step.dx + surface * ufl.ds(self._scheme.mesh, metadata=step.dx.metadata())
        return form if equations.is_linear(name) else linearized(form, unknown, lagged_unknown)


def linearized(form: Form, unknown: Function, about: Function) -> Form:
    """Return the form after one step of Newton's method.

    It errs by (unknown − about)², so it keeps the order of BDF2.
    """
    value, slope = (
        ufl.replace(expand_derivatives(each), {unknown: about})
        for each in (form, derivative(form, unknown))
    )
    return value + ufl.action(slope, unknown) - ufl.action(slope, about)
