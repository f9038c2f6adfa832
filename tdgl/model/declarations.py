"""A problem's processes, and the one list of all their parameters."""

import copy
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tdgl.errors import InputError
from tdgl.model import rules
from tdgl.physics import STANDARD, Parameter, Process
from tdgl.physics.process import Band, CellField, WhiteNoise
from tdgl.support import checks

# Symbols have these already.
PREFIXES = ("test", "rate", "lagged", "gauge")


@dataclass(frozen=True, eq=False)
class Member:
    """A process as a part of one problem.

    The key of each of its parameters is the name after the `prefix`, such as "surface.length".
    """

    process: Process
    prefix: str

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {self.prefix + name: each for name, each in self.process.parameters().items()}

    @property
    def noises(self) -> dict[str, WhiteNoise]:
        return {self.prefix + n: each for n, each in self.process.declared(WhiteNoise).items()}

    @property
    def cell_fields(self) -> dict[str, CellField]:
        return {self.prefix + n: each for n, each in self.process.declared(CellField).items()}

    def given(self) -> dict[str, Any]:
        names = self.process.parameters()
        return {self.prefix + name: getattr(self.process, name) for name in names}

    def shortest_length(self, ranges: Mapping[str, tuple[float, float]]) -> float:
        return self.process.shortest_length(self._own(ranges))

    def band(self, ranges: Mapping[str, tuple[float, float]]) -> Band | None:
        return self.process.band_bounds(self._own(ranges))

    def _own(self, ranges: Mapping[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
        own = {k.removeprefix(self.prefix): ranges[k] for k in self.parameters if k in ranges}
        return {"kappa": ranges["kappa"]} | own

    def changed(self, values: Mapping[str, Any]) -> Process:
        """Return a copy of the process, with those of the values that are its own."""
        process = copy.copy(self.process)
        keys = {*self.parameters, *self.noises, *self.cell_fields} & values.keys()
        vars(process).update({key.removeprefix(self.prefix): values[key] for key in keys})
        return process


def standard(arguments: Mapping[str, Any]) -> list[Member]:
    """Return the processes that every problem has, with the problem's arguments."""
    return [Member(kind(**{n: arguments[n] for n in kind.parameters()}), "") for kind in STANDARD]


def added(physics: Any) -> list[Member]:
    """Return copies of the user's processes, so that a later change does not reach a run."""
    processes = [physics] if isinstance(physics, Process | type) else physics or ()
    members, counts = [], Counter[str]()
    for process in checks.sequence("physics", processes):
        if isinstance(process, type) and issubclass(process, Process):
            raise InputError(f"physics takes an instance, so write {process.__name__}()")
        if not isinstance(process, Process):
            raise InputError(f"physics must be a list of tdgl.physics.Process, not {process!r:.60}")
        rules.check_methods(type(process))
        counts[label := process.label()] += 1
        number = f"_{counts[label]}" * (counts[label] > 1 or label in PREFIXES)
        members.append(Member(copy.copy(process), f"{label}{number}."))
    return members
