"""The points of an I–V curve, or of a curve of critical currents."""

from dataclasses import dataclass
from typing import Any

from tdgl.errors import InputError
from tdgl.support import checks, quantities


@dataclass(frozen=True)
class Scan:
    """`tdgl.iv_curve` and `tdgl.critical_current` explain these. Each is a `kind` of scan."""

    kind: str
    points: tuple[float, ...]
    independent: bool
    precision: float
    threshold: float | None = None
    source: str | None = None
    drain: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", tuple(self.points))
        checks.flag("independent", self.independent)
        for name in ("precision", "threshold"):
            if (value := getattr(self, name)) is not None and checks.positive(name, value) >= 1:
                raise InputError(f"{name} is a share, so it must be below 1, not {value:g}")

    def usual_hold(self, eta: float, gamma: float) -> float:
        """A multiple of the time in which |ψ| relaxes. Near the critical current all is slow."""
        times = 500 if self.kind == "critical_current" else 100
        return float(f"{times * max(eta, 2) * (1 + gamma**2) ** 0.5:.2g}")

    @classmethod
    def of_currents(
        cls,
        material: Any,
        currents: Any,
        back: bool = True,
        independent: bool = False,
        precision: float = 0.003,
        source: str | None = None,
        drain: str | None = None,
    ) -> "Scan":
        points = _points("currents", currents, "current", material)
        # Independent points would come out the same on the way back.
        points += points[-2::-1] if checks.flag("back", back) and not independent else []
        return cls("iv_curve", tuple(points), independent, precision, None, source, drain)

    @classmethod
    def of_fields(
        cls,
        material: Any,
        fields: Any,
        precision: float = 0.01,
        threshold: float = 0.1,
        source: str | None = None,
        drain: str | None = None,
    ) -> "Scan":
        points = tuple(_points("fields", fields, "field", material))
        return cls("critical_current", points, True, precision, threshold, source, drain)


def _points(name: str, given: Any, kind: str, material: Any) -> list[float]:
    points = checks.point(name, quantities.reduced(name, given, kind, material))
    if not points:
        raise InputError(f"{name} holds no value")
    return points
