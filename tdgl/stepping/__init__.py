"""Time integrators, the choice of steps, and meshes that follow the solution."""
