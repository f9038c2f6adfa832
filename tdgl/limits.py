"""What fits in memory, estimated before anything large is built."""

import dataclasses
import os
from pathlib import Path
from typing import Any

from tdgl.errors import InputError
from tdgl.options import Options

MAX_CELLS = 50_000_000
MAX_ORDER = 10
PROCESS_BYTES = 3e8
# Distributing the mesh and the factors takes this much more memory than one rank needs.
PARALLEL_OVERHEAD = 1.7
# In 3D multigrid overtakes factors at about this many unknowns, divided by the number of ranks.
MULTIGRID_FROM = 1_500_000


def unknowns(cells: float, dimension: int, options: Options) -> float:
    """About how many unknowns ψ, A and σ have together."""
    k = options.order + (1.6 if options.element == "BDM" else 1)
    psi = 2 * options.psi_degree**dimension / (2 if dimension == 2 else 6)
    return cells * (psi + (1.5 * k**2 + 0.5 * k if dimension == 2 else k**3 + 2.2 * k**2))


def memory(cells: float, dimension: int, options: Options) -> float:
    """Peak bytes over all ranks, fitted to the benchmarks. Factors grow faster than the mesh."""
    n = unknowns(cells, dimension, options)
    sparse = n * (options.order + 2) * (450 if dimension == 2 else 700)
    if options.solver == "multigrid":
        return 1.4 * sparse
    factors = 25 * n ** (4 / 3) if dimension == 3 else 40 * n**1.15
    return sparse + factors * (5 if options.solver == "direct" else 1)


def machine_memory() -> float:
    """The memory of this machine, or of its container."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        path = Path("/sys/fs/cgroup", name)
        if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdigit():
            limits.append(int(text))
    return min(limits)


def check_cells(cells: float) -> None:
    """Refuse a mesh that is beyond the limit, or that cannot even be built here."""
    if cells > MAX_CELLS:
        raise InputError(
            f"the mesh would have about {cells:.2g} cells; the limit is {MAX_CELLS:.0e}"
        )
    if (needed := 1500 * cells) > machine_memory():
        raise InputError(_shortage(f"a mesh of {cells:.2g} cells", needed, machine_memory()))


def affordable(options: Options, cells: float, dimension: int, comm: Any = None) -> Options:
    """The options with "auto" decided. Refuses a problem that cannot fit."""
    if options.order > MAX_ORDER:
        raise InputError(f"order {options.order} is above the limit of {MAX_ORDER}")
    ranks, available = 1, machine_memory()
    if comm is not None and comm.size > 1:
        ranks = comm.size
        available = sum(dict(comm.allgather((os.uname().nodename, available))).values())

    def needed(candidate: Options) -> float:
        overhead = PARALLEL_OVERHEAD if ranks > 1 else 1
        return overhead * memory(cells, dimension, candidate) + ranks * PROCESS_BYTES

    n = unknowns(cells, dimension, options)
    if options.solver == "auto":
        options = dataclasses.replace(options, solver="split")
        if needed(options) > available / 2 or (dimension == 3 and n > MULTIGRID_FROM / ranks):
            options = dataclasses.replace(options, solver="multigrid")
    if needed(options) > available:
        what = f"a problem of {n:.2g} unknowns, with the {options.solver} solver,"
        raise InputError(_shortage(what, needed(options), available))
    return options


def _shortage(what: str, needed: float, available: float) -> str:
    return (
        f"{what} needs about {needed / 1e9:.3g} GB of memory, and there are {available / 1e9:.3g}; "
        "use fewer cells, a lower order or more machines"
    )
