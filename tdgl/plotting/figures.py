"""Figures that show themselves in a notebook, and are saved without a screen."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from tdgl.io.files import atomic


def panels(columns: int, rows: int = 1, size: tuple[float, float] = (4, 3.4)) -> tuple[Figure, Any]:
    """A figure and a flat array of its axes."""
    figure, axes = plt.subplots(
        rows, columns, figsize=(size[0] * columns, size[1] * rows), layout="constrained"
    )
    return figure, np.ravel(axes)


def save(figure: Figure, path: Path) -> None:
    with atomic(path) as temporary:
        figure.savefig(temporary, dpi=110, metadata={"Software": None})
    plt.close(figure)
