"""An inverse for α (N curl σ, curl χ) + (b curl σ, curl χ), in which N is a dense convolution.

On waves it is a function of the Laplacian, and so about a sum of shifted inverses of that. Their
factors do not depend on α, which only chooses their weights.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import ufl
from firedrake import TestFunction, TrialFunction, assemble
from scipy.optimize import nnls

from tdgl.solvers import matrices, vectors
from tdgl.solvers.inverses import Inverse
from tdgl.solvers.system import LinearSystem
from tdgl.solvers.ties import Ties
from tdgl.support.parallel import summed

# The wave numbers of the shifts, in units of the lowest. Wider gaps cost iterations.
SHIFTS = np.array([0, *2.5 * 6.0 ** np.arange(6)])
# A shift that never has this share of the sum is not worth its solve.
LEAST_SHARE = 0.15


class ShiftedInverses:
    def __init__(self, system: LinearSystem, make_inverse: Callable[[], Inverse]) -> None:
        assert system.dense
        Q = system.unknown.subfunctions[0].function_space().collapse()
        u, v, b = TrialFunction(Q), TestFunction(Q), system.saddle_weights[1]
        degree, dx = 2 * Q.ufl_element().embedded_superdegree, ufl.dx(Q.mesh(), degree=2)
        # With these weights, a wave's number over 1/b has the same matrix wherever b varies.
        self._stiffness = matrices.integral(b * ufl.inner(ufl.grad(u), ufl.grad(v)), degree)
        self._mass = matrices.integral(u * v / b, degree)
        self._scale = assemble(1 / b * dx) / assemble(1 * dx)
        self._symbol, self._make_inverse = system.dense.symbol, make_inverse
        self._ties, nodes = None, system.fixed[0].nodes
        if isinstance(system.ties, Ties):
            self._ties = replace(system.ties, masses=self._scale * system.dense.hole_areas)
        self._fixed = nodes[nodes < Q.dof_dset.size]
        self.inverses: dict[float, Inverse] = {}
        self._lowest = self._lowest_wave_number()
        self.weights = np.sqrt(self._mass.getDiagonal().array_r)

    def _solve(self, shift: float, load: np.ndarray) -> np.ndarray:
        if shift not in self.inverses:
            matrix = self._stiffness.copy()
            matrix.axpy(shift**2, self._mass)
            matrix = self._ties.reduced(matrix, shift**2) if self._ties else matrix
            self.inverses[shift] = self._make_inverse()
            self.inverses[shift].set_matrix(matrices.constrained(matrix, self._fixed))
        load[self._fixed] = 0
        inverse = self.inverses[shift]
        return self._ties.solve(inverse, load.copy()) if self._ties else inverse(load)

    def _lowest_wave_number(self) -> float:
        comm, times_mass = self._mass.comm.tompi4py(), vectors.product(self._mass)
        x = np.ones(self._mass.getLocalSize()[0])
        for _ in range(3):
            load = times_mass(x)
            if self._ties:
                self._ties.add_own_terms(load, -x, 0 * self._ties.masses)
            earlier, x = x, self._solve(0.0, load)
        return float(summed(comm, load @ earlier) / (summed(comm, load @ x) or 1)) ** 0.5 or 1.0

    def fit(self, alpha: float) -> None:
        q, shifts = self._lowest * np.geomspace(1, 1e5, 80), self._lowest * SHIFTS
        wanted = q**2 * (1 + alpha * self._scale * self._symbol(self._scale * q))
        ratios = wanted[:, None] / (q[:, None] ** 2 + shifts**2)
        weights = nnls(ratios / ratios.max(axis=0), np.ones(len(q)))[0]
        kept = weights >= LEAST_SHARE
        weights = nnls(ratios[:, kept], np.ones(len(q)))[0]
        self._terms = [(w, t) for w, t in zip(weights, shifts[kept].tolist(), strict=True) if w]

    def __call__(self, load: np.ndarray) -> np.ndarray:
        return np.sum([weight * self._solve(shift, load) for weight, shift in self._terms], axis=0)
