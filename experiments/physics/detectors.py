"""Two temperatures, leads and a real detector, against closed forms and against other codes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from scipy import constants, optimize

import tdgl
from tdgl.experiments.physics import thesis_detector
from tdgl.experiments.physics.devices import between_ends
from tdgl.observables.summaries import last_cycle, means
from tdgl.physics import Circuit, Photon, TwoTemperatures
from tdgl.verification.comparisons import Comparison, Measurement, comparing

Rows = Iterator[Comparison]
# NbTiN of 9 nm with 381.4 Ω a square, as in AfonsoDias00/SNSPD-Thesis, which has its figures from
# Sidorova et al., doi:10.1088/1361-6668/ac8454.
NBTIN = tdgl.units.Material("600 nm", "5 nm", 1 / (381.4 * 9e-9), "2.58 K", "8.6 K")
TIMES = {"electron_phonon_time": "4 ps", "escape_time": "80 ps", "exponent": 5.4}
CAPACITIES, DIFFUSIVITY = (1303, 8173), 0.472e-4
DEPAIRING_A_NM = 0.5038e-6


class Job(Measurement):
    pass


def deposit(coupling: float) -> Rows:
    """A unit of heat in each volume, with no escape. The largest coupling is very stiff."""
    pulse = "pi / 2 * sin(pi * t) * (t < 1)"
    heat = TwoTemperatures(coupling=coupling, escape_time=None, source=pulse)
    mesh = tdgl.meshes.rectangle((1, 1), (2, 2))
    problem = tdgl.Problem(mesh, 1, psi0=0, surroundings="unscreened", physics=heat)
    found = tdgl.simulate(problem, 1 + 5 / coupling, order=1, method="bdf2", tolerance=1e-6)
    T = optimize.brentq(lambda T: (T**2 - 0.4**2) / 2 + (T**4 - 0.4**4) - 1, 0.4, 2)
    for name in ("temperature", "phonon_temperature"):
        quantity = f"the {name.replace('_', ' ')} after a deposit, G = {coupling:g}"
        yield Comparison(quantity, found.measurements[f"mean_{name}"], (T - 0.4) / 0.6, 1e-3)


def normal_bar(scheme: str) -> Rows:
    """With a thickness of ½, so that J = 0.3."""
    physics = {"psi0": 0, "thickness": 0.5, "physics": TwoTemperatures()}
    bar = between_ends(tdgl.meshes.rectangle((60, 1)), 0.15, None, **physics)
    result = tdgl.simulate(bar, 400, accuracy=0.01, scheme=scheme)
    P = (0.4**4 + 25 * 0.3**2) ** 0.25
    for name, exact in (("phonon_temperature", P), ("temperature", (P**5 + 0.9) ** 0.2)):
        quantity = f"a normal bar's {name.replace('_', ' ')}, {scheme} scheme"
        yield Comparison(quantity, result.values(name, [(30, 0.5)])[0], (exact - 0.4) / 0.6, 0.002)


def hot_spot(scheme: str) -> Rows:
    """The references are from finite differences on three meshes."""
    heat, ramp = (
        TwoTemperatures(source="0.5 * exp(-x^2 / 4) * (40 < t < 50)"),
        "0.22 * min(t / 20, 1)",
    )
    ends = {"in": tdgl.Contact("x < -29.999", ramp), "out": tdgl.Contact("x > 29.999", f"-{ramp}")}
    bar = between_ends(tdgl.meshes.polygon(shapely.box(-30, 0, 30, 1)), 0, [(-20, 0.5), (20, 0.5)])
    result = tdgl.simulate(bar.replace(contacts=ends, physics=heat), 120, stops=[80], scheme=scheme)
    table = result.observables.set_index("time")
    for name, time, reference in (
        ("voltage", 80, 4.028),
        ("voltage", 120, 6.681),
        ("max_temperature", 120, 1.179),
        ("max_phonon_temperature", 120, 1.063),
    ):
        quantity = f"a hot spot's {name.replace('_', ' ')} at t = {time}, {scheme} scheme"
        yield Comparison(quantity, table[name][time], reference, 0.01)


def power(gamma: float) -> Rows:
    """A weak link slips in a steady rhythm. Its heat is too little to change the temperature."""
    heat = TwoTemperatures(1e4, 1e4, 1e4)
    link = {"epsilon": "1 - 0.9 * exp(-(x - 8)^2)", "gamma": gamma, "physics": heat}
    wire = between_ends(tdgl.meshes.rectangle((16, 1)), 0.3, [(0, 0.5), (16, 0.5)], **link)
    table = tdgl.simulate(wire, 400, accuracy=0.003).observables
    cycle = means(table, np.array(last_cycle(*table[["time", "voltage"]].to_numpy().T))).iloc[0]
    name = f"the mean heat against I V, gamma = {gamma}"
    yield Comparison(name, 16 * cycle["mean_heat"], 0.3 * cycle["voltage"], 0.01)


def inductance(scheme: str) -> Rows:
    """A wire between leads is a pure inductance, its length over its section for a weak current."""
    leads = {"in": tdgl.Contact("x < 1e-6", 0.01), "out": tdgl.Contact("x > 39.999", -0.01)}
    wire = between_ends(tdgl.meshes.rectangle((40, 2)), 0, None)
    wire = wire.replace(contacts=leads, physics=Circuit(0.1, 30))
    U = tdgl.simulate(wire, 1000, stops=[500], scheme=scheme).observables.set_index("time")
    rate = np.log(U["output_voltage"][500] / U["output_voltage"][1000]) / 500
    yield Comparison(f"the inductance with leads, {scheme} scheme", 0.1 / rate, 30 + 20, 0.01)


def nanowire(width: float, length: float, heat: Any, bias: float = 0.8) -> "tdgl.Problem":
    """Its size is in nm, and its bias is a share of the depairing current."""
    drawing = shapely.box(-length / 2, -width / 2, length / 2, width / 2)
    current, end = bias * DEPAIRING_A_NM * width, length / 2 - 0.01
    return tdgl.Problem(
        tdgl.meshes.polygon(drawing, scale="nm", material=NBTIN),
        material=NBTIN,
        psi0=tdgl.initial.at_rest(),
        eta=5.79,
        gamma=10,
        surroundings="unscreened",
        thickness="9 nm",
        contacts={
            "in": tdgl.Contact(f"x < {-end} nm", f"{current} A"),
            "out": tdgl.Contact(f"x > {end} nm", f"{-current} A"),
        },
        physics=[heat, Circuit("50 ohm", "38 nH")],
    )


def thermal(scale: float = 1) -> dict[str, Any]:
    electrons, phonons = (scale * each for each in CAPACITIES)
    return TIMES | {
        "electron_capacity": f"{electrons} J/m^3/K",
        "phonon_capacity": f"{phonons} J/m^3/K",
        "conductivity": f"{electrons * DIFFUSIVITY} W/m/K",
    }


def real_detector(width: float = 80, length: float = 600) -> "tdgl.Problem":
    photon = Photon("0.8 eV", (0, 0), time="2 ps", radius="5 nm", duration="2.8 ps")
    return nanowire(width, length, TwoTemperatures(**thermal(), photon=photon))


def pulse() -> Rows:
    """Once the wire has recovered, the current returns through L and its own kinetic inductance."""
    result = tdgl.simulate(real_detector(), 4e-9 / NBTIN.unit("time"), stops=["2 ns"])
    table = result.si.set_index("time [ps]")["output_voltage [µV]"]
    fall = 2000 / np.log(np.interp(2000, table.index, table) / table.iloc[-1])
    # At 0.8 of the depairing current, |ψ|² = 1 − k² = 0.877, and dj/dk = 1 − 3k².
    kinetic = constants.mu_0 * 600e-9**2 / 9e-9 * 600 / 80 / (1 - 3 * 0.123)
    yield Comparison(
        "a real detector's recovery time in ps", fall, (38e-9 + kinetic) / 50e-12, 0.01
    )
    all_of_the_bias = 0.8 * DEPAIRING_A_NM * 80 * 50e6
    yield Comparison("its pulse in µV, against R × the bias", table.max(), all_of_the_bias)


def thesis() -> Rows:
    """That code makes less heat of a dissipation than λ and ξ give, which scales the rest."""
    scale = (
        2 * NBTIN.unit("energy") / 600e-9**3 / (CAPACITIES[0] * 8.6) / thesis_detector.HEAT_SCALE
    )
    rise, radius = 1.4e-12 / NBTIN.unit("time"), 5 / 600
    energy = scale * 0.8 * constants.e / (2 * NBTIN.unit("energy"))
    peak = energy / (np.pi * radius**2 * 9 / 600 * rise)
    spot = f"exp(-(x^2 + (y - {58 / 600})^2) / {radius**2})"
    photon = f"{peak} * {spot} * exp(-(t - 20) / {rise}) * (t > 20)"
    heat = thesis_detector.ThesisHeat(**thermal(scale), source=photon)
    result = tdgl.simulate(nanowire(200, 600, heat), 500)
    table = result.observables
    share = 1 - table["current"] / table["current"][0]
    grid = np.mgrid[-299:300:2, -99:100:2].reshape(2, -1).T / 600
    found = (
        table["time"][(share >= 0.2).idxmax()],
        share.iloc[-1],
        0.3 + 0.7 * table["max_temperature"].max(),
        0.3 + 0.7 * table["max_phonon_temperature"].max(),
        4 * np.count_nonzero(result.values("temperature", grid) > 1),
    )
    for (name, reference), value in zip(thesis_detector.RESULTS.items(), found, strict=True):
        yield Comparison(f"against SNSPD-Thesis: the {name}", float(value), reference)


SCHEMES = ("potential", "mixed")
QUICK = [Job("hot_spot", ("potential",)), Job("inductance", ("potential",))]
JOBS = [
    *QUICK,
    *(Job(name, ("mixed",)) for name in ("hot_spot", "inductance")),
    *(Job("deposit", (coupling,)) for coupling in (0.1, 1e6)),
    *(Job("normal_bar", (scheme,)) for scheme in SCHEMES),
    *(Job("power", (gamma,)) for gamma in (0, 10)),
    *(Job(name, (), 1e8) for name in ("pulse", "thesis")),
]
EXPERIMENT = comparing(
    "detectors", "Two temperatures, leads and detectors.", JOBS, QUICK, drift=5e-3
)
