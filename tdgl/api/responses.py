"""The call `response`: the impedance or the susceptibility of a state at rest."""

from typing import Any

import numpy as np

from tdgl.api.equilibria import source_of
from tdgl.errors import InputError
from tdgl.inputs.evaluation import ANYWHERE
from tdgl.model.problem import Problem
from tdgl.results.response import Response
from tdgl.results.result import Result
from tdgl.runs.at_rest import StaticSearch
from tdgl.runs.controls import CurrentControl, axis_of
from tdgl.runs.responses import Drive, MeasuredResponse
from tdgl.settings.frequencies import angular_frequencies
from tdgl.support import checks, quantities
from tdgl.support.progress import announcing


@announcing
def response(
    problem: Problem | Result,
    frequencies: Any,
    *,
    drive: str | None = None,
    currents: Any = None,
    source: str | None = None,
    drain: str | None = None,
    direction: Any = None,
    progress: bool = True,
    **options: Any,
) -> Response:
    """Find how a state at rest answers a weak drive exp(iωt), and return a `Response`.

    problem: the state, as a `Result`, or a `tdgl.Problem` whose equilibrium is meant.
    frequencies: angular ones, ω, which may be 0. With a material they may have a unit: "5 GHz" is
        5e9 cycles a second, and "1e9 rad/s" is angular.
    drive: a "current" gives the impedance between the probes, or without any between the contacts.
        A uniform "field" gives the susceptibility. It is a current by default if there are
        contacts. A periodic cell takes a mean current, and gives its resistivity.
    currents: the biases at which the impedance is wanted, by default the state's own.
    source, drain: the contacts by which the current enters and leaves, by default the first two.
    direction: of the field in 3D, by default the problem's or else z. Of a periodic cell's
        current, by default x.
    progress: whether to show a progress bar.
    options: as for `tdgl.equilibrium`.

    >>> ends = {"in": tdgl.Contact("x < 1e-6"), "out": tdgl.Contact("x > 7.999")}
    >>> film = {"surroundings": "unscreened", "contacts": ends}
    >>> wire = tdgl.Problem(tdgl.meshes.rectangle((8, 1)), 1, **film)
    >>> tdgl.response(wire, [0], currents=[0, 0.3]).table["kinetic_inductance"].round(1).tolist()
    [8.0, 12.2]
    """
    start, given, time = source_of(problem)
    StaticSearch.check(given, is_frozen=start is not given)
    omegas = angular_frequencies(frequencies, given.material)
    is_periodic = given.environment.surface is None
    usual = "current" if given.contacts or is_periodic else "field"
    drive = checks.choice("drive", drive or usual, ("current", "field"))
    has_contacts = drive == "current" and not is_periodic
    if not has_contacts and (currents is not None or source or drain):
        raise InputError("currents, source and drain are for a current through contacts")
    if has_contacts:
        if direction is not None:
            raise InputError("a current through contacts takes no direction")
        biases = quantities.reduced("currents", currents, "current", given.material)
        biases = () if currents is None else checks.point("currents", biases)
        driven = Drive(CurrentControl(given, time, source, drain), biases)
    elif is_periodic:
        if drive == "field":
            raise InputError("the flux through a periodic cell is fixed, so drive it by a current")
        way = np.eye(given.dimension)[0] if direction is None else direction
        way = np.array(checks.point("direction", way, given.dimension))
        driven = Drive(way=way / checks.positive("the direction's length", np.linalg.norm(way)))
    else:
        H = given.applied_field
        own = H.values(ANYWHERE, [time]).ravel() if H.is_uniform else np.zeros(3)
        driven = Drive(field=axis_of(given, own, direction))
    return Response(MeasuredResponse(start, options, progress, driven, omegas))
