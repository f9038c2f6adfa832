"""The page of all that `make verify` claims, worked out from the stored tables."""

import math
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import tdgl.experiments
from docs.site.docstrings import escaped, table
from docs.site.reference import NOTE
from tdgl.verification.experiment import Claim

PAPER, MADE = (
    "Gao and Sun's published errors",
    "manufactured solutions, and the orders of the theory",
)
SOURCES = dict.fromkeys(("table1", "table2", "table3", "table4", "figure2"), PAPER)
SOURCES |= dict.fromkeys(
    ("lshape", "bdf2", "refinement", "bdm", "superconvergence", "lprism"), MADE
)
SOURCES |= dict.fromkeys(("work-precision", "covariant", "device-orders", "material-orders"), MADE)
SOURCES |= dict.fromkeys(
    ("adaptive-steps", "vortex-refinement", "lshape-vortices", "cooled-squares"),
    "finer runs of this code",
)
SOURCES |= {
    "comparison": MADE,
    "curved": MADE,
    "comparison-in-field": "the schemes against each other",
    "landau-level": "the lowest Landau level",
    "lower-critical-field": "the radial equations of one vortex",
    "lattice": "flux quantization, the ideal lattice, and random points",
    "devices": "closed forms, and pyTDGL's finest runs",
    "squid": "flux quantization",
    "shapiro": "Josephson's relation",
    "films": "the radial integral equation, SuperScreen and pyTDGL",
    "bodies": "London's sphere, and the limits of a film and of a cylinder",
    "materials": "closed forms",
    "accuracy": "finer runs of this code, which show convergence alone; outside values from the "
    "radial equations, finite differences along a wire, and London's sphere",
    "heat": "closed forms, manufactured solutions, and finite differences along a wire",
    "noise": "equilibrium statistics, the resistively shunted junction, Ambegaokar and Halperin",
    "equilibria": "spectral solutions of the radial and one-dimensional equations, Fourier series "
    "of the lattices, closed forms, and time-dependent runs",
    "detectors": "closed forms, finite differences along a wire, and the stored results of the "
    "public code SNSPD-Thesis",
    "local-noise": "Boltzmann's distribution, and Johnson's noise",
    "two-bands": "closed forms",
    "three-dimensions": "closed forms, a spectral solution of a half-space, and this code in 2D",
    "currents": "closed forms, Langer and Ambegaokar, a spectral solution of a strip, and "
    "time-dependent runs with and without noise",
}


def _bounds(claim: Claim) -> str:
    if claim.least == -claim.most:
        return f"± {claim.most:.3g}"
    if math.isinf(claim.least) or math.isinf(claim.most):
        return f"≤ {claim.most:.3g}" if math.isinf(claim.least) else f"≥ {claim.least:.3g}"
    return f"{claim.least:.3g}" + f" to {claim.most:.3g}" * (claim.least != claim.most)


def _sections(tables: Path) -> Iterator[tuple[str, list[Claim]]]:
    for name in tdgl.experiments.PAPER + tdgl.experiments.BEYOND:
        if (experiment := tdgl.experiments.load(name)).jobs:
            folder = tables if name in tdgl.experiments.PAPER else tables / "beyond"
            yield name, list(experiment.claims(pd.read_csv(folder / f"{name}.csv")))


def page(tables: Path) -> str:
    sections = dict(_sections(tables))
    every = [claim for claims in sections.values() for claim in claims]
    parts = [
        f"# Verified claims\n\n{sum(claim.holds for claim in every)} of these {len(every)} claims "
        "hold for the stored tables. `make verify` computes the tables again, and fails if they "
        "drift or a claim does not hold. A deviation is the computed value over the reference, "
        "less 1. [The tests](../verification.md) compare with more."
    ]
    for name, claims in sections.items():
        rows = (
            (escaped(c.text) + " **fails**" * (not c.holds), f"{c.value:.3g}", _bounds(c))
            for c in claims
        )
        parts += [
            f"## {name}\n\nSource: {SOURCES[name]}.",
            table(["claim", "measured", "bound"], rows),
        ]
    return NOTE + "\n\n".join(parts) + "\n"
