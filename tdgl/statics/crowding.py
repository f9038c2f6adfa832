"""Finds a limit of stability that belongs to the model of a contact, and not to the device."""

import numpy as np

from tdgl.statics.spectra import StaticSolvers
from tdgl.support.parallel import stacked

# A lead's current is singular at an end at which the boundary turns by less than a right angle.
LEAST_TURN = np.radians(70)
REACH = 2  # In coherence lengths.


def crowded_contact(solvers: StaticSolvers, x: np.ndarray) -> str | None:
    """Return the name of the contact at whose singular end the lowest mode of x lies, if any."""
    functional, coordinates = solvers.functional, solvers.coordinates
    if not functional.leads:
        return None
    problem, points = functional.problem, functional.discretization.psi_nodes.points
    boundary, on = problem.boundary, problem.terminals.on
    tangents = (boundary.edges[:, 1] - boundary.edges[:, 0]) @ (1, 1j)
    is_singular = np.angle(tangents[boundary.following] / tangents) < LEAST_TURN
    if not (ends := (on != on[:, boundary.following]) & is_singular).any():
        return None
    constraints = solvers.symmetries.zero_mode_constraints(x, motions=False)
    solvers.preconditioner.refresh(0.001)
    mode = solvers.spectrum(constraints).modes[0]
    psi, change = (coordinates.psi(each)[: len(points)] for each in (x, mode))
    nodes = stacked(solvers.comm, np.column_stack([abs((psi.conj() * change).real), points]))
    place = nodes[nodes[:, 0].argmax(), 1:]
    is_near = np.linalg.norm(boundary.edges[:, 1] - place, axis=1) < REACH / problem.kappa
    found = (ends & is_near).any(axis=1)
    return problem.terminals.names[found.argmax()] if found.any() else None
