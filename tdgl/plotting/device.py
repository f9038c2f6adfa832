"""A device as it will be solved."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from tdgl.model.evaluation import Sites
from tdgl.model.problem import Problem
from tdgl.plotting.figures import panels


def outline(problem: Problem) -> Figure:
    """A panel for each of ε and the thickness that varies, or one with the mesh alone."""
    layout, material = problem.layout, problem.material
    scale, unit = (1e9 * material.unit("length"), "nm") if material else (1, "λ")
    varying = {
        title: factor * layout.ordered(field.values(Sites(problem.mesh), [0])[0, :, 0])
        for title, factor, field in (
            ("ε", 1, problem.epsilon),
            (f"thickness [{unit}]", scale, problem.thickness),
        )
        if not field.is_uniform
    }
    x, y = scale * layout.points.T
    height = 1.5 + 5.5 * np.clip(np.ptp(y) / np.ptp(x), 0.2, 0.8)
    figure, axes = panels(1, len(varying) or 1, size=(7.5, height))
    for ax, (title, values) in zip(axes, varying.items(), strict=False):
        shown = ax.tripcolor(x, y, layout.cells, facecolors=values, cmap="Blues", alpha=0.6)
        figure.colorbar(shown, ax=ax, label=title, shrink=0.8)
    for ax in axes:
        if not varying:
            ax.tripcolor(
                x,
                y,
                layout.cells,
                facecolors=np.ones(len(layout.cells)),
                cmap="Blues",
                vmin=0,
                vmax=7,
            )
        ax.triplot(x, y, layout.cells, color="0.55", linewidth=0.3)
        if leads := problem.leads:
            for k, name in enumerate(leads.names):
                edges = scale * leads.boundary.edges[leads.on[k]]
                label = name.replace("$", r"\$")
                lines = LineCollection(
                    list(edges), color=f"C{k + 1}", linewidth=5, label=f" {label}"
                )
                ax.add_collection(lines)
        for path in problem.probe_paths:
            ax.plot(*scale * layout.corners[path].mean(axis=1).T, "k:", linewidth=1)
        if problem.probe_paths:
            ax.plot(*scale * problem.probes.T, "ko", label="probes")
        for number, probe in enumerate(scale * problem.probes, 1):
            ax.annotate(str(number), probe, xytext=(4, 5), textcoords="offset points")
        ax.set(aspect="equal", xlabel=f"$x$ [{unit}]", ylabel=f"$y$ [{unit}]")
    figure.suptitle(f"{len(layout.cells)} cells, ξ = {scale / problem.kappa:.3g} {unit}")
    if problem.leads or problem.probe_paths:
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure
