"""The fields at one time, with their pictures."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from tdgl.errors import InputError
from tdgl.model.problem import Problem
from tdgl.observables.inspection import Inspection
from tdgl.storage import vtk
from tdgl.support import checks, quantities
from tdgl.support.parallel import on_first_rank

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Snapshot(Inspection):
    """The fields of a problem at one time. Under MPI every rank must ask, and gets the answer.

    The fields' names are psi, density, phase, A, induction, magnetization, supercurrent, current,
    normal_current, electric_field and potential, and those that its processes add.
    """

    def plot(self, *names: str, normal: str = "z", at: float | None = None) -> "Figure":
        """Plot the named fields, or four usual ones, and return the figure.

        In 3D it shows the slice where the axis `normal` has the value `at`.
        """
        from tdgl.plotting import fields

        return fields.draw(self, names, fields.Slice.of(self.problem, normal, at))

    def plot_lines(self, elevation: float = 22, azimuth: float = -55) -> "Figure":
        """Plot the vortex lines in a 3D sample's outline, seen from these angles in degrees."""
        from tdgl.plotting.lines import vortex_lines

        angles = checks.finite("elevation", elevation), checks.finite("azimuth", azimuth)
        return vortex_lines(self, *angles)

    def write_lines(self, path: str | Path, band: str = "psi") -> Path:
        """Write the vortex lines of a `band` to a .vtu file for ParaView, and return its `path`."""
        path, lines = checks.path("path", path), self.vortex_lines(band)
        if path.suffix.lower() != ".vtu":
            raise InputError(f"the lines are written as VTK, so {path} should end in .vtu")
        on_first_rank(self.problem.mesh.comm, lambda: vtk.write_lines(path, lines))
        return path

    def plot_field_above(self, height: Any, applied: bool = False) -> "Figure":
        """Plot the induction along z at a `height` above the sample, as a scanning probe sees it.

        The `applied` field is included only if that is asked for.
        """
        from tdgl.plotting.device import scan

        bare = quantities.reduced("height", height, "length", self.problem.material)
        return scan(self, checks.positive("height", bare), applied)


def draw(problem: Problem) -> "Figure":
    """Plot a problem before any run, with its contacts and probes, and in 2D mesh and materials.

    >>> tdgl.draw(tdgl.Problem(tdgl.meshes.l_shape(8), 1)).savefig("device.png")
    """
    from tdgl.plotting.device import outline
    from tdgl.plotting.lines import solid

    if not isinstance(problem, Problem):
        raise InputError(f"draw takes a tdgl.Problem, not {problem!r:.60}")
    return (outline if problem.dimension == 2 else solid)(problem)
