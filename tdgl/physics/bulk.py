"""What a periodic cell is given in the place of an applied field and of contacts."""

from typing import Any

from tdgl.physics.process import Parameter, Process
from tdgl.support import checks


def _whole_or_none(name: str, value: Any) -> Any:
    return None if value is None else checks.whole(name, value, -(10**6), 10**6)


class Bulk(Process):
    """The flux and the current of a periodic cell, which `tdgl.Problem` takes as its own arguments.

    flux_quanta: how many pass through the cell. They twist ψ across its seams.
    current_density: the mean current, as a vector, which adds to J.
    """

    flux_quanta = Parameter(None, check=_whole_or_none)
    current_density = Parameter(0, shape="vector", unit="current_density", neutral=0)
    is_gauge_invariant = True
