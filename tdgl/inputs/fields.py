"""Applied fields of magnets and coils, for the `applied_field` of a film or a 3D sample.

They add, to each other and to any other applied field. A product with a number, a formula in t or
a function of t scales one. Each of their arguments may depend on t too, so they can move.

>>> tip = tdgl.fields.Dipole(moment=(0, 0, 1), position=("0.1 * t", 0, 3))
>>> coil = tdgl.fields.Loop(current=2, radius=5, position=(0, 0, -1))
>>> field = tip + coil * "sin(t)" + (0, 0, 0.05)
>>> len(field.parts)
3
"""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from tdgl.errors import InputError
from tdgl.support import bare_numbers, checks, quantities

# Below this parameter, a loop's elliptic integrals cancel, and their series takes over.
SMALL_PARAMETER = 1e-3
WIRE_POINTS = 256


class Source:
    """An applied field that can be added to others, and scaled.

    `units` has the kind of quantity of each argument, and `vectors` those with three components.
    """

    units: ClassVar[dict[str, str | None]]
    vectors: ClassVar[tuple[str, ...]] = ()
    factor: Any
    __array_ufunc__ = None  # So an array leaves its sum with a source to the source.

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if hasattr(value, "ufl_shape"):
                raise InputError(
                    "a sum with a Dipole or a Loop takes numbers, formulas and Python functions, "
                    "and no UFL expression"
                )
            if name in self.vectors and not callable(value):
                components = checks.sequence(self.label(name), value, 3)
                object.__setattr__(self, name, tuple(components))

    @property
    def parts(self) -> tuple["Source", ...]:
        """The sources whose sum this is."""
        return (self,)

    @property
    def factors(self) -> tuple:
        return tuple(self.factor) if isinstance(self.factor, list | tuple) else (self.factor,)

    def label(self, argument: str) -> str:
        """Return the name by which messages call one of its arguments."""
        return f"the {argument} of a {type(self).__name__}"

    def mapped(self, function: Callable[[str, Any, str | None], Any]) -> "Source":
        """Return a copy with function(label, value, kind of quantity) for each argument."""
        changed = {n: function(self.label(n), v, self.units.get(n)) for n, v in vars(self).items()}
        return type(self)(**changed)

    def reduced(self, name: str, kind: str | None, material: Any) -> "Source":
        """Return a copy in the equations' units."""
        if kind != "field":
            raise InputError(f"{name} is no magnetic field, so it takes no Dipole and no Loop")

        def reduced(label: str, value: Any, unit: str | None) -> Any:
            bare_numbers.check(label, value, unit, material)
            return bare_numbers.known_reduced(quantities.reduced(label, value, unit, material))

        return self.mapped(reduced)

    def __add__(self, other: Any) -> "Source":
        if isinstance(other, int | float) and other == 0:
            return self
        return Sum((*self.parts, *(other if isinstance(other, Source) else Plain(other)).parts))

    def __mul__(self, factor: Any) -> "Source":
        if isinstance(factor, Source | list | tuple | np.ndarray):
            raise InputError("a field is scaled by a number, a formula in t or a function of t")
        parts: Any = self.parts
        return Sum(tuple(replace(each, factor=(*each.factors, factor)) for each in parts))

    def __neg__(self) -> "Source":
        return self * -1

    def __sub__(self, other: Any) -> "Source":
        return self + -(other if isinstance(other, Source) else Plain(other))

    __radd__, __rmul__ = __add__, __mul__


@dataclass(frozen=True, eq=False)
class Sum(Source):
    """Several sources together."""

    summands: tuple[Source, ...]

    @property
    def parts(self) -> tuple[Source, ...]:
        return self.summands

    def mapped(self, function: Callable[[str, Any, str | None], Any]) -> Source:
        return Sum(tuple(each.mapped(function) for each in self.summands))


@dataclass(frozen=True, eq=False)
class Plain(Source):
    """An applied field in any of its other forms, such as a formula, as a part of a sum."""

    value: Any
    factor: Any = 1
    units = {"value": "field"}

    def label(self, argument: str) -> str:
        return "applied_field" if argument == "value" else "a factor of applied_field"


class Magnet(Source):
    """A source whose field is known in all space.

    Its methods take offsets r [point, axis] from its `position`, and other arguments as numbers.
    """

    @staticmethod
    def field(r: np.ndarray, *arguments: Any) -> np.ndarray:
        raise NotImplementedError

    @staticmethod
    def potential(r: np.ndarray, *arguments: Any) -> np.ndarray:
        """Return the vector potential in Coulomb's gauge."""
        raise NotImplementedError

    @staticmethod
    def outline(*arguments: Any) -> np.ndarray:
        """Return offsets along the line on which the field is infinite."""
        return np.zeros((1, 3))

    @classmethod
    def argument_names(cls) -> list[str]:
        """Return the names of the arguments that those methods take, in their order."""
        names = (each.name for each in dataclasses.fields(cls))  # type: ignore[arg-type]
        return [name for name in names if name not in ("position", "factor")]


@dataclass(frozen=True, eq=False)
class Dipole(Magnet):
    """A point magnet, whose field is (3 n (n · m) − m) / 4πr³.

    moment: the vector m. With a material it may have a unit, as "1e-15 A m^2".
    position: (x, y, z), outside the sample. A film lies at z = 0.
    factor: on the whole field, such as "sin(t)".

    >>> ball = tdgl.meshes.ball(2, cell_size=1)
    >>> magnet = tdgl.fields.Dipole(moment=(0, 0, 1), position=(0, 0, 3))
    >>> problem = tdgl.Problem(ball, 1, magnet, surroundings="vacuum")
    """

    moment: Any
    position: Any
    factor: Any = 1
    units, vectors = {"moment": "moment", "position": "length"}, ("moment", "position")

    @staticmethod
    def field(r: np.ndarray, *arguments: Any) -> np.ndarray:
        (m,), squares = arguments, np.einsum("px,px->p", r, r)[:, None]
        return (3 * r * (r @ m)[:, None] / squares - m) / (4 * math.pi * squares * squares**0.5)

    @staticmethod
    def potential(r: np.ndarray, *arguments: Any) -> np.ndarray:
        (m,), squares = arguments, np.einsum("px,px->p", r, r)[:, None]
        return np.cross(m, r) / (4 * math.pi * squares * squares**0.5)


@dataclass(frozen=True, eq=False)
class Loop(Magnet):
    """A circle of thin wire, whose field at its centre is current / (2 radius) along its axis.

    current: it runs counterclockwise around the axis. A coil's is that of all its turns.
    radius: of the circle.
    position: of its centre, as (x, y, z). A film lies at z = 0.
    axis: the direction that is normal to its plane.
    factor: on the whole field, such as "sin(t)".

    >>> coil = tdgl.fields.Loop(current=1, radius=2, position=(0, 0, 1))
    >>> problem = tdgl.Problem(tdgl.meshes.disk(3), 1, coil, surroundings="film", thickness=0.1)
    """

    current: Any
    radius: Any
    position: Any = (0, 0, 0)
    axis: Any = (0, 0, 1)
    factor: Any = 1
    units = {"current": "current", "radius": "length", "position": "length"}
    vectors = ("position", "axis")

    @staticmethod
    def field(r: np.ndarray, *arguments: Any) -> np.ndarray:
        current, radius, axis = _checked_loop(*arguments)
        z, outward, far, f, slope = _loop_integrals(r, radius, axis)
        rho = np.linalg.norm(outward, axis=1, keepdims=True)
        # The curl of A = scale × f(m) × axis × r, where m = 4 radius ρ / far.
        scale, m = 4 * current * radius**2 / (math.pi * far**1.5), 4 * radius * rho / far
        falling = (3 * f + 2 * m * slope) / far
        along = 2 * f + m * slope - rho * (radius + rho) * falling
        return scale * (along * axis + z * falling * outward)

    @staticmethod
    def potential(r: np.ndarray, *arguments: Any) -> np.ndarray:
        current, radius, axis = _checked_loop(*arguments)
        _, outward, far, f, _ = _loop_integrals(r, radius, axis)
        return 4 * current * radius**2 / (math.pi * far**1.5) * f * np.cross(axis, outward)

    @staticmethod
    def outline(*arguments: Any) -> np.ndarray:
        _, radius, axis = _checked_loop(*arguments)
        angles = np.linspace(0, 2 * math.pi, WIRE_POINTS + 1)
        return radius * np.column_stack([np.cos(angles), np.sin(angles)]) @ across(axis)


def across(axis: np.ndarray) -> np.ndarray:
    """Return two unit vectors whose cross product is the given unit vector."""
    first = np.cross(axis, np.eye(3)[np.argmin(abs(axis))])
    first /= np.linalg.norm(first)
    return np.array([first, np.cross(axis, first)])


def _checked_loop(current: Any, radius: Any, axis: Any) -> tuple[float, float, np.ndarray]:
    length = checks.positive("the length of a Loop's axis", np.linalg.norm(axis))
    return current.item(), checks.positive("the radius of a Loop", radius.item()), axis / length


def _loop_integrals(r: np.ndarray, radius: float, axis: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return z, the offset from the axis, the squared distance to the loop's far side, f and f′.

    f(m) = ((2 − m) K(m) − 2 E(m)) / m², for the complete elliptic integrals K and E.
    """
    from scipy.special import ellipe, ellipk

    z = (r @ axis)[:, None]
    outward = r - z * axis
    rho = np.linalg.norm(outward, axis=1, keepdims=True)
    far = (radius + rho) ** 2 + z**2
    m = 4 * radius * rho / far
    is_small, large = m < SMALL_PARAMETER, np.maximum(m, SMALL_PARAMETER)
    K, E = ellipk(large), ellipe(large)
    f = ((2 - large) * K - 2 * E) / large**2
    slope = (E / (1 - large) - K) / (2 * large**2) - 2 * f / large
    f = np.where(is_small, math.pi / 16 * (1 + 3 * m / 4 + 75 * m**2 / 128), f)
    return z, outward, far, f, np.where(is_small, math.pi / 16 * (3 / 4 + 75 * m / 64), slope)


KINDS: dict[str, Any] = {"dipole": Dipole, "loop": Loop, "plain": Plain}
