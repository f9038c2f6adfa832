"""Devices with currents, against closed forms and against pyTDGL."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import integrate, special

import tdgl
from tdgl.verification.comparisons import Comparison, Measurement, comparing

Rows = Iterator[Comparison]
NOTCHED = (-10, -3), (10, -3), (10, 3), (1, 3), (0, 0), (-1, 3), (-10, 3)
# For each γ, with its bound: pyTDGL 0.9 on its finest mesh in `make bench`.
PERIODS = {0: (8.650, 0.02), 10: (5.608, 0.03)}


class Job(Measurement):
    pass


def between_ends(mesh: Any, current: float, probes: Any, **physics: Any) -> "tdgl.Problem":
    left, right = (f(mesh.coordinates.dat.data_ro[:, 0]) for f in (np.min, np.max))
    contacts = {
        "source": tdgl.Contact(f"x < {left + 1e-6}", current, normal=True),
        "drain": tdgl.Contact(f"x > {right - 1e-6}", -current, normal=True),
    }
    usual: dict[str, Any] = {"eta": 5.79, "surroundings": "unscreened"}
    return tdgl.Problem(mesh, 1, contacts=contacts, probes=probes, **usual | physics)


def strip(current: float, **physics: Any) -> "tdgl.Problem":
    mesh = tdgl.meshes.graded(tdgl.meshes.polygon(NOTCHED, cell_size=1.5), 1, 3)
    return between_ends(mesh, current, [(-5, 0), (5, 0)], **physics)


def ohm() -> Rows:
    bar = between_ends(
        tdgl.meshes.rectangle((6, 2), (6, 2)), 3, [(1.3, 0.4), (4.9, 1.7)], psi0=0, thickness=0.5
    )
    voltage = tdgl.simulate(bar, 1, 0.1, order=3).measurements["voltage"]
    yield Comparison("the resistance of a normal bar", voltage / 3, 3.6 / (2 * 0.5), 1e-6)


def depairing() -> Rows:
    """The wire's ends are thick, or the normal contacts would give way first."""
    mesh = tdgl.meshes.rectangle((80, 1), (80, 1))
    wire = between_ends(
        mesh, 0, [(5, 0.5), (75, 0.5)], thickness="1 + max(abs(x - 40) - 25, 0)^2 / 25", eta=1
    )
    curve = tdgl.critical_current(wire, [0], order=3, precision=0.002, by="steps")
    found = curve.table["critical_current"][0]
    yield Comparison("the depairing current", found, 2 / 27**0.5, 0.01)


def hollow_cylinder() -> Rows:
    problem = tdgl.Problem(tdgl.meshes.ring(1, 2, cell_size=0.1), 2, 1e-3, surroundings="vacuum")
    inside = tdgl.simulate(problem, 25, 0.5, order=2).holes()["induction"][0] / 1e-3
    exact = 2 / (special.i0(2) * special.kn(2, 1) - special.k0(2) * special.iv(2, 1))
    yield Comparison("the field in a hollow cylinder", inside, exact, 0.002)


def cuts() -> Rows:
    """At rest the supercurrent, which comes from ψ alone, must carry all of the current."""
    result = tdgl.simulate(strip(1, applied_field=0.03), 60, 0.25, order=3, steady=1e-6)
    for start, end in (((-4, -3), (-4, 3)), ((-0.5, -3), (-0.5, 1.5)), ((1, -3), (4, 3))):
        normal = np.subtract(end, start)[::-1] * (1, -1) / np.hypot(*np.subtract(end, start))
        for name in ("current", "supercurrent"):
            line = result.along(name, start, end, 2001)
            flow = integrate.trapezoid(line.iloc[:, -2:] @ normal, line["distance"])
            yield Comparison(f"the {name} from {start} to {end}", flow, 1, 0.002)


def slips(gamma: float) -> Rows:
    """With γ = 10 the contacts' field reaches the probes, so Josephson's law is not for them."""
    curve = tdgl.iv_curve(strip(1.6, gamma=gamma), [1.6], step=0.1, method="bdf2", order=3)
    (point,) = curve.table.itertuples()
    yield Comparison(f"the strip's period, gamma = {gamma}", point.period, *PERIODS[int(gamma)])
    if not gamma:
        yield Comparison("its mean voltage", point.voltage, 2 * np.pi / point.period, 0.002)


def gauges() -> Rows:
    """Through the first slip, where the voltage is at its most sensitive."""
    rows = [
        tdgl.simulate(strip(2.2, omega=omega), 12, 0.02, order=3, method="bdf2").measurements
        for omega in (None, 100, 1e6)
    ]
    for omega, row in zip(("100", "a million"), rows[1:], strict=True):
        for name in ("voltage", "mean_density"):
            text = f"the {name.replace('_', ' ')} with an omega of {omega}"
            yield Comparison(text, row[name], rows[0][name], 0.005)


QUICK = [Job("ohm"), Job("hollow_cylinder"), Job("cuts"), Job("slips", (0,))]
JOBS = [*QUICK, Job("slips", (10,), 3e7), Job("gauges"), Job("depairing", cost=3e7)]
EXPERIMENT = comparing("devices", "Devices with currents.", JOBS, QUICK)
