"""One short definition for each table or figure. Installed as `tdgl.experiments`."""

import importlib
from pathlib import Path
from typing import Any

PAPER = ("table1", "table2", "table3", "table4", "figure2", "meshes", "lshape")
BEYOND = (
    "bdf2",
    "adaptive-steps",
    "refinement",
    "vortex-refinement",
    "bdm",
    "superconvergence",
    "lprism",
    "work-precision",
    "lshape-vortices",
    "covariant",
    "landau-level",
    "cooled-squares",
    "lower-critical-field",
    "lattice",
    "device-orders",
    "devices",
    "squid",
    "shapiro",
    "films",
    "bodies",
    "material-orders",
    "materials",
    "accuracy",
    "heat",
    "noise",
    "equilibria",
    "currents",
    "detectors",
    "local-noise",
    "two-bands",
    "three-dimensions",
    "comparison",
    "comparison-in-field",
    "curved",
)
# Even the quick rows of these take a minute or more, so CI leaves them to the weekly run.
COSTLY = (
    "bdf2",
    "adaptive-steps",
    "refinement",
    "vortex-refinement",
    "lprism",
    "work-precision",
    "squid",
    "accuracy",
    "three-dimensions",
    "comparison",
    "comparison-in-field",
    "curved",
)
# Too long for a run of all.
ON_REQUEST = ("table4-large", "conventions", "noisy-junction")


def load(name: str) -> Any:
    """The `Experiment` of that name, from whichever folder defines it."""
    (path,) = Path(__file__).parent.glob(f"*/{name.replace('-', '_')}.py")
    return importlib.import_module(f"{__name__}.{path.parent.name}.{path.stem}").EXPERIMENT
