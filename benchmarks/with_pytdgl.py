"""A device in pyTDGL. It runs as a script in pyTDGL's own environment, where `tdgl` is that code.

It reads a case and a mesh as JSON, and writes the voltage or the moment, and the run's seconds.
"""

import json
import logging
import signal
import sys
import time
from typing import Any

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.linalg import eigs

import tdgl as pytdgl

peer: Any = pytdgl


def device(case: dict) -> Any:
    """With ξ = λ = 1 µm, so that its lengths are the case's."""
    left, right = np.min(case["outline"], axis=0)[0], np.max(case["outline"], axis=0)[0]
    ends = (
        peer.Polygon(name, points=peer.geometry.box(2e-3, 1e3, center=(x, 0)))
        for name, x in (("source", left), ("drain", right))
        if case["current"]
    )

    def ring(corners: list) -> np.ndarray:
        """Its mesher wants the boundary to be drawn as finely as the cells."""
        return np.array(shapely.LinearRing(corners).segmentize(0.6 * case["size"]).coords)

    made = peer.Device(
        "device",
        layer=peer.Layer(
            london_lambda=1,
            coherence_length=1,
            thickness=case["thickness"],
            u=case["eta"],
            gamma=case["gamma"],
        ),
        film=peer.Polygon("film", points=ring(case["outline"])),
        holes=[peer.Polygon(f"hole {i}", points=ring(h)) for i, h in enumerate(case["holes"])],
        terminals=list(ends),
        probe_points=case["probes"] or None,
        length_units="um",
    )
    if "points" in case:
        points, cells = np.array(case["points"]), np.array(case["cells"])
        made.mesh = peer.finite_volume.Mesh.from_triangulation(points, cells)
    else:
        made.make_mesh(max_edge_length=case["size"], smooth=case["smoothing"])
    return made


def stable_step(made: Any, case: dict) -> float:
    """Its step is explicit in the Laplacian, and the phase diffuses at √(1 + γ²) / u."""
    mesh, edges = made.mesh, made.mesh.edge_mesh
    weights, (i, j) = edges.dual_edge_lengths / edges.edge_lengths, edges.edges.T
    links = sparse.coo_array((weights, (i, j)), 2 * (len(mesh.sites),))
    links = links + links.T
    laplacian = sparse.diags_array(1 / mesh.areas) @ (sparse.diags_array(links.sum(axis=1)) - links)
    fastest = abs(eigs(laplacian, 1, tol=1e-4)[0][0]) + 2
    return 0.95 * 2 * case["eta"] / (np.hypot(1, case["gamma"]) * fastest)


def moment(mesh: Any, data: Any) -> float:
    """From the currents along its edges. Its own magnetic_moment is only of first order in h."""
    edges = mesh.edge_mesh
    (x, y), (u, v) = (edges.centers - mesh.center_of_mass).T, edges.directions.T
    currents = (data.supercurrent + data.normal_current) * edges.dual_edge_lengths
    return float(currents @ (x * v - y * u) / 2)


def solve(case: dict, end: float) -> dict:
    """Timed from the geometry, but for the search for its longest step. Without a `step` in the
    case, all of its settings are its defaults."""
    start = time.perf_counter()
    made = device(case)
    meshing = time.perf_counter() - start
    steps: dict[str, Any] = {}
    if case["step"]:  # A fixed step just below the limit is faster than its adaptive ones.
        step = min(stable_step(made, case), case["step"])
        steps = {"dt_init": step, "dt_max": step, "adaptive": False}
        steps["save_every"] = max(int(end / step / 4), 10)
    options = peer.SolverOptions(
        solve_time=end, progress_interval=10**9, **steps, **case.get("screening", {})
    )
    current = case["current"] / case["thickness"] * (made.K0 * made.coherence_length / 4).m_as("uA")
    start = time.perf_counter() - meshing
    solution = peer.solve(
        made,
        options,
        applied_vector_potential=case["field"] * made.Bc2.m_as("mT"),
        terminal_currents={"source": current, "drain": -current} if current else None,
    )
    seconds, dynamics = time.perf_counter() - start, solution.dynamics
    found = {"seconds": seconds, "steps": len(dynamics.dt), "nodes": len(made.mesh.sites)}
    found["stepping"] = solution.total_seconds
    if not case["probes"]:
        return found | {"moment": case["thickness"] * moment(made.mesh, solution.tdgl_data)}
    some = slice(None, None, max(int(0.02 * len(dynamics.dt) / end), 1))
    return found | {
        "times": dynamics.time[some].tolist(),
        "voltages": dynamics.voltage()[some].tolist(),
    }


def give_up(*_: Any) -> None:
    raise RuntimeError("out of time")


if __name__ == "__main__":
    logging.disable(logging.INFO)
    signal.signal(signal.SIGALRM, give_up)
    for line in sys.stdin:
        given = json.loads(line)
        signal.alarm(given["most_seconds"])
        try:
            answer = solve(given, given["end"])
        except (
            RuntimeError,
            SystemError,
            ValueError,
        ) as error:  # It refuses some meshes, and fails on others.
            answer = {"failure": str(error.__cause__ or error).partition("\n")[0][:60]}
        signal.alarm(0)
        print(json.dumps(answer), flush=True)
