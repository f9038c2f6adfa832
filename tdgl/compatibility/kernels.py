"""The functions that rewrote PyOP2's C code. `tdgl.kernels` writes fast code in the first place."""

from collections.abc import Callable
from functools import partial
from typing import Any

from tdgl.kernels import forms
from tdgl.kernels.printer import LONGEST_UNROLLED
from tdgl.support import internals

__all__ = ["LONGEST_UNROLLED", "batched", "compiled", "tuned"]


def batched(code: str) -> None:
    """Return None, which says that the code is to be used as it is."""


def tuned(code: str) -> str:
    """Return code that computes the same."""
    return code


def compiled(loop: Any) -> Callable[[], None]:
    """Return a PyOP2 loop over this rank's cells as a function, without its exchange of halos."""
    own = forms.compiled(loop.global_kernel, is_hot=True) or partial(loop.global_kernel, loop.comm)
    return partial(own, *internals.loop_pointers(loop))
