"""The equations, one process to a file."""
