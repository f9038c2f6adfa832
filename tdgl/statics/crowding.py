"""Finds a limit of stability that belongs to the model of a contact, and not to the device."""

import numpy as np

from tdgl.meshes.neighbours import Neighbours
from tdgl.statics.spectra import StaticSolvers
from tdgl.support.parallel import largest, stacked

# In coherence lengths from a lead: the nodes that are near to it, and those that are far.
NEAR, FAR = 1.5, 4
# The density must have changed more near the lead than far from it, by this factor.
LEAST_EXCESS = 1.2


def crowded_contact(solvers: StaticSolvers, start: np.ndarray, limit: np.ndarray) -> str | None:
    """Return the name of a contact beside which the density has changed the most, if there is one.

    That happens where a contact is the narrowest part of the device, or ends within a side.
    """
    functional, coordinates, comm = solvers.functional, solvers.coordinates, solvers.comm
    if not functional.leads:
        return None
    problem, points = functional.problem, functional.discretization.psi_nodes.points
    before, after = (abs(coordinates.psi(x)[: len(points)]) ** 2 for x in (start, limit))
    on_leads, changes = stacked(comm, points[functional.leads.nodes]), abs(after - before)
    gaps = problem.kappa * np.linalg.norm(
        points - on_leads[Neighbours(on_leads).nearest(points)], axis=1
    )
    far = largest(comm, changes[gaps > FAR].max(initial=0))
    nodes = stacked(comm, np.column_stack([changes, points])[gaps < NEAR])
    change, *place = nodes[nodes[:, 0].argmax()]
    if not change > LEAST_EXCESS * far > 0:
        return None
    terminals = problem.terminals
    distances = np.linalg.norm(problem.boundary.facets.mean(axis=1) - place, axis=1)
    return terminals.names[np.where(terminals.on, distances, np.inf).min(axis=1).argmin()]


def advice(name: str) -> str:
    return (
        f"the limit is set by the current that crowds at the contact {name!r}, so it depends on "
        "the model of that contact; draw a lead there that is straight, and at least as wide"
    )
