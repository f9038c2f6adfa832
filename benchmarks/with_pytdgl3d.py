"""The cone of pytdgl3d's quick start. It runs as a script in that code's own environment.

It reads a case as JSON, and writes the run's seconds, the moment and the mean loss of density.
"""

import contextlib
import importlib
import itertools
import json
import sys
import tempfile
import time
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigs

peer: Any = importlib.import_module("tdgl3d")


def device(case: dict) -> Any:
    """Return the cone on its own mesh, or on the case's, whose lengths are multiplied."""
    surface = peer.cone(*case["cone"], n_radial=case["sides"], n_height=8)
    layer = peer.Layer(coherence_length=1, london_lambda=2, u=case["eta"], gamma=case["gamma"])
    made = peer.Device("cone", layer=layer, volume=peer.Volume("cone", *surface))
    if "points" not in case:
        made.make_mesh(max_edge_length=case["size"], min_points=150)
        return made
    points = case["stretch"] * np.array(case["points"])
    # It has no public way to take a mesh.
    vars(made)["_mesh"] = peer.finite_volume.Mesh.from_triangulation(points, case["cells"])
    if case["is_mended"]:
        edges = made.mesh.edge_mesh
        edges.dual_face_areas = _element_weights(made.mesh) * edges.edge_lengths
    return made


def _element_weights(mesh: Any) -> np.ndarray:
    """Return each edge's weight in the Laplacian of linear finite elements."""
    cells, corners = mesh.elements, np.pad(mesh.sites[mesh.elements], [(0, 0), (0, 0), (0, 1)])
    corners[..., 3] = 1
    slopes, volumes = np.linalg.inv(corners)[:, :3], abs(np.linalg.det(corners)) / 6
    i, j = np.array([*itertools.permutations(range(4), 2)]).T
    each = -volumes[:, None] * (slopes[..., i] * slopes[..., j]).sum(axis=1)
    matrix = sparse.csr_array((each.ravel(), (cells[:, i].ravel(), cells[:, j].ravel())))
    return matrix[tuple(mesh.edge_mesh.edges.T)]


def stable_step(mesh: Any, case: dict) -> float:
    """Return its longest step, which is explicit in the Laplacian."""
    edges = mesh.edge_mesh
    weights = edges.dual_face_areas / edges.edge_lengths
    links = sparse.coo_array((weights, edges.edges.T), 2 * (len(mesh.sites),))
    links = links + links.T
    laplacian = sparse.diags_array(1 / mesh.volumes) @ (sparse.diags_array(links.sum(1)) - links)
    fastest = abs(eigs(laplacian, 1, tol=1e-4)[0][0]) + 2
    return 0.95 * 2 * case["eta"] / (np.hypot(1, case["gamma"]) * fastest)


def solve(case: dict) -> dict:
    """Time it from the geometry, but for the search for its longest step."""
    start, made = time.perf_counter(), device(case)
    meshing, mesh, stretch = time.perf_counter() - start, made.mesh, case["stretch"]
    count = int(np.ceil(case["end"] / min(stable_step(mesh, case), 0.02)))
    step = case["end"] / count
    with tempfile.TemporaryDirectory() as folder:
        steps = {"dt_init": step, "dt_max": step, "adaptive": False, "save_every": count}
        end = case["end"] - step / 2
        options = peer.SolverOptions(solve_time=end, output_file=f"{folder}/run.h5", **steps)
        start = time.perf_counter() - meshing
        solution = peer.solve(made, options, applied_vector_potential=case["field"] / stretch**2)
        seconds = time.perf_counter() - start
        psi, currents = solution.order_parameter, solution.supercurrent + solution.normal_current
    edges = mesh.edge_mesh
    (x, y, _), (u, v, _) = (mesh.sites[ends].T for ends in edges.edges.T)
    moment = (currents * edges.dual_face_areas) @ (x * v - y * u) / 2 / stretch**5
    loss = 1 - mesh.volumes @ abs(psi) ** 2 / mesh.volumes.sum()
    found = {"seconds": seconds, "steps": count, "nodes": len(mesh.sites)}
    return found | {"moment": moment, "loss": loss}


if __name__ == "__main__":
    for line in sys.stdin:
        with contextlib.redirect_stdout(sys.stderr):
            answer = solve(json.loads(line))
        print(json.dumps(answer), flush=True)
