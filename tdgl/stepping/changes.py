"""The size of a change of state."""

import math

import numpy as np

from tdgl.meshes.arrays import cell_corners
from tdgl.meshes.simplices import signed_volumes
from tdgl.schemes.scheme import Scheme
from tdgl.stepping.integrator import Integrator
from tdgl.support.parallel import summed


class ChangeNorm:
    """About the root mean square of ψ and A together. σ follows from A, and is left out."""

    def __init__(self, scheme: Scheme) -> None:
        self._comm = scheme.mesh.comm
        volume = summed(self._comm, abs(signed_volumes(cell_corners(scheme.mesh))).sum())
        self._weights = [weights / math.sqrt(volume) for weights in scheme.error_weights()]

    def __call__(self, psi: np.ndarray, potential: np.ndarray, *others: np.ndarray) -> float:
        parts = (w * x for w, x in zip(self._weights, (psi, potential, *others), strict=True))
        return math.sqrt(summed(self._comm, sum(float(part @ part) for part in parts)))

    def latest_rate(self, integrator: Integrator) -> float:
        """How fast |ψ| and A changed in the last step. A turning phase alone is no change."""
        psi, *others = integrator.trajectories
        modulus = np.zeros_like(psi[0])
        modulus[::2] = abs(psi[0].view(complex)) - abs(psi[1].view(complex))
        step = integrator.times[0] - integrator.times[1]
        return self(modulus, *(u[0] - u[1] for u in others)) / step
