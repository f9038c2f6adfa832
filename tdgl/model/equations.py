"""What follows from the processes: each unknown's equation, and the second variation."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import ufl
from ufl.core.expr import Expr
from ufl.corealg.traversal import unique_pre_traversal

from tdgl.errors import InputError
from tdgl.model.declarations import Member
from tdgl.model.symbols import expanded, is_zero
from tdgl.model.vocabulary import Vocabulary
from tdgl.physics.terms import density


class Force(NamedTuple):
    """Integrands over the sample and its boundary: ½ δ(energy)/δu + the residuals, tested."""

    volume: Expr
    surface: Expr


class Equations:
    """A problem's energies and equations, written in `symbols`.

    The method `at` puts fields in the place of the symbols. `data` holds the parameters' values.
    """

    def __init__(self, members: list[Member], vocabulary: Vocabulary, surface: Any) -> None:
        self.symbols, self.data = vocabulary.symbols, vocabulary.data
        self.unknowns, self.vocabulary = vocabulary.unknowns, vocabulary
        self.terms = {member: vocabulary.terms(member) for member in members}
        # The forms may hold ψ and A in each cell's own gauge. Other terms need them turned back.
        self._parts = {
            member: terms if member.process.is_gauge_invariant else vocabulary.in_true_gauge(terms)
            for member, terms in self.terms.items()
        }
        self.column_units = vocabulary.column_units
        self.cell_fields = {k: v for m in members for k, v in vocabulary.cell_fields(m).items()}
        self._without_noise = dict.fromkeys(vocabulary.noises, 0)
        self._forces: dict[tuple[str, bool], Force] = {}
        self.charged = vocabulary.charged
        self.energies, self.surface_energies = self._joined("energies"), self._joined("surface")
        # The seams of a periodic cell are no surface, but its columns stay.
        weight = ufl.zero() if surface is None else surface
        self.surface_energies = {n: weight * e for n, e in self.surface_energies.items()}
        self.observables = self._joined("observables")

    def _joined(self, part: str) -> dict[str, Expr]:
        joined: dict[str, Expr] = {}
        for terms in self._parts.values():
            for name, term in getattr(terms, part).items():
                joined[name] = joined.get(name, 0) + term
        return joined

    def force(self, name: str, only_added: bool = False) -> Force:
        """Return an unknown's equation: from all processes, or only from those of `physics`.

        A step lags the symbol `density`, and so has the paper's (|ψⁿ⁻¹|² − ε) ψⁿ.
        """
        if (name, only_added) not in self._forces:
            parts = [terms for m, terms in self._parts.items() if m.prefix or not only_added]
            symbols, test = self.symbols, self.symbols[f"test.{name}"]
            energies = [term for terms in parts for term in terms.energies.values()]
            share = self.unknowns[name].feels_energy / 2
            volume, surface = (
                self._variation(sum(each, ufl.zero()), name, test) * share
                for each in (energies, self.surface_energies.values())
            )
            volume += self.vocabulary.relaxation(name)
            other_tests = {f"test.{other}": 0 for other in self.unknowns if other != name}
            volume += symbols.put(sum((terms.residual for terms in parts), ufl.zero()), other_tests)
            # The currents are written out if this unknown is a part of them.
            is_in_them = name in self.charged or (name != "A" and name in self.uses("A"))
            volume = self._with_currents(volume) if is_in_them else volume
            self._forces[name, only_added] = Force(volume, surface)
        return self._forces[name, only_added]

    def _variation(self, energy: Expr, name: str, direction: Expr) -> Expr:
        symbols = self.symbols
        total = symbols.variation(energy, name, direction)
        if name == "psi":
            total += symbols.variation(
                energy, "density", expanded(2 * ufl.inner(symbols["psi"], direction))
            )
        return total

    def variation(self, *changes: Mapping[str, Expr], without: str = "") -> Force:
        """Return the energy's derivative along each change of the unknowns in turn.

        With no change it is the energy itself. A change of A needs its "sigma" too, unless the
        energy is taken `without` its magnetic part.
        """
        inside = (term for name, term in self.energies.items() if name != without)
        totals = [sum(each, ufl.zero()) for each in (inside, self.surface_energies.values())]
        for change in changes:
            each = ([self._variation(total, *part) for part in change.items()] for total in totals)
            totals = [sum(parts, ufl.zero()) for parts in each]
        return Force(*totals)

    def second_variation(self, first: Mapping[str, Expr], second: Mapping[str, Expr]) -> Force:
        """Return the energy's second derivative along two changes of the unknowns."""
        return self.variation(first, second)

    def growth_with_gradients(self) -> Expr:
        """Return the matter's energy density, differentiated by a factor on A and all gradients."""
        mu, energy = ufl.variable(ufl.as_ufl(1.0)), self.variation(without="magnetic_energy").volume
        slopes = {n for n in unique_pre_traversal(energy) if isinstance(n, ufl.classes.Grad)}
        scaled = ufl.replace(energy, {each: mu * each for each in (*slopes, self.symbols["A"])})
        return expanded(ufl.diff(scaled, mu))

    def friction(self, name: str) -> Expr:
        """Return the terms of an unknown's equation that hold its time derivative."""
        rates, force = {f"rate.{name}": 0, "rate.density": 0}, self.force(name).volume
        own = self.symbols.used(force) & rates.keys()
        each = (self.symbols.variation(force, rate, self.symbols[rate]) for rate in sorted(own))
        return sum(each, ufl.zero())

    def is_linear(self, name: str) -> bool:
        """Return whether a step's equation for this unknown is linear in it."""
        own = {name, f"rate.{name}", *["rate.density"] * (name == "psi")}
        return all(self.symbols.degree(part, own) <= 1 for part in self.force(name))

    def is_oriented(self, name: str) -> bool:
        """Return whether a charged field's matrix depends on that field's own phase."""
        return f"lagged.{name}" in self.uses(name) or not self.is_linear(name)

    def is_complex_linear(self, name: str) -> bool:
        """Return whether a step's equation for a charged field is linear over ℂ."""
        others = {
            each for c in self.charged if c != name for each in (c, f"lagged.{c}", f"rate.{c}")
        }
        others |= {"gauge.angle", "rate.density"}
        return not (self.is_oriented(name) or self.uses(name) & others)

    def uses(self, name: str) -> set[str]:
        """Return the names of the symbols in an unknown's equation."""
        return {symbol for part in self.force(name) for symbol in self.symbols.used(part)}

    def _current_in(self, force: Force) -> Expr:
        test = self.symbols["test.A"]
        return (
            ufl.zero(len(test))
            if is_zero(force.volume)
            else -expanded(ufl.diff(force.volume, test))
        )

    @cached_property
    def _carried(self) -> Expr:
        """The current that the processes add to σₙ E."""
        return self._current_in(self.force("A"))

    @cached_property
    def added_current(self) -> Expr:
        """The current of the processes in `physics`, and of the source f."""
        return self._current_in(self.force("A", only_added=True)) + self.symbols["A_source"]

    @cached_property
    def supercurrent(self) -> Expr:
        """The processes' current without the noise, which belongs to the normal current."""
        return self.symbols.put(self._carried, self._without_noise)

    @cached_property
    def normal_current(self) -> Expr:
        return self.symbols["current"] - self.supercurrent - self.symbols["A_source"]

    @cached_property
    def electric_field(self) -> Expr:
        """The field E = −∂A/∂t − ∇φ, from Ohm's law, so that it needs no earlier state."""
        ohmic = self.symbols["current"] - self._carried - self.symbols["A_source"]
        return ohmic / self.vocabulary.values["conductivity"]

    def current(self, electric_field: Expr, fields: Mapping[str, Any]) -> Expr:
        """Return the current density J for an electric field, by Ohm's law."""
        ohmic = self.vocabulary.values["conductivity"] * electric_field
        return self.at(self._carried + self.symbols["A_source"] + ohmic, fields)

    def _with_currents(self, expression: Expr, known: Collection[str] = ()) -> Expr:
        derived = self.symbols.used(expression) & {"supercurrent", "electric_field"} - {*known}
        return self.symbols.put(expression, {name: getattr(self, name) for name in derived})

    def at(self, expression: Expr, fields: Mapping[str, Any]) -> Expr:
        """Return an expression with the given fields in the place of its symbols.

        Unless `fields` says otherwise, nothing is lagged or noisy, and the gauge is A's own.
        """
        usual = self._without_noise | {
            f"lagged.{name}": fields[name] for name in self.unknowns if name in fields
        }
        usual |= {"density": density(fields["psi"]), "gauge.angle": 0, "gauge.A": 0}
        values = {name: datum.expression for name, datum in self.data.items()} | usual | {**fields}
        result = self.symbols.put(self._with_currents(expression, fields), values)
        for name in sorted(self.symbols.used(result)):
            raise InputError(
                f"a process uses fields.{name} in an equation that is solved before it is known; "
                "a step solves for psi, then for A, and then for each other unknown by itself"
            )
        return result
