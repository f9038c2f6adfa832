"""A second band, against closed forms, with the defaults of `SecondBand`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import optimize, special

import tdgl
from tdgl.physics import SecondBand
from tdgl.verification.comparisons import Comparison, Measurement, comparing

Rows = Iterator[Comparison]
A, MASS, G = 0.5, 2, 0.2


class Job(Measurement):
    pass


def uniform_densities() -> np.ndarray:
    def forces(u: np.ndarray) -> np.ndarray:
        return (u**2 - (1, A)) * u - G * u[::-1]

    return optimize.fsolve(forces, np.ones(2)) ** 2


def meissner() -> Rows:
    """Both bands screen a weak field in a long cylinder."""
    disk = tdgl.Problem(tdgl.meshes.disk(3), 1, 0.001, physics=SecondBand())
    densities = uniform_densities()
    z = 3 * np.sqrt(densities @ (1, 1 / MASS))
    susceptibility = 2 * special.i1(z) / (z * special.i0(z)) - 1
    for way, result in (("at rest", tdgl.equilibrium(disk)), ("in time", tdgl.simulate(disk, 30))):
        found = result.measurements
        for name, exact in zip(("mean_density", "mean_second_density"), densities, strict=True):
            yield Comparison(f"the {name.replace('_', ' ')}, {way}", found[name], exact, 1e-4)
        name = f"a cylinder's susceptibility, {way}"
        yield Comparison(name, found["magnetization"] / 0.001, susceptibility, 0.01)


def upper_critical_field() -> Rows:
    """Below H_c2 a lattice's density grows in proportion to the distance from it."""
    fields, densities = [1.26, 1.27], []
    for H in fields:
        side = np.sqrt(2 * np.pi / H)
        start = tdgl.initial.vortices([(side / 2, side / 2)])
        cell: dict[str, Any] = {"surroundings": "unscreened", "flux_quanta": 1, "psi0": start}
        mesh = tdgl.meshes.periodic((side, 0), (0, side))
        rest = tdgl.equilibrium(tdgl.Problem(mesh, 1, physics=SecondBand(start=start), **cell))
        densities.append(rest.measurements["mean_density"])
    exact = np.roots(np.polysub(np.polymul([-1, 1], [-1 / MASS, A]), [G**2])).max()
    yield Comparison("the upper critical field", np.polyfit(densities, fields, 1)[1], exact, 1e-3)


def fraction() -> Rows:
    """A winding of χ alone around a hole. In a thick wall the two currents cancel."""
    band = SecondBand(josephson=0, start=tdgl.initial.vortices([(0, 0)]))
    tube = tdgl.Problem(tdgl.meshes.ring(6, 18), 1, surroundings="vacuum", physics=band)
    rest, angles = tdgl.equilibrium(tube, accuracy=0.01), np.linspace(0, 2 * np.pi, 200)[1:]
    loop = 12 * np.column_stack([np.cos(angles), np.sin(angles)])
    flux = rest.fluxoid(loop).flux
    yield Comparison("the flux of a winding in one band", flux, A / MASS / (1 + A / MASS), 0.01)


def current() -> Rows:
    """Both bands carry it. The wire's critical current is the most of k (ψ² + χ²/m) over k."""

    def carried(k: float) -> float:
        def forces(u: np.ndarray) -> np.ndarray:
            return (u**2 - (1 - k**2, A - k**2 / MASS)) * u - G * u[::-1]

        return k * optimize.fsolve(forces, np.ones(2)) ** 2 @ (1, 1 / MASS)

    exact = -optimize.minimize_scalar(lambda k: -carried(k), bounds=(0, 1)).fun
    ends = {"in": tdgl.Contact("x < 1e-6", 0.3), "out": tdgl.Contact("x > 19.999", -0.3)}
    film: dict[str, Any] = {"surroundings": "unscreened", "contacts": ends, "physics": SecondBand()}
    wire = tdgl.Problem(tdgl.meshes.rectangle((20, 1)), 1, **film)
    limit = tdgl.branch(tdgl.equilibrium(wire), 1, parameter="current", unstable=False).limit
    yield Comparison("a wire's critical current", limit or np.nan, exact, 0.002)


QUICK = [Job("meissner")]
JOBS = [*QUICK, *map(Job, ("upper_critical_field", "fraction", "current"))]
EXPERIMENT = comparing("two-bands", "A second band.", JOBS, QUICK)
