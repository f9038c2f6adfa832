"""The work that every contender does: the printed scheme, with exact data and fixed Euler steps."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Case:
    """`example` is one of the paper's, or "vortices" that enter a square or a box of the given
    `size`, or a "cooled" square.

    `cells` counts cells along an edge. Slow contenders are timed over `sample` steps.
    """

    example: str
    order: int
    cells: int
    steps: int
    sample: int
    end: float = 1
    size: tuple[float, ...] = (1, 1)
    kappa: float = 1
    field: float = 0
    basis: str = "plain"

    @property
    def step(self) -> float:
        return self.end / self.steps

    def coarse(self) -> "Case":
        """A whole run that takes seconds. It shows that the answers agree, and compiles kernels."""
        if self.example in ("vortices", "cooled"):
            size = tuple(length / self.cells * 6 for length in self.size)
            return replace(self, cells=6, steps=10, sample=10, end=10 * self.step, size=size)
        cells = {"square": 32 >> self.order, "cube": 8 >> self.order, "lshape": 64}[self.example]
        return replace(self, cells=cells, steps=8, sample=8)


CUBE = (1, 1, 1)
CASES = {
    "square-r0": Case("square", 0, 256, 256, 3),
    "square-r1": Case("square", 1, 64, 4096, 7),
    "square-r2": Case("square", 2, 32, 32768, 7),
    "cube-r0": Case("cube", 0, 32, 32, 1, size=CUBE),
    "cube-r1": Case("cube", 1, 16, 256, 1, size=CUBE),
    "lshape": Case("lshape", 0, 512, 256, 2, size=(2, 2), kappa=10),
    "vortices-2d": Case("vortices", 4, 56, 200, 3, end=40, size=(2.1, 2.1), kappa=20, field=9),
    "vortices-3d": Case("vortices", 0, 20, 200, 2, end=20, size=CUBE, kappa=10, field=5),
}
