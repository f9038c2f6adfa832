"""The checkout's .venv: tdgl and its tools, on top of an interpreter that has Firedrake."""

from __future__ import annotations

import json
import os
import shlex
import shutil

from install.base import Base
from install.places import CHECKOUT, RECIPES, VENV
from install.stages import Failure, Log, need_space, say

_WRAPPER = '#!/bin/sh\nexec {} "$@"\n'
_TRIAL = """
import subprocess, sys, tdgl, firedrake as fd
assert abs(fd.assemble(1 * fd.dx(fd.UnitSquareMesh(2, 2))) - 1) < 1e-12
gmsh = subprocess.run([sys.executable, "-c", "import gmsh"], capture_output=True, text=True)
assert not gmsh.returncode, "Gmsh lacks a library of the system: " + gmsh.stderr.splitlines()[-1]
"""


def make(base: Base, started_from: str) -> None:
    VENV.mkdir(exist_ok=True)
    (VENV / "ready").unlink(missing_ok=True)
    for part in set(VENV.iterdir()) - {VENV / ".cache"}:  # Compiled kernels stay good.
        shutil.rmtree(part) if part.is_dir() and not part.is_symlink() else part.unlink()
    need_space(VENV, 1)
    variables = dict(os.environ)
    variables.pop("PYTHONDONTWRITEBYTECODE", None)
    if not base.is_the_users:
        variables.pop("PYTHONPATH", None)
    log, python = Log(VENV / "install.log", variables), VENV / "bin/python"
    log.run("This checkout's .venv", base.python, "-m", "venv", "--without-pip", VENV)
    (VENV / "base-python").write_text(started_from)
    link = RECIPES / "link_environment.py", VENV, json.dumps(base.variables)
    log.run("", base.python, *link, *["--users"] * base.is_the_users)
    _link_mpi(base)
    pip = python, "-m", "pip", "install", "-c", RECIPES / "tdgl.lock"
    log.run("", *pip, "pip", "setuptools")
    log.run(
        "tdgl, Jupyter and the test tools", *pip, "--no-build-isolation", "-e", f"{CHECKOUT}[dev]"
    )
    _add_pip_command()
    # With the interpreter's whole path, any Jupyter can start the kernel.
    log.run("", python, "-m", "ipykernel", "install", "--sys-prefix", "--display-name", "tdgl")
    log.run("", python, "-m", "compileall", "-q", CHECKOUT / "tdgl", CHECKOUT / "experiments")
    log.run("A trial", python, "-c", _TRIAL, cwd=VENV)
    if os.environ.get("TDGL_WARM_UP") != "0":
        try:
            log.run("The kernels of the usual problems", python, "-P", RECIPES / "warm_up.py")
        except Failure as failure:
            say(f"They will be compiled when they are needed: {failure}")


def _link_mpi(base: Base) -> None:
    """By scripts and not links, as launchers look for their parts beside themselves."""
    for name in ("mpiexec", "mpirun", "mpicc", "mpicxx"):
        if base.programs and (base.programs / name).exists():
            _write_script(name, shlex.quote(str(base.programs / name)))


def _add_pip_command() -> None:
    _write_script("pip", f"{shlex.quote(str(VENV / 'bin/python'))} -m pip")


def _write_script(name: str, command: str) -> None:
    (VENV / "bin" / name).write_text(_WRAPPER.format(command))
    (VENV / "bin" / name).chmod(0o755)
