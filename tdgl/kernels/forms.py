"""Runs the loops of Firedrake's forms and interpolations with the C code of this package.

Importing this module hands all of Firedrake's loops to it, a user's own too. It takes those that
the form compiler made, and leaves any other to PyOP2. TDGL_KERNELS=pyop2 leaves all of them.
"""

import contextlib
import ctypes
import os
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from tdgl.kernels.compiler import Library
from tdgl.kernels.loops import loop_code
from tdgl.kernels.printer import Unsupported
from tdgl.support import internals

_KNOWN: dict[tuple[Any, bool], "CompiledLoop | None"] = {}


class CompiledLoop:
    """A loop's C function. Its arguments are those of `loops.loop_code`."""

    def __init__(self, loop: internals.Loop, key: str, is_hot: bool) -> None:
        self.arguments, self.index = loop.arguments, np.ctypeslib.as_ctypes_type(loop.index_type)
        self._order = loop.pointer_order
        with_petsc = any(each.kind == "matrix" for each in loop.arguments)
        self._library = Library(f"{key} {is_hot}", lambda: loop_code(loop, is_hot), [], with_petsc)

    @cached_property
    def function(self) -> Callable:
        function = ctypes.CDLL(self._library.path).loop
        function.restype = None
        return function

    def converted(self, start: int, end: int, *pointers: int) -> list[Any]:
        """Return the function's arguments for those that PyOP2 would pass to its own."""
        addresses = (ctypes.c_void_p(pointers[k]) for k in self._order)
        return [self.index(start), self.index(end), *addresses]

    def first_pointer(self, i: int) -> int:
        """Return where argument i's data stand among the function's arguments. Its maps follow."""
        return 2 + len(self._order) - sum(1 + len(each.arities) for each in self.arguments[i:])

    def __call__(self, *arguments: int) -> None:
        self.function(*self.converted(*arguments))


def compiled(kernel: Any, is_hot: bool = False) -> CompiledLoop | None:
    """Return the function of a PyOP2 global kernel, or None if that is left to PyOP2."""
    if os.environ.get("TDGL_KERNELS") == "pyop2":
        return None
    if (key := (internals.key_of(kernel), is_hot)) not in _KNOWN:
        found = None
        with contextlib.suppress(Unsupported, *internals.CHANGED):
            if loop := internals.described(kernel):
                found = CompiledLoop(loop, str(key[0]), is_hot)
        _KNOWN[key] = found
    return _KNOWN[key]


with contextlib.suppress(*internals.CHANGED):
    internals.offer_loops_to(compiled)
