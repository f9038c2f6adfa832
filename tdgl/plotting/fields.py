"""Fields on a plane, with their vortices marked."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from tdgl.errors import InputError
from tdgl.inputs.packing import packed, unpacked
from tdgl.model.problem import Problem
from tdgl.observables.inspection import Inspection
from tdgl.observables.probes import Probe
from tdgl.physics.terms import density
from tdgl.plotting import scales
from tdgl.plotting.figures import panels
from tdgl.support import checks, quantities
from tdgl.support.parallel import stacked

PIXELS, MOST_PIXELS, PIXELS_PER_XI = 300, 720, 6
ARROWS = 18
CURRENTS = ("current", "supercurrent", "normal_current")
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
    "temperature": ("temperature", {"cmap": "inferno"}),
    "phonon_temperature": ("temperature of the phonons", {"cmap": "inferno"}),
    "second_density": (r"density $|\chi|^2$", {"cmap": "viridis", "vmin": 0}),
    "mode": ("", {"cmap": "RdBu_r", "vmin": -1, "vmax": 1}),
    "potential": (r"potential $\varphi$", {"cmap": "coolwarm"}),
}


def style(name: str) -> tuple[str, dict[str, Any]]:
    colours = STYLES["phase"][1] if name.endswith("_phase") else {"cmap": "plasma"}
    return STYLES.get(name, (name.replace("_", " "), colours))


class Slice:
    """Pixels over a plane mesh, or over a cut through a volume."""

    def __init__(
        self, mesh: Any, normal: str = "z", at: float | None = None, kappa: float = 1
    ) -> None:
        vertices = stacked(mesh.comm, mesh.coordinates.dat.data_ro)
        self.material: Any = None
        self.column_units: dict[str, str | None] = {}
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

    @classmethod
    def of(cls, problem: Problem, normal: str, at: Any) -> "Slice":
        """Return a problem's slice, which with a material shows lengths and fields in SI."""
        bare = quantities.reduced("at", at, "length", problem.material)
        plane = cls(problem.mesh, normal, bare, problem.kappa)
        plane.material, plane.column_units = problem.material, problem.column_units
        return plane

    @property
    def lengths(self) -> scales.Scale:
        return scales.of_lengths(self.material, self.size.max())

    def scale(self, name: str) -> scales.Scale:
        return scales.of_field(self.material, name, self.column_units)

    def time(self, time: float) -> str:
        return f"$t$ = {scales.of_kind(self.material, 'time').text(time)}"

    def image(self, field: Any) -> np.ndarray:
        return self._probe(field).reshape(*self.grid.shape[:2], -1)

    def panel(self, zoom: float = 1) -> tuple[float, float]:
        """Return the size in inches of a panel that suits the slice."""
        return 4.4 * zoom, zoom * (1.05 + 2.75 * np.clip(self.size[1] / self.size[0], 0.3, 1.5))

    def images(self, snapshot: Inspection, names: Sequence[str]) -> list[np.ndarray]:
        """Return each field's pixels, as [row, column, component]."""
        if snapshot.problem.mesh is not self._probe.mesh:
            self._probe = Probe(snapshot.problem.mesh, self._points)
        fields = [snapshot.expression(name) for name in names]
        for i in (i for i, name in enumerate(names) if name in snapshot.state.charged[1:]):
            fields[i] = density(fields[i]) ** 0.5  # A complex field is no vector to draw arrows of.
        return unpacked(self._probe(packed(fields)).reshape(*self.grid.shape[:2], -1), fields)

    def vortices(self, snapshot: Inspection, band: str = "psi") -> np.ndarray:
        """Return each vortex's two coordinates and its charge.

        In 3D, where it crosses the plane.
        """
        rows = self._windings(snapshot, band)
        return rows[snapshot.visible(self._in_space(rows[:, :2]), band)]

    def _in_space(self, points: np.ndarray) -> np.ndarray:
        return points if self.at is None else np.insert(points, self.normal, self.at, axis=1)

    def _windings(self, snapshot: Inspection, band: str) -> np.ndarray:
        if self.at is None:
            return snapshot.vortices(band).to_numpy(float)
        rows = []
        for line in snapshot.vortex_lines(band):
            height = line[:, self.normal] - self.at
            above = height > 0 if (height > 0).any() else height >= 0
            for i in np.flatnonzero(above[1:] != above[:-1]):
                point = line[i] + height[i] / (height[i] - height[i + 1]) * (line[i + 1] - line[i])
                rows.append([*point[self.axes], 1 if above[i + 1] else -1])
        return np.reshape(rows, (-1, 3))


def draw(snapshot: Inspection, names: Sequence[str], plane: Slice) -> Figure:
    # Without screening the induction is the applied field.
    usual = USUAL if snapshot.problem.is_screened else (*USUAL[:2], "potential", USUAL[3])
    if "temperature" in snapshot.known:
        usual = (*usual[:2], "temperature", usual[3])
    if "second_density" in snapshot.known:
        usual = ("density", "second_density", *usual[2:])
    names = [checks.choice("field", name, snapshot.known) for name in names or usual]
    columns = 2 if len(names) == 4 else min(len(names), 3)
    size = plane.panel((plane.pixels / PIXELS) ** 0.75)
    figure, axes = panels(columns, -(-len(names) // columns), size=size)
    vortices = {band: plane.vortices(snapshot, band) for band in snapshot.state.charged}
    for ax, name, image in zip(axes, names, plane.images(snapshot, names), strict=False):
        colour_bar(show(ax, plane, name, image, vortices[band_of(name, snapshot)]), plane, name)
    for ax in axes[len(names) :]:
        ax.remove()
    where = (
        "" if plane.at is None else f", ${'xyz'[plane.normal]}$ = {plane.lengths.text(plane.at)}"
    )
    figure.suptitle(
        ("at rest" if getattr(snapshot, "residual", None) else plane.time(snapshot.time)) + where
    )
    return figure


def band_of(name: str, snapshot: Inspection) -> str:
    """Return the order parameter whose vortices belong in the picture of a field."""
    return next((b for b in snapshot.state.charged if f"{name}_".startswith(f"{b}_")), "psi")


def colour_bar(shown: Any, plane: Slice, name: str) -> None:
    bar = shown.axes.figure.colorbar(
        shown, ax=shown.axes, shrink=0.85, label=plane.scale(name).unit
    )
    if name.endswith("phase"):
        bar.set_ticks([-np.pi, 0, np.pi], labels=["−π", "0", "π"])


def show(ax: Any, plane: Slice, name: str, image: np.ndarray, vortices: np.ndarray) -> Any:
    """Draw one field on one pair of axes, and return the image, for a colour bar."""
    (title, colours), lengths, scale = style(name), plane.lengths, plane.scale(name)
    if name in ("induction", "magnetization") and image.shape[2] == 3:
        image, title = image[:, :, [plane.normal]], f"{title}, along ${'xyz'[plane.normal]}$"
    values = image[:, :, 0] if image.shape[2] == 1 else np.linalg.norm(image, axis=2)
    extent = lengths.factor * plane.extent
    if name in ("density", "psi") and (peak := np.nan_to_num(values).max()) > 1.05:
        colours = colours | {"vmax": peak}
    in_units = scale.offset + scale.factor * values
    shown = ax.imshow(in_units, origin="lower", extent=extent, interpolation="nearest", **colours)
    if image.shape[2] > 1 and name != "psi" and (largest := np.nan_to_num(values).max()) > 0:
        direct = _streamlines if name in CURRENTS else _arrows
        within = image[:, :, plane.axes] / largest
        # Where the field crosses the slice, what lies within it is mostly the mesh's error.
        within[np.linalg.norm(within, axis=2) < 0.2 * values / largest] = np.nan
        direct(ax, plane, lengths.factor * plane.grid, within)
    # Marks would hide a large lattice.
    size = min(30, 600 / max(len(vortices), 1)) * (len(vortices) <= MOST_MARKS)
    for sign, marker, colour in ((1, "o", "tab:red"), (-1, "s", "tab:cyan")):
        x, y = lengths.factor * vortices[sign * vortices[:, 2] > 0, :2].T
        ax.scatter(x, y, size, marker=marker, facecolors="none", edgecolors=colour, linewidths=0.9)
    x, y = (lengths.label(f"${'xyz'[axis]}$") for axis in plane.axes)
    ax.set(title=title, xlabel=x, ylabel=y)
    ax.axis(extent)
    return shown


def _streamlines(ax: Any, plane: Slice, grid: np.ndarray, field: np.ndarray) -> None:
    """Draw streamlines that are as wide as the field is strong."""
    strength = np.nan_to_num(np.linalg.norm(field, axis=2))
    if min(strength.shape) < 2 or strength.max() < 1e-6:
        return
    density = np.maximum(plane.pixels / PIXELS * plane.size / plane.size.max(), 0.35)
    widths = 0.15 + 1.1 * np.minimum(strength / (np.quantile(strength, 0.98) or 1), 1)
    u, v = np.ma.masked_invalid(np.moveaxis(field, 2, 0))
    look = {"color": "white", "arrowsize": 0.6, "linewidth": widths, "density": tuple(density)}
    ax.streamplot(grid[0, :, 0], grid[:, 0, 1], u, v, **look)


def _arrows(ax: Any, plane: Slice, grid: np.ndarray, field: np.ndarray) -> None:
    some = (slice(plane.pixels // ARROWS // 2, None, plane.pixels // ARROWS),) * 2
    scale = 0.7 * ARROWS / (plane.lengths.factor * plane.size.max())
    parts = *np.moveaxis(grid[some], 2, 0), *np.moveaxis(field[some], 2, 0)
    ax.quiver(*parts, color="white", pivot="mid", scale=scale, scale_units="xy")
