"""The dipoles and the loops of an applied field, with their arguments as functions of time."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from ufl.core.expr import Expr

from tdgl.inputs.clock import depends_on_time
from tdgl.inputs.evaluation import ANYWHERE, Evaluator, Sites
from tdgl.inputs.fields import Magnet
from tdgl.inputs.tracing import Labels


class Magnets:
    """Evaluates magnets at sites and times, as [time, site, axis]. A plane mesh lies at z = 0.

    Each comes with the uniform expressions of its arguments, by name.
    """

    on_mesh: Expr  # Their field, with three components on a plane mesh too.

    def __init__(self, magnets: Sequence[tuple[Magnet, Mapping[str, Expr]]]) -> None:
        self.changes = any(depends_on_time(x) for _, given in magnets for x in given.values())
        self._magnets = [
            (magnet, {name: Evaluator(each) for name, each in given.items()})
            for magnet, given in magnets
        ]

    def field(self, sites: Sites, times: Any, labels: Labels | None = None) -> np.ndarray:
        return self._sum("field", sites, times, labels)

    def potential(self, sites: Sites, times: Any, labels: Labels | None = None) -> np.ndarray:
        return self._sum("potential", sites, times, labels)

    def _sum(self, what: str, sites: Sites, times: Any, labels: Labels | None) -> np.ndarray:
        points = np.pad(sites.points, ((0, 0), (0, 3 - sites.points.shape[1])))
        total = np.zeros((len(times), len(points), 3))
        for magnet, values in self._arguments(times, labels):
            placed = unit = np.zeros(0)
            for k, (factor, position, *others) in enumerate(zip(*values, strict=True)):
                # One that is only scaled in time is evaluated once.
                if not np.array_equal(placed, placed := np.hstack([position, *others])):
                    with np.errstate(all="ignore"):
                        unit = getattr(magnet, what)(points - position, *others)
                total[k] += factor * unit
        return total

    def outlines(self, times: Any) -> Iterator[tuple[str, np.ndarray]]:
        """Yield each magnet's name, and where its field is infinite, as [time, point, axis]."""
        for magnet, (_, *values) in self._arguments(times, None):
            each = (at + magnet.outline(*others) for at, *others in zip(*values, strict=True))
            yield type(magnet).__name__, np.array([*each])

    def _arguments(self, times: Any, labels: Labels | None) -> Iterator[tuple[Magnet, list]]:
        for magnet, given in self._magnets:
            names = "factor", "position", *magnet.argument_names()
            yield magnet, [given[name](ANYWHERE, times, labels)[:, 0] for name in names]
