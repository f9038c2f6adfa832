"""The matrices of all cells and facets, from the kernels of a residual that is affine.

A kernel that is given a unit vector in every cell returns one column of every cell's matrix. That
needs no second form, and is several times faster than assembling one.
"""

import ctypes
from typing import Any

import numpy as np
from firedrake import Function

from tdgl.kernels.forms import CompiledLoop
from tdgl.support import internals


class CellMatrices:
    """Returns blocks [entry, row, column] at each call, for the nodes `rows` and `columns`."""

    def __init__(self, loops: list[Any], compiled: list[Any], unknown: Function) -> None:
        self._width = unknown.function_space().block_size
        found = (_Columns.of(*each, unknown) for each in zip(loops, compiled, strict=True))
        self._parts = [each for each in found if each]
        pairs = [np.broadcast_arrays(p.nodes, p.nodes.T[:, :, None]) for p in self._parts]
        self.rows, self.columns = (
            np.concatenate([pair[k].ravel() for pair in pairs], dtype=np.intc) for k in (0, 1)
        )

    def __call__(self) -> np.ndarray:
        values, first = np.empty((len(self.rows), self._width, self._width)), 0
        for part in self._parts:
            count = part.nodes.size * part.nodes.shape[1]
            part.fill(values[first : first + count])
            first += count
        return values


class _Columns:
    """A loop that reads its unknown from a unit vector, and writes each entity's result apart."""

    def __init__(self, loop: Any, compiled: CompiledLoop, position: int) -> None:
        self._loop, self._compiled, self._position = loop, compiled, position
        self._pointers = internals.loop_pointers(loop)
        self.nodes = internals.entity_nodes(loop, position)

    @classmethod
    def of(cls, loop: Any, compiled: CompiledLoop, unknown: Function) -> "_Columns | None":
        position = internals.position_of(unknown, loop)
        return None if position is None else cls(loop, compiled, position)

    def fill(self, blocks: np.ndarray) -> None:
        """Fill the blocks in the order [column's node, entity, row's node]."""
        compiled, (entities, count), width = self._compiled, self.nodes.shape, blocks.shape[1]
        apart = np.arange(entities * count, dtype=compiled.index)
        alike = apart % count
        unit, result = np.zeros((count, width)), np.zeros((entities * count, width))
        arguments = compiled.converted(*self._pointers)
        for i, *arrays in ((0, result, apart), (self._position, unit, alike)):
            first = compiled.first_pointer(i)
            arguments[first : first + 2] = (ctypes.c_void_p(each.ctypes.data) for each in arrays)
        if self._loop.comm.size > 1:
            for exchange in internals.halo_exchanges(self._loop)[0]:
                exchange()
        compiled.function(*arguments)
        start, blocks = -result, blocks.reshape(count, len(result), width, width)
        for node, component in np.ndindex(unit.shape):
            unit[node, component], result[:] = 1, start
            compiled.function(*arguments)
            unit[node, component] = 0
            for row in range(width):
                blocks[node, :, row, component] = result[:, row]
