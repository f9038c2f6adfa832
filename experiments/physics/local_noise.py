"""Noise with γ and with heat, against Boltzmann's distribution at the local temperature.

Each bound is three of the standard errors that theory gives for a sample of its size, plus the
first-order error of Euler's step.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

import tdgl
from tdgl.experiments.physics.devices import between_ends
from tdgl.physics import Heating, Noise, TwoTemperatures
from tdgl.verification.comparisons import Comparison, Measurement, comparing

Rows = Iterator[Comparison]
GRAINS, VOLUME, VARIANCE = 225, 0.01, 0.01
# Each holds θ = ½ by a huge capacity, so that T/b is 1.75 for b = 0.4.
WARM: dict[str, Any] = {
    "Heating": Heating(1e9, temperature=0.5, bath=0.4),
    "TwoTemperatures": TwoTemperatures(1e9, 1e9, energies=((0.7**2 - 0.4**2) / (1 - 0.4**2), 0)),
}


class Job(Measurement):
    pass


def grains(gamma: float, heat: str, scheme: str) -> Rows:
    """A small grain's ρ = |ψ|² is normal, with the mean ε − θ and the variance T / volume."""
    corners = np.mgrid[:15, :15].reshape(2, -1).T + 0.4
    shape = shapely.MultiPolygon([*shapely.box(*corners.T, *(corners + 0.1).T)])
    physics = [Noise(VARIANCE * VOLUME), *([WARM[heat]] if heat else [])]
    theta, variance = (0.5, 1.75 * VARIANCE) if heat else (0, VARIANCE)
    film: dict[str, Any] = {
        "surroundings": "unscreened",
        "epsilon": 1 + theta,
        "gamma": gamma,
        "physics": physics,
    }
    rate, step = 2 / np.hypot(1, gamma), 0.01
    problem = tdgl.Problem(tdgl.meshes.polygon(shape, cell_size=0.1), 1, **film)
    table = tdgl.simulate(problem, 12 / rate, step, scheme=scheme, every=0.1 / rate).observables
    table = table[table["time"] > 2 / rate]
    energy = table.filter(regex="condensation|heating_energy|temperatures_energy").sum(axis=1)
    case = f"gamma = {gamma}, {heat or 'no heat'}, {scheme} scheme"
    error, found = np.sqrt(2 / (10 * GRAINS)), 2 * energy.mean() / (GRAINS * VOLUME)
    yield Comparison(f"a grain's variance, {case}", found, variance, 3 * error + 2 * step)
    bound = 3 * error * variance**0.5 + step
    yield Comparison(f"its mean density, {case}", table["mean_density"].mean(), 1, bound)


def johnson(heat: str) -> Rows:
    """The probes enclose a resistance of 4, far from the cold contacts."""
    metal = {"psi0": 0, "epsilon": -1, "physics": [Noise(1e-3), WARM[heat]]}
    bar = between_ends(tdgl.meshes.rectangle((8, 1), (16, 2)), 0, [(2, 0.5), (6, 0.5)], **metal)
    voltage = tdgl.simulate(bar, 200, 0.05, order=2, scheme="potential").observables["voltage"][1:]
    found, error = np.mean(voltage**2 * 0.05), np.sqrt(2 / len(voltage))
    yield Comparison(f"Johnson's T R, {heat}", found, 1.75e-3 * 4, 3 * error)


def equilibrium(heat: str, step: float) -> Rows:
    """Noise alone must not warm a film. Its Joule heat of about T / step would give it θ > 1."""
    kinds = {"Heating": Heating(cooling=0.1, bath=0.4), "TwoTemperatures": TwoTemperatures()}
    film: dict[str, Any] = {"surroundings": "unscreened", "physics": [Noise(0.01), kinds[heat]]}
    problem = tdgl.Problem(tdgl.meshes.rectangle((8, 8), (8, 8)), 1, **film)
    table = tdgl.simulate(problem, 60, step, order=2, scheme="potential", every=0.5).observables
    found = 0.4 + 0.6 * table["mean_temperature"][table["time"] > 30].mean()
    yield Comparison(f"T over T_c in equilibrium, {heat}, step {step}", found, 0.4, 0.01)


def hot_spot() -> Rows:
    """Under noise the heat is the current's work. The reference has the true dissipation."""
    heat = TwoTemperatures(source="0.5 * exp(-x^2 / 4) * (40 < t < 50)")
    ramp = "0.22 * min(t / 20, 1)"
    ends = {"in": tdgl.Contact("x < -29.999", ramp), "out": tdgl.Contact("x > 29.999", f"-{ramp}")}
    bar = between_ends(tdgl.meshes.polygon(shapely.box(-30, 0, 30, 1)), 0, [(-20, 0.5), (20, 0.5)])
    result = tdgl.simulate(bar.replace(contacts=ends, physics=[heat, Noise(1e-12)]), 120)
    yield Comparison("a hot spot's voltage with faint noise", result.measurements["voltage"], 6.681)


QUICK = [Job("johnson", ("Heating",))]
JOBS = [
    *QUICK,
    Job("johnson", ("TwoTemperatures",)),
    Job("grains", (10, "", "potential")),
    Job("grains", (3, "", "mixed")),
    Job("grains", (0, "Heating", "mixed")),
    Job("grains", (3, "TwoTemperatures", "potential")),
    *(Job("equilibrium", (heat, step)) for heat in WARM for step in (0.04, 0.01)),
    Job("hot_spot"),
]
EXPERIMENT = comparing("local-noise", "Noise with γ and with heat.", JOBS, QUICK, drift=0.15)
