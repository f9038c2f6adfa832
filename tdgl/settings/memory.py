"""The memory that options need, estimated before anything large is built."""

import dataclasses
import os
from typing import Any

from tdgl.errors import InputError
from tdgl.settings.options import Options
from tdgl.support import limits

MAX_ORDER = 10
PROCESS_BYTES = 3e8
# Distributing the mesh and the factors takes this much more memory than one rank needs.
PARALLEL_OVERHEAD = 1.7
# In 3D multigrid overtakes factors at about this many unknowns, divided by the number of ranks.
# The potential scheme factors one scalar matrix once, which stays faster for as long as it fits.
MULTIGRID_FROM = 1_500_000


def unknowns(cells: float, dimension: int, options: Options) -> float:
    """Estimate how many unknowns ψ, A and σ have together."""
    k = options.order + (1.6 if options.element == "BDM" else 1)
    psi = 2 * options.psi_degree**dimension / (2 if dimension == 2 else 6)
    if dimension == 3 and options.scheme == "potential":
        return 1.5 * cells * psi
    return cells * (psi + (1.5 * k**2 + 0.5 * k if dimension == 2 else k**3 + 2.2 * k**2))


def memory(cells: float, dimension: int, options: Options) -> float:
    """Estimate the peak bytes over all ranks, by a fit to the benchmarks."""
    # The factors grow faster than the mesh.
    n = unknowns(cells, dimension, options)
    sparse = n * (options.order + 2) * (450 if dimension == 2 else 700)
    if options.solver == "multigrid":
        return 1.4 * sparse
    fill = 38 if options.scheme == "potential" else 55 if options.order > 1 else 25
    factors = fill * n ** (4 / 3) if dimension == 3 else 40 * n**1.15
    return sparse + factors * (5 if options.solver == "direct" else 1)


def affordable(options: Options, cells: float, dimension: int, comm: Any = None) -> Options:
    """Return the options with the solver "auto" decided, or refuse a problem that cannot fit."""
    if options.order > MAX_ORDER:
        raise InputError(f"order {options.order} is above the limit of {MAX_ORDER}")
    ranks, available = 1, limits.machine_memory()
    if comm is not None and comm.size > 1:
        ranks = comm.size
        available = sum(dict(comm.allgather((os.uname().nodename, available))).values())

    def needed(candidate: Options) -> float:
        overhead = PARALLEL_OVERHEAD if ranks > 1 else 1
        return overhead * memory(cells, dimension, candidate) + ranks * PROCESS_BYTES

    n = unknowns(cells, dimension, options)
    if options.solver == "auto":
        options = dataclasses.replace(options, solver="split")
        is_large = dimension == 3 and options.scheme != "potential" and n > MULTIGRID_FROM / ranks
        if needed(options) > available / 2 or is_large:
            options = dataclasses.replace(options, solver="multigrid")
    if needed(options) > available:
        what = f"a problem of {n:.2g} unknowns, with the {options.solver} solver,"
        raise InputError(limits.shortage(what, needed(options), available))
    return options
