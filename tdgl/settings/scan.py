"""The points of an I–V curve, or of a curve of critical currents."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from tdgl.errors import InputError
from tdgl.support import checks, quantities

# Without a given hold, a point whose voltage is slow may take this many times the usual one.
PATIENCE = {"iv_curve": 100, "critical_current": 20}
WAYS = "auto", "continuation", "steps"
# Whoever names one of these settings of a run means a search by time steps.
OF_STEPS = {"threshold", "step", "steady", "method", "tolerance"}


@dataclass(frozen=True)
class Scan:
    """The points and settings of a curve.

    `tdgl.iv_curve` and `tdgl.critical_current` explain them.
    """

    kind: str
    points: tuple[float, ...]
    independent: bool
    precision: float
    threshold: float | None = None
    source: str | None = None
    drain: str | None = None
    back: bool = False
    is_patient: bool = False  # Whether the hold is ours, and may grow for a slow voltage.
    by_current: bool = False  # Format 3 drove the contacts with the most and the least current.
    # How critical currents are found. The defaults are those of scans that earlier releases stored.
    by: str = "steps"
    reverse: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", tuple(self.points))
        checks.flag("independent", self.independent)
        checks.flag("reverse", self.reverse)
        object.__setattr__(self, "by", checks.choice("by", self.by, WAYS))
        for name in ("precision", "threshold"):
            if (value := getattr(self, name)) is not None and checks.positive(name, value) >= 1:
                raise InputError(f"{name} is a share, so it must be below 1, not {value:g}")

    def longest(self, hold: float) -> float:
        """Return the longest time that a point may take."""
        return hold * PATIENCE[self.kind] if self.is_patient else hold

    @property
    def outward(self) -> tuple[float, ...]:
        """The points on the way out."""
        return self.points[: (len(self.points) + 1) // 2] if self.back else self.points

    def keywords(self) -> dict[str, Any]:
        """Return the keywords that make the same scan again, together with its points."""
        own = ("back", "independent") if self.kind == "iv_curve" else ("threshold", "by", "reverse")
        names = *own, "precision", "source", "drain", "is_patient", "by_current"
        return {name: getattr(self, name) for name in names}

    def usual_hold(self, eta: float, gamma: float) -> float:
        """Return the default time at each point, a multiple of the time in which |ψ| relaxes."""
        # Near the critical current, everything is slow.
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
        back = checks.flag("back", back) and not independent
        points += points[-2::-1] if back else []
        return cls("iv_curve", tuple(points), independent, precision, None, source, drain, back)

    @classmethod
    def of_fields(
        cls,
        material: Any,
        fields: Any,
        precision: float = 0.01,
        threshold: float = 0.1,
        source: str | None = None,
        drain: str | None = None,
        by: str = "auto",
        reverse: bool = True,
    ) -> "Scan":
        points = tuple(_points("fields", fields, "field", material))
        scan = cls("critical_current", points, True, precision, threshold, source, drain)
        return replace(scan, by=by, reverse=reverse)


def _points(name: str, given: Any, kind: str, material: Any) -> list[float]:
    points = checks.point(name, quantities.reduced(name, given, kind, material))
    if not points:
        raise InputError(f"{name} holds no value")
    return points


def scan_of(
    kind: str,
    material: Any,
    named: dict[str, Any],
    kept: dict[str, Any],
    has_hold: bool,
    run: Mapping[str, Any] = {},
) -> Scan:
    """Return the scan with the keywords that the user `named`, and those a stored one `kept`.

    `run` has the settings of its runs that the user has named.
    """
    given = kept | checks.present(named)
    is_patient, by_current = given.pop("is_patient", True), given.pop("by_current", False)
    if kind == "critical_current" and (
        has_hold or OF_STEPS & checks.present(given | {**run}).keys()
    ):
        given.setdefault("by", "steps")
    scan = MAKERS[kind](material, **given)
    return replace(scan, is_patient=is_patient and not has_hold, by_current=by_current)


MAKERS: dict[str, Any] = {"iv_curve": Scan.of_currents, "critical_current": Scan.of_fields}
