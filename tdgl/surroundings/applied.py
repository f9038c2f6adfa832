"""An applied field in the vacuum around a sample: what it must obey, and its vector potential."""

from dataclasses import replace
from typing import Any

import numpy as np
import ufl
from firedrake import Constant
from ufl.core.expr import Expr

from tdgl.errors import InputError
from tdgl.inputs.data import Field
from tdgl.inputs.evaluation import Points, Sites
from tdgl.inputs.magnets import Magnets
from tdgl.inputs.tracing import Labels
from tdgl.meshes.arrays import centroid
from tdgl.meshes.neighbours import Neighbours, locate
from tdgl.physics.terms import symmetric_potential
from tdgl.samples.sample import Sample
from tdgl.support.parallel import on_every_rank

# Of div H and curl H, as a share of H's other derivatives. It allows for rounded coefficients.
MOST_MISFIT = 2e-3
CHECKED_POINTS, MOVING_TIMES = 2000, 129
MOST_PANELS, RAY_TOLERANCE, MOST_PROFILES = 64, 1e-6, 8


def check_clearance(sample: Sample, magnets: Magnets, times: list[float]) -> None:
    """Refuse a magnet that is in the sample at some time between the first and the last."""
    layout = sample.layout
    seen = np.union1d(times, np.linspace(min(times), max(times), MOVING_TIMES))
    seen = seen if magnets.changes else seen[:1]
    for name, outline in magnets.outlines(seen):
        stamps = np.broadcast_to(seen[:, None, None], (*outline.shape[:2], 1))
        events = np.concatenate([outline, stamps], axis=2)
        # The points themselves, their ways in time, and the wire between them.
        pairs = (events, events), (events[:-1], events[1:]), (events[:, :-1], events[:, 1:])
        starts, ends = (np.vstack([pair[k].reshape(-1, 4) for pair in pairs]) for k in (0, 1))
        found = _candidates(starts, ends, layout)
        inside = found[locate(layout.corners, found[:, : layout.dimension])[0] >= 0]
        for *place, time in inside[np.argsort(inside[:, 3])[:1]].round(6).tolist():
            when = f" at t = {time:g}" * magnets.changes
            raise InputError(
                f"the {name} is inside the sample{when}, at {place}, where its field is infinite; "
                + "a film lies at z = 0, so " * (layout.dimension == 2)
                + "move it away"
            )


def _candidates(starts: np.ndarray, ends: np.ndarray, layout: Any) -> np.ndarray:
    """Return those points (x, y, z, t) of the segments that may lie in the sample."""
    low, high = (np.append(f(layout.points, axis=0), 0)[:3] for f in (np.min, np.max))
    slack = 1e-9 * (high - low).max()
    is_near = (np.minimum(starts, ends)[:, :3] <= high + slack).all(axis=1)
    is_near &= (np.maximum(starts, ends)[:, :3] >= low - slack).all(axis=1)
    starts, spans = starts[is_near], (ends - starts)[is_near]
    if layout.dimension == 2:
        is_level = abs(spans[:, 2]) <= slack
        shares = np.where(is_level, 0, -starts[:, 2] / np.where(is_level, 1, spans[:, 2]))
        return starts + shares[:, None] * spans
    longest = np.linalg.norm(spans[:, :3], axis=1).max(initial=0)
    shares = np.linspace(0, 1, min(int(longest / layout.depth), 50) + 1, endpoint=False)
    return (starts + shares[:, None, None] * spans).reshape(-1, 4)


def check_vacuum(sample: Sample, H: Field, times: list[float]) -> None:
    """Refuse a field in 3D that no currents outside the sample can make."""
    if H.is_uniform or _stored_potential(H) is not None:
        return
    centres = sample.layout.corners.mean(axis=1)
    points, step = centres[:: len(centres) // CHECKED_POINTS + 1], 1e-6 * sample.size
    shifts = step * np.array([np.eye(3), -np.eye(3)])[:, :, None]
    around = Points(sample.mesh, (points + shifts).reshape(-1, 3))
    for time in times if H.depends_on_time else times[:1]:
        try:
            values = H.values(around, [time]).reshape(2, 3, -1, 3)
        except InputError as error:
            raise InputError(
                f"applied_field is needed around the sample too, but {error}"
            ) from None
        slopes = (values[0] - values[1]).swapaxes(0, 1) / (2 * step)
        allowed = MOST_MISFIT * np.linalg.norm(slopes, axis=(1, 2))
        allowed += 1e-7 * abs(values).max() / sample.size
        divergence = abs(np.trace(slopes, axis1=1, axis2=2))
        curl = np.linalg.norm(slopes - slopes.swapaxes(1, 2), axis=(1, 2)) / 2**0.5
        for misfits, name, reason in (
            (divergence, "|div H|", "which takes magnetic charges"),
            (curl, "|curl H|", "which takes a current inside the sample"),
        ):
            if (misfits > allowed).any():
                worst = np.argmax(misfits - allowed)
                raise InputError(
                    f"applied_field is no field in vacuum: {name} is {misfits[worst]:.3g} at "
                    f"{points[worst].round(6).tolist()}{f', t = {time:g}' * H.depends_on_time}, "
                    f"{reason}; a gradient needs its partner, as in ('-x/2', '-y/2', 'z')"
                )
        _ray_integrals(H, Points(sample.mesh, points), time, _base_point(sample))


def _stored_potential(H: Field) -> Expr | None:
    """Return the potential that a stored run has kept with the samples of its applied field."""
    return getattr(H.expression, "stored_potential", None)


def vector_potential(sample: Sample, H: Field) -> Field:
    """Return a field whose curl is H, in a 3D sample and through its holes."""
    if (stored := _stored_potential(H)) is not None:
        return Field.of(stored, [stored])
    plain, read = H.without_magnets, sample.read
    if plain.is_uniform:
        r = ufl.SpatialCoordinate(sample.mesh) - Constant(centroid(sample.mesh))
        terms = tuple(t.mapped(lambda part: symmetric_potential(part, r)) for t in plain.terms)
        A = replace(plain, expression=symmetric_potential(plain.expression, r), terms=terms)
    else:
        A = _sampled(read, _RayPotential(sample, plain), plain.depends_on_time)
    if not H.magnets:
        return A
    own = _sampled(read, H.magnets.potential, H.magnets.changes)
    return Field(A.expression + own.expression, A.terms + own.terms)


def _sampled(read: Any, sample: Any, changes: bool) -> Field:
    potential = read.sampled("applied_field's potential", sample, 3, True, changes)
    potential.sampled_from.follow(float(read.time.values()[0]))
    return Field.of(potential, [potential])


def _base_point(sample: Sample) -> np.ndarray:
    """Return a point near the sample's middle, which lies in it and on no plane of symmetry."""
    corners = sample.layout.corners
    centres = corners.mean(axis=1)
    (cell,) = Neighbours(centres).nearest(centres.mean(axis=0, keepdims=True))
    return np.array([0.19, 0.23, 0.27, 0.31]) @ corners[cell]


class _RayPotential:
    """Samples the potential of any H without divergence, by `_ray_integrals`.

    A field in vacuum is analytic, so where it is a sum of earlier ones, so is its potential. That
    makes a field cheap that only changes its strength.
    """

    def __init__(self, sample: Sample, H: Field) -> None:
        self._H, self._base, self._comm = H, _base_point(sample), sample.mesh.comm
        self._sites: Sites | None = None

    def __call__(self, sites: Sites, times: np.ndarray, labels: Labels | None) -> np.ndarray:
        if sites is not self._sites:
            self._sites, self._known = sites, list[tuple[np.ndarray, np.ndarray]]()
        return np.array([self._at(sites, time) for time in times])

    def _at(self, sites: Sites, time: float) -> np.ndarray:
        H = self._H.values(sites, [time])[0]
        size, A = np.linalg.norm(H), np.zeros_like(H)
        for profile, potential in self._known:  # They are orthonormal.
            amount = np.vdot(profile, H)
            H, A = H - amount * profile, A + amount * potential
        if not self._comm.allreduce(int(np.linalg.norm(H) > RAY_TOLERANCE * size)):
            return A
        whole = _ray_integrals(self._H, sites, time, self._base)
        if len(self._known) < MOST_PROFILES and (norm := np.linalg.norm(H)) > 1e-2 * size:
            self._known.append((H / norm, (whole - A) / norm))
        return whole


def _ray_integrals(H: Field, sites: Sites, time: float, base: np.ndarray) -> np.ndarray:
    """Return Poincaré's potential ∫₀¹ τ H(base + τ r) × r dτ, for r from the base to each site."""
    comm, r = sites.mesh.comm, sites.points - base
    nodes, weights = np.polynomial.legendre.leggauss(6)
    means, waiting, panels = np.full(r.shape, np.inf), np.arange(len(r)), 1
    while comm.allreduce(len(waiting)) and panels <= MOST_PANELS:
        shares = ((np.arange(panels)[:, None] + (nodes + 1) / 2) / panels).ravel()
        mean, size = np.zeros((2, len(waiting), 3))
        for share, weight in zip(shares, np.tile(weights / (2 * panels), panels), strict=True):
            values = H.values(Points(sites.mesh, base + share * r[waiting]), [time])[0]
            mean, size = mean + weight * share * values, size + weight * share * abs(values)
        is_known = abs(mean - means[waiting]).sum(axis=1) <= RAY_TOLERANCE * size.sum(axis=1)
        means[waiting], waiting, panels = mean, waiting[~is_known], 2 * panels

    def check() -> None:
        for point in sites.points[waiting[:1]]:
            raise InputError(
                f"applied_field jumps or is singular between {base.round(6).tolist()} and "
                f"{point.round(6).tolist()}, so it is no field in vacuum there; for a magnet in a "
                "hole or a hollow of the sample, use tdgl.fields.Dipole or Loop"
            )

    on_every_rank(comm, check)
    return np.cross(means, r)
