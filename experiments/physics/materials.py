"""Mass, conductivity and de Gennes's surface against closed forms, in 2D and 3D.

Each 3D sample is the 2D one with a height, and has a third mass that must not matter.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

import tdgl
from tdgl.verification.comparisons import Comparison, Measurement, comparing

Rows = Iterator[Comparison]
MASS = (1, 4, 9)


class Job(Measurement):
    pass


def block(dimension: int, size: tuple, cells: tuple) -> Any:
    if dimension == 2:
        return tdgl.meshes.rectangle(size, cells)
    return tdgl.meshes.box((*size, 0.25), (*cells, 1))


def along_z(dimension: int, field: Any) -> Any:
    return field if dimension == 2 else (0, 0, field)


def value(result: Any, name: str, point: tuple) -> Any:
    """Of a vector, the component along z."""
    return result.values(name, [(*point, 0.125)[: result.problem.dimension]]).ravel()[-1]


def upper_critical_field(dimension: int) -> Rows:
    """A small ψ grows at the rate 1 − H / H_c2. A short b keeps it from growing along the sides."""
    sides = tdgl.physics.Surface(0.1, where="abs(x - 6) > 5.999 or abs(y - 3) > 2.999")
    problem = tdgl.Problem(
        block(dimension, (12, 6), (24, 24)),
        1,
        along_z(dimension, field := 2.1),
        tdgl.initial.field_cooled(1e-4),
        mass=MASS[:dimension],
        physics=[sides],
    )
    rows = tdgl.simulate(problem, 100, 0.5, order=2, method="bdf2", every=10).observables
    rate = np.diff(np.log(rows["mean_density"]))[-1] / (2 * 10)
    yield Comparison(f"{dimension}D: H_c2 with masses 1 and 4", field / (1 - rate), 2, 0.005)


def penetration(dimension: int) -> Rows:
    """A weak field decays along x over √m_y. The strip is long enough for its ends not to count."""
    mesh, H = block(dimension, (4, 20), (4, 14)), 1e-3
    problem = tdgl.Problem(mesh, 0.5, along_z(dimension, H), mass=MASS[:dimension], eta=4)
    result = tdgl.simulate(problem, 20, 0.25, order=2)
    found = 2 / np.arccosh(H / value(result, "induction", (2, 10)))
    yield Comparison(f"{dimension}D: the penetration depth for m_y = 4", found, 2, 0.002)


def stretching() -> Rows:
    """Stretched by √m along each axis, a state is an isotropic one in the field H / √(m_x m_y)."""
    energies = []
    for height, mass, field in ((2.5, (1, 4), 1.2), (5, 1, 0.6)):
        mesh, vortex = tdgl.meshes.rectangle((6, height), (8, 8)), [(3, height / 2)]
        start = tdgl.initial.vortices(vortex)
        problem = tdgl.Problem(mesh, 1, field, start, mass=mass, surroundings="unscreened")
        result = tdgl.simulate(problem, 60, 0.25, order=3, steady=1e-6)
        energies.append(result.measurements["energy"] / height)
    yield Comparison(
        "2D: a vortex's energy, against the stretched sample's", energies[0], energies[1], 0.002
    )


def series() -> Rows:
    contacts = {"source": tdgl.Contact("x < 0.01", 1), "drain": tdgl.Contact("x > 5.99", -1)}
    problem = tdgl.Problem(
        tdgl.meshes.rectangle((6, 2), (6, 2)),
        1,
        psi0=0,
        conductivity="where(x < 2, 0.25, 4)",
        surroundings="unscreened",
        contacts=contacts,
        probes=[(0.5, 1), (5.5, 1)],
    )
    voltage = tdgl.simulate(problem, 0.5, 0.1, order=2).measurements["voltage"]
    yield Comparison("2D: two metals in series", voltage, (1.5 / 0.25 + 3.5 / 4) / 2, 1e-6)


def eddy_currents(dimension: int) -> Rows:
    """In the field H = t, the middle of a normal slab lags by ∫ σ x dx, from there to its face."""
    problem = tdgl.Problem(
        block(dimension, (2, 14), (4, 14)),
        0.5,
        along_z(dimension, "t"),
        psi0=0,
        conductivity="where(abs(x - 1) < 0.5, 4, 1)",
    )
    lag = -value(tdgl.simulate(problem, 15, 0.25, order=2), "magnetization", (1, 7))
    yield Comparison(f"{dimension}D: the lag of a slab of two metals", lag, 4 / 8 + 3 / 8, 0.002)


def surface(dimension: int) -> Rows:
    for b in (0.5, -2):
        face = tdgl.physics.Surface(b, where="x < 0.001")
        problem = tdgl.Problem(block(dimension, (4, 0.25), (24, 1)), 2, physics=[face])
        found = abs(value(tdgl.simulate(problem, 15, 0.25, order=2), "psi", (0, 0.125)))
        a = 0.5 / (2**0.5 * b)
        # Below 0, b gives coth in the place of tanh, and the same root.
        yield Comparison(
            f"{dimension}D: psi at a surface with b = {b}", found, np.hypot(1, a) - a, 0.002
        )


KINDS = ("upper_critical_field", "penetration", "eddy_currents", "surface")
QUICK = [Job("series"), Job("surface", (2,)), Job("penetration", (2,))]
JOBS = [Job("series"), Job("stretching"), *(Job(kind, (d,)) for kind in KINDS for d in (2, 3))]
EXPERIMENT = comparing("materials", "Mass, conductivity and surfaces.", JOBS, QUICK)
