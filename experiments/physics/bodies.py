"""3D bodies in free space, against London's sphere and against the two plane limits."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import tdgl
from tdgl.verification.comparisons import Comparison, Measurement, comparing

Rows = Iterator[Comparison]
FIELD = 1e-3


class Job(Measurement):
    pass


def meissner(mesh: Any, order: int, direction: Any = (0, 0, 1), **physics: Any) -> "tdgl.Result":
    field = FIELD * (np.array(direction) if mesh.geometric_dimension == 3 else 1)
    physics.setdefault("surroundings", "vacuum")
    problem = tdgl.Problem(mesh, 0.5, field, **physics)
    return tdgl.simulate(problem, 15, 0.5, every=15, order=order)


def sphere(radius: float, cells: int, order: int) -> Rows:
    """Flat faces take some volume from a ball, so its radius is that of equal volume."""
    from tdgl.meshes.simplices import signed_volumes

    direction = np.array([1, 2, 2]) / 3
    result = meissner(tdgl.meshes.ball(radius, radius / cells), order, direction)
    R = (3 * abs(signed_volumes(result.problem.layout.corners)).sum() / (4 * np.pi)) ** (1 / 3)
    exact = -2 * np.pi * R**3 * (1 - 3 / (R * np.tanh(R)) + 3 / R**2)
    found = np.array([result.measurements[f"moment_{axis}"] for axis in "xyz"]) @ direction / FIELD
    name = f"a sphere of radius {radius}, R/h = {cells}, r = {order}"
    yield Comparison(f"the moment of {name}", found, exact, 0.01)
    beyond = result.field_at([1.3 * radius * direction], applied=False)[0] @ direction / FIELD
    yield Comparison(
        f"the field beyond {name}", beyond, exact / (2 * np.pi * (1.3 * radius) ** 3), 0.01
    )


def plate(shape: str) -> Rows:
    """With Λ = R/2. Screening takes 40% off the moment, and the error falls with the thickness.

    The thickest, at a third of its radius, is no film, and is shown without a bound.
    """
    for thickness, bound in ((0.8, np.nan), (0.4, 0.02), (0.2, 0.02)):
        radius = 2 / thickness
        radii = (radius / 2, radius) if shape == "ring" else (radius,)
        plane, body = (
            getattr(tdgl.meshes, shape)(*radii, height=height, cell_size=radius / 8)
            for height in (None, thickness)
        )
        film = meissner(plane, 2, surroundings="film", thickness=thickness).measurements["moment"]
        found = meissner(body, 1).measurements["moment_z"]
        yield Comparison(
            f"a {shape} {thickness} thick, and its film", found / FIELD, film / FIELD, bound
        )


def rod() -> Rows:
    """The ends add the same to any long rod, so a difference of two leaves the cylinder's."""
    cylinder = meissner(tdgl.meshes.disk(1, cell_size=0.4), 1).measurements["moment"] / FIELD
    moments = {
        length: meissner(tdgl.meshes.disk(1, length, 0.4), 1).measurements["moment_z"] / FIELD
        for length in (4, 8, 16)
    }
    for length, moment in moments.items():
        yield Comparison(f"a rod {length} long, and its cylinder", moment / length, cylinder)
    yield Comparison("the rod's last 8 lengths", (moments[16] - moments[8]) / 8, cylinder, 0.01)


def energy() -> Rows:
    """While vortex lines enter a ring, in a tilted field."""
    mesh = tdgl.meshes.ring(0.6, 1.8, 1, cell_size=0.35)
    problem = tdgl.Problem(mesh, 2, (0.5, 0, 1.4), surroundings="vacuum")
    with warnings.catch_warnings():
        warnings.simplefilter("error", tdgl.ResolutionWarning)
        energies = tdgl.simulate(problem, 8, 0.1, order=2).observables["energy"]
    yield Comparison(
        "the share of steps that lower the energy", np.mean(np.diff(energies) < 0), 1, 0
    )


QUICK = [Job("sphere", (2, 4, 1))]
JOBS = [*QUICK, Job("sphere", (5, 8, 1), 5e7), Job("plate", ("disk",)), Job("plate", ("ring",))]
JOBS += [Job("rod"), Job("energy", cost=5e7)]
EXPERIMENT = comparing("bodies", "Bodies in free space.", JOBS, QUICK)
