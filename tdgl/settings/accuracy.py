"""What an accuracy asks of the cells and the steps. Lengths are in coherence lengths.

The powers are those of the theory. The factors are calibrated on experiments/beyond/accuracy.py.
"""

import math
from dataclasses import dataclass
from typing import Any

USUAL = 0.01
STATIC = {2: 0.001, 3: 0.01}  # By dimension, the usual one of an equilibrium.
# The options that an accuracy chooses, unless the user names them.
CHOSEN = (
    "scheme",
    "coupling",
    "method",
    "order",
    "tolerance",
    "basis",
    "solver_tolerance",
    "step_control",
)
# By dimension and ψ's degree: the size of cells for the usual accuracy.
BULK = {2: {1: 0.25, 2: 1.1, 3: 2.2, 4: 3.0}, 3: {1: 0.25, 2: 1.0, 3: 1.6}}
SPAN, SURFACE = {2: 7, 3: 3}, {2: 0.8, 3: 2}
TIP, CONTACT, INTERFACE, JUMP = 1.5, 0.6, 0.6, 0.25
TOLERANCE = {"euler": 1e-4, "bdf2": 2e-3, "crank-nicolson": 2e-3}
NOISY_STEP, DRIVEN = 2, 0.5
FILM_RIM, FILM_TIP = 0.115, 0.4
# By dimension: cells of size 1 in a unit of volume.
CELLS = {2: 2.4, 3: 7}


@dataclass(frozen=True)
class Choice:
    """What an accuracy chose, in one line, and a fingerprint of the mesh that the user gave."""

    summary: str
    given_mesh: list[float]

    @property
    def without_steps(self) -> str:
        parts = self.summary.split(", ")
        return ", ".join(parts[:3] + parts[4:])


@dataclass(frozen=True)
class MeshRequirements:
    """The sizes of cells, in coherence lengths, that meet an accuracy with elements of a degree."""

    accuracy: float
    degree: int
    dimension: int

    def _scaled(self, order: float) -> float:
        """Return the factor on a size whose error has that order."""
        return (aimed(self.accuracy) / USUAL) ** (1 / order)

    @property
    def bulk(self) -> float:
        """The size of cells away from all features."""
        sizes = BULK[self.dimension]
        degree = min(self.degree, max(sizes))
        return sizes[degree] * self._scaled(2 * degree)

    def tip(self, angle: float) -> float:
        """Return the size of cells at a re-entrant corner of that angle.

        The fields vary there as the power π/angle of the distance, and a degree p gains a factor
        p².
        """
        size = (
            TIP
            * self.degree**2
            * (aimed(self.accuracy) / _strength(angle)) ** (angle / (2 * math.pi))
        )
        return size if self.dimension == 2 else math.sqrt(size * self.bulk)

    @property
    def contact(self) -> float:
        """The size of cells along a normal contact, from which ψ rises."""
        return CONTACT * self.bulk

    @property
    def surface(self) -> float:
        """The longest edge at the boundary, when a limit of stability is sought."""
        return SURFACE[self.dimension] * self.bulk

    @property
    def interface(self) -> float:
        """The size of cells where the material changes."""
        return INTERFACE * self.bulk

    @property
    def jump(self) -> float:
        """The size of cells where a datum changes faster than larger ones can follow."""
        return min(JUMP * self.dimension * self._scaled(2.5), self.interface)

    def film_spacing(self, breadth: float, thickness: float) -> float:
        """Return the largest spacing of a film's convolution. `breadth` is area over perimeter.

        The convolution overrates the energy along the rim. As a share of the kinetic energy that is
        FILM_RIM spacing² thickness / breadth, for a current that grows linearly toward the rim.
        """
        return math.sqrt(0.7 * self.accuracy * breadth / (FILM_RIM * thickness))

    @property
    def span(self) -> float:
        """The least width that a sample counts as having, in choosing its cells."""
        return SPAN[self.dimension]

    @property
    def sagitta(self) -> float:
        """The largest gap between a curved boundary and its facets."""
        return 0.06 * self._scaled(1.5)

    @property
    def bend(self) -> float:
        """The largest angle between two facets of a curved boundary, in radians."""
        return min(0.45 * self._scaled(2 * self.dimension - 1), 0.5)


def aimed(accuracy: float) -> float:
    """Return the error to aim at, which for a fine accuracy is a little smaller.

    The errors of cells and of steps partly cancel in coarse runs, and less so in finer ones.
    """
    return accuracy * min(accuracy / USUAL, 1) ** 0.2


def for_device(accuracy: float) -> float:
    """Return the accuracy that a device's mesh is made for.

    ψ has kinks where its phase slips, and there high orders gain less than in theory.
    """
    return accuracy * min(max(0.7 * (accuracy / USUAL) ** 0.3, 0.3), 0.7)


def _strength(angle: float) -> float:
    return min(3 * (1 - math.pi / angle), 1) ** 2


def bulk_error(size: Any, degree: int, dimension: int) -> Any:
    """Return the accuracy that cells of this size meet."""
    degree = min(degree, max(BULK[dimension]))
    return USUAL * (size / BULK[dimension][degree]) ** (2 * degree)


def tip_error(size: float, angle: float, degree: int) -> float:
    """Return the accuracy that cells of this size meet at a re-entrant corner in 2D."""
    return _strength(angle) * (size / (TIP * degree**2)) ** (2 * math.pi / angle)


def usual_order(accuracy: float, dimension: int) -> int:
    return 2 if dimension == 3 else 3 if accuracy > USUAL / 3 else 4


def tolerance(accuracy: float, method: str) -> float:
    """Return the tolerance of a step's local error, whose order is one above the global one."""
    order = 1 if method == "euler" else 2
    return float(
        f"{max(TOLERANCE[method] * (aimed(accuracy) / USUAL) ** (1 + 1 / order), 1e-10):.2g}"
    )


def noisy_step(accuracy: float, eta: float) -> float:
    """Return the step of a noisy run, whose means err at first order in the step."""
    return float(f"{NOISY_STEP * accuracy * min(eta, 1):.2g}")
