"""The problem and its physics, before any discretization."""

from functools import partial

from tdgl import compatibility

__getattr__ = partial(compatibility.old_module, __name__)
