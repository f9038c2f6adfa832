"""Meshes that follow the solution."""

from tdgl.adaptivity.remeshing import adapted_mesh
from tdgl.adaptivity.transfers import transfer

__all__ = ["adapted_mesh", "transfer"]
