"""Thermal noise, against equilibrium statistics and the resistively shunted junction.

Each bound is three standard errors of its sample, plus the error that the step is allowed.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy import integrate, stats

import tdgl
from tdgl.experiments.physics.devices import between_ends
from tdgl.verification.comparisons import Comparison, Measurement, comparing

Rows = Iterator[Comparison]
BATCHES = 10


class Job(Measurement):
    pass


def compared(name: str, samples: Any, exact: float, allowed: float = 0.01) -> Comparison:
    """The samples follow each other in time, so the means of a few long batches give the error."""
    means = [np.mean(batch) for batch in np.array_split(np.asarray(samples), BATCHES)]
    return Comparison(name, np.mean(means), exact, 3 * stats.sem(means) / abs(exact) + allowed)


def settled(problem: "tdgl.Problem", end: float, *step: float, **options: Any) -> pd.DataFrame:
    return tdgl.simulate(problem, end, *step, **options).observables.query("time > 3")


def grains(epsilon: float, dimension: int = 2) -> Rows:
    """Many at once. With T = v, each has ρ from a normal distribution that is cut off at 0."""
    corners = np.mgrid[:15, :15].reshape(2, -1).T + 0.4
    shape = shapely.MultiPolygon([*shapely.box(*corners.T, *(corners + 0.1).T)])
    mesh = tdgl.meshes.polygon(shape, cell_size=0.1, height=0.1 if dimension == 3 else None)
    noise = tdgl.physics.Noise(volume := 0.1**dimension)
    table = settled(tdgl.Problem(mesh, 1, epsilon=epsilon, physics=noise), 20, 0.005, every=0.05)
    rho, name = stats.truncnorm(-epsilon, np.inf, epsilon), f"epsilon = {epsilon}, {dimension}D"
    yield compared(f"a grain's mean density, {name}", table["mean_density"], rho.mean())
    square = 2 * table["condensation_energy"] / (len(corners) * volume)
    yield compared(f"its second moment, {name}", square, rho.var() + (rho.mean() - epsilon) ** 2)


def johnson(scheme: str) -> Rows:
    """The probes enclose a resistance of 4 / (½ × 1 × 2)."""
    noise, step = tdgl.physics.Noise(1e-3), 0.05
    metal = {"psi0": 0, "epsilon": -1, "thickness": 0.5, "conductivity": 2, "physics": noise}
    bar = between_ends(tdgl.meshes.rectangle((6, 1), (12, 2)), 0, [(1, 0.5), (5, 0.5)], **metal)
    voltage = settled(bar, 400, step, order=2, scheme=scheme)["voltage"]
    yield compared(f"Johnson's T R, {scheme} scheme", voltage**2 * step, 1e-3 * 4, 0.02)


def cut_off(cutoff: float, size: float) -> Rows:
    """In a normal wire, ψ's correlation is exp(−|x|) T/2w, of which each patch keeps its mean."""
    mesh = tdgl.meshes.polygon(shapely.box(0, 0, 200, 0.5), cell_size=size)
    metal: dict[str, Any] = {
        "surroundings": "unscreened",
        "epsilon": -1,
        "physics": tdgl.physics.Noise(1e-3, 0, cutoff),
    }
    table = settled(tdgl.Problem(mesh, 1, 0, 0, **metal), 60, 0.01, order=3, scheme="potential")
    exact = 1e-3 / 0.5 * (cutoff - 1 + np.exp(-cutoff)) / cutoff**2
    name = f"the density in a normal wire, cut-off {cutoff}, cells of {size}"
    yield compared(name, table["mean_density"], exact, 0.02)


def gauge(scheme: str) -> Rows:
    """In a thin ring, A = 3 turns ψ's phase by 3 radians in a patch, and changes nothing else."""
    mesh = tdgl.meshes.ring(29.9, 30.1, cell_size=0.5)
    metal: dict[str, Any] = {
        "surroundings": "unscreened",
        "epsilon": -1,
        "physics": tdgl.physics.Noise(1e-3),
    }
    without, within = (
        settled(tdgl.Problem(mesh, 1, H, 0, **metal), 40, 0.02, order=2, scheme=scheme)[
            "mean_density"
        ]
        for H in (0.0001, 0.2)
    )
    name = f"a ring's density with flux and without, {scheme} scheme"
    yield compared(name, within / without.mean(), 1, 0.03)


def junction(bias: float, *physics: Any) -> "tdgl.Problem":
    mesh = tdgl.meshes.polygon(
        shapely.box(-8, 0, 8, 1), regions={"metal": shapely.box(-1.25, 0, 1.25, 1)}
    )
    return between_ends(mesh, bias, [(-5, 0.5), (5, 0.5)], epsilon={"metal": -1}, physics=physics)


def shunted(shunt: float) -> tuple[float, float, float]:
    """From runs without noise or shunt: the junction's critical current, the resistance that it has
    beside it, and the share of the bias that reaches it past the contacts' own resistance."""
    critical = tdgl.critical_current(junction(0), [0], precision=0.001).table["critical_current"][0]
    voltage = tdgl.iv_curve(junction(0), [1.5 * critical], back=False).table["voltage"][0]
    own = voltage / critical / (1.5**2 - 1) ** 0.5
    at_rest = tdgl.simulate(junction(0.01, tdgl.physics.Circuit()), 300).measurements
    outside = shunt + at_rest["output_voltage"] / 0.01
    return critical, 1 / (1 / own + 1 / outside), shunt / outside


def resistively_shunted() -> Rows:
    critical, resistance, share = shunted(3)
    each = np.array([1.2, 2])
    device = junction(0, tdgl.physics.Circuit(3))
    voltages = tdgl.iv_curve(device, each * critical / share, back=False).table["voltage"]
    for i, found in zip(each, voltages, strict=True):
        exact = critical * resistance * np.sqrt(i**2 - 1)
        yield Comparison(f"a shunted junction's voltage, i = {i}", found, exact, 0.03)


def rounded_voltage(i: float, depth: float) -> float:
    """Ambegaokar and Halperin's, over I_c R. `depth` is twice the Josephson energy over T."""
    x, y = np.meshgrid(*[np.linspace(0, 2 * np.pi, 801)] * 2, sparse=True)
    weights = np.exp(-depth / 2 * (i * y + np.cos(x + y) - np.cos(x)))
    total = integrate.simpson(integrate.simpson(weights, x=x[0]), x=y[:, 0])
    return 4 * np.pi / depth * (1 - np.exp(-np.pi * depth * i)) / total


def rounded(i: float) -> Rows:
    (critical, resistance, share), depth = shunted(3), 10
    noise = tdgl.physics.Noise(4 * critical / depth)
    device = junction(i * critical / share, tdgl.physics.Circuit(3), noise)
    voltage = settled(device, 40000, 0.2, accuracy=0.05)["voltage"] / (critical * resistance)
    yield compared(f"its voltage with noise, i = {i}", voltage, rounded_voltage(i, depth), 0.03)


SCHEMES = ("potential", "mixed")
QUICK = [Job("johnson", ("potential",))]
JOBS = [
    *QUICK,
    Job("johnson", ("mixed",)),
    *(Job("grains", each) for each in ((1,), (0,), (1, 3))),
    *(Job("cut_off", each) for each in ((2, 1), (2, 0.5), (0.5, 0.5))),
    *(Job("gauge", (scheme,)) for scheme in SCHEMES),
    Job("resistively_shunted"),
    *(Job("rounded", (i,), 3e7) for i in (0.8, 1.1)),
]
EXPERIMENT = comparing("noise", "Thermal noise.", JOBS, QUICK, drift=0.15)
