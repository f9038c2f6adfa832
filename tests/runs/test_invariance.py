"""One device, given in other ways, gives the same numbers. Each pair of features meets once."""

import itertools
import random

import gdstk
import numpy as np
import pytest
import shapely
from helpers import assert_same_table
from hypothesis import given, settings
from hypothesis import strategies as st
from klayout import db

import tdgl

pytestmark = pytest.mark.filterwarnings("ignore::tdgl.ResolutionWarning", "ignore:the shape is")
MATERIAL = tdgl.units.Material("100 nm", "100 nm", "1e6 S/m")
PROBES = np.array([(-0.3, 0.02), (0.3, -0.03)])
OPTIONS = {"order": 3, "progress": False, "method": "bdf2"}
COLUMNS = ["energy", "mean_density", "voltage", "moment"]


def junction(
    folder, degrees=0, mirrored=False, shift=(0, 0), suffix="gds", unit=("nm", 1e3), **physics
):
    """A strip with a hole and a slanted barrier, placed in a chip."""
    library = gdstk.Library(precision=1e-11)
    strip = gdstk.rectangle((-0.5, -0.15), (0.5, 0.15)), gdstk.rectangle((0.1, -0.07), (0.2, 0.03))
    cell = library.new_cell("device").add(*gdstk.boolean(*strip, "not", layer=1))
    cell.add(gdstk.Polygon([(-0.15, -0.2), (-0.1, -0.2), (0, 0.2), (-0.05, 0.2)], 2))
    cell.add(gdstk.Label("in", (-0.5, 0), layer=1), gdstk.Label("out", (0.5, 0), layer=1))
    library.new_cell("chip").add(gdstk.Reference(cell, shift, np.radians(degrees), 1, mirrored))
    library.write_gds(folder / "chip.gds")
    layout = db.Layout()
    layout.read(str(folder / "chip.gds"))
    layout.write(str(path := folder / f"chip.{suffix}"))

    z = PROBES @ (1, -1j if mirrored else 1j) * np.exp(1j * np.radians(degrees)) + complex(*shift)
    name, factor = unit
    mesh = tdgl.meshes.layout(path, (1, 0), cell_size=f"{0.05 * factor} {name}", material=MATERIAL)
    usual = {"applied_field": f"{'-' * mirrored}5 mT", "surroundings": "unscreened"}
    return tdgl.Problem(
        mesh,
        material=MATERIAL,
        contacts={"a": tdgl.Contact("in", "0.1 mA"), "b": tdgl.Contact("out", "-100 uA")},
        probes=[[f"{x * factor:.12f} {name}" for x in (p.real, p.imag)] for p in z],
        **usual | {"epsilon": {2: -1}, "thickness": f"{0.01 * factor} {name}"} | physics,
    )


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return tdgl.simulate(junction(tmp_path_factory.mktemp("plain")), 2, 0.1, **OPTIONS)


@pytest.mark.weekly
@settings(max_examples=8)
@given(
    st.integers(0, 359),
    st.booleans(),
    st.tuples(*2 * [st.sampled_from([0, -3.217, 1500])]),
    st.sampled_from(["gds", "oas", "gds.gz"]),
    st.sampled_from([("nm", 1e3), ("µm", 1), ("mm", 1e-3), ("angstrom", 1e4)]),
)
def test_place_format_and_units_do_not_matter(
    tmp_path_factory, plain, degrees, mirrored, shift, suffix, unit
):
    """Each gets another mesh, so they agree to the error of that, once ψ has met the contacts."""
    problem = junction(tmp_path_factory.mktemp("moved"), degrees, mirrored, shift, suffix, unit)
    found = tdgl.simulate(problem, 2, 0.1, **OPTIONS).observables[COLUMNS]
    found["moment"] *= -1 if mirrored else 1
    assert_same_table(found[5:], plain.observables[COLUMNS][5:], 0.004)


@pytest.mark.slow
@settings(max_examples=3)
@given(st.integers(1, 19))
def test_a_stop_at_any_step_does_not_matter(tmp_path_factory, plain, steps):
    out = tmp_path_factory.mktemp("stopped")
    tdgl.simulate(plain.problem, steps / 10, 0.1, out=out, **OPTIONS)
    loaded = tdgl.simulate(tdgl.load(out), 2)
    resumed = tdgl.simulate(plain.problem, 2, out=out, resume=True)
    for result in (loaded, resumed):
        assert_same_table(result.observables, plain.observables, 1e-6)


RAMP = tdgl.Map([[1, 2], [2, 3]], (0, 6, 0, 3), origin="lower", black=0, white=0.05)
FEATURES = {
    "surroundings": ["imposed", "vacuum", "film", "unscreened"],
    "thickness": [0.1, {"rest": 0.1, "link": 0.05}, RAMP],
    "epsilon": [{"link": -1}, RAMP, lambda x, t: 1 - np.tanh(t) * float(x[0]) / 9],
    "applied_field": [0.2, "0.2 * sin(t)"],
    "gamma": [0, 2],
    "contacts": [None, {"a": tdgl.Contact("a", 0.01), "b": tdgl.Contact("b", -0.01)}],
    "hole": [False, True],
    "steps": [{"step": 0.1}, {"tolerance": 1e-2, "method": "bdf2", "every": 0.2}],
    "basis": ["plain", "covariant"],
    "refine": [None, tdgl.Refinement(150, 0.2)],
    "kind": ["run", "sweep"],
}


def is_allowed(choice):
    """As docs/devices.md has it."""
    is_cylinder = choice["surroundings"] in ("imposed", "vacuum")
    imposes_in_a_hole = (
        choice["surroundings"] == "imposed" and choice["hole"] and choice["contacts"]
    )
    return not (is_cylinder and choice["thickness"] != 0.1) and not imposes_in_a_hole


def covering():
    """Few choices, among whose allowed ones every allowed pair of values meets."""
    generator = random.Random(0)
    rows = [tuple(generator.randrange(len(v)) for v in FEATURES.values()) for _ in range(3000)]

    def chosen(row):
        return {name: values[i] for (name, values), i in zip(FEATURES.items(), row, strict=True)}

    def pairs(row):
        return set(itertools.combinations(enumerate(row), 2))

    seen = set()
    for allowed in (True, False):
        candidates = {row: pairs(row) for row in rows if is_allowed(chosen(row)) == allowed}
        while (best := max(candidates, key=lambda row: len(candidates[row] - seen))) and candidates[
            best
        ] - seen:
            seen |= candidates[best]
            yield pytest.param(chosen(best), id="".join(map(str, best)))


@pytest.mark.weekly
@pytest.mark.parametrize("choice", list(covering()))
def test_every_pair_of_features_resumes_and_loads_or_is_refused(tmp_path, choice):
    regions = {"link": shapely.box(2.3, -1, 2.9, 4)}
    regions |= {name: shapely.LineString([(x, 0), (x, 3)]) for name, x in (("a", 0), ("b", 6))}
    holes = [shapely.box(4, 1, 4.8, 1.7)] * choice["hole"]
    mesh = tdgl.meshes.polygon(shapely.box(0, 0, 6, 3), holes, cell_size=1, regions=regions)
    physics = {name: choice[name] for name in list(FEATURES)[:6]}
    if not is_allowed(choice):
        with pytest.raises(tdgl.InputError, match="cannot vary|cannot be imposed"):
            tdgl.Problem(mesh, 1, **physics)
        return
    problem = tdgl.Problem(mesh, 1, **physics)
    options = {"order": 1, "basis": choice["basis"], "refine": choice["refine"], **choice["steps"]}

    def run(parts, out, **keywords):
        if choice["kind"] == "run":
            return tdgl.simulate(problem, 0.4 * parts, out=tmp_path / out, **keywords)
        return tdgl.sweep(problem, [0.2, 0.3][:parts], 0.4, out=tmp_path / out, **keywords)

    options |= {"back": False} if choice["kind"] == "sweep" else {}
    whole, _ = run(2, "whole", **options), run(1, "parts", **options)
    assert_same_table(run(2, "parts", resume=True).observables, whole.observables, 1e-6)
    assert tdgl.load(tmp_path / "parts").measurements == pytest.approx(
        whole.measurements, 0.01, 1e-5
    )
