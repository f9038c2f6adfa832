"""3D samples with contacts, under a magnet and in periodic boxes, against closed forms and 2D."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

import tdgl
from tdgl.experiments.references.radial import Radial
from tdgl.experiments.references.spheres import Sphere
from tdgl.meshes import grids
from tdgl.verification.comparisons import Comparison, Measurement, comparing

Rows = Iterator[Comparison]
# The default accuracy, which every run here has.
BOUND, WEAK = 0.01, 1e-3
# By κ, the wave number at which a half-space becomes unstable.
WAVE_NUMBERS = {2: 1.148, 4: 2.324}


class Job(Measurement):
    pass


def shell() -> Rows:
    """A sixth of a normal shell between the radii 1 and 2, with contacts on its round faces."""
    from firedrake import COMM_WORLD

    from tdgl.meshes.arrays import from_arrays

    shares, cells = grids.grid((2, 2, 1), (12, 12, 4), (-1, -1, 1))
    rays = np.column_stack([np.tan(shares[:, :2] * np.pi / 4), np.ones(len(shares))])
    points = rays * shares[:, 2:] / np.linalg.norm(rays, axis=1, keepdims=True)
    squared = "x^2 + y^2 + z^2"
    ends = {
        "in": tdgl.Contact(f"{squared} < 1.001", 1),
        "out": tdgl.Contact(f"{squared} > 3.95", -1),
    }
    device: Any = {"surroundings": "unscreened", "contacts": ends, "probes": [(0, 0, 1), (0, 0, 2)]}
    metal = tdgl.Problem(from_arrays(points, cells, COMM_WORLD), 1, psi0=0, epsilon=-1, **device)
    found = tdgl.simulate(metal, 0.1).measurements["voltage"]
    yield Comparison("the resistance of a spherical shell", found, 0.5 / (4 * np.pi / 6), BOUND)


def extruded() -> Rows:
    """A notched strip in a field, 0.5 high. At the current 0.9 vortices cross it."""
    outline = [(0, 0), (9, 0), (10, 2), (11, 0), (20, 0), (20, 6), (0, 6)]
    ends = {"in": tdgl.Contact("x < 1e-6"), "out": tdgl.Contact("x > 19.999")}
    device: Any = {"surroundings": "unscreened", "contacts": ends, "eta": 5.79}
    film = tdgl.Problem(
        tdgl.meshes.polygon(outline), 1, 0.1, probes=[(5, 3), (15, 3)], thickness=0.5, **device
    )
    mesh, probes = tdgl.meshes.polygon(outline, height=0.5), [(5, 3, 0.2), (15, 3, 0.2)]
    solid = tdgl.Problem(mesh, 1, (0, 0, 0.1), probes=probes, **device)
    found, known = (
        tdgl.critical_current(each, [0.1], precision=0.002).table for each in (solid, film)
    )
    for name in ("critical_current", "reverse_critical_current", "normal_resistance"):
        quantity = f"the {name.replace('_', ' ')} of an extruded strip, and its film's"
        yield Comparison(quantity, found[name].item(), known[name].item(), BOUND)
    found, known = (
        tdgl.iv_curve(each, [0.9], back=False, accuracy=accuracy).table
        for each, accuracy in ((solid, BOUND), (film, BOUND / 10))
    )
    yield Comparison(
        "its voltage, and its film's", found.voltage.item(), known.voltage.item(), BOUND
    )


def round_wire() -> Rows:
    R, ends = 2, {"in": tdgl.Contact("z < 1e-6", WEAK), "out": tdgl.Contact("z > 7.999", -WEAK)}
    wire = tdgl.Problem(tdgl.meshes.disk(R, 8), 1, surroundings="vacuum", contacts=ends)
    rest = tdgl.equilibrium(wire)
    for r in (0, 1, 1.8):
        found = rest.values("supercurrent", [(r, 0, 4)])[0, 2] / WEAK
        exact = special.i0(r) / (2 * np.pi * R * special.i1(R))
        yield Comparison(f"the current in a round wire at r = {r}", found, exact, BOUND)
    found = rest.field_at([(3, 0, 4)])[0, 1] / WEAK
    yield Comparison("its field at r = 3", found, 1 / (6 * np.pi), BOUND)


def sphere_under_dipole() -> Rows:
    exact, magnet = Sphere(2, 3), tdgl.fields.Dipole((0, 0, WEAK), (0, 0, 3))
    rest = tdgl.equilibrium(tdgl.Problem(tdgl.meshes.ball(2), 1, magnet, surroundings="vacuum"))
    moment, force = rest.measurements["moment_z"] / WEAK, rest.measurements["force_z"] / WEAK**2
    yield Comparison("the moment of a sphere under a dipole", moment, exact.moment, BOUND)
    field = rest.field_at([(0, 0, 2.5)], applied=False)[0, 2] / WEAK
    yield Comparison("its own field at z = 2.5", field, exact.field(2.5), BOUND)
    yield Comparison("its force on the dipole", force, exact.force, BOUND)


def superheating(kappa: int) -> Rows:
    """One wave of the instability fits the box. Nothing varies along the field."""
    mesh = tdgl.meshes.periodic_box((2 * np.pi / WAVE_NUMBERS[kappa], 1 / kappa, 8), "xy")
    found = tdgl.branch(tdgl.Problem(mesh, kappa, (0, 0.68, 0)), 0.9, unstable=False).limit
    reference = Radial(18, kappa, "slab").limit(0, 0.1)
    yield Comparison(f"the superheating field, kappa = {kappa}", found or np.nan, reference, BOUND)


def defect() -> Rows:
    """A weak ridge along the field, under the surface. In 2D it is a spot in a wide rectangle."""
    weak = "1 - 1.5 * exp(-4 * ((x - {})^2 + ({} - 0.5)^2))"
    mesh = tdgl.meshes.periodic_box((8, 0.5, 7), "xy")
    slab = tdgl.Problem(mesh, 2, (0, 0.3, 0), epsilon=weak.format(4, "z"))
    plane = tdgl.Problem(tdgl.meshes.rectangle((16, 7)), 2, 0.3, epsilon=weak.format(8, "y"))
    found, known = (tdgl.branch(each, 0.8, unstable=False).limit for each in (slab, plane))
    yield Comparison("the same over a defect, and in 2D", found or np.nan, known or np.nan, BOUND)


QUICK = [Job("shell")]
JOBS = [*QUICK, Job("extruded", cost=3e7), Job("round_wire", cost=2e7), Job("sphere_under_dipole")]
JOBS += [*(Job("superheating", (k,), k * 2e7) for k in WAVE_NUMBERS), Job("defect", cost=6e7)]
EXPERIMENT = comparing(
    "three-dimensions", "Contacts, magnets and periodic boxes in 3D.", JOBS, QUICK
)
