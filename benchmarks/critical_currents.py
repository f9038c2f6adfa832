"""The critical current of a wide strip in a field: by continuation, and by runs in time.

A ramp is the quickest search in time, if it is told where to look. It goes fast to 90% of the
answer, and then so slowly that the switch comes within 1%. Only the ramp that succeeds is timed.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import tdgl
from benchmarks import devices, peers, specimens
from tdgl.experiments.references.strips import entry_current_density

STRIP = specimens.Device(
    [(0, 0), (60, 0), (60, 20), (0, 20)], 0, 1, [(15, 10), (45, 10)], field=0.032, gamma=10
)
# With normal contacts, from super-detector-py (github.com/afsa/super-detector-py).
STEPPED = 20 * 0.2977
# The time to 90%, the times for a further 100%, and the voltage that counts as a switch.
START, RISES, SWITCHED = 100, 3000 * 2.0 ** np.arange(7), 0.02
PEER_SIZE, PEER_SHARE = 0.8, 1 / 20


def _timed(call: Callable[[], float]) -> dict[str, Any]:
    start, value = time.perf_counter(), call()
    return {"seconds": time.perf_counter() - start, "value": value}


def searched(by: str, **changes: Any) -> dict[str, Any]:
    def call() -> float:
        problem = specimens.problem_of(replace(STRIP, **changes))
        found = tdgl.critical_current(problem, [STRIP.field], by=by, reverse=False, progress=False)
        return found.table["critical_current"].item()

    return _timed(call)


def ramped(rise: float) -> dict[str, Any]:
    """Return the current at which a ramp switches, which is infinite if that is over 1% late."""
    current = f"{STEPPED} * min(0.9 * t / {START}, 0.9 + (t - {START}) / {rise})"
    end = START + 0.11 * rise

    def call() -> float:
        problem = specimens.problem_of(STRIP)
        pairs = zip(problem.contacts.items(), "+-", strict=True)
        contacts = {n: tdgl.Contact(each.where, f"{sign}{current}") for (n, each), sign in pairs}
        table = tdgl.simulate(problem.replace(contacts=contacts), end, progress=False).observables
        times = table["time"][(table["voltage"] > SWITCHED) & (table["time"] > 2 * START)]
        return STEPPED * (0.9 + (times.min() - START) / rise) if len(times) else np.inf

    return _timed(call) | {"end": end}


def comparisons() -> Iterator[tuple[dict[str, Any], str, float, float]]:
    """Yield our run, and each rival with its seconds and the ratio that is the target."""
    own = devices.quickest(partial(searched, "continuation"))
    own = min(own, devices.quickest(partial(searched, "continuation")), key=lambda r: r["seconds"])
    own["error"] = abs(own["value"] / (20 * entry_current_density(20, STRIP.field)) - 1)
    ramped(10)  # It compiles off the clock.
    ramp = next(r for r in map(peers.announced, map(ramped, RISES)) if r["value"] < np.inf)
    yield own, "a ramp that is told where to look", ramp["seconds"], 20
    yield own, 'by="steps", with γ = 0 and η = 1', searched("steps", gamma=0, eta=1)["seconds"], 20
    with peers.started("with_pytdgl.py") as peer:
        # Its steps are all alike, so a part of the ramp's time at a steady current tells the cost.
        part = replace(STRIP, current=0.9 * STEPPED, end=PEER_SHARE * ramp["end"])
        devices.in_pytdgl(peer, replace(part, end=0.5), 1.1, 1)
        found = devices.in_pytdgl(peer, part, PEER_SIZE, 1)
    seconds = found["seconds"] + found["stepping"] * (1 / PEER_SHARE - 1)
    yield own, "that ramp in pyTDGL", seconds, 10
