"""The problem and its physics, before any discretization."""
