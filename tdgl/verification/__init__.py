"""Manufactured solutions, convergence studies, and the machinery behind the tables."""
