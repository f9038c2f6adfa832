"""The fields that a process may use, and the terms that it makes of them."""

import keyword
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import ufl
from firedrake import Constant
from ufl.core.expr import Expr

from tdgl.errors import InputError
from tdgl.model import rules
from tdgl.model.declarations import Member
from tdgl.model.moving import on_mesh
from tdgl.model.parameters import Parameters
from tdgl.model.symbols import Fields, Symbols, expanded
from tdgl.model.units import KINDS
from tdgl.physics import Unknown
from tdgl.physics.terms import covariant_gradient, turned
from tdgl.support import checks

# Results and states have these names too.
TAKEN = {"sigma", "stream", "phase", "induction", "magnetization", "normal_current", "potential"}
TAKEN |= {
    "A_rate",
    "lumped",
    "density",
    "D_psi",
    "x",
    "t",
    "rate",
    "lagged",
    "test",
    "gauge",
    *rules.CURRENTS,
}


class Terms(NamedTuple):
    """The energies, the residual and the observables of one process, by their columns' names."""

    energies: dict[str, Expr]
    surface: dict[str, Expr]
    residual: Expr
    observables: dict[str, Expr]

    @property
    def total(self) -> Expr:
        """The sum of all terms that enter the equations."""
        return sum([*self.energies.values(), *self.surface.values()], self.residual)

    def mapped(self, function: Callable[[Expr], Expr]) -> "Terms":
        def each(part: Any) -> Any:
            is_table = isinstance(part, dict)
            return {n: function(term) for n, term in part.items()} if is_table else function(part)

        return Terms(*map(each, self))


class Vocabulary:
    """The symbols that processes may use. `values` has each parameter as they see it."""

    def __init__(self, members: list[Member], parameters: Parameters) -> None:
        given, data, mesh = parameters.given, parameters.data, parameters.read.mesh
        self.symbols = symbols = Symbols(mesh)
        self.data, self._mesh, dimension = data, mesh, mesh.geometric_dimension
        self._time = time = parameters.read.time
        self.keys: dict[str, str] = {}  # Each unknown's parameter.
        self.column_units: dict[str, str | None] = {}
        self.noises: dict[str, str] = {}  # Each with its shape.
        self.values: dict[str, Any] = {}
        self.unknowns: dict[str, Unknown] = {}
        self._relaxations: dict[str, str | float] = {}
        self._owners: dict[str, type] = {}
        for member in members:
            self.column_units |= getattr(member.process, "variables", {})
            for key, noise in member.noises.items():
                self.noises[key] = noise.shape
                self.values[key] = symbols.add(key, (2 if noise.shape == "complex" else dimension,))
            for key, field in member.cell_fields.items():
                self.values[key] = symbols.add(key, (dimension,) * (field.shape == "vector"))
            for key, parameter in member.parameters.items():
                if isinstance(parameter, Unknown):
                    self._declare(key, parameter, member)
                elif parameter.is_neutral(given[key]):
                    self.values[key] = ufl.as_ufl(given[key])
                elif parameter.check:
                    self.values[key] = None if given[key] is None else Constant(given[key])
                else:
                    self.values[key] = symbols.add(key, data[key].expression.ufl_shape)
        for name in ("density", "rate.density", "rate.density_remainder", "gauge.angle"):
            symbols.add(name, ())
        for name in (*rules.CURRENTS, "gauge.A"):
            symbols.add(name, (dimension,))
        symbols.add("sigma", symbols["applied_field"].ufl_shape)

        def group(prefix: str) -> Fields:
            names = (name for name in symbols if name.startswith(prefix))
            return Fields(**{name.removeprefix(prefix): symbols[name] for name in names})

        own = {name: value for name, value in (symbols | self.values).items() if "." not in name}
        own |= {"x": ufl.SpatialCoordinate(mesh), "t": time}
        # The unknowns whose phase turns with the gauge, ψ first.
        self.charged = tuple(name for name, unknown in self.unknowns.items() if unknown.charge)
        for name in self.charged:
            own[f"D_{name}"] = covariant_gradient(symbols[name], symbols["A"], self.values["kappa"])
        own |= {"rate": group("rate."), "lagged": group("lagged.")}
        each = (m.changed(self.values).temperature_over_bath for m in members)
        warming = math.prod(f(Fields(**own)) for f in each) if self.noises else 1
        shared = {"is_noisy": bool(self.noises), "temperature_over_bath": warming}
        self._fields = Fields(**shared | {"further_relaxation": self._further_relaxation} | own)
        self._tests = group("test.")

    def _declare(self, key: str, unknown: Unknown, member: Member) -> None:
        name = unknown.field or key.removeprefix(member.prefix)
        self._claim(name, member)
        if member.prefix and unknown.shape not in ("scalar", "vector", "pair", "complex"):
            raise InputError(f"the unknown {name} must be a scalar or a vector, a pair, or complex")
        if member.prefix and unknown.charge:
            self._claim(f"D_{name}", member)
        self.unknowns[name], shape = unknown, unknown.components(self._mesh.geometric_dimension)
        self.keys[name], self.column_units[f"mean_{name}"] = key, unknown.unit
        self.column_units[f"max_{name}"] = unknown.unit
        for prefix in ("", "test.", "lagged.", *["rate."] * (name != "A")):
            self.symbols.add(prefix + name, shape)
        self.values[key], time = self.symbols[name], unknown.relaxation
        keys = [each for each, parameter in member.parameters.items() if parameter is time]
        self._relaxations[name] = keys[0] if keys else checks.not_negative("relaxation", time)

    def relaxation(self, name: str) -> Expr:
        """Return the term of an unknown's declared time derivative, times its test function."""
        if not (time := self._relaxations[name]):
            return ufl.zero()
        time = self.values[time] if isinstance(time, str) else Constant(time)
        rate, test = (self.symbols[f"{prefix}.{name}"] for prefix in ("rate", "test"))
        return expanded(time * ufl.inner(rate, test))

    def _further_relaxation(self) -> Expr:
        """Return the power that the charged fields other than ψ lose as they relax."""
        rates = {f"test.{name}": self.symbols[f"rate.{name}"] for name in self.charged[1:]}
        return self.symbols.put(sum(map(self.relaxation, self.charged[1:]), ufl.zero()), rates)

    def cell_fields(self, member: Member) -> dict[str, tuple[Expr, float]]:
        """Return each cell field that a process needs, with its expression and averaging time."""
        terms = member.changed(self.values).cell_terms(self._fields)
        keyed = {member.prefix + name: expanded(term) for name, term in terms.items()}
        return {key: (term, member.cell_fields[key].averaging_time) for key, term in keyed.items()}

    def _claim(self, name: Any, member: Member, is_shared: bool = False) -> None:
        """Reserve a name for a process. Those of one class may share it, and their terms add."""
        kind = type(member.process)
        if not str(name).isidentifier() or keyword.iskeyword(name) or name.startswith("_"):
            raise InputError(f"{kind.__name__} needs a name such as spin_density, not {name!r:.40}")
        is_taken = name in self._owners and not (is_shared and self._owners[name] is kind)
        if member.prefix and (is_taken or name in TAKEN or name in self.values):
            raise InputError(f"{kind.__name__} cannot use the name {name!r}, which is taken")
        self._owners[name] = kind

    def terms(self, member: Member) -> Terms:
        """Call a process's methods with the symbols, and return its checked terms."""
        process, fields = member.changed(self.values), self._fields

        def called(method: str, *arguments: Any) -> Any:
            try:
                looks = self._time.looks
                found = getattr(process, method)(fields, *arguments)
                if self._time.looks > looks:
                    raise TypeError("it takes the value of t; use ufl's functions, and not math's")
                if found is None:
                    raise TypeError("it returns None; is a return missing?")
                if isinstance(found, dict) and not arguments:
                    return {name: self._term(term, method, member) for name, term in found.items()}
                if method == "observables":
                    raise TypeError("it must return a dict of fields by name")
                found = self._term(found, method, member)
                return found if arguments else {process.label(): found}
            except Exception as error:
                raise InputError(f"{type(process).__name__}.{method}: {error!s:.300}") from error

        energies, surface = (
            {f"{name}_energy": term for name, term in called(method).items()}
            for method in ("energy", "surface_energy")
        )
        terms = Terms(energies, surface, called("residual", self._tests), called("observables"))
        for name in (*energies, *surface, *terms.observables):
            self._claim(name, member, is_shared=name not in terms.observables)
        for name in terms.observables:
            if unit := process.units.get(name):
                unit = checks.choice("kind of quantity", unit, KINDS)
            self.column_units[f"mean_{name}"] = self.column_units[f"max_{name}"] = unit
        return terms

    def _term(self, term: Any, method: str, member: Member) -> Expr:
        if not member.prefix:
            return expanded(ufl.as_ufl(term))
        term = rules.checked(term, method, self.symbols, self.charged)
        is_ours = all(mesh is self._mesh for mesh in ufl.domain.extract_domains(term))
        return term if is_ours else on_mesh(term, self._mesh)

    def in_true_gauge(self, terms: Terms) -> Terms:
        """Return the terms for symbols that lack the phase `gauge.angle`, and A's `gauge.A`."""
        symbols = self.symbols
        keys = [p + name for name in self.charged for p in ("", "test.", "lagged.", "rate.")]
        keys += [key for key, shape in self.noises.items() if shape == "complex"]
        true = {key: turned(symbols[key], symbols["gauge.angle"]) for key in keys}
        true |= {f"{p}A": symbols[f"{p}A"] + symbols["gauge.A"] for p in ("", "lagged.")}
        return terms.mapped(lambda term: expanded(symbols.put(term, true)))
