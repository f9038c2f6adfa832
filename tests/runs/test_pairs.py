"""Each pair of features is refused before the run, or keeps every invariant.

A seeded few of the pairs run here, and more of them weekly. TDGL_PAIRS=all runs every pair,
and a feature's name in the place of all runs its pairs.
"""

import itertools
import math
import os
import random
from dataclasses import dataclass

import meshio
import numpy as np
import pandas as pd
import pytest
import tomli_w
from scipy import constants

import tdgl
from tdgl import cli
from tdgl.physics import OPTIONAL, Parameter, Process
from tdgl.stepping.integrator import Integrator

pytestmark = pytest.mark.filterwarnings("ignore::tdgl.ResolutionWarning")
KAPPA, END, ACCURACY = 1.25, 1, 0.02
# The units of docs/model.md, for λ = 100 nm, 1e7 S/m, and T_c 6 K above the bath.
DEPTH, SIGMA, KELVIN = 1e-7, 1e7, 6
MATERIAL = {"penetration_depth": DEPTH, "coherence_length": DEPTH / KAPPA, "conductivity": SIGMA}
MATERIAL |= {"bath_temperature": 4, "critical_temperature": 4 + KELVIN}
TESLA = constants.h * KAPPA / (4 * math.pi * constants.e * DEPTH**2)
SECOND, PASCAL = constants.mu_0 * SIGMA * DEPTH**2, TESLA**2 / constants.mu_0
SI = {"m": DEPTH, "s": SECOND, "T": TESLA, "A": TESLA * DEPTH / constants.mu_0}
SI |= {"A/m^2": SI["A"] / DEPTH**2, "S/m": SIGMA, "ohm": 1 / (SIGMA * DEPTH)}
SI |= {"H": SECOND * SI["ohm"], "F": SECOND / SI["ohm"], "J": PASCAL * DEPTH**3}
SI |= {"W/m^3": PASCAL / SECOND, "J/m^3/K": PASCAL / KELVIN, "W/m^3/K": PASCAL / SECOND / KELVIN}
SI |= {"W/m/K": SI["W/m^3/K"] * DEPTH**2, "K": SI["J"] / 2 / constants.k}


@dataclass(frozen=True)
class Frame:
    """How a problem is written: where its sample lies, and in which units."""

    angle: float = 0
    origin: complex = 0
    in_si: bool = False

    def __call__(self, value, unit):
        return f"{value * SI[unit]!r} {unit}" if self.in_si else value

    def vector(self, x, y, unit, origin=0):
        z = complex(x, y) * np.exp(1j * self.angle) + origin
        return [self(float(z.real), unit), self(float(z.imag), unit)]

    def point(self, x, y):
        return self.vector(x, y, "m", self.origin)

    def formula(self, text):
        """X, Y and T are the sample's own coordinates and the time, as bare numbers."""
        x, y = (
            f"({axis} / ({self(1, 'm')}) - {start!r})"
            for axis, start in zip("xy", (self.origin.real, self.origin.imag), strict=True)
        )
        c, s = math.cos(self.angle), math.sin(self.angle)
        text = text.replace("X", f"({c!r} * {x} + {s!r} * {y})")
        text = text.replace("Y", f"({c!r} * {y} - {s!r} * {x})")
        return text.replace("T", f"(t / ({self(1, 's')}))")

    def times(self, value, unit, text):
        return f"{self(value, unit)} * {self.formula(text)}"


# With floor a formula is sampled, and so shares its kernels between frames.
PIN = "0.6 * exp(-(X - 1.3)^2 - (Y - 2)^2) + 0 * floor(X)"


def base(f):
    return {
        "model": {"kappa": KAPPA, "applied_field": f(0.3, "T"), "epsilon": f.formula(f"1 - {PIN}")},
        "time": {"end": f(END, "s"), "step": f(0.1, "s")},
        "numerics": {"order": 2},
    }


def contacts(f):
    ends = {"in": ("X < 1e-6", 0.4), "out": ("X > 3.999", -0.4)}
    return {
        "model": {"probes": [f.point(0.7, 1.1), f.point(3.4, 1.7)]},
        "contacts": {
            name: {"where": f.formula(where), "current": f.times(current, "A", "min(3 * T, 1)")}
            for name, (where, current) in ends.items()
        },
    }


def circuit(f):
    parts = {"resistance": f(4, "ohm"), "inductance": f(0.5, "H"), "capacitance": f(0.1, "F")}
    return contacts(f) | {"circuit": parts}


def heating(f):
    heat = {"capacity": f(0.7, "J/m^3/K"), "conductivity": f(0.5, "W/m/K")}
    source = f.times(0.5, "W/m^3", "exp(-((T - 0.5) / 0.3)^2)")
    return {"heating": heat | {"cooling": f(0.2, "W/m^3/K"), "source": source}}


def two_temperatures(f):
    """Its temperatures count from 0 to T_c, which is 10 K."""
    heat = {"electron_capacity": f(0.7 * KELVIN / 10, "J/m^3/K") if f.in_si else 0.7}
    heat |= {"coupling": f(0.3, "W/m^3"), "escape_time": f(2, "s")}
    return {"two_temperatures": heat | {"source": heating(f)["heating"]["source"]}}


def film(surroundings):
    return lambda f: {"model": {"surroundings": surroundings, "thickness": f(0.4, "m")}}


def cell(f):
    start = f.formula("sin(pi * X / 4) * sin(pi * Y / 3) + 0 * floor(X)")
    return {"model": {"flux_quanta": 1, "applied_field": None}, "initial": {"psi": start}}


def driven_cell(f):
    drive = f.vector(0.1, 0.05, "A/m^2")
    return {"model": {"flux_quanta": 0, "applied_field": None, "current_density": drive}}


def potential(f):
    return film("unscreened")(f) | {"numerics": {"scheme": "potential"}}


FEATURES = {
    "vacuum": lambda f: {"model": {"surroundings": "vacuum"}},
    "film": film("film"),
    "unscreened": film("unscreened"),
    "potential": potential,
    "hole": lambda f: {"hole": {}},
    "contacts": contacts,
    "circuit": circuit,
    "cell": cell,
    "driven_cell": driven_cell,
    "heating": heating,
    "noise": lambda f: {"noise": {"temperature": f(0.01, "K"), "seed": 3, "cutoff": f(0.9, "m")}},
    "surface": lambda f: {"surface": {"length": f(2, "m"), "where": f.formula("Y > 2.999")}},
    "gamma": lambda f: {"model": {"gamma": 2, "eta": 3}},
    "metal": lambda f: {"model": {"mass": 1.5, "conductivity": f(2, "S/m")}},
    "ramp": lambda f: {"model": {"applied_field": f.times(0.4, "T", "sin(2 * T)")}},
    "bdf2": lambda f: {"time": {"method": "bdf2"}},
    "adaptive": lambda f: {"time": {"method": "bdf2", "tolerance": 1e-5, "step": None}},
    "accuracy": lambda f: {
        "numerics": {"accuracy": ACCURACY, "order": None},
        "time": {"step": None},
    },
    "equilibrium": lambda f: {"equilibrium": {}},
    "crank_nicolson": lambda f: {"time": {"method": "crank-nicolson"}},
    "hodge": lambda f: {"numerics": {"scheme": "hodge"}},
    "temporal": lambda f: {"numerics": {"scheme": "temporal"}},
    "curved": lambda f: {"curved": {}},
    "two_temperatures": two_temperatures,
    "second_band": lambda f: {"second_band": {"start": 0.7}},
    "at_rest": lambda f: {"initial": {"at_rest": True}},
}


def document(pair, f, folder):
    """The sections of a case file. Where the two features set one key, the second counts."""
    whole = base(f)
    for part in (FEATURES[name](f) for name in pair):
        whole |= {name: whole.get(name, {}) | table for name, table in part.items()}
    points, cells = tdgl.meshes.shapes.rectangle((4, 3), (5, 4)).arrays()
    if whole.pop("hole", None) is not None:
        cells = cells[abs(points[cells].mean(axis=1) - (2, 1.125)).max(axis=1) > 0.3]
    if whole.pop("curved", None) is not None:  # The bottom's edges bulge.
        middles = points[cells[:, [[0, 1], [1, 2], [2, 0]]]].mean(axis=2).reshape(-1, 2)
        middles[middles[:, 1] == 0, 1] = -0.03
        cells = np.hstack([cells, len(points) + np.arange(len(middles)).reshape(-1, 3)])
        points = np.vstack([points, middles])
    kind = "triangle6" if cells.shape[1] == 6 else "triangle"
    z = (points @ (1, 1j)) * np.exp(1j * f.angle) + f.origin
    path = folder / f"{f.angle}.vtu"
    meshio.write_points_cells(path, np.column_stack([z.real, z.imag, 0 * z.real]), [(kind, cells)])
    whole["mesh"] = {"file": str(path)}
    whole |= {"material": MATERIAL} if f.in_si else {}
    whole |= {"time": {}} if "equilibrium" in whole else {}
    return {n: {k: v for k, v in table.items() if v is not None} for n, table in whole.items()}


class Pin(Process):
    depth = Parameter()
    is_gauge_invariant = True

    def energy(self, fields):
        return self.depth * fields.density


def in_python(case, *physics, **changes):
    given = case["model"] | {"psi0": case.get("initial", {}).get("psi", 1)}
    if case.get("initial", {}).get("at_rest"):
        given["psi0"] = tdgl.initial.at_rest(given["psi0"])
    given["physics"] = [
        *(kind(**case[kind.label()]) for kind in OPTIONAL if kind.label() in case),
        *physics,
    ]
    given["contacts"] = {n: tdgl.Contact(**each) for n, each in case.get("contacts", {}).items()}
    given["material"] = tdgl.units.Material(**case["material"]) if "material" in case else None
    problem = tdgl.Problem(tdgl.meshes.read(case["mesh"]["file"]), **given)
    options = case["numerics"] | {"progress": False}
    if "equilibrium" in case:
        return tdgl.equilibrium(problem, **options)
    return tdgl.simulate(problem, **case["time"] | options | changes)


def from_a_file(case, folder):
    """The exit status, and the last row."""
    (path := folder / "case.toml").write_text(tomli_w.dumps(case))
    status = cli.main(["run", str(path), "--out", str(folder / "case")])
    return status, None if status else pd.read_csv(folder / "case/observables.csv").iloc[-1]


def last(result):
    return result.observables.iloc[-1]


def mismatches(found, expected, tolerance, ignored="^$"):
    """The columns that differ by more than a share of their value, or of 0.05 if that is less."""
    found, expected = (
        pd.Series({**row, "E": math.hypot(*row.filter(like="electric_field"))})
        for row in (found, expected)
    )
    names = expected.index[~expected.index.str.contains(f"electric_field|{ignored}")]
    wrong = ~(
        abs(found.reindex(names) - expected[names])
        <= tolerance * np.maximum(abs(expected[names]), 0.05)
    )
    return {name: (found.get(name), expected[name]) for name in names[wrong]}


def selected():
    pairs = list(itertools.combinations(FEATURES, 2))
    random.Random(0).shuffle(pairs)
    wanted = os.environ.get("TDGL_PAIRS")
    pairs = [p for p in pairs if wanted in ("all", *p)] if wanted else pairs[:30]
    marks = ([pytest.mark.weekly] * (number >= 2) for number in range(len(pairs)))
    return [pytest.param(p, id="-".join(p), marks=m) for p, m in zip(pairs, marks, strict=True)]


@pytest.mark.parametrize("pair", selected())
def test_a_pair_is_refused_or_keeps_the_invariants(pair, tmp_path, monkeypatch):
    monkeypatch.setattr("tdgl.cli.cases._illustrate", lambda *_: None)  # Pictures take longest.
    steps, attempt = [], Integrator.attempt
    monkeypatch.setattr(Integrator, "attempt", lambda *given: steps.append(attempt(*given)))
    case = document(pair, Frame(), tmp_path)
    try:
        expected = last(in_python(case))
    except tdgl.InputError as refusal:
        assert not steps, refusal
        assert from_a_file(case, tmp_path)[0] == 2, refusal
        return

    # Two runs with the same steps agree to the solvers' tolerance, and others to their accuracy.
    is_chosen, is_static = "accuracy" in case["numerics"], "equilibrium" in case
    same = 1e-3 if is_chosen and not is_static else 1e-5
    alike = 2 * ACCURACY if is_chosen else 3e-3 if "tolerance" in case["time"] else same
    in_time = same if is_static or "noise" in case else alike
    wrong = {
        "case file": mismatches(from_a_file(case, tmp_path)[1], expected, same),
        "SI": mismatches(
            last(in_python(document(pair, Frame(in_si=True), tmp_path))), expected, alike
        ),
    }
    if not is_static:
        wrong["every"] = mismatches(last(in_python(case, every=0.4)), expected, in_time)
        in_python(case, end=0.4, out=tmp_path / "run")
        resumed = in_python(case, out=tmp_path / "run", resume=True)
        wrong["resumed"] = mismatches(last(resumed), expected, in_time)
    if case["numerics"].get("scheme") not in ("hodge", "temporal"):  # Those refuse processes.
        unpinned = case | {"model": case["model"] | {"epsilon": 1}}
        as_process = in_python(unpinned, Pin(Frame().formula(PIN)))
        # The two energies differ by a constant.
        constant = "^energy|condensation|heating_energy|temperatures_energy"
        wrong["process"] = mismatches(last(as_process), expected, alike, constant)
    if "noise" not in case:  # Its patches lie on a fixed grid, and so does a film's convolution.
        moved = in_python(document(pair, Frame(0.7, 5 - 2j), tmp_path))
        # With contacts or a film, ω follows the bounding box, and with it the error of the steps.
        surroundings = case["model"].get("surroundings", "imposed")
        has_gauge = "contacts" in case or surroundings != "imposed"
        turned = 0.01 if surroundings == "film" else 1e-3 * has_gauge
        wrong["moved"] = mismatches(last(moved), expected, max(alike, turned))
    assert {name: columns for name, columns in wrong.items() if columns} == {}


def in_space(f, *point):
    return [f(x, "m") for x in point]


def solid(f, surroundings):
    given = contacts(f)
    given["model"] = {"probes": [in_space(f, 0.7, 1.1, 0.2), in_space(f, 3.4, 1.7, 0.4)]}
    given["model"] |= {"surroundings": surroundings, "applied_field": [0, 0, f(0.3, "T")]}
    return given | {"mesh": {"shape": "box", "size": in_space(f, 4, 3, 0.6), "cells": [3, 2, 1]}}


def magnets(f):
    moment = f"{SI['A'] * DEPTH**2!r} A m^2" if f.in_si else 1
    dipole = {"moment": [moment, 0, moment], "position": in_space(f, 1, 2, 2.5)}
    loop = {"current": f(0.5, "A"), "radius": f(2, "m"), "position": in_space(f, 2, 1, -2)}
    return {"dipole": dipole, "loop": loop}


def periodic_box(f, periodic, **model):
    mesh = {"shape": "periodic_box", "size": in_space(f, 4, 3, 1.5), "cells": [3, 2, 2]}
    return {"model": model, "mesh": mesh | {"periodic": periodic}}


# These have a mesh of their own, and pair with the features that do not depend on the dimension.
IN_SPACE = {
    "unscreened_solid": lambda f: solid(f, "unscreened"),
    "wired_body": lambda f: solid(f, "vacuum"),
    "body_and_magnets": lambda f: solid(f, "vacuum") | magnets(f) | {"contacts": {}},
    "film_and_magnets": lambda f: (
        film("film")(f)
        | magnets(f)
        | {"mesh": {"shape": "rectangle", "size": in_space(f, 4, 3), "cells": [4, 3]}}
    ),
    "slab": lambda f: periodic_box(f, "xy", applied_field=[0, f(0.3, "T"), 0]),
    "bulk": lambda f: (
        periodic_box(f, "xyz", applied_field=0, flux_quanta=1) | {"initial": {"field_cooled": True}}
    ),
}
PARTNERS = "heating noise surface gamma metal adaptive accuracy equilibrium crank_nicolson hodge"
PARTNERS += " temporal two_temperatures second_band at_rest"


def selected_in_space():
    pairs = list(itertools.product(IN_SPACE, PARTNERS.split()))
    random.Random(0).shuffle(pairs)
    wanted = os.environ.get("TDGL_PAIRS")
    return [p for p in pairs if wanted in ("all", *p)] if wanted else pairs[:6]


@pytest.mark.weekly
@pytest.mark.parametrize(("sample", "feature"), selected_in_space())
def test_a_pair_in_space_is_refused_or_keeps_the_invariants(sample, feature, tmp_path, monkeypatch):
    monkeypatch.setattr("tdgl.cli.cases._illustrate", lambda *_: None)
    steps, attempt = [], Integrator.attempt
    monkeypatch.setattr(Integrator, "attempt", lambda *given: steps.append(attempt(*given)))

    def run(name, f=Frame(), *flags):  # noqa: B008
        case = base(f) | ({"material": MATERIAL} if f.in_si else {})
        for part in (IN_SPACE[sample](f), FEATURES[feature](f)):
            case |= {section: case.get(section, {}) | table for section, table in part.items()}
        case |= {"time": {}} if "equilibrium" in case else {}
        case = {n: {k: v for k, v in t.items() if v is not None} for n, t in case.items()}
        (path := tmp_path / "case.toml").write_text(tomli_w.dumps(case))
        status = cli.main(["run", str(path), "--out", str(tmp_path / name), *flags])
        return None if status == 2 else pd.read_csv(tmp_path / name / "observables.csv").iloc[-1]

    if (expected := run("plain")) is None:
        assert not steps
        return
    alike = 2 * ACCURACY if feature in ("accuracy", "adaptive") else 1e-4
    assert mismatches(run("SI", Frame(in_si=True)), expected, alike) == {}
    if feature != "equilibrium":
        run("resumed", Frame(), "--end", "0.4")
        assert mismatches(run("resumed", Frame(), "--resume"), expected, alike) == {}
