"""Vortex states, checked against what is known of them."""
