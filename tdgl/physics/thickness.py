"""The thickness of a 2D sample."""

from tdgl.physics.process import Parameter, Process


class Thickness(Process):
    """It has no terms of its own, and weighs those of every other process."""

    thickness = Parameter(1, unit="length", sign="positive", is_steady=True)
    is_gauge_invariant = True
