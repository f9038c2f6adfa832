"""What this machine can hold."""

import os
from pathlib import Path

from tdgl.errors import InputError

MAX_CELLS = 50_000_000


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
        raise InputError(shortage(f"a mesh of {cells:.2g} cells", needed, machine_memory()))


def shortage(what: str, needed: float, available: float) -> str:
    return (
        f"{what} needs about {needed / 1e9:.3g} GB of memory, and there are {available / 1e9:.3g}; "
        "use fewer cells, a lower order or more machines"
    )
