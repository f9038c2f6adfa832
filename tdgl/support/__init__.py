"""Checks, limits, text and atomic files, MPI and progress. Nothing here knows the physics."""
