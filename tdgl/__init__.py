"""The time-dependent Ginzburg-Landau equations, by Gao and Sun's mixed finite element method."""

import importlib
import os
from typing import TYPE_CHECKING, Any

from tdgl.errors import (
    InputError,
    Interrupted,
    ResolutionWarning,
    SolverError,
    StorageError,
    TDGLError,
)

__version__ = "0.1.0"

# Firedrake is parallel through MPI, and threads beside it only compete for the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")

if TYPE_CHECKING:
    from tdgl import meshes, units
    from tdgl.model import initial
    from tdgl.model.problem import Problem
    from tdgl.model.state import State
    from tdgl.options import Options
    from tdgl.result import Result
    from tdgl.schedule import Refinement
    from tdgl.simulation import load, simulate, sweep
    from tdgl.snapshot import Snapshot
    from tdgl.verification.studies import converge

# Importing Firedrake takes seconds, so these are fetched when first used.
_MODULES = {"initial": "tdgl.model.initial", "meshes": "tdgl.meshes", "units": "tdgl.units"}
_MEMBERS = {
    "Options": "tdgl.options",
    "Problem": "tdgl.model.problem",
    "Refinement": "tdgl.schedule",
    "Result": "tdgl.result",
    "Snapshot": "tdgl.snapshot",
    "State": "tdgl.model.state",
    "converge": "tdgl.verification.studies",
    "load": "tdgl.simulation",
    "simulate": "tdgl.simulation",
    "sweep": "tdgl.simulation",
}

__all__ = [
    "InputError",
    "Interrupted",
    "Options",
    "Problem",
    "Refinement",
    "ResolutionWarning",
    "Result",
    "Snapshot",
    "SolverError",
    "State",
    "StorageError",
    "TDGLError",
    "converge",
    "initial",
    "load",
    "meshes",
    "simulate",
    "sweep",
    "units",
]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(_MODULES[name])
    if name in _MEMBERS:
        return getattr(importlib.import_module(_MEMBERS[name]), name)
    raise AttributeError(f"module 'tdgl' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
