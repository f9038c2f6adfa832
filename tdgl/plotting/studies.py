"""A column of a study's table, against one parameter or over two."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tdgl.plotting.figures import panels

MOST_TICKS = 6


def over(table: pd.DataFrame, name: str, against: list[str]) -> Figure:
    figure, (ax,) = panels(1, size=(5.5, 4))
    values = table[name].to_numpy()
    label, values = (
        (f"|{name}|", abs(values)) if np.iscomplexobj(values) else (name, values.astype(float))
    )
    places = [
        _places(table[each], axis)
        for each, axis in zip(against, (ax.xaxis, ax.yaxis), strict=False)
    ]
    if len(against) == 1:
        order, errors = np.argsort(places[0]), table.get(f"{name}_error")
        bars = None if errors is None else errors.to_numpy()[order]
        ax.errorbar(places[0][order], values[order], bars, fmt="o-", markersize=4)
        ax.set_ylabel(_text(label))
        ax.grid(alpha=0.3)
        return figure
    grid = pd.Series(values, pd.MultiIndex.from_arrays(places)).unstack(0)
    most = np.nanmax(abs(values))
    is_signed = np.nanmin(values) < -0.05 * most and np.nanmax(values) > 0.05 * most
    colours: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -most, "vmax": most} if is_signed else {}
    shown = ax.pcolormesh(grid.columns, grid.index, grid, shading="nearest", **colours)
    figure.colorbar(shown, label=_text(label))
    return figure


def _places(column: pd.Series, axis: Any) -> np.ndarray:
    """Label an axis, and return the values' places on it. Texts stand at even distances."""
    axis.set_label_text(_text(column.name))
    if column.dtype.kind in "iuf":
        if column.nunique() <= MOST_TICKS:
            axis.set_ticks(column.dropna().unique())
        return column.to_numpy(float)
    numbers, texts = pd.factorize(column.astype(str))
    axis.set_ticks(range(len(texts)), [text.replace("$", r"\$") for text in texts])
    return numbers


def _text(name: Any) -> str:
    return str(name).replace("_", " ").replace("$", r"\$")
