"""Time integrators and the choice of steps."""
