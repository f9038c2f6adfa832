"""The values of all processes' parameters, on a mesh."""

import itertools
from typing import Any

from tdgl.errors import InputError
from tdgl.inputs.data import Field, Integrable
from tdgl.inputs.evaluation import Sites
from tdgl.inputs.places import place
from tdgl.inputs.reader import Reader
from tdgl.meshes import tags
from tdgl.model.declarations import Member
from tdgl.model.initial import InitialState
from tdgl.model.validity import check_finite, value_range
from tdgl.physics import Parameter
from tdgl.support import bare_numbers, quantities


class Parameters:
    """All parameters of a problem, by key: as `declared`, as `given` without units, and as `data`.

    `ranges` has the least and the greatest value of each that must keep its sign, or is a number.
    """

    def __init__(self, members: list[Member], read: Reader) -> None:
        self.declared = {key: each for member in members for key, each in member.parameters.items()}
        self.read = read
        self.given: dict[str, Any] = {}
        self.data: dict[str, Field] = {}
        self.ranges: dict[str, tuple[float, float]] = {}
        for member in members:
            own = member.process.values_for_material(read.material)
            for key, value in (member.given() | {member.prefix + n: own[n] for n in own}).items():
                self._take(key, value, self.declared[key])

    def _take(self, key: str, value: Any, parameter: Parameter) -> None:
        read = self.read
        if parameter.shape == "place":
            where = place(key, value, read.material, lambda: tags.tags_of(read.mesh))
            self.data[key], facets = read.place(key, where)
            self.given[key] = where if isinstance(where, str) else facets
            return
        value = parameter.default if value is None and not parameter.check else value
        if parameter.from_table and isinstance(value, dict):
            value = parameter.from_table(value)
        bare_numbers.check(key, value, parameter.unit, read.material)
        has_units = isinstance(value, dict) and any(map(quantities.has_units, value.values()))
        self.given[key] = value = quantities.reduced(key, value, parameter.unit, read.material)
        if parameter.check:
            self.given[key] = number = parameter.check(key, value)
            self.ranges |= {} if number is None else {key: (number, number)}
        elif isinstance(value, InitialState) and getattr(parameter, "charge", False):
            if key != "psi0":
                if value.cooled or value.at_rest:
                    raise InputError(f"field_cooled and at_rest are for psi0, and not for {key}")
                self.data[key] = read.datum(key, value.background, parameter)
        else:
            self.data[key] = read.datum(key, value, parameter, has_units)

    def check(self, times: list[float]) -> None:
        """Refuse data that are not finite at these times, or have the wrong sign."""
        read = self.read
        for name, formula in read.formulas:
            check_finite(name, formula, read.mesh, [0.0] if read.kinds[name].is_initial else times)
        for follower, t in itertools.product(read.time.followers, times):
            follower.checked_values(t)
        for key, field in self.data.items():
            kind = self.declared[key]
            if (kind.sign or kind.is_steady or kind.needs_range) and (
                field.depends_on_time or key not in self.ranges
            ):
                seen = field.with_pulse_times(Sites(read.mesh), times)
                self.ranges[key] = value_range(key, field, kind, read.mesh, seen)

    def changes(self, key: str) -> bool:
        """Return whether a parameter changes during a run."""
        return not self.declared[key].is_initial and self.data[key].depends_on_time

    def integrable(self, degree: int) -> dict[str, Integrable]:
        """Return the scalar data as forms see them, which in 3D is as polynomials.

        A datum that must keep its sign is left out, as its polynomial might not.
        """
        kinds = ((key, self.declared[key]) for key in self.data)
        free = (k for k, p in kinds if p.shape == "scalar" and not (p.sign or p.is_initial))
        return {key: Integrable(self.data[key], self.read.mesh, degree) for key in free}
