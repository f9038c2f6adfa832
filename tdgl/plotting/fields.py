"""Fields on a plane, with their vortices marked."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from tdgl.errors import InputError
from tdgl.inputs.packing import packed, unpacked
from tdgl.observables.inspection import Inspection
from tdgl.observables.probes import Probe
from tdgl.plotting.figures import panels
from tdgl.support import checks
from tdgl.support.parallel import stacked

PIXELS, MOST_PIXELS, PIXELS_PER_XI = 300, 720, 6
ARROWS = 18
MOST_MARKS = 400
USUAL = ("density", "phase", "induction", "current")
# Each field's title and colours. A vector's colour is its length.
STYLES: dict[str, tuple[str, dict[str, Any]]] = {
    "density": (r"density $|\psi|^2$", {"cmap": "viridis", "vmin": 0, "vmax": 1}),
    "psi": (r"$|\psi|$", {"cmap": "viridis", "vmin": 0, "vmax": 1}),
    "phase": (r"phase of $\psi$", {"cmap": "twilight", "vmin": -np.pi, "vmax": np.pi}),
    "A": ("vector potential", {"cmap": "cividis", "vmin": 0}),
    "induction": (r"induction $\sigma$", {"cmap": "magma"}),
    "magnetization": (r"magnetization $\sigma - H$", {"cmap": "magma"}),
    "supercurrent": ("supercurrent", {"cmap": "cividis", "vmin": 0}),
    "current": ("current", {"cmap": "cividis", "vmin": 0}),
    "electric_field": ("electric field", {"cmap": "cividis", "vmin": 0}),
    "normal_current": ("normal current", {"cmap": "cividis", "vmin": 0}),
    "temperature": (r"temperature $\theta$", {"cmap": "inferno"}),
    "potential": (r"potential $\varphi$", {"cmap": "coolwarm"}),
}


def style(name: str) -> tuple[str, dict[str, Any]]:
    return STYLES.get(name, (name.replace("_", " "), {"cmap": "plasma"}))


class Slice:
    """Pixels over a plane mesh, or over a cut through a volume."""

    def __init__(
        self, mesh: Any, normal: str = "z", at: float | None = None, kappa: float = 1
    ) -> None:
        vertices = stacked(mesh.comm, mesh.coordinates.dat.data_ro)
        low, high = vertices.min(axis=0), vertices.max(axis=0)
        self.normal = "xyz".index(checks.choice("normal", normal, ("x", "y", "z")))
        self.axes = [axis for axis in range(3) if axis != self.normal]
        self.at = None
        if len(low) == 3:
            ends = low[self.normal], high[self.normal]
            self.at = sum(ends) / 2 if at is None else checks.finite("at", at)
            if not ends[0] <= self.at <= ends[1]:
                raise InputError(
                    f"{normal} = {at:g} misses the sample, at {ends[0]:g} to {ends[1]:g}"
                )
        elif self.normal != 2 or at is not None:
            raise InputError("a 2D sample has no slices")

        low, self.size = low[self.axes], (high - low)[self.axes]
        self.extent = np.column_stack([low, low + self.size]).ravel()
        self.pixels = int(np.clip(PIXELS_PER_XI * kappa * self.size.max(), PIXELS, MOST_PIXELS))
        counts = np.ceil(self.pixels * self.size / self.size.max()).astype(int)
        lines = (
            a + (np.arange(n) + 0.5) / n * d for a, d, n in zip(low, self.size, counts, strict=True)
        )
        self.grid = np.stack(np.meshgrid(*lines), axis=-1)
        self._points = self._in_space(self.grid.reshape(-1, 2))
        self._probe = Probe(mesh, self._points)

    def images(self, snapshot: Inspection, names: Sequence[str]) -> list[np.ndarray]:
        """[row, column, component] for each field."""
        if snapshot.problem.mesh is not self._probe.mesh:
            self._probe = Probe(snapshot.problem.mesh, self._points)
        fields = [snapshot.expression(name) for name in names]
        return unpacked(self._probe(packed(fields)).reshape(*self.grid.shape[:2], -1), fields)

    def vortices(self, snapshot: Inspection) -> np.ndarray:
        """Rows of two coordinates and a charge. In 3D, where the lines cross the plane."""
        rows = self._windings(snapshot)
        return rows[snapshot.visible(self._in_space(rows[:, :2]))]

    def _in_space(self, points: np.ndarray) -> np.ndarray:
        return points if self.at is None else np.insert(points, self.normal, self.at, axis=1)

    def _windings(self, snapshot: Inspection) -> np.ndarray:
        if self.at is None:
            return snapshot.vortices().to_numpy(float)
        rows = []
        for line in snapshot.vortex_lines():
            height = line[:, self.normal] - self.at
            above = height > 0 if (height > 0).any() else height >= 0
            for i in np.flatnonzero(above[1:] != above[:-1]):
                point = line[i] + height[i] / (height[i] - height[i + 1]) * (line[i + 1] - line[i])
                rows.append([*point[self.axes], 1 if above[i + 1] else -1])
        return np.reshape(rows, (-1, 3))


def draw(snapshot: Inspection, names: Sequence[str], plane: Slice) -> Figure:
    # Without screening the induction is the applied field.
    usual = USUAL if snapshot.problem.is_screened else (*USUAL[:2], "potential", USUAL[3])
    names = [checks.choice("field", name, snapshot.known) for name in names or usual]
    columns = 2 if len(names) == 4 else min(len(names), 3)
    zoom = (plane.pixels / PIXELS) ** 0.75
    height = 0.8 + 2.9 * np.clip(plane.size[1] / plane.size[0], 0.3, 1.5)
    figure, axes = panels(columns, -(-len(names) // columns), size=(4.4 * zoom, height * zoom))
    vortices = plane.vortices(snapshot)
    for ax, name, image in zip(axes, names, plane.images(snapshot, names), strict=False):
        figure.colorbar(show(ax, plane, name, image, vortices), ax=ax, shrink=0.85)
    for ax in axes[len(names) :]:
        ax.remove()
    where = "" if plane.at is None else f", ${'xyz'[plane.normal]}$ = {plane.at:.4g}"
    figure.suptitle(f"$t$ = {snapshot.time:.4g}{where}")
    return figure


def show(ax: Any, plane: Slice, name: str, image: np.ndarray, vortices: np.ndarray) -> Any:
    """One field on one pair of axes. Returns the image, for a colour bar."""
    title, colours = style(name)
    if name in ("induction", "magnetization") and image.shape[2] == 3:
        image, title = image[:, :, [plane.normal]], f"{title}, along ${'xyz'[plane.normal]}$"
    values = image[:, :, 0] if image.shape[2] == 1 else np.linalg.norm(image, axis=2)
    shown = ax.imshow(
        values, origin="lower", extent=plane.extent, interpolation="nearest", **colours
    )
    if image.shape[2] > 1 and name != "psi" and (largest := np.nan_to_num(values).max()) > 0:
        some = (slice(plane.pixels // ARROWS // 2, None, plane.pixels // ARROWS),) * 2
        x, y = np.moveaxis(plane.grid[some], 2, 0)
        u, v = np.moveaxis(image[some][:, :, plane.axes], 2, 0)
        scale = 0.7 * ARROWS * largest / plane.size.max()
        ax.quiver(x, y, u, v, color="white", pivot="mid", scale=scale, scale_units="xy")
    # Marks would hide a large lattice.
    size = min(30, 600 / max(len(vortices), 1)) * (len(vortices) <= MOST_MARKS)
    for sign, marker, colour in ((1, "o", "tab:red"), (-1, "s", "tab:cyan")):
        x, y = vortices[sign * vortices[:, 2] > 0, :2].T
        ax.scatter(x, y, size, marker=marker, facecolors="none", edgecolors=colour, linewidths=0.9)
    ax.set(title=title, xlabel=f"${'xyz'[plane.axes[0]]}$", ylabel=f"${'xyz'[plane.axes[1]]}$")
    ax.axis(plane.extent)
    return shown
