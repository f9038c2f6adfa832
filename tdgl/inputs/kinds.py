"""What a datum may be: its shape, its unit and its limits. It needs no Firedrake."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from tdgl.support import checks, quantities

REQUIRED: Any = type("Required", (), {"__repr__": lambda self: "<required>"})()
SHAPES = ("scalar", "vector", "complex", "axial", "axes", "place", "pair")
SIGNS = ("positive", "nonnegative", "nonzero")


@dataclass(frozen=True, eq=False)
class Kind:
    """The shape, the unit and the limits of a datum.

    default: without one, a value must be given.
    unit: a kind of quantity, such as "length", "time" or "resistance". With a material, the value
        may then be a quantity.
    shape: "scalar", "vector", "complex", "axial" (a vector in 3D and a scalar in 2D), "axes" (a
        scalar, or one for each axis), "place" (a part of the boundary, as for a contact), or "pair"
        (two scalars).
    sign: "positive", "nonnegative", or "nonzero" for either sign throughout.
    check: it makes the datum one plain number, and is called with its name and its value.
    neutral: a number that takes its term out of the equations, so that it costs nothing.
    from_table: what makes a value of a dict, which then does not give values by tags.
    needs_range: whether its least and greatest values are found, as they are for one with a sign.
    """

    default: Any = REQUIRED
    _: KW_ONLY
    unit: str | None = None
    shape: str = "scalar"
    sign: str | None = None
    check: Callable[[str, Any], float] | None = None
    neutral: float | None = None
    from_table: Callable[[dict], Any] | None = None
    is_initial: bool = False
    is_steady: bool = False
    needs_range: bool = False

    def __post_init__(self) -> None:
        for name, choices in {"unit": quantities.SI_UNITS, "sign": SIGNS}.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, checks.choice(name, value, choices))
        object.__setattr__(self, "shape", checks.choice("shape", self.shape, SHAPES))

    def components(self, dimension: int) -> tuple[int, ...]:
        """Return the datum's shape in UFL. The shape "axes" counts as a scalar here."""
        counts = {"vector": dimension, "complex": 2, "pair": 2, "axial": 3 * (dimension == 3)}
        return (count,) if (count := counts.get(self.shape)) else ()

    def is_neutral(self, value: Any) -> bool:
        """Return whether a value is the `neutral` number."""
        return isinstance(value, int | float) and value == self.neutral
