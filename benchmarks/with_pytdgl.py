"""A device in pyTDGL. It runs as a script in pyTDGL's own environment, where `tdgl` is that code.

It reads a case and a mesh as JSON, and writes the voltage and the seconds that its run took.
"""

import json
import logging
import sys
import time
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigs

import tdgl as pytdgl

peer: Any = pytdgl


def device(case: dict) -> Any:
    """With ξ = 1 µm, so that its lengths are the case's."""
    left, right = np.min(case["outline"], axis=0)[0], np.max(case["outline"], axis=0)[0]
    ends = (
        peer.Polygon(name, points=peer.geometry.box(2e-3, 1e3, center=(x, 0)))
        for name, x in (("source", left), ("drain", right))
    )
    made = peer.Device(
        "device",
        layer=peer.Layer(
            london_lambda=100, coherence_length=1, thickness=0.1, u=case["eta"], gamma=case["gamma"]
        ),
        film=peer.Polygon("film", points=np.array(case["outline"])),
        holes=[peer.Polygon(f"hole {i}", points=np.array(h)) for i, h in enumerate(case["holes"])],
        terminals=list(ends),
        probe_points=case["probes"],
        length_units="um",
    )
    if "points" in case:
        points, cells = np.array(case["points"]), np.array(case["cells"])
        made.mesh = peer.finite_volume.Mesh.from_triangulation(points, cells)
    else:
        made.make_mesh(max_edge_length=case["size"], smooth=100)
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


def solve(made: Any, case: dict, end: float) -> dict:
    step = min(stable_step(made, case), case["step"])
    current = case["current"] * (made.K0 * made.coherence_length / 4).m_as("uA")
    # A fixed step just below the limit is faster than its adaptive ones.
    options = peer.SolverOptions(
        solve_time=end,
        dt_init=step,
        dt_max=step,
        adaptive=False,
        save_every=max(int(end / step / 4), 10),
        progress_interval=10**9,
    )
    start = time.perf_counter()
    solution = peer.solve(
        made,
        options,
        applied_vector_potential=case["field"] * made.Bc2.m_as("mT"),
        terminal_currents={"source": current, "drain": -current},
    )
    seconds, dynamics = time.perf_counter() - start, solution.dynamics
    some = slice(None, None, max(int(0.02 / step), 1))
    return {
        "seconds": seconds,
        "step": step,
        "unknowns": 3 * len(made.mesh.sites),
        "times": dynamics.time[some].tolist(),
        "voltages": dynamics.voltage()[some].tolist(),
    }


if __name__ == "__main__":
    logging.disable(logging.INFO)
    for line in sys.stdin:
        given = json.loads(line)
        made = device(given)
        solve(made, given, 0.2)  # So that nothing is compiled on the clock.
        print(json.dumps(solve(made, given, given["end"])), flush=True)
