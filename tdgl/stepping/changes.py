"""The size of a change of state."""

import math

import numpy as np

from tdgl.discretization.composition import Discretization
from tdgl.kernels.native import Routines
from tdgl.meshes.arrays import cell_corners
from tdgl.meshes.simplices import signed_volumes
from tdgl.stepping.integrator import Integrator
from tdgl.support.parallel import stacked, summed

# Where ψ's root mean square over a patch of this many coherence lengths is below SMALL_PSI, its
# changes count relative to it.
PATCH_SIDE = 4
SMALL_PSI = 0.1
# Below this, squares underflow.
NO_PSI = 1e-140

_native = Routines(__file__)


class ChangeNorm:
    """Measures a change of all unknowns by about its root mean square.

    σ follows from A, and is left out. `scheme` is the whole `Discretization`. `worst_patch` is the
    weight that the largest local error gets in `of_error`. `counted` lists the unknowns that have
    any weight.
    """

    def __init__(self, scheme: Discretization, worst_patch: float = 0) -> None:
        self._comm = comm = scheme.mesh.comm
        self._names, self._scales, self._worst = (
            scheme.new._fields,
            scheme.error_scales,
            worst_patch,
        )
        self._charged = len(scheme.charged)
        volume = summed(comm, abs(signed_volumes(cell_corners(scheme.mesh))).sum())
        self._weights = [weights / math.sqrt(volume) for weights in scheme.error_weights()]
        # The offset keeps the patches' sides off the nodes, where rounding would decide.
        places = np.floor(scheme.psi_nodes.points * scheme.problem.kappa / PATCH_SIDE + 0.0137)
        names = places.astype(int) @ (2**20) ** np.arange(places.shape[1])
        patches = np.unique(stacked(comm, np.unique(names)))
        self._patch, self._patches = np.searchsorted(patches, names).astype(np.intc), len(patches)
        self._shares = self._patch_squares(np.ones(len(names), complex).view(float))
        self._least_shares = np.maximum(self._shares, np.median(self._shares))
        self._small_squares = SMALL_PSI**2 * self._shares
        self.counted = [i for i, each in enumerate(self._weights) if summed(comm, each.any() + 0)]

    def __call__(self, *changes: np.ndarray) -> float:
        scales, total = self._scales(), 0.0
        for i in self.counted:
            x = changes[i]
            if sizes := scales.get(self._names[i]):
                x = (x.reshape(-1, len(sizes)) / sizes).ravel()
            total += _native.weighted_square(self._weights[i], x)
        return math.sqrt(summed(self._comm, total))

    def of_error(self, *errors: np.ndarray) -> float:
        """Return the norm, or more if the error is concentrated in one patch.

        A voltage is set where ψ moves, however small a part of the sample that is.
        """
        if not self._worst:
            return self(*errors)
        squares = self._patch_squares(*errors[: self._charged]) / self._least_shares
        return max(self(*errors), self._worst * math.sqrt(max(squares.tolist())))

    def _patch_squares(self, *charged: np.ndarray) -> np.ndarray:
        sums = np.zeros(self._patches)
        for psi in charged:
            _native.add_by_patch(self._weights[0], psi, self._patch, sums)
        return summed(self._comm, sums)

    def _amplitudes(self, psi: np.ndarray) -> np.ndarray:
        return np.sqrt(self._patch_squares(psi) / self._shares)

    def where_small(self, changes: list[np.ndarray], values: list[np.ndarray]) -> float:
        """Return the charged fields' change where they are small, magnified to SMALL_PSI."""
        total = 0.0
        for change, field in zip(changes[: self._charged], values, strict=False):
            if np.count_nonzero(small := self._patch_squares(field) < self._small_squares):
                small &= (amplitudes := self._amplitudes(field)) > NO_PSI
                total += (self._patch_squares(change)[small] / amplitudes[small] ** 2).sum()
        return SMALL_PSI * math.sqrt(total)

    def latest_rate(self, integrator: Integrator) -> float:
        """Return how fast the state changed in the last step. A turning phase is no change."""
        changes, growth = [u[0] - u[1] for u in integrator.trajectories], 0.0
        for change, psi in zip(changes[: self._charged], integrator.trajectories, strict=False):
            change[::2], change[1::2] = abs(psi[0].view(complex)) - abs(psi[1].view(complex)), 0
            # A small ψ that grows is far from steady, however little it changes yet.
            new, old = self._amplitudes(psi[0]), self._amplitudes(psi[1])
            small = (new < SMALL_PSI) & (old > NO_PSI)
            growth = (1 - old[small] / np.maximum(new, old)[small]).max(initial=growth)
        return max(self(*changes), SMALL_PSI * growth) / (integrator.times[0] - integrator.times[1])
