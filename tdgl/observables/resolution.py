"""Warnings for a mesh that cannot show what ψ does."""

import math
import warnings
from typing import Any

import numpy as np
import ufl
from firedrake import Function, FunctionSpace

from tdgl.errors import ResolutionWarning
from tdgl.meshes.arrays import cell_corners
from tdgl.meshes.simplices import longest_edges, signed_volumes
from tdgl.model.problem import Problem
from tdgl.settings.options import Options
from tdgl.support.parallel import summed

# Against the 1 in (|ψ|² − 1) ψ. An error of 1 would turn the sample normal.
MOST_SPURIOUS_ENERGY = 0.25


def check_cores(problem: Problem, options: Options) -> None:
    comm = problem.mesh.comm
    longest = _largest(longest_edges(cell_corners(problem.mesh)), comm)
    if longest / options.psi_degree > 1.001 / problem.kappa:
        _warn(
            comm,
            f"kappa = {problem.kappa:g}: it has edges of {longest:.3g}, and the coherence length "
            f"is {1 / problem.kappa:.3g}",
        )


def check_phase(A: Function, kappa: float, options: Options) -> None:
    """ψ's phase turns at the rate κ|A|, which grows with the flux through the sample.

    What polynomials miss of that wave's gradient acts as kinetic energy, and suppresses ψ.
    """
    mesh, p = A.function_space().mesh(), options.psi_degree
    cells = FunctionSpace(mesh, "DG", 0)
    squares = Function(cells).interpolate(ufl.inner(A, A)).dat.data_ro
    size = np.sqrt(squares[cells.cell_node_map().values[:, 0]])
    corners = cell_corners(mesh)
    turn = kappa * size * longest_edges(corners) / math.sqrt(2)
    missed = turn**p * math.factorial(p) / math.factorial(2 * p) / math.sqrt(2 * p + 1)
    volumes = abs(signed_volumes(corners))
    # At a re-entrant corner A is infinite, but only a few cells feel that.
    suppressed = volumes @ ((size * missed) ** 2 > MOST_SPURIOUS_ENERGY)
    if summed(mesh.comm, suppressed - 0.02 * volumes.sum()) > 0:
        largest = _largest(size, mesh.comm)
        _warn(
            mesh.comm, f"the phase of psi where |A| reaches {largest:.3g}, and suppresses psi there"
        )


def _largest(values: np.ndarray, comm: Any) -> float:
    return max(comm.allgather(values.max(initial=0)))


def _warn(comm: Any, what: str) -> None:
    if comm.rank == 0:
        message = f"the mesh is too coarse for {what}; use smaller cells or a higher order"
        warnings.warn(message, ResolutionWarning, stacklevel=7)
