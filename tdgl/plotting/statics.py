"""Modes, diagrams of states, and barriers. Their tables may have units in their headings."""

import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tdgl.observables.inspection import Inspection
from tdgl.plotting.fields import Slice, colour_bar, show
from tdgl.plotting.figures import panels


def _column(table: pd.DataFrame, name: str, axis: Any = None) -> tuple[str, np.ndarray]:
    """Return a column's label and its values. Those of a vector are along the `axis`."""
    parts = table.filter(regex=rf"^{re.escape(name)}(_[xyz])?( \[.*)?$")
    label = name.replace("_", " ") + "".join(parts.columns[0].partition(" ")[1:])
    return label, parts.to_numpy(float) @ (axis if len(parts.columns) > 1 else [1])


def modes(rates: pd.Series, fields: list, plane: Slice, vortices: np.ndarray) -> Figure:
    columns = 2 if len(fields) == 4 else min(len(fields), 3)
    figure, axes = panels(columns, -(-len(fields) // columns), size=plane.panel(0.85))
    unit = str(rates.name).partition(" ")[2].strip("[]")
    for ax, rate, field in zip(axes, rates, fields, strict=False):
        shown = show(ax, plane, "mode", plane.image(field), vortices)
        ax.set(title=f"decay rate {rate:.4g} {unit}", facecolor="0.85")
    for ax in axes[len(fields) :]:
        ax.remove()
    figure.colorbar(shown, ax=axes[: len(fields)], shrink=0.7, label=r"change of $|\psi|^2$")
    return figure


def diagram(table: pd.DataFrame, axis: Any, parameter: str = "applied_field") -> Figure:
    figure, axes = panels(2, size=(4.6, 3.8))
    response = "moment" if any(name.startswith("moment") for name in table) else "magnetization"
    if parameter != "applied_field":
        response = "phase_difference" if parameter == "current" else "mean_density"
    for state, rows in table.groupby("state"):
        (abscissa, H), stable = _column(rows, parameter), rows["stable"].to_numpy()
        beside_unstable = np.convolve(~stable, [1, 1, 1])[1:-1] > 0
        for ax, name in zip(axes, ("energy", response), strict=True):
            label, values = _column(rows, name, axis)
            colour, limits = f"C{state}", rows["limit"].to_numpy()
            ax.plot(H, np.where(stable, values, np.nan), color=colour)
            ax.plot(H, np.where(beside_unstable, values, np.nan), "--", color=colour, linewidth=1)
            ax.plot(H[limits], values[limits], "o", color=colour, markersize=4)
            ax.set(xlabel=abscissa, ylabel=label)
            ax.grid(alpha=0.3)
    figure.suptitle(
        "solid: stable; dots: limits" + "; dashed: unstable" * (not table["stable"].all())
    )
    return figure


def path(table: pd.DataFrame, saddle: Inspection, plane: Slice) -> Figure:
    figure, (left, right) = panels(2, size=(4.6, 3.8))
    label, energy = _column(table, "height")
    left.plot(table["distance"], energy, ".-")
    left.plot(table["distance"][energy.argmax()], energy.max(), "o", color="tab:red")
    left.set(xlabel="distance along the path", ylabel=label, title="energy above the first state")
    left.grid(alpha=0.3)
    (image,) = plane.images(saddle, ["density"])
    colour_bar(show(right, plane, "density", image, plane.vortices(saddle)), plane, "density")
    right.set_title(r"$|\psi|^2$ at the saddle")
    return figure


def response(table: pd.DataFrame) -> Figure:
    """Plot both parts of a response, with a line for each bias. At one frequency that varies."""
    figure, axes = panels(2, size=(4.6, 3.8))
    columns = {name.partition(" ")[0]: name for name in table}
    abscissa, other = columns["frequency"], columns.get("current")
    if other and table[abscissa].nunique() == 1:
        abscissa, other = other, abscissa
    (name,) = table.select_dtypes(complex)
    for value, rows in table.sort_values(abscissa).groupby(other or np.zeros(len(table))):
        parts = {f"Re {name}": rows[name].to_numpy().real, f"Im {name}": rows[name].to_numpy().imag}
        if inductance := columns.get("kinetic_inductance"):
            parts = {f"Re {name}": parts[f"Re {name}"], inductance: rows[inductance]}
        for ax, (label, values) in zip(axes, parts.items(), strict=True):
            ax.plot(rows[abscissa], values, "o-", markersize=3, label=f"{value:.4g}")
            ax.set(
                xlabel=abscissa.replace("frequency", "ω", " " not in abscissa),
                ylabel=label.replace("_", " "),
            )
            ax.grid(alpha=0.3)
    if (values := table[abscissa]).min() > 0 and values.max() > 30 * values.min():
        for ax in axes:
            ax.set_xscale("log")
    if other:
        axes[0].legend(title=other)
    return figure
