"""Turns numbers, formulas, UFL expressions and functions of (x, t) into fields on a mesh."""

import contextlib
import inspect
import math
import numbers
import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import shapely
import ufl
from firedrake import Constant, Function, FunctionSpace
from ufl.core.expr import Expr

from tdgl.errors import InputError
from tdgl.inputs import arithmetic
from tdgl.inputs.clock import Clock, source_of, terminals
from tdgl.inputs.data import Field
from tdgl.inputs.evaluation import Points, Sites
from tdgl.inputs.fields import Magnet, Source
from tdgl.inputs.functions import PythonFunction
from tdgl.inputs.kinds import Kind
from tdgl.inputs.magnets import Magnets
from tdgl.inputs.maps import Map
from tdgl.inputs.places import Name
from tdgl.inputs.sampling import DEGREES, Sampled
from tdgl.inputs.tracing import Labels
from tdgl.meshes import tags
from tdgl.meshes.arrays import boundary_facets
from tdgl.support import checks, formulas, quantities
from tdgl.support.parallel import gathered, stacked
from tdgl.support.terms import Term


class Reader:
    """Reads users' data as fields on one mesh, with one clock and one material."""

    def __init__(self, mesh: Any, time: Clock, material: Any = None) -> None:
        self.mesh, self.time, self.material = mesh, time, material
        self._has_read_units = False
        self.x = ufl.SpatialCoordinate(mesh)
        self.variables = dict(zip("xyz", self.x, strict=False)) | {"t": time}
        self.formulas: list[tuple[str, formulas.Formula]] = []
        self._own_terminals: list[Expr] = []
        self.kinds: dict[str, Kind] = defaultdict(Kind)

    def datum(self, name: str, value: Any, kind: Kind, has_units: bool = False) -> Field:
        """Return the field of a declared datum. `has_units` says whether its table had units."""
        self.kinds[name], dimension = kind, len(self.x)
        if isinstance(value, Source):
            return self._with_magnets(name, value, kind.components(dimension))
        if kind.shape == "complex":
            return self.complex_field(name, value)
        if kind.shape == "axes":
            return self._along_axes(name, value, dimension)
        if kind.shape == "scalar":
            return self._by_tags(name, value, has_units)
        return self.field(name, value, kind.components(dimension))

    def of_time(self, name: str, value: Any, unit: str | None, shape: tuple = ()) -> Field:
        """Return a datum that is the same everywhere. A function may take t alone."""

        def with_position(part: Any) -> Any:
            if isinstance(part, list | tuple):
                return [*map(with_position, part)]
            takes_time_alone = _is_function(part) and not _takes_position(part)
            return (lambda x, t: part(t)) if takes_time_alone else part

        self.kinds[name] = Kind(unit=unit)
        return self.field(name, with_position(value), shape)

    def _with_magnets(self, name: str, source: Source, shape: tuple[int, ...]) -> Field:
        def argument(part: Source, key: str, value: Any) -> Expr:
            label, is_vector = part.label(key), key in part.vectors
            field = self.of_time(label, value, part.units.get(key), (3,) * is_vector)
            if not field.is_uniform:
                raise InputError(f"{label} can depend on t alone")
            return field.expression

        plain, each = ufl.zero(*shape), []
        for part in source.parts:
            factor = ufl.as_ufl(math.prod(argument(part, "factor", f) for f in part.factors))
            if isinstance(part, Magnet):
                keys = "position", *part.argument_names()
                given = {key: argument(part, key, vars(part)[key]) for key in keys}
                each.append((part, given | {"factor": factor}))
            else:
                plain += factor * self.field(name, vars(part)["value"], shape).expression
        rest, magnets = Field.of(plain, self._own_terminals), Magnets(each)
        for _ in magnets.outlines([0.0]):  # Faults in their arguments show now, on all ranks.
            pass
        magnets.on_mesh = own = self.sampled(name, magnets.field, 3, True, magnets.changes)
        whole = Field.of(plain + (own if shape else own[2]), self._own_terminals)
        return replace(whole, magnets=magnets, rest=rest)

    def _along_axes(self, name: str, value: Any, dimension: int) -> Field:
        def read(part: Any) -> Expr:
            if _is_function(part):  # Only calling it shows which it gives.
                with contextlib.suppress(InputError):
                    return self._expression(name, part, (dimension,))
            shape = getattr(part, "ufl_shape", ())
            is_listed = bool(shape) or isinstance(part, list | tuple | np.ndarray)
            return self._expression(name, part, (dimension,) if is_listed else ())

        if not isinstance(value, dict):
            return Field.of(read(value), self._own_terminals)
        parts = {key: read(part) for key, part in value.items()}
        if not any(part.ufl_shape for part in parts.values()):
            return self._by_tags(name, parts)
        axes = ({k: p[j] if p.ufl_shape else p for k, p in parts.items()} for j in range(dimension))
        return self.field(name, [self._by_tags(name, t).expression for t in axes], (dimension,))

    def holds(self, user: str, where: Any, points: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """Mark the points of the boundary that lie in a place. `sizes` are their facets'."""
        if isinstance(where, shapely.Geometry):
            scale = tags.drawing_scale(self.mesh)
            return shapely.dwithin(where, shapely.points(points / scale), 1e-6 * sizes / scale)
        if isinstance(where, Name):
            where = tags.find(self.mesh, where, user, region=False)
        if isinstance(where, tags.Tag):
            return where.covers(points)
        indicator = self.field(user, where, ())
        if indicator.depends_on_time and isinstance(where, str):
            raise InputError(f"{user} cannot move, so its place cannot depend on t")
        values = indicator.values(Points(self.mesh, points), [0])[0, :, 0]
        return np.broadcast_to(values > 0.5, len(points))

    def is_plane(self, user: str, where: Any) -> bool:
        """Return whether a place is drawn in x and y alone, and so holds at every z."""
        if isinstance(where, Name):
            where = tags.find(self.mesh, where, user, region=False)
        is_tag = isinstance(where, tags.Tag)
        return where.corners.shape[2] == 2 if is_tag else isinstance(where, shapely.Geometry)

    def place(self, name: str, where: Any) -> tuple[Field, tags.Tag | None]:
        """Return a place's indicator function and its facets. None is the whole boundary."""
        if where is None:
            return Field.of(ufl.as_ufl(1)), None
        indicator = Function(FunctionSpace(self.mesh, "HDiv Trace", 0))
        nodes, corners = boundary_facets(indicator.function_space())
        held = self.holds(name, where, corners.mean(axis=1), np.ptp(corners, axis=1).max(axis=1))
        indicator.dat.data[nodes] = held
        facets = sorted(map(sorted, stacked(self.mesh.comm, corners[held]).tolist()))
        if not facets:
            raise InputError(f"{name} is empty: it holds the middle of no facet of the boundary")
        return Field.of(indicator, [indicator]), tags.Tag((), np.array(facets))

    def field(self, name: str, value: Any, shape: tuple[int, ...]) -> Field:
        """Return the field of a number, a formula, an expression, a function or a list of them."""
        if _is_function(value):
            value = self._called(name, value, shape)
        if value is None:
            value = ufl.zero(*shape)
        if isinstance(value, Field):
            value = value.terms if value.smooth else value.expression
        if isinstance(value, list | tuple) and value and isinstance(value[0], Term):
            return Field.separable(value, self.time)
        return Field.of(self._expression(name, value, shape), self._own_terminals)

    def _by_tags(self, name: str, value: Any, has_units: bool = False) -> Field:
        """Return a scalar field, which a table may give by the mesh's tags. Later tags count.

        What no tag holds has the value of "rest", or else the default if the values had no units.
        """
        if not isinstance(value, dict):
            return self.field(name, value, ())
        centres, default = Sites(self.mesh), self.kinds[name].default
        self._has_read_units = has_units
        has_default = isinstance(default, numbers.Real)
        total = ufl.as_ufl(default if has_default else 1)
        regions = [(key, tags.region(self.mesh, key, name)) for key in value]
        regions.sort(key=lambda region: not region[1].is_rest)
        owners = np.full(len(centres.points), -1)
        for number, (key, tag) in enumerate(regions):
            inside = Function(centres.space)
            inside.dat.data_wo[:] = held = tag.covers(centres.points)
            owners[held] = number
            self._own_terminals.append(inside)
            total = inside * self._expression(name, value[key], ()) + (1 - inside) * total
        shown = set(gathered(self.mesh.comm, np.unique(owners).tolist()))
        if -1 in shown and (self._has_read_units or not has_default):
            raise InputError(
                f"{name} is given for {', '.join(map(repr, value))} alone; add the value of all "
                f"else, by the sample's own layer or as {{{tags.REST!r}: ...}}"
            )
        for number, (key, tag) in enumerate(regions):
            if number not in shown and not tag.is_rest and self.mesh.comm.rank == 0:
                cause = "it lies beside the sample, or wholly under a later entry"
                warnings.warn(f"{name} for {key!r} has no effect: {cause}", stacklevel=4)
        return Field.of(total, self._own_terminals)

    def complex_field(self, name: str, value: Any) -> Field:
        """Return the field (real part, imaginary part). A single value may be complex."""
        if _is_function(value):
            value = self._called(name, value, (2,), is_complex=True)
        if isinstance(value, numbers.Complex) and not isinstance(value, bool):
            value = (value.real, value.imag)
        elif isinstance(value, str) or getattr(value, "ufl_shape", None) == ():
            value = (value, 0)
        return self.field(name, value, (2,))

    def _called(self, name: str, given: Callable, shape: tuple, is_complex: bool = False) -> Any:
        reduce = partial(
            quantities.magnitude, name, kind=self.kinds[name].unit, scales=self.material
        )
        function = PythonFunction(name, given, shape[0] if shape else 1, is_complex, reduce)
        value = function.traced(self.x, self.time)
        if value is None or (isinstance(value, Expr) and _has_complex_numbers(value)):
            function.find_needs(Sites(self.mesh, "DG", DEGREES[len(self.x)]))
            uses = function.uses_position, function.uses_time
            vector = self.sampled(name, function, function.components, *uses)
            value = vector if shape else vector[0]
        self._has_read_units |= function.has_units
        return value

    def sampled(
        self,
        name: str,
        sample: Callable,
        components: int,
        uses_position: bool,
        uses_time: bool,
        text: str = "",
    ) -> Expr:
        """Return a vector that holds the values of `sample`, and follows the clock."""
        kind, mesh = self.kinds[name], self.mesh if uses_position else None
        changes, is_positive = uses_time and not kind.is_initial, kind.sign == "positive"
        sampled = Sampled(
            name + text, sample, components, mesh, changes, is_positive and components == 1
        )
        self._own_terminals.append(sampled.terminal)
        return self._on_our_clock(sampled.terminal)

    def _on_our_clock(self, expression: Expr) -> Expr:
        """Return the expression with this problem's time in the place of any other's."""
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
        if isinstance(value, Map):
            value = self._map(name, value.reduced(name, self.kinds[name].unit, self.material))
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

    def _map(self, name: str, pixels: Map) -> Expr:
        def sample(sites: Sites, times: np.ndarray, labels: Labels | None) -> np.ndarray:
            return pixels.at(name, sites.points)[None, :, None]

        return self.sampled(name, sample, 1, uses_position=True, uses_time=False)[0]

    def _formula(self, name: str, text: str) -> Expr:
        formula = formulas.parse(text, self.variables, name)
        self.formulas.append((name, formula))

        def sample(sites: Sites, times: np.ndarray, labels: Labels | None) -> np.ndarray:
            return arithmetic.values(formula, sites.points, times, labels)[:, :, None]

        words = formula.words
        uses_position = bool(words & set("xyz"))
        # As a number that follows the clock, a formula in t alone needs no kernel of its own.
        if words - set(self.variables) - set(arithmetic.UFL) or (
            "t" in words and not uses_position
        ):
            return self.sampled(name, sample, 1, uses_position, "t" in words, f" = {text!r:.80}")[0]
        try:
            with np.errstate(all="ignore"):
                return ufl.as_ufl(formula.evaluate(self.variables, arithmetic.UFL))
        except (ArithmeticError, ValueError) as error:
            raise InputError(f"{name} = {text!r:.80} is not finite: {error}") from None


def _is_function(value: Any) -> bool:
    return callable(value) and not isinstance(value, Expr)


def _takes_position(function: Any) -> bool:
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return False
    return sum(p.default is p.empty and p.kind < p.VAR_POSITIONAL for p in parameters) == 2


def _has_complex_numbers(expression: Expr) -> bool:
    return any(isinstance(t, ufl.classes.ComplexValue) for t in terminals(expression))
