"""The time in a problem's expressions, and the sampled data that follow it."""

import numbers
from typing import Any

from firedrake import Constant
from ufl.core.expr import Expr
from ufl.corealg.traversal import traverse_unique_terminals


class Clock(Constant):
    """A constant that counts each look at its value, and passes each change on.

    A function that looks at the value while it is traced, as math.sin(t) does, would be frozen.
    """

    def __init__(self) -> None:
        self.looks = 0
        self.followers: list[Any] = []
        super().__init__(0.0)
        self._value = self._dat.data

    @property
    def dat(self) -> Any:
        self.looks += 1
        return self._dat

    @dat.setter
    def dat(self, dat: Any) -> None:
        self._dat = dat

    def __repr__(self) -> str:
        # UFL sorts and hashes by this, which must not count as a look at the value.
        return f"Constant(time, count={self.count()})"

    def __bool__(self) -> bool:
        self.looks += 1
        return True

    def __eq__(self, other: object) -> bool:
        self.looks += isinstance(other, numbers.Number)
        return self is other

    __hash__ = Constant.__hash__

    def assign(self, value: Any) -> "Clock":
        if isinstance(value, float):  # Firedrake's checks would be much of a small step.
            self._value[0] = value
        else:
            super().assign(value)
        for follower in self.followers:
            follower.follow(float(self.values()[0]))
        return self


def terminals(expression: Expr) -> list[Expr]:
    return list(traverse_unique_terminals(expression))


def source_of(terminal: Expr) -> Any:
    """Return the `Sampled` datum whose values a UFL terminal holds, if there is one."""
    return getattr(terminal, "sampled_from", None)


def depends_on_time(expression: Expr) -> bool:
    return any(
        isinstance(terminal, Clock) or getattr(source_of(terminal), "changes", False)
        for terminal in terminals(expression)
    )
