"""The size of a change of state."""

import math

import numpy as np

from tdgl.meshes.arrays import cell_corners
from tdgl.meshes.simplices import signed_volumes
from tdgl.parallel import summed
from tdgl.schemes.base import Scheme
from tdgl.solvers.vectors import norm_weights
from tdgl.stepping.integrator import Integrator


class ChangeNorm:
    """About the root mean square of ψ and A together. σ follows from A, and is left out."""

    def __init__(self, scheme: Scheme) -> None:
        self._comm = scheme.mesh.comm
        volume = summed(self._comm, abs(signed_volumes(cell_corners(scheme.mesh))).sum())
        self._weights = [norm_weights(u.function_space()) / math.sqrt(volume) for u in scheme.new]
        sigma_size = len(self._weights[1]) - scheme.A(scheme.new).dat.data_ro.size
        self._weights[1][:sigma_size] = 0

    def __call__(self, psi: np.ndarray, potential: np.ndarray) -> float:
        parts = (weights * x for weights, x in zip(self._weights, (psi, potential), strict=True))
        return math.sqrt(summed(self._comm, sum(float(part @ part) for part in parts)))

    def latest_rate(self, integrator: Integrator) -> float:
        """How fast |ψ| and A changed in the last step. A turning phase alone is no change."""
        psi, potential = integrator.trajectories
        modulus = np.zeros_like(psi[0])
        modulus[::2] = abs(psi[0].view(complex)) - abs(psi[1].view(complex))
        step = integrator.times[0] - integrator.times[1]
        return self(modulus, potential[0] - potential[1]) / step
