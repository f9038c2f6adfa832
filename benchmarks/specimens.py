"""The devices on which tdgl and pyTDGL are compared, and the public call that solves one."""

import time
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import shapely

import tdgl
from tdgl.observables.summaries import last_cycle


@dataclass(frozen=True)
class Device:
    """In units of ξ = λ. Any current runs between its two ends. A circle is x, y and a radius."""

    outline: Any
    end: float
    current: float = 0
    probes: Any = ()
    holes: Any = ()
    circles: Any = ()
    field: float = 0
    gamma: float = 0
    eta: float = 5.79
    thickness: float = 1
    is_screened: bool = False

    def scaled(self, factor: float, **changes: Any) -> "Device":
        lengths = "outline", "probes", "holes", "circles"
        larger = {name: np.multiply(factor, getattr(self, name)).tolist() for name in lengths}
        return replace(self, **larger, **changes)

    def drawn(self, edge: float) -> dict[str, Any]:
        """Its circles become polygons of the same area, with edges of about that length."""
        holes = [*self.holes]
        for x, y, radius in self.circles:
            turn = 2 * np.pi / (count := max(round(2 * np.pi * radius / edge), 8))
            z = radius * np.sqrt(turn / np.sin(turn)) * np.exp(1j * turn * np.arange(count))
            holes.append(np.column_stack([x + z.real, y + z.imag]).tolist())
        return asdict(self) | {"holes": holes}


def _notched(length: float, width: float, neck: float) -> list:
    depth = (width - neck) / 2
    half = [(-length / 2, -width / 2), (-depth, -width / 2), (0, -neck / 2), (depth, -width / 2)]
    half.append((length / 2, -width / 2))
    return half + [(-x, -y) for x, y in half]


_DIAMOND = (np.array([(1, 0), (0, 1), (-1, 0), (0, -1)]) * 50**0.5 / 3 - (7, 0)).tolist()
# That of pyTDGL's first example.
QUICKSTART = Device(
    _notched(35, 10, 10 / 3), 150, 1.833, [(-14, 0), (14, 0)], [_DIAMOND], [(7, 0, 5 / 3)], gamma=1
)
STRIP = Device(
    [(-10, -3), (10, -3), (10, 3), (1, 3), (0, 0), (-1, 3), (-10, 3)], 90, 1.6, [(-5, 0), (5, 0)]
)
FILM = Device([(0, 0), (9, 0), (8, 5.5), (0, 4.5)], 15, eta=1, thickness=0.5, is_screened=True)
DEVICES = {
    "quickstart": QUICKSTART,
    "ten times its area": QUICKSTART.scaled(10**0.5, current=4.6),
    "strip, γ = 0": STRIP,
    "strip, γ = 10": replace(STRIP, gamma=10, end=400),
    "screened, at rest": FILM.scaled(5, field=0.1),
    "screened, slipping": QUICKSTART.scaled(2, current=1.55, thickness=0.5, is_screened=True),
}


def period(times: Any, voltages: Any) -> float:
    return float(np.ptp(last_cycle(np.asarray(times), np.asarray(voltages)) or np.nan) or np.nan)


def problem_of(device: Device) -> "tdgl.Problem":
    cuts = [shapely.Point(x, y).buffer(radius, 64) for x, y, radius in device.circles]
    shape = shapely.Polygon(device.outline, device.holes) - shapely.MultiPolygon(cuts)
    left, _, right, _ = shape.bounds
    contacts = {
        "source": tdgl.Contact(f"x < {left + 1e-6}", device.current),
        "drain": tdgl.Contact(f"x > {right - 1e-6}", -device.current),
    }
    return tdgl.Problem(
        tdgl.meshes.polygon(shape),
        kappa=1,
        applied_field=device.field,
        eta=device.eta,
        gamma=device.gamma,
        thickness=device.thickness,
        surroundings="film" if device.is_screened else "unscreened",
        contacts=contacts if device.current else {},
        probes=device.probes,
    )


def simulated(device: Device, accuracy: float) -> "tdgl.Result":
    return tdgl.simulate(problem_of(device), device.end, accuracy=accuracy, progress=False)


def in_tdgl(device: Device, accuracy: float) -> dict[str, Any]:
    """Timed from the geometry to the answer, which is the last period or else the moment."""
    start = time.perf_counter()
    result = simulated(device, accuracy)
    table = result.observables
    value = period(table["time"], table["voltage"]) if device.current else table["moment"].iloc[-1]
    seconds, nodes = time.perf_counter() - start, result.state.psi.function_space().dim() // 2
    return {"seconds": seconds, "steps": result.steps, "nodes": nodes, "value": value}
