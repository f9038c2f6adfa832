"""A photon that is absorbed in the sample, and turns into heat."""

import math
from dataclasses import dataclass, fields
from typing import Any

from tdgl.errors import InputError
from tdgl.support import bare_numbers, checks, quantities

# Beyond a line at this distance falls 0.02% of a photon's heat.
SPOT_RADII = 2.5


@dataclass(frozen=True)
class Photon:
    """A photon that is absorbed in the sample, as the `photon` of `Heating` or `TwoTemperatures`.

    energy: all of which turns to heat. A bare number is in units of B₀²λ³/μ₀, which is twice the
        unit of the column `energy`. With a material it may be "0.8 eV".
    position, radius: the heat falls off from there as exp(−r²/radius²), and what falls beside the
        sample is lost.
    time, duration: when the heating starts, and how long it lasts.
    """

    energy: Any
    position: Any
    time: Any
    radius: Any
    duration: Any

    @classmethod
    def of(cls, table: dict) -> "Photon":
        """Return the photon that a case file's table describes."""
        names = [field.name for field in fields(cls)]
        checks.known_names("key of a photon", table, names)
        if missing := [name for name in names if name not in table]:
            raise InputError(f"a photon needs {', '.join(missing)}")
        return cls(**table)

    def reduced(self, name: str, kind: str | None, material: Any) -> str:
        """Return the formula of the power, for each area of a film or volume of a body."""

        def value(key: str, unit: str, check: Any = checks.positive) -> Any:
            label = f"the photon's {key}"
            if key != "position":
                bare_numbers.check(label, getattr(self, key), unit, material)
            return check(label, quantities.reduced(label, getattr(self, key), unit, material))

        centre = value("position", "length", lambda label, given: checks.point(label, given, 2, 3))
        radius, duration = value("radius", "length"), value("duration", "time")
        start = value("time", "time", checks.not_negative)
        power = value("energy", "heat") / duration / (math.pi**0.5 * radius) ** len(centre)
        squares = " + ".join(
            f"({axis} - {at!r})^2" for axis, at in zip("xyz", centre, strict=False)
        )
        in_time = f"(1 - cos({2 * math.pi / duration!r} * (t - {start!r})))"
        in_time += f" * ({start!r} < t < {start + duration!r})"
        return f"{power!r} * exp(-({squares}) / {radius**2!r}) * {in_time}"

    def refusal(self, problem: Any) -> str | None:
        """Return why the photon cannot be absorbed in that problem's sample, or None."""
        place = quantities.reduced("position", self.position, "length", problem.material)
        if len(place) != problem.dimension:
            return f"the photon's position needs {problem.dimension} components on this mesh"
        if not problem.sample.holds(place):
            return "the photon's position is outside the sample"
        radius = quantities.reduced("radius", self.radius, "length", problem.material)
        if problem.environment.distance_to_seams(place) < SPOT_RADII * radius:
            return (
                "the photon's heat would reach over the cell's edge, and be lost there; keep it "
                f"{SPOT_RADII:g} radii from the edges"
            )
        return None
