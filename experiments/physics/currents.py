"""States at rest under a current, against closed forms, a spectral code and runs in time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from scipy import special

import tdgl
from tdgl.experiments.physics.devices import between_ends
from tdgl.experiments.references import strips
from tdgl.verification.comparisons import Comparison, Measurement, comparing

Rows = Iterator[Comparison]
STATIC = 1e-3  # The usual accuracy of a state at rest.
# Of a strip 20 ξ wide, by its field: from super-detector-py (github.com/afsa/super-detector-py).
SUPER_DETECTOR = {0: 0.3835, 0.016: 0.3640, 0.032: 0.2977, 0.048: 0.1963}
ETA, SLIPS = 5.79, 150


class Job(Measurement):
    pass


def wire(current: float = 0, **physics: Any) -> "tdgl.Problem":
    return between_ends(tdgl.meshes.rectangle((20, 1)), current, [(5, 0.5), (15, 0.5)], **physics)


def uniform_wire() -> Rows:
    limit = tdgl.branch(wire(0.3), 0.5, parameter="current", unstable=False).limit
    yield Comparison("a wire's critical current", limit or 0, 2 / 27**0.5, STATIC)
    for j in (0.1, 0.3):
        height = tdgl.barrier(tdgl.equilibrium(wire(j)), across=[(10, 0), (10, 1)]).height
        yield Comparison(f"its barrier at j = {j}", height, strips.phase_slip_barrier(j), STATIC)
    for omega, Z in tdgl.response(wire(0.3), [0.1, 1]).table[["frequency", "impedance"]].values:
        exact = strips.resistivity(0.3, omega.real, ETA)
        yield from _parts(f"its resistivity at omega = {omega.real:g}", Z / 10, exact, STATIC)


def _parts(name: str, found: complex, exact: complex, bound: float) -> Rows:
    yield Comparison(f"{name}, real part", found.real, exact.real, bound)
    yield Comparison(f"{name}, imaginary part", found.imag, exact.imag, bound)


def cylinder() -> Rows:
    found = tdgl.response(tdgl.Problem(tdgl.meshes.disk(3), 1), [2]).table["susceptibility"][0]
    z = 3 * np.sqrt(1 + 2j)
    exact = 2 * special.iv(1, z) / (z * special.iv(0, z)) - 1
    yield from _parts("a cylinder's susceptibility", found, exact, STATIC)


def ball() -> Rows:
    """London's moment of a sphere, with the complex depth 1 / √(1 + iω)."""
    problem = tdgl.Problem(tdgl.meshes.ball(2), 1, surroundings="vacuum")
    found, z = tdgl.response(problem, [1]).table["susceptibility"][0], 2 * np.sqrt(1 + 1j)
    exact = -1.5 * (1 - 3 / (z * np.tanh(z)) + 3 / z**2)
    yield from _parts("a ball's susceptibility", found, exact, 0.02)


def strip() -> Rows:
    """That code has normal contacts 60 ξ apart, and ours has leads, so it is only shown."""
    problem = between_ends(tdgl.meshes.rectangle((60, 20)), 0, None)
    table = tdgl.critical_current(problem, [*SUPER_DETECTOR], reverse=False, jobs=1).table
    for (B, stepped), found in zip(SUPER_DETECTOR.items(), table["critical_current"], strict=True):
        name, exact = f"a strip's critical density at B = {B}", strips.entry_current_density(20, B)
        yield Comparison(name, found / 20, exact, 0.01)
        yield Comparison(f"{name}, against super-detector-py", found / 20, stepped)


def _notched(**physics: Any) -> "tdgl.Problem":
    shape = shapely.box(-20, 0, 20, 6) - shapely.Polygon([(-2, 6), (0, 3), (2, 6)])
    return between_ends(tdgl.meshes.polygon(shape), 0, [(-8, 3), (8, 3)], eta=1, **physics)


def against_steps(name: str) -> Rows:
    """Each search has an error of 1% from its mesh and its precision together."""
    holed = shapely.box(-20, 0, 20, 8) - shapely.Point(0, 4).buffer(2.5)
    problem, field = {
        "a notch": lambda: (_notched(), 0.05),
        "a screened notch": lambda: (_notched(surroundings="film", thickness=0.5), 0.05),
        "a hole that traps flux": lambda: (
            between_ends(tdgl.meshes.polygon(holed), 0, [(-9, 4), (9, 4)], eta=1),
            0.09,
        ),
    }[name]()
    found, stepped = (
        tdgl.critical_current(problem, [field], by=by, precision=0.004).table.iloc[0]
        for by in ("continuation", "steps")
    )
    for way, column in (("", "critical_current"), (", reversed", "reverse_critical_current")):
        yield Comparison(
            f"the critical current of {name}{way}", found[column], stepped[column], 0.02
        )


def driven() -> Rows:
    """The run's normal contacts are far from the probes, and both answers are good to 0.3%."""
    omega, bias, size = 0.5, 0.8, 0.005
    device = _notched(applied_field=0.05)
    found = tdgl.response(device, [omega], currents=[bias]).table["impedance"][0]
    current, period = f"{bias} * min(t / 20, 1) + {size} * cos({omega} * t)", 2 * np.pi / omega
    contacts = {
        name: tdgl.Contact(contact.where, f"{sign} * ({current})")
        for (name, contact), sign in zip(device.contacts.items(), (1, -1), strict=True)
    }
    run = tdgl.simulate(device.replace(contacts=contacts), 8 * period, period / 200, accuracy=0.003)
    times, voltages = run.observables.query(f"time > {7 * period}")[["time", "voltage"]].values.T
    waves = np.column_stack([np.cos(omega * times), -np.sin(omega * times), 1 + 0 * times])
    real, imaginary, _ = np.linalg.lstsq(waves, voltages)[0] / size
    yield from _parts("a notch's impedance, against a run", found, complex(real, imaginary), 0.01)


def dark_counts() -> Rows:
    """A weak link slips about SLIPS times. The bound is three standard errors of that count, and
    the correction to Kramers's rate, which is about the temperature over the barrier."""
    mesh = tdgl.meshes.polygon(
        shapely.box(-8, 0, 8, 1), regions={"metal": shapely.box(-1.25, 0, 1.25, 1)}
    )
    metal = {"epsilon": {"metal": -1}, "conductivity": {"metal": 0.2}}
    link = between_ends(mesh, 0.022, [(-4, 0.5), (4, 0.5)], eta=1, **metal)
    barrier = tdgl.barrier(tdgl.equilibrium(link), across=[(0, 0), (0, 1)])
    rate = barrier.rate(temperature := barrier.height / 4)
    noisy = link.replace(physics=[tdgl.physics.Noise(temperature)])
    runs = tdgl.ensemble(noisy, SLIPS / rate / 2, 2, 0.2, accuracy=0.05, jobs=1).runs
    count = runs["mean_voltage"].mean() * SLIPS / rate / (2 * np.pi)
    yield Comparison("a weak link's count of slips", count, SLIPS, 3 / SLIPS**0.5 + 1 / 4)


QUICK = [Job("uniform_wire"), Job("cylinder"), Job("strip")]
DEVICES = "a notch", "a screened notch", "a hole that traps flux"
JOBS = [*QUICK, Job("ball"), Job("driven"), Job("dark_counts", cost=3e7)]
JOBS += [Job("against_steps", (name,), 3e7) for name in DEVICES]
EXPERIMENT = comparing("currents", "States at rest under a current.", JOBS, QUICK, drift=0.01)
