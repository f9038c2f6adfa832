"""The fields at one time, with their pictures."""

from typing import TYPE_CHECKING

from tdgl.observables.reading import Reading

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Snapshot(Reading):
    """A state with its problem. Under MPI every rank must ask, and gets the whole answer.

    The fields' names are psi, density, phase, A, induction, magnetization, supercurrent, current
    and electric_field.
    """

    def plot(self, *names: str, normal: str = "z", at: float | None = None) -> "Figure":
        """The named fields, or four of them. In 3D, on the slice where `normal` is `at`."""
        from tdgl.plotting.fields import Slice, draw

        return draw(self, names, Slice(self.problem.mesh, normal, at, self.problem.kappa))
