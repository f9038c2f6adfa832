"""The Firedrake that the user's Python already imports."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from install.base import Base
from install.places import CHECKOUT
from install.stages import Unavailable

_PROBE = """
import importlib.metadata, firedrake as fd, firedrake.utils
assert not firedrake.utils.complex_mode, "it is built in complex mode, and tdgl needs real mode"
assert abs(fd.assemble(1 * fd.dx(fd.UnitSquareMesh(2, 2))) - 1) < 1e-12
print(importlib.metadata.version("firedrake"))
"""
# .venv keeps these, so that it works without the user's environment being active.
_PLACES, _COMPILERS = ("PETSC_DIR", "PETSC_ARCH", "SLEPC_DIR"), {"OMPI_CC", "OMPI_CXX", "OMPI_FC"}


def supported() -> list[str]:
    """The first release of Firedrake that setup.cfg allows, and the first that it does not."""
    text = (CHECKOUT / "setup.cfg").read_text()
    return list(re.findall(r"firedrake>=([\d.]+),<([\d.]+)", text)[0])


def prepare() -> Base:
    probe = subprocess.run(
        [sys.executable, "-c", _PROBE],
        env={**os.environ, "OMP_NUM_THREADS": "1"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        check=False,
    )
    if probe.returncode:
        said = (probe.stderr.strip().splitlines() or ["it crashed"])[-1]
        if said.endswith("No module named 'firedrake'"):
            raise Unavailable(f"{sys.executable} has no Firedrake")
        raise Unavailable(f"the Firedrake of {sys.executable} does not work: {said}")
    version, (first, beyond) = probe.stdout.split()[-1], supported()
    if not _release(first) <= _release(version) < _release(beyond):
        raise Unavailable(
            f"{sys.executable} has Firedrake {version}, and tdgl needs >={first},<{beyond}"
        )
    variables = {name: os.environ[name] for name in _PLACES if name in os.environ}
    for name in _COMPILERS & os.environ.keys():
        variables[name] = shutil.which(os.environ[name]) or os.environ[name]
    wrapper = shutil.which("mpicc") or shutil.which("mpiexec")
    programs = Path(wrapper).parent if wrapper else None
    return Base(Path(sys.executable), variables, programs, is_the_users=True)


def _release(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:2]]
