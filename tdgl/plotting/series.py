"""Observables against time, and against the applied field."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tdgl.plotting.figures import panels
from tdgl.support import checks


def against_time(table: pd.DataFrame, names: Sequence[str]) -> Figure:
    usual = [n for n in table if n.startswith(("energy", "mean_", "magnetization", "vortices"))]
    names = [checks.choice("observable", name, list(table)) for name in names or usual]
    columns = 2 if len(names) == 4 else min(len(names), 3)
    figure, axes = panels(columns, -(-len(names) // columns), size=(4, 2.6))
    for ax, name in zip(axes, names, strict=False):
        ax.plot(table["time"], table[name])
        _label(ax, "time", table[name])
    for ax in axes[len(names) :]:
        ax.remove()
    return figure


def against_field(loop: pd.DataFrame) -> Figure:
    """In 3D, the components along the strongest applied field."""
    if "applied_field" not in loop:
        H, M = (loop.filter(like=name).to_numpy() for name in ("applied_field_", "magnetization_"))
        strongest = H[np.argmax(np.linalg.norm(H, axis=1))]
        axis = strongest / (np.linalg.norm(strongest) or 1)
        loop = loop.assign(applied_field=H @ axis, magnetization=M @ axis)
    figure, axes = panels(2)
    change = np.diff(loop["applied_field"])
    for ax, name in zip(
        axes, ("magnetization", "vortices" if "vortices" in loop else "mean_density"), strict=True
    ):
        for label, marker, moves in (("rising", ">", change >= 0), ("falling", "<", change < 0)):
            if moves.any() or label == "rising":
                on_branch = np.append(moves, not len(moves)) | np.insert(moves, 0, False)
                ax.plot(
                    loop["applied_field"], loop[name].where(on_branch), f"{marker}-", label=label
                )
        _label(ax, "applied field", loop[name])
    axes[0].legend()
    return figure


def _label(ax: Axes, abscissa: str, column: pd.Series) -> None:
    ax.set(xlabel=abscissa, ylabel=str(column.name).replace("_", " "))
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=column.dtype.kind == "i"))
    ax.grid(alpha=0.3)
