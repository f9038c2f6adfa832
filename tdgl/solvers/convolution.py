"""The potential ∫ f(y) / 4π|x − y| dy of a field on a plane mesh, in nearly linear time.

Ewald's split makes it two parts. erf(r/δ)/r is smooth, so a regular grid and FFTs serve for it, as
in the smooth particle-mesh method. The rest reaches no further than δ, and is taken to be local.
That errs by O(δ³) inside and by O(δ²) along the boundary.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from FIAT.finite_element import FiniteElement
from FIAT.quadrature import make_quadrature
from FIAT.reference_element import ufc_simplex
from firedrake.functionspaceimpl import WithGeometry
from scipy import fft, special

from tdgl.kernels.native import Routines
from tdgl.meshes.arrays import cell_corners
from tdgl.support.parallel import stacked, summed

# In grid spacings. Less would let the grid show, and more would add to the local part's error.
DELTA = 1.2
VALUES_AT_ONCE = 2**22

_native = Routines(__file__)


class Convolution:
    """Applies 1 / 4π|x − y| to fields of a discontinuous `space` that has their degree."""

    def __init__(self, space: WithGeometry, spacing: float) -> None:
        self._comm, self._delta = space.comm, DELTA * spacing
        self.local_part = self._delta / (2 * np.sqrt(np.pi))
        points = stacked(self._comm, space.mesh().coordinates.dat.data_ro)
        origin = points.min(axis=0) - 2 * spacing
        self._shape = tuple(np.ceil(np.ptp(points, axis=0) / spacing).astype(int) + 5)
        self._patches = [*_projected_splines(space, origin, spacing, self._shape)]

        # Twice the grid keeps the FFT's periodic images away.
        self._padded = [fft.next_fast_len(2 * n, real=True) for n in self._shape]
        x, y = (spacing * fft.fftfreq(n, 1 / n) for n in self._padded)
        r = np.maximum(np.hypot(x[:, None], y), 1e-9 * spacing)
        kernel = fft.rfft2(special.erf(r / self._delta) / (4 * np.pi * r)).real
        blur = np.outer(np.sinc(fft.fftfreq(len(x))), np.sinc(fft.rfftfreq(len(y)))) ** 6
        self._kernel = kernel / blur

    def smooth_part(self, moments: np.ndarray) -> np.ndarray:
        """Return the far part [node, component], from the field's integrals against the basis."""
        (rows, columns), (all_rows, all_columns) = self._shape, self._padded
        grids = np.zeros((2, rows, columns))
        for patches in self._patches:
            _native.deposit(*patches, columns, moments, grids)
        grids = summed(self._comm, grids)
        # One axis at a time, so that the padding's zeros are not transformed.
        waves = fft.fft(fft.rfft(grids, all_columns), all_rows, axis=1, overwrite_x=True)
        waves *= self._kernel
        grids = fft.irfft(fft.ifft(waves, axis=1, overwrite_x=True)[:, :rows], all_columns)
        grids, values = np.ascontiguousarray(grids[:, :, :columns]), np.empty_like(moments)
        for patches in self._patches:
            _native.evaluate(*patches, columns, values, grids)
        return values

    def symbol(self, k: np.ndarray) -> np.ndarray:
        """Return the factor by which a wave is multiplied. The exact one is 1/2k."""
        return special.erfc(k * self._delta / 2) / (2 * k) + self.local_part


class _Patches(NamedTuple):
    """The splines of the cells whose patches of the grid have one size.

    blocks: as [cell, node, point]. firsts: the number of each patch's first point.
    """

    blocks: np.ndarray
    nodes: np.ndarray
    firsts: np.ndarray
    height: int
    width: int


def _projected_splines(
    space: WithGeometry, origin: np.ndarray, spacing: float, shape: tuple
) -> Iterator[_Patches]:
    """Yield each grid point's quadratic B-spline, projected on the space in each cell."""
    corners = (cell_corners(space.mesh()) - origin) / spacing
    element, nodes = space.finat_element.fiat_equivalent, space.cell_node_map().values
    firsts = np.rint(corners.min(axis=1)).astype(int) - 1
    widths = (np.rint(corners.max(axis=1)).astype(int) + 2 - firsts).max(axis=1)
    # The rule is not symmetric, and the numbering of a cell's corners depends on the ranks. So the
    # rule goes by their order in the plane.
    orders, order = np.unique(
        np.lexsort(corners.transpose(2, 0, 1)).argsort(axis=1), axis=0, return_inverse=True
    )
    for width in np.unique(widths).tolist():
        barycentric, fits = _projections(element, max(width, element.degree() + 2), orders)
        chosen = np.flatnonzero(widths == width)
        parts = len(chosen) * fits[0].size * width // VALUES_AT_ONCE + 1
        for cells in np.array_split(chosen, min(parts, len(chosen))):
            sides = np.minimum(shape, width)  # No patch may reach beyond the grid.
            lines = np.minimum(firsts[cells], shape - sides)[..., None] + np.arange(width)
            points = barycentric[order[cells]] @ corners[cells]
            x, y = _spline(points[..., None] - lines[:, None]).transpose(2, 0, 1, 3)
            blocks = (fits[order[cells], :, None] * x.swapaxes(1, 2)[:, None]) @ y[:, None]
            own = nodes[cells].astype(np.intc)
            blocks = np.ascontiguousarray(blocks[:, :, : sides[0], : sides[1]])
            yield _Patches(blocks, own, lines[:, :, 0] @ (shape[1], 1), *sides.tolist())


def _projections(
    element: FiniteElement, points_across: int, orders: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return a rule's barycentric points and its map to nodal values, for each order of corners."""
    rule = make_quadrature(ufc_simplex(2), points_across)
    points, root = rule.get_points(), np.sqrt(rule.get_weights())
    barycentric = np.column_stack([1 - points.sum(axis=1), points])[:, orders].swapaxes(0, 1)
    bases = [element.tabulate(0, turned[:, 1:])[0, 0].T for turned in barycentric]
    return barycentric, np.array([np.linalg.pinv(root[:, None] * basis) * root for basis in bases])


def _spline(x: np.ndarray) -> np.ndarray:
    x = abs(x)
    return np.where(x < 0.5, 0.75 - x * x, np.maximum(1.5 - x, 0) ** 2 / 2)
