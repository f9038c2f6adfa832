"""The time-dependent Ginzburg-Landau equations, by Gao and Sun's mixed finite element method."""

import importlib
import os
from typing import TYPE_CHECKING, Any

from tdgl import compatibility
from tdgl.errors import (
    InputError,
    Interrupted,
    ModelWarning,
    ResolutionWarning,
    SolverError,
    StepWarning,
    StorageError,
    TDGLError,
)
from tdgl.support import processor, version

__version__ = version.VERSION

# Firedrake is parallel through MPI, and threads beside it only compete for the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Firedrake's -O3 takes up to ten times as long to compile, and pays in a step's own kernels alone.
os.environ.setdefault("PYOP2_CFLAGS", "-O2")
# PyOP2 keeps the finished code, so Loopy's cache of its stages only costs time.
os.environ.setdefault("LOOPY_NO_CACHE", "1")
processor.separate_kernel_cache()
compatibility.install()

if TYPE_CHECKING:
    from tdgl import fields, meshes, physics, schemes
    from tdgl.api.detection import detection_current
    from tdgl.api.ensembles import ensemble
    from tdgl.api.equilibria import barrier, branch, equilibrium
    from tdgl.api.responses import response
    from tdgl.api.simulation import load, simulate, sweep
    from tdgl.api.studies import plot_study, study
    from tdgl.api.transport import critical_current, iv_curve
    from tdgl.inputs.maps import Map
    from tdgl.model import initial, units
    from tdgl.model.problem import Problem
    from tdgl.model.state import State
    from tdgl.observables.inductances import inductances
    from tdgl.results.barrier import Barrier
    from tdgl.results.branch import Branch
    from tdgl.results.curve import Curve
    from tdgl.results.ensemble import Ensemble
    from tdgl.results.modes import Modes
    from tdgl.results.response import Response
    from tdgl.results.result import Result
    from tdgl.results.snapshot import Snapshot, draw
    from tdgl.samples.contacts import Contact
    from tdgl.settings.options import Options
    from tdgl.settings.schedule import Refinement
    from tdgl.verification.formula_solutions import Manufactured
    from tdgl.verification.publishing import latex
    from tdgl.verification.studies import converge

# Importing Firedrake takes seconds, so these are fetched when first used.
_MODULES = {
    "fields": "tdgl.fields",
    "initial": "tdgl.model.initial",
    "meshes": "tdgl.meshes",
    "physics": "tdgl.physics",
    "schemes": "tdgl.schemes",
    "units": "tdgl.model.units",
}
_MEMBERS = {
    "Barrier": "tdgl.results.barrier",
    "Branch": "tdgl.results.branch",
    "Contact": "tdgl.samples.contacts",
    "Curve": "tdgl.results.curve",
    "Ensemble": "tdgl.results.ensemble",
    "Manufactured": "tdgl.verification.formula_solutions",
    "Map": "tdgl.inputs.maps",
    "Modes": "tdgl.results.modes",
    "Options": "tdgl.settings.options",
    "Problem": "tdgl.model.problem",
    "Refinement": "tdgl.settings.schedule",
    "Response": "tdgl.results.response",
    "Result": "tdgl.results.result",
    "Snapshot": "tdgl.results.snapshot",
    "State": "tdgl.model.state",
    "barrier": "tdgl.api.equilibria",
    "branch": "tdgl.api.equilibria",
    "converge": "tdgl.verification.studies",
    "critical_current": "tdgl.api.transport",
    "detection_current": "tdgl.api.detection",
    "draw": "tdgl.results.snapshot",
    "ensemble": "tdgl.api.ensembles",
    "equilibrium": "tdgl.api.equilibria",
    "inductances": "tdgl.observables.inductances",
    "iv_curve": "tdgl.api.transport",
    "latex": "tdgl.verification.publishing",
    "load": "tdgl.api.simulation",
    "plot_study": "tdgl.api.studies",
    "response": "tdgl.api.responses",
    "simulate": "tdgl.api.simulation",
    "study": "tdgl.api.studies",
    "sweep": "tdgl.api.simulation",
}

__all__ = [
    "Barrier",
    "Branch",
    "Contact",
    "Curve",
    "Ensemble",
    "InputError",
    "Interrupted",
    "Manufactured",
    "Map",
    "ModelWarning",
    "Modes",
    "Options",
    "Problem",
    "Refinement",
    "ResolutionWarning",
    "Response",
    "Result",
    "Snapshot",
    "SolverError",
    "State",
    "StepWarning",
    "StorageError",
    "TDGLError",
    "barrier",
    "branch",
    "converge",
    "critical_current",
    "detection_current",
    "draw",
    "ensemble",
    "equilibrium",
    "fields",
    "inductances",
    "initial",
    "iv_curve",
    "latex",
    "load",
    "meshes",
    "physics",
    "plot_study",
    "response",
    "schemes",
    "simulate",
    "study",
    "sweep",
    "units",
]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(_MODULES[name])
    if name in _MEMBERS:
        return getattr(importlib.import_module(_MEMBERS[name]), name)
    return compatibility.old_module(__name__, name)


def __dir__() -> list[str]:
    return __all__
