"""Compiles the kernels of the usual problems, so that a user's first run finds them in the cache.

It runs in .venv. The groups run side by side, each in a process of its own.
"""

from __future__ import annotations

import io
import subprocess
import sys
from typing import Any


def vortices(tdgl: Any) -> None:
    """A long sample in a field, with curved cells and with flat ones."""
    for mesh in (tdgl.meshes.notched_disk(1.5), tdgl.meshes.rectangle(2)):
        result = tdgl.simulate(tdgl.Problem(mesh, 4, 1.2), end=0.05)
        result.plot().savefig(io.BytesIO())


def equilibria(tdgl: Any) -> None:
    result = tdgl.simulate(tdgl.Problem(tdgl.meshes.notched_disk(1.5), 4, 0.3), end=0.05)
    result.check()
    tdgl.equilibrium(result).modes(1)


def devices(tdgl: Any) -> None:
    """A film with contacts and probes, with and without a field and γ."""
    ends = {"in": tdgl.Contact("x < 1e-6", 0.1), "out": tdgl.Contact("x > 8 - 1e-6", -0.1)}
    given = {"contacts": ends, "probes": [(1, 1), (7, 1)], "surroundings": "unscreened"}
    for field, gamma in ((0, 0), (0, 1), (0.1, 1)):
        strip = tdgl.Problem(tdgl.meshes.rectangle((8, 2)), 1, field, gamma=gamma, **given)
        tdgl.simulate(strip, end=0.05)


GROUPS = (equilibria,), (devices, vortices)

if __name__ == "__main__":
    if len(sys.argv) == 1:
        running = [
            subprocess.Popen([sys.executable, "-P", __file__, str(k)]) for k in range(len(GROUPS))
        ]
        sys.exit(max([abs(each.wait()) for each in running]))
    import tdgl

    for problems in GROUPS[int(sys.argv.pop())]:
        problems(tdgl)
