"""3D samples with contacts. An extruded one must give its film's answers."""

import numpy as np
import pytest
from helpers import ends

import tdgl
from tdgl.physics import Circuit, Heating
from tdgl.planning.plans import plan

pytestmark = pytest.mark.filterwarnings("ignore::tdgl.ResolutionWarning")
weekly = pytest.mark.weekly
STEPS = {"step": 0.1, "order": 2, "method": "bdf2"}


def bar(current, field=0, surroundings="unscreened", **more):
    mesh, probes = tdgl.meshes.box((6, 2, 0.5), (6, 2, 1)), [(1, 1, 0.25), (5, 1, 0.25)]
    more = {"contacts": ends(6, current), "probes": probes, "surroundings": surroundings} | more
    return tdgl.Problem(mesh, 1, (0, 0, field), **more)


def film(current, field=0, **more):
    more |= {"contacts": ends(6, current), "probes": [(1, 1), (5, 1)], "thickness": 0.5}
    return tdgl.Problem(
        tdgl.meshes.rectangle((6, 2), (6, 2)), 1, field, surroundings="unscreened", **more
    )


@pytest.mark.parametrize(
    ("contacts", "surroundings", "cause"),
    [
        ({"a": "x > 7", "b": "x < 1e-6"}, "unscreened", "the contact 'a' is empty"),
        ({"a": "x < 1e-6", "b": "x < 1e-5"}, "unscreened", "'a' and 'b' overlap"),
        ({"a": "x < 1e-6", "b": "x > 5.99"}, "imposed", "cannot be imposed"),
        ({"a": "x < 1", "b": "x > 5.99"}, "vacuum", "'a' faces several ways"),
    ],
)
def test_bad_contacts_are_refused(contacts, surroundings, cause):
    with pytest.raises(tdgl.InputError, match=cause):
        bar(0, 0, surroundings, contacts={name: tdgl.Contact(at) for name, at in contacts.items()})


def test_a_wire_that_would_run_into_the_sample_is_refused():
    outline = [(0, 0), (3, 0), (3, 2), (2, 2), (2, 1), (1, 1), (1, 2), (0, 2)]
    inner = {"a": tdgl.Contact("abs(x - 1) < 1e-6 & y > 1"), "b": tdgl.Contact("y < 1e-6")}
    mesh = tdgl.meshes.polygon(outline, height=1, cell_size=1)
    with pytest.raises(
        tdgl.InputError, match=r"wire of the contact 'a' runs into the sample at \[2.0"
    ):
        tdgl.Problem(mesh, 1, contacts=inner, surroundings="vacuum")


def test_a_body_that_cannot_fit_is_refused_with_its_air(monkeypatch):
    monkeypatch.setattr("tdgl.support.limits.machine_memory", lambda: 9e9)
    mesh = tdgl.meshes.box((19.2, 9.6, 9.6), (24, 12, 12))  # It was measured to take 10 GB.
    with pytest.raises(tdgl.InputError, match=r"unknowns.* 1\d(\.\d)? GB"):
        tdgl.simulate(tdgl.Problem(mesh, 1, surroundings="vacuum"), 1, **STEPS)
    # A shape's first mesh does not count, since an accuracy replaces it.
    monkeypatch.setattr("tdgl.support.limits.machine_memory", lambda: 2e9)
    ball = tdgl.Problem(tdgl.meshes.ball(1), 1, surroundings="vacuum")
    assert plan(ball, {"end": 1}, None, False).problem.mesh.num_cells() < ball.mesh.num_cells()


@pytest.mark.parametrize(
    ("given", "columns"),
    [
        pytest.param({"field": 0.3}, [], marks=pytest.mark.slow, id="field"),
        pytest.param(
            {"physics": Heating(1, 1, 0.5)}, ["mean_temperature"], marks=weekly, id="heat"
        ),
        pytest.param({"physics": Circuit(3, 2)}, ["current"], marks=weekly, id="circuit"),
    ],
)
def test_an_extruded_device_is_its_film(given, columns):
    solid, plane = (
        tdgl.simulate(make(0.5, **given), 3, scheme="potential", **STEPS) for make in (bar, film)
    )
    for name in ("voltage", "energy", "mean_density", *columns):
        assert solid.measurements[name] == pytest.approx(plane.measurements[name], 2e-3), name


@weekly
def test_a_body_behind_a_circuit_takes_the_current_of_its_film():
    """It is thinner than λ, so its own field hardly moves the current."""
    circuit = {"physics": Circuit(3, 2)}
    body, plane = bar(0.6, 0, "vacuum", **circuit), film(0.6, **circuit)
    found, known = (tdgl.simulate(each, 3, **STEPS).measurements for each in (body, plane))
    assert found["current"] == pytest.approx(known["current"], 0.01)


@weekly
@pytest.mark.parametrize("surroundings", ["unscreened", "vacuum"])
def test_a_thin_bar_has_the_depairing_current_and_its_kinetic_inductance(surroundings):
    found = tdgl.critical_current(bar(0, 0, surroundings), [0], order=2).table
    assert found["critical_current"].item() == pytest.approx(2 / 3**1.5, 0.01)
    assert found["normal_resistance"].item() == pytest.approx(4)
    found = tdgl.response(bar(0), [0], order=2).table
    assert found["kinetic_inductance"].item() == pytest.approx(4, 1e-4)


@weekly
def test_the_fields_of_a_critical_current_lie_along_the_problems():
    along, across = (bar(0).replace(applied_field=H) for H in ((0, 0.1, 0), (0, 0, 0)))
    found = [tdgl.critical_current(each, [0.3], order=2).table for each in (along, across, film(0))]
    parallel, upright, plane = (table["critical_current"].item() for table in found)
    assert upright == pytest.approx(plane, 0.01)
    # A parallel field takes (H d)² / 12 from the density, and the current goes as its power 3/2.
    assert parallel == pytest.approx(2 / 3**1.5 * (1 - 0.15**2 / 12) ** 1.5, 0.01)


@weekly
def test_contacts_on_a_top_face_pass_their_whole_current():
    pads = {
        "a": tdgl.Contact("z > 0.499 & x < 1.3", 1),
        "b": tdgl.Contact("z > 0.499 & x > 4.7", -1),
    }
    metal = {"psi0": 0, "epsilon": -1, "probes": [(2.5, 1, 0.2), (3.5, 1, 0.2)]}
    problem = tdgl.Problem(
        tdgl.meshes.box((6, 2, 0.5)), 1, contacts=pads, surroundings="unscreened", **metal
    )
    result = tdgl.simulate(problem, 0.1)
    assert result.measurements["voltage"] == pytest.approx(1, 1e-3)
    np.testing.assert_allclose(result.problem.terminals.widths, 2.6, 0.01)


@weekly
def test_psi_stays_below_1_at_leads_in_a_field():
    """Loose solves once let it reach 1.5 there."""
    outline = [(-2.5, -1.5), (-1, -1.5), (-1, -1), (1, -1), (1, -1.5), (2.5, -1.5)]
    mesh = tdgl.meshes.polygon(outline + [(-x, -y) for x, y in outline], height=1)
    leads = {
        "a": tdgl.Contact("x < -2.499", 0.8, lead=True),
        "b": tdgl.Contact("x > 2.499", -0.8, lead=True),
    }
    bridge = tdgl.Problem(
        mesh, 2, (0, 0, 0.45), surroundings="unscreened", contacts=leads, eta=5.79
    )
    assert tdgl.simulate(bridge, 60, accuracy=0.03).observables["max_abs_psi"].max() < 1.03
    assert tdgl.draw(bridge).legends
