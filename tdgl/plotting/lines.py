"""Pictures of a whole 3D sample: its vortex lines, or its contacts and probes."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from tdgl.meshes.simplices import outer_facets, unit_normals
from tdgl.meshes.splitting import edges_and_sides
from tdgl.model.problem import Problem
from tdgl.observables.inspection import Inspection
from tdgl.plotting.figures import panels
from tdgl.plotting.scales import of_lengths

# The cosine of the least angle between two faces that makes their edge a part of the outline.
CREASE = 0.8


def vortex_lines(snapshot: Inspection, elevation: float, azimuth: float) -> Figure:
    lines = snapshot.vortex_lines()
    seen = snapshot.visible(np.reshape([line[len(line) // 2] for line in lines], (-1, 3)))
    figure, ax, factor = _outline(snapshot.problem, elevation, azimuth)
    for line in (factor * line for line, is_seen in zip(lines, seen, strict=True) if is_seen):
        ax.plot(*line.T, color="tab:red", linewidth=2)
        ax.plot(*line[-1:].T, "o", color="tab:red", markersize=4)
    figure.suptitle(f"vortex lines: {seen.sum()}; their flux leaves at the dots")
    return figure


def solid(problem: Problem) -> Figure:
    """Draw the sample with its contacts and its probes."""
    figure, ax, factor = _outline(problem, 22, -55)
    for k, name in enumerate(problem.contacts):
        facets = factor * problem.boundary.facets[problem.terminals.on[k]]
        label = " " + name.replace("$", r"\$")  # A legend drops a label that begins with _.
        ax.add_collection3d(Poly3DCollection(facets, facecolor=f"C{k + 1}", alpha=0.8, label=label))
    if len(problem.probes):
        ax.plot(*factor * problem.probes.T, "o", color="black", label="probes")
    if ax.get_legend_handles_labels()[0]:
        figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def _outline(problem: Problem, elevation: float, azimuth: float) -> tuple[Figure, Any, float]:
    """Return a figure of the sample's surface, its axes, and the factor on lengths in them."""
    lengths = of_lengths(problem.material, problem.size)
    points, faces = lengths.factor * problem.layout.points, outer_facets(problem.layout.cells)
    figure, (flat,) = panels(1, size=(5.6, 5))
    flat.remove()
    ax = figure.add_subplot(projection="3d", elev=elevation, azim=azimuth)
    ax.add_collection3d(Poly3DCollection(points[faces], facecolor="C0", alpha=0.07, linewidth=0))
    if len(creases := _creases(points, faces)):
        ax.add_collection3d(Line3DCollection(points[creases], color="0.45", linewidth=0.7))
    sides = np.ptp(points, axis=0)
    for axis, low, side in zip("xyz", points.min(axis=0), sides, strict=True):
        ax.set(**{f"{axis}lim": (low, low + side), f"{axis}label": lengths.label(f"${axis}$")})
        ax.locator_params(axis, nbins=4 if side > sides.max() / 3 else 2)
    ax.tick_params(pad=0)
    ax.xaxis.labelpad = ax.yaxis.labelpad = 8
    ax.set_box_aspect(sides, zoom=0.85)
    ax.grid(False)
    return figure, ax, lengths.factor


def _creases(points: np.ndarray, faces: np.ndarray) -> np.ndarray:
    normals, (edges, first, second) = unit_normals(points[faces]), edges_and_sides(faces)
    return edges[abs((normals[first] * normals[second]).sum(axis=1)) < CREASE]
