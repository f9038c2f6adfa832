"""The call `detection_current`: the smallest bias at which a detector sees a photon."""

from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from tdgl.api.simulation import check_problem
from tdgl.api.studies import study
from tdgl.errors import InputError
from tdgl.model.problem import Problem
from tdgl.observables.pulses import THRESHOLD
from tdgl.physics.photon import Photon
from tdgl.planning.plans import plan
from tdgl.runs.detection import recovery_time, smallest_bias
from tdgl.settings.options import Options
from tdgl.support import checks, quantities
from tdgl.support.progress import announcing

# A trial that has neither made a pulse nor recovered in so many of its recovery times is a miss.
MOST_WAITS = 50


@announcing
def detection_current(
    problem: Problem,
    energies: Any = None,
    positions: Any = None,
    *,
    threshold: float = THRESHOLD,
    precision: float = 0.02,
    out: str | Path | None = None,
    resume: bool = False,
    overwrite: bool = False,
    jobs: int | None = None,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Find the smallest bias at which a photon is detected, for each of its energies and positions.

    problem: a detector: it has a `Circuit`, a model of heat with a `Photon`, a constant bias from
        which the search starts, and `psi0=tdgl.initial.at_rest()`.
    energies, positions: lists, by default of the photon's own. Each pair is a row of the table.
    threshold: the share of the bias that the load must take for a count.
    precision: the share to which each current is found.
    out, resume, overwrite, jobs, progress: as for `tdgl.study`, which runs the rows on all cores.
    options: those of `tdgl.Options`.

    The table has the `detection_current` and its `current_uncertainty`, with a material in µA too.
    It is NaN where the device switches by itself first. `tdgl.plot_study` draws it.

    >>> from tdgl.physics import Circuit, Heating, Photon
    >>> ends = {"in": tdgl.Contact("x < 1e-6", 0.3), "out": tdgl.Contact("x > 19.999", -0.3)}
    >>> heat = Heating(cooling=0.1, photon=Photon(10, (10, 0.5), time=0, radius=1, duration=1))
    >>> film = {"surroundings": "unscreened", "contacts": ends, "physics": [heat, Circuit(5, 50)]}
    >>> wire = tdgl.Problem(tdgl.meshes.rectangle((20, 1)), 1, 0, tdgl.initial.at_rest(), **film)
    >>> tdgl.detection_current(wire, precision=0.2)["detection_current"].item() < 0.385
    True
    """
    key, photon = _photon_of(problem)
    checks.known_names("option", options, [field.name for field in fields(Options)])
    for name, share in (("threshold", threshold), ("precision", precision)):
        if checks.positive(name, share) >= 1:
            raise InputError(f"{name} is a share, so it must be below 1, not {share:g}")
    grid = {
        "photon_energy": [photon.energy]
        if energies is None
        else checks.sequence("energies", energies),
        "position": [photon.position]
        if positions is None
        else checks.sequence("positions", positions),
    }
    for name, each in (
        (n, each)
        for n, listed in zip(("energy", "position"), grid.values(), strict=True)
        for each in listed
    ):
        changed = replace(photon, **{name: each})
        changed.reduced(key, None, problem.material)
        if refusal := changed.refusal(problem):
            raise InputError(refusal)

    def row(photon_energy: Any, position: Any) -> Mapping[str, float]:
        own = problem.replace(**{key: replace(photon, energy=photon_energy, position=position)})
        arrival = sum(
            quantities.reduced("time", (photon.time, photon.duration), "time", own.material)
        )
        planned = plan(own, options | {"end": arrival + MOST_WAITS * recovery_time(own)})
        current, uncertainty = smallest_bias(*planned, arrival, threshold, precision)
        return {"detection_current": current, "current_uncertainty": uncertainty}

    ways: dict[str, Any] = {"out": out, "resume": resume, "overwrite": overwrite, "jobs": jobs}
    table = study(row, grid, progress=progress, **ways)
    if problem.material and "detection_current" in table:
        table["detection_current [µA]"] = problem.material.table(table[["detection_current"]])
    return table


def _photon_of(problem: Problem) -> tuple[str, Photon]:
    """Return the key and the value of a detector's photon, or refuse a problem that is none."""
    check_problem(problem)
    given = ((m.prefix + "photon", getattr(m.process, "photon", None)) for m in problem.added)
    read = ((key, Photon.of(p) if isinstance(p, dict) else p) for key, p in given)
    photons = [(key, photon) for key, photon in read if isinstance(photon, Photon)]
    terminals = problem.terminals
    needs = {
        "one Photon, in Heating or TwoTemperatures": len(photons) == 1,
        "a Circuit with a resistance": getattr(problem.network, "resistance", None),
        "psi0=tdgl.initial.at_rest()": problem.starts_at_rest,
        "a constant bias that is not 0": terminals.at(0).any() and not terminals.is_driven,
        "no Noise, with which a count is random; use tdgl.ensemble": not problem.noise,
    }
    for need in (need for need, is_met in needs.items() if not is_met):
        raise InputError(f"a detection current needs {need}")
    return photons[0]
