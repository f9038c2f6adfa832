"""The fields at one time, with their pictures."""

from typing import TYPE_CHECKING

from tdgl.errors import InputError
from tdgl.model.problem import Problem
from tdgl.observables.reading import Reading

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Snapshot(Reading):
    """A state with its problem. Under MPI every rank must ask, and gets the whole answer.

    The fields' names are psi, density, phase, A, induction, magnetization, supercurrent, current,
    normal_current, electric_field and potential.
    """

    def plot(self, *names: str, normal: str = "z", at: float | None = None) -> "Figure":
        """The named fields, or four of them. In 3D, on the slice where `normal` is `at`."""
        from tdgl.plotting import fields

        return fields.draw(
            self, names, fields.Slice(self.problem.mesh, normal, at, self.problem.kappa)
        )


def draw(problem: Problem) -> "Figure":
    """A 2D device before any run: its mesh, contacts and probes, and how its material varies."""
    from tdgl.plotting.device import outline

    if not isinstance(problem, Problem) or problem.dimension != 2:
        raise InputError(f"draw takes a tdgl.Problem in 2D, not {problem!r:.60}")
    return outline(problem)
