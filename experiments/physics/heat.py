"""Heat and circuits, against closed forms and against a code for one dimension."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

import tdgl
from tdgl.experiments.beyond.material_orders import END, MaterialLadder
from tdgl.experiments.physics.devices import between_ends
from tdgl.experiments.references import wires
from tdgl.verification.comparisons import Comparison, Measurement, comparing

Rows = Iterator[Comparison]


class Job(Measurement):
    pass


def wire(current: float, start: float, *more: Any) -> "tdgl.Problem":
    """A pulse from `start` on heats its middle."""
    heating = tdgl.physics.Heating(
        1, 1, 0.04, f"0.5 * exp(-x^2 / 4) * ({start} < t < {start + 10})"
    )
    ramp = f"{current} * min(t / 20, 1)"
    contacts = {
        "in": tdgl.Contact("x < -29.999", ramp, normal=True),
        "out": tdgl.Contact("x > 29.999", f"-{ramp}", normal=True),
    }
    bar = between_ends(tdgl.meshes.polygon(shapely.box(-30, 0, 30, 1)), 0, [(-20, 0.5), (20, 0.5)])
    return bar.replace(contacts=contacts, physics=[heating, *more])


def wire_in_1d(current: float, start: float, *circuit: float) -> wires.Wire:
    """The same wire, for finite differences along it."""
    return wires.Wire(
        30,
        20,
        lambda t: current * min(t / 20, 1),
        source=lambda x, t: 0.5 * np.exp(-(x**2) / 4) * (start < t < start + 10),
        cooling=0.04,
        circuit=circuit,
    )


def normal_bar(scheme: str) -> Rows:
    """With a thickness of ½, so that J = 0.6, and with ℓ = 2."""
    heating = tdgl.physics.Heating(capacity=0.3, conductivity=2, cooling=0.5)
    bar = between_ends(
        tdgl.meshes.rectangle((8, 1)), 0.3, None, psi0=0, thickness=0.5, physics=heating
    )
    result = tdgl.simulate(bar, 15, accuracy=0.01, scheme=scheme)
    for x in (0, 2, 3.5):
        exact = 0.6**2 / 0.5 * (1 - np.cosh(x / 2) / np.cosh(2))
        found = result.values("temperature", [(4 + x, 0.3)])[0]
        yield Comparison(
            f"a normal bar's temperature at x = {x}, {scheme} scheme", found, exact, 0.002
        )


def hot_spot(current: float) -> Rows:
    def measures(table: pd.DataFrame) -> list[float]:
        return [table["voltage"][100], table["voltage"][200], table["max_temperature"][200]]

    names = "voltage at t = 100", "voltage at t = 200", "largest temperature"
    table = tdgl.simulate(wire(current, 40), 200, stops=[100]).observables.set_index("time")
    references = wires.extrapolated(lambda h: measures(wire_in_1d(current, 40).run(200, h)))
    for name, found, reference in zip(names, measures(table), references, strict=True):
        yield Comparison(f"a hot spot's {name}, J = {current}", found, reference, 0.02)


def detected() -> pd.DataFrame:
    """From the time when the bias has settled."""
    result = tdgl.simulate(wire(0.3, 200, tdgl.physics.Circuit(20, 800)), 300)
    return result.observables.query("time > 150")


def pulse() -> Rows:
    def measures(table: pd.DataFrame) -> list[float]:
        U, hottest = table["output_voltage"], table["max_temperature"].max()
        return [np.interp(200, U.index, U), U.max(), U.idxmax(), U[300], hottest]

    names = "voltage before the photon", "peak", "time of the peak", "voltage at t = 300"
    in_1d = wire_in_1d(0.3, 200, 20, 800)
    for name, found, reference in zip(
        (*names, "largest temperature"),
        measures(detected().set_index("time")),
        wires.extrapolated(lambda h: measures(in_1d.run(300, h).query("time > 150"))),
        strict=True,
    ):
        yield Comparison(f"a detector's {name}", found, reference, 0.02)


def balance(surroundings: str) -> Rows:
    """A rising field drives vortices into an insulated disk, and a photon falls on it."""
    photon = tdgl.physics.Photon(energy=1.5, position=(1, 0), time=5, radius=1, duration=0.02)
    heating = tdgl.physics.Heating(capacity=2, cooling=0.1, photon=photon)
    film: dict[str, Any] = {"surroundings": surroundings, "thickness": 0.5, "physics": heating}
    disk = tdgl.Problem(tdgl.meshes.disk(5), 1, "0.06 * t", **film)
    table, volume = tdgl.simulate(disk, 15, accuracy=0.003).observables, 0.5 * np.pi * 25
    joule, theta = (
        np.trapezoid(table[f"mean_{n}"], table.time) for n in ("joule_heat", "temperature")
    )
    kept_and_lost = 2 * table["mean_temperature"].iloc[-1] + 0.1 * theta
    yield Comparison(
        f"the balance of heat, {surroundings}", kept_and_lost, joule + 1.5 / volume, 0.005
    )


def charging(scheme: str) -> Rows:
    """A normal bar of resistance 3 behind a shunt of 5, and an inductance that may be stiff."""
    for L in (16, 1e-6):
        circuit = tdgl.physics.Circuit(5, L)
        bar = between_ends(tdgl.meshes.rectangle((6, 2)), 2, None, psi0=0, physics=circuit)
        found = tdgl.simulate(bar, 2, 0.02, accuracy=0.01, scheme=scheme).measurements["current"]
        exact = 2 * 5 / 8 * (1 - np.exp(-2 * 8 / L))
        yield Comparison(f"the current behind L = {L:g}, {scheme} scheme", found, exact, 0.002)


@dataclass(frozen=True)
class Heated(MaterialLadder):
    """With a capacity of 2, a conductivity of ½ and a cooling of 0.3."""

    def theta(self, x: Any, t: Any) -> Any:
        import ufl

        return ufl.exp(-t) * ufl.cos(ufl.pi * x[0]) * ufl.cos(ufl.pi * x[1])

    def psi_source(self, x: Any, t: Any) -> Any:
        return super().psi_source(x, t) + self.theta(x, t) * self.exact(x, t)[0]

    def heat_source(self, x: Any, t: Any) -> Any:
        from ufl import div, grad, inner

        theta, A = self.theta(x, t), self.exact(x, t)[1]
        E = A + grad(div(A))
        return (0.3 - 2) * theta - div(grad(theta)) / 2 - inner(E, E)

    def solved(self, M: int, steps: int) -> "tdgl.State":
        start = {"temperature": lambda x, t: self.theta(x, 0)}
        heating = tdgl.physics.Heating(2, 0.5, 0.3, self.heat_source, **start)
        problem = self.problem(M).replace(physics=[heating])
        options: dict[str, Any] = {"order": self.order, "method": "bdf2", "basis": "plain"}
        return tdgl.simulate(problem, END, END / steps, every=END, **options).state

    def errors(self, M: int, steps: int) -> np.ndarray:
        import ufl
        from firedrake import assemble

        state, dx = self.solved(M, steps), ufl.dx(degree=2 * self.order + 5)
        x = ufl.SpatialCoordinate(state.mesh)
        misses = state["temperature"] - self.theta(x, END), state.psi - self.exact(x, END)[0]
        return np.sqrt([assemble(ufl.inner(miss, miss) * dx) for miss in misses])


def orders(name: str, dimension: int, order: int, *runs: tuple[int, int]) -> Rows:
    warnings.simplefilter("ignore", tdgl.ResolutionWarning)
    coarse, fine = (Heated("heat", dimension, order, ()).errors(*run) for run in runs)
    found = np.log(coarse / fine) / np.log(runs[1][1] / runs[0][1])
    for field, value in zip(("temperature", "psi"), found, strict=True):
        yield Comparison(f"the order of the {field} {name}", value, 2, 0.1)


def draw(table: pd.DataFrame, path: Path) -> None:
    from tdgl.plotting.figures import publish
    from tdgl.plotting.series import against_time

    publish(against_time(detected(), ["output_voltage", "current", "max_temperature"]), path)


SCHEMES = ("potential", "mixed")
QUICK = [Job("pulse"), Job("hot_spot", (0.3,))]
JOBS = [
    *QUICK,
    Job("hot_spot", (0.2,)),
    *(Job(name, (scheme,)) for name in ("normal_bar", "charging") for scheme in SCHEMES),
    *(Job("balance", (surroundings,)) for surroundings in ("unscreened", "film")),
    Job("orders", ("in 2D", 2, 1, (16, 16), (32, 32))),
    Job("orders", ("in time", 2, 3, (24, 16), (24, 32))),
    Job("orders", ("in 3D", 3, 1, (9, 9), (12, 12)), 3e7),
]
EXPERIMENT = comparing("heat", "Heat and circuits.", JOBS, QUICK, draw, drift=5e-3)
