"""Numerical studies that the paper does not make."""
