"""What a state says of a device as a circuit: the currents through cuts, and its holes."""

import numpy as np
import pandas as pd
import shapely
import ufl
from ufl.core.expr import Expr

from tdgl.inputs.data import Field
from tdgl.inputs.evaluation import ANYWHERE
from tdgl.meshes.rim import just_inside
from tdgl.model.problem import Problem
from tdgl.model.state import LUMPED, State
from tdgl.observables.fields import current, magnetization
from tdgl.observables.probes import values_at
from tdgl.surroundings.rims import Rims


def _stream(problem: Problem, state: State) -> Expr:
    if state.stream is not None:
        return state.stream
    d = problem.thickness.expression
    if state.potential is None:
        return d * magnetization(problem, state)
    Q, dx = state.sigma.function_space(), ufl.dx(state.mesh, degree=2 * state.degree + 2)
    resistance = 1 / (d * problem.conductivity.expression)
    flow = resistance * (d * current(problem, state) - problem.terminals.radial_current())
    rims = Rims(problem.sample, problem.applied_field, Q)
    currents = problem.inflows(state.time, state.get(LUMPED))
    return rims.stream_function(
        dx, lambda chi: ufl.inner(flow, ufl.curl(chi)) * dx, resistance, currents=currents
    )


def current_through(problem: Problem, state: State, corners: np.ndarray) -> float:
    """Return the current from left to right across a line.

    It is the rise of the stream function over the line's parts inside the sample.
    """
    sample, ends = problem.boundary.sample, []
    for start, end in zip(corners[:-1], corners[1:], strict=True):
        inside = shapely.get_parts(shapely.LineString([start, end]).intersection(sample))
        for part in inside[shapely.length(inside) > 0]:
            points = shapely.get_coordinates(part)
            ends.append(points[np.argsort(points @ (end - start))[[0, -1]]])
    if not ends:
        return 0.0
    points, layout = np.vstack(ends), problem.layout
    points = points if layout.nodes is None else just_inside(layout, points, 1e-4)
    s = values_at(_stream(problem, state), points)[:, 0]
    total = np.sum(s[1::2] - s[::2])
    if problem.is_driven:
        drive = Field.of(problem.sheet_drive).values(ANYWHERE, [state.time]).ravel()
        total += np.diff(ends, axis=1).sum(axis=(0, 1)) @ (-drive[1], drive[0])
    for hole, shares in problem.terminals.sources.items():
        z = (np.array(ends) - problem.boundary.hole_centres[hole]) @ (1, 1j)
        turns = np.angle(z[:, 1] / z[:, 0]).sum() / (2 * np.pi)
        total += turns * shares @ problem.terminals.values([state.time])[0]
    return float(total)


def holes(problem: Problem, state: State) -> pd.DataFrame:
    """Return each hole's centre, area, mean induction, flux and fluxoid."""
    boundary, columns = problem.boundary, ["x", "y", "area", "induction", "flux", "fluxoid"]
    if not boundary.holes:
        return pd.DataFrame(columns=columns, dtype=float)
    induction = problem.environment.induction_in_holes(
        state.time, state.sigma, state.stream, current(problem, state)
    )
    x, y = shapely.get_coordinates(shapely.centroid(boundary.holes)).T
    flux = induction * boundary.hole_areas * problem.kappa / (2 * np.pi)
    values = x, y, boundary.hole_areas, induction, flux, windings_of_holes(problem, state)
    return pd.DataFrame(dict(zip(columns, values, strict=True)))


def windings_of_holes(problem: Problem, state: State) -> list[float]:
    """Return the winding of ψ's phase around each hole, or NaN where ψ vanishes on its rim."""
    boundary, on = problem.boundary, problem.boundary.on_rims
    spans, middles = (
        np.diff(boundary.edges[on], axis=1)[:, 0],
        boundary.along(np.array([0.5]))[on, 0],
    )
    turns = problem.kappa * np.einsum("ex,ex->e", values_at(state.A, middles), spans)
    count = 4 * state.degree + 2 * int(abs(turns).max())
    points = boundary.along((np.arange(count) + 0.5) / count)[on]
    psi = values_at(state.local.true_psi, points.reshape(-1, 2)) @ (1, 1j)
    windings = []
    for z in np.split(psi, count * np.cumsum([len(rim) for rim in problem.boundary.rims])[:-1]):
        winding = round(np.angle(z * np.roll(z, -1).conj()).sum() / (2 * np.pi))
        windings.append(winding if abs(z).min() > 1e-9 else np.nan)
    return windings
