"""Observables against time, and against the applied field."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tdgl.plotting.figures import panels
from tdgl.support import checks


def against_time(table: pd.DataFrame, names: Sequence[str], shown: Any = None) -> Figure:
    """Plot columns of a table against time. `shown` is the same table in other units."""
    columns_shown = dict(zip(table, (table if shown is None else shown).items(), strict=True))
    heading, times = columns_shown["time"]
    usual = [n for n in table if n.startswith(("energy", "mean_", "magnetization", "vort"))]
    if any(name.startswith("moment") for name in table):
        usual = [name.replace("magnetization", "moment") for name in usual]
    more = "voltage", "current", "output_voltage", "max_temperature", "electric_field_x"
    usual += [name for name in (*more, "electric_field_y") if name in table]
    usual += [name for name in table if name.endswith("_vortices")]
    names = [checks.choice("observable", name, list(table)) for name in names or usual]
    columns = 2 if len(names) == 4 else min(len(names), 3)
    figure, axes = panels(columns, -(-len(names) // columns), size=(4, 2.6))
    for ax, name in zip(axes, names, strict=False):
        ax.plot(times, columns_shown[name][1])
        _label(ax, str(heading), columns_shown[name][1])
    for ax in axes[len(names) :]:
        ax.remove()
    return figure


def pulse(table: pd.DataFrame, material: Any = None) -> Figure:
    """Plot the output voltage over the whole run, and around its rise."""
    times, voltages = table["time"].to_numpy(), table["output_voltage"].to_numpy()
    labels = "time", "output voltage"
    if material and not material.lacks("time"):
        times, voltages = (
            1e9 * material.unit("time") * times,
            1e3 * material.unit("voltage") * voltages,
        )
        labels = "time [ns]", "output voltage [mV]"
    figure, axes = panels(2, size=(4.4, 3))
    risen = times[np.argmax(abs(voltages) >= 0.9 * abs(voltages).max())]
    for ax, end in zip(axes, (times[-1], 2 * risen), strict=True):
        ax.xaxis.set_major_locator(MaxNLocator(5))
        ax.plot(times, voltages)
        ax.set(xlabel=labels[0], ylabel=labels[1], xlim=(0, min(end, times[-1]) or None))
    return figure


def against_field(loop: pd.DataFrame, material: Any = None) -> Figure:
    """Plot a loop against the field. In 3D, the components along the strongest applied field."""
    response = "moment" if any(name.startswith("moment") for name in loop) else "magnetization"
    if "applied_field" not in loop:
        H, M = (loop.filter(like=f"{name}_").to_numpy() for name in ("applied_field", response))
        strongest = H[np.argmax(np.linalg.norm(H, axis=1))]
        axis = strongest / (np.linalg.norm(strongest) or 1)
        loop = loop.assign(applied_field=H @ axis, **{response: M @ axis})
    figure, axes = panels(2)
    count = "vortices" if "vortices" in loop else "mean_density"
    shown = loop[["applied_field", response, count]]
    shown = material.table(shown) if material else shown
    for i, ax in enumerate(axes, 1):
        _branches(ax, shown.iloc[:, 0], shown.iloc[:, i])
    axes[0].legend()
    return figure


def curve(table: pd.DataFrame, errors: pd.Series | None = None) -> Figure:
    """Plot the second column against the first. The bars are the `errors`, or else the third."""
    is_diode = "diode_efficiency" in table and (table["diode_efficiency"].abs() > 0.01).any()
    figure, (ax, *beside) = panels(1 + is_diode, size=(5.5 - is_diode, 4))
    x, y, uncertainty = (table.iloc[:, i] for i in range(3))
    if errors is not None:
        uncertainty = errors
    if str(x.name).startswith("current"):
        _branches(ax, x, y)
    else:
        _critical_currents(table.sort_values(x.name), ax, *beside)
        _label(ax, str(x.name), y)
    ax.errorbar(x, y, uncertainty.fillna(0), fmt="none", ecolor="0.3")
    if (unsettled := ~table["settled"]).any():
        ax.plot(x[unsettled], y[unsettled], "o", ms=11, mfc="none", mec="0.4", label="not settled")
    if len(ax.get_legend_handles_labels()[0]) > 1 or unsettled.any():
        ax.legend()
    return figure


def _critical_currents(table: pd.DataFrame, ax: Axes, beside: Axes | None = None) -> None:
    """Plot one direction, or both with the efficiency `beside`. Earlier limits are dashed."""
    x, columns = table.iloc[:, 0], {name.partition(" ")[0]: table[name] for name in table}
    for colour, prefix in enumerate(["", "reverse_"][: 1 + bool(beside)]):
        critical, entry = (
            columns[f"{prefix}critical_current"],
            columns.get(f"{prefix}entry_current"),
        )
        label = prefix.strip("_") or "forward"
        ax.plot(x, critical, "o-", markersize=4, color=f"C{colour}", label=label)
        if entry is not None and (entry < 0.99 * critical).any():
            ax.plot(x, entry, "--", linewidth=1, color=f"C{colour}", label=f"{label}, first entry")
    if beside:
        beside.plot(x, table["diode_efficiency"], "o-", markersize=4, color="C2")
        _label(beside, str(x.name), table["diode_efficiency"])


def histogram(values: pd.Series) -> Figure:
    """Plot a histogram, with the statistical error of each count."""
    figure, (ax,) = panels(1, size=(5.5, 4))
    counts, edges = np.histogram(values.dropna().astype(float), "auto")
    ax.stairs(counts, edges, fill=True, alpha=0.6)
    ax.errorbar((edges[1:] + edges[:-1]) / 2, counts, np.sqrt(counts), fmt="none", ecolor="0.3")
    _label(ax, str(values.name), pd.Series(counts, name="runs"))
    return figure


def _branches(ax: Axes, x: pd.Series, y: pd.Series) -> None:
    change = np.diff(x)
    for label, marker, moves in (("rising", ">", change >= 0), ("falling", "<", change < 0)):
        if moves.any() or label == "rising":
            on_branch = np.append(moves, not len(moves)) | np.insert(moves, 0, False)
            ax.plot(x, y.where(on_branch), f"{marker}-", label=label)
    _label(ax, str(x.name), y)


def _label(ax: Axes, abscissa: str, column: pd.Series) -> None:
    ax.set(xlabel=abscissa.replace("_", " "), ylabel=str(column.name).replace("_", " "))
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=column.dtype.kind == "i"))
    ax.grid(alpha=0.3)
