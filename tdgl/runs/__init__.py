"""The time loop, and the calls that start it."""
