"""Applied fields that vary in space. They add to each other and to any other applied field."""

from tdgl.inputs.fields import Dipole, Loop

__all__ = ["Dipole", "Loop"]
