"""Leads, the start at rest, pulses and the detection current."""

import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, assert_same_table, ends, observables, tdgl_command

import tdgl
from tdgl.observables import pulses
from tdgl.physics import Circuit, Heating, Noise, Photon
from tdgl.runs import detection

AT_REST = tdgl.initial.at_rest()
slow = pytest.mark.slow


def wire(current, *physics, psi0=1, **kind):
    film = {"surroundings": "unscreened", "eta": 5.79, "contacts": ends(20, current, **kind)}
    return tdgl.Problem(tdgl.meshes.rectangle((20, 1)), 1, 0, psi0, physics=physics, **film)


def detector(energy=10, current=0.3):
    heat = Heating(cooling=0.1, photon=Photon(energy, (10, 0.5), time=0, radius=1, duration=1))
    return wire(current, heat, Circuit(5, 50), psi0=AT_REST)


@pytest.mark.parametrize(
    ("problem", "normal", "lead"),
    [
        (lambda: wire(0), True, False),
        (lambda: wire(0, Circuit(1)), False, True),
        (lambda: wire(0, psi0=AT_REST), False, True),
        (lambda: wire(0, Circuit(1), normal=True), True, False),
        (lambda: wire(0, Circuit(1), normal=False), False, False),
        (lambda: wire(0, lead=True), False, True),
        (lambda: wire(0, Circuit(1)).replace(physics=[]), True, False),
    ],
)
def test_which_contacts_are_leads(problem, normal, lead):
    assert {(c.normal, c.lead) for c in problem().contacts.values()} == {(normal, lead)}


@slow
def test_a_run_starts_at_rest_and_its_circuit_sees_no_voltage():
    """j = k (1 − k²), and the normal wire would have the voltage 6."""
    result = tdgl.simulate(wire(0.3, Circuit(5, 50, 1), psi0=AT_REST), 1000)
    table, density = result.observables, np.roots([1, -1, 0, 0.3**2]).max()
    assert table["mean_density"].to_numpy() == pytest.approx(density, rel=1e-5)
    assert table["current"].to_numpy() == pytest.approx(0.3, rel=1e-5)
    assert table["output_voltage"].abs().max() < 1e-5 and result.steps < 200
    assert result.contact_resistances().tolist() == [0, 0]


@slow
def test_a_run_from_an_equilibrium_under_a_current_stays_at_rest():
    table = tdgl.simulate(tdgl.equilibrium(wire(0.3)), 5).observables
    assert np.ptp(table["mean_density"]) < 1e-5


@pytest.mark.weekly
def test_a_shunt_behind_leads_does_not_hide_the_critical_current():
    device = wire(0, Circuit(2)).replace(probes=[(5, 0.5), (15, 0.5)])
    curve = tdgl.critical_current(device, [0], reverse=False, precision=0.01)
    assert curve.table["critical_current"][0] == pytest.approx(2 / 27**0.5, rel=0.01)


@slow
def test_noise_leaves_a_wire_between_leads_near_its_state_at_rest():
    """The variance of its mean density is about the temperature over its area."""
    result = tdgl.simulate(wire(0.1, Circuit(2, 20), Noise(1e-3), psi0=AT_REST), 4)
    density = np.roots([1, -1, 0, 0.1**2]).max()
    assert abs(result.observables["mean_density"] - density).max() < 4 * (1e-3 / 20) ** 0.5


@slow
def test_the_resistance_of_contacts_is_reported():
    """With ψ free, a weak current turns into a supercurrent over the length 1/√η."""
    result = tdgl.simulate(wire(0.01, Circuit(1e3), normal=False), 100)
    assert result.contact_resistances().tolist() == pytest.approx([5.79**-0.5] * 2, rel=0.01)
    assert result.measurements["output_voltage"] == pytest.approx(0.02 / 5.79**0.5, rel=0.01)
    assert "contact resistance   0.83" in str(result)


@slow
def test_a_stored_run_keeps_the_normal_contacts_behind_its_circuit(tmp_path):
    """Its case names no kind of contact. `later.csv` is how the release that stored it went on."""
    out = shutil.copytree(ROOT / "tests/fixtures/format9_circuit", tmp_path / "run")
    tdgl_command("run", out / "case.toml", "--out", out, "--resume", "--end", 1)
    assert_same_table(observables(out), pd.read_csv(out / "later.csv"), 1e-7)


def table_of(shares, times):
    return pd.DataFrame({"time": times, "current": 2 * (1 - shares), "output_voltage": 10 * shares})


def test_the_shape_of_a_pulse():
    t = np.linspace(0, 100, 2001)
    table = table_of(np.where(t < 5, t / 10, np.exp((5 - t) / 8) / 2), t)
    expected = {"pulse_height": 5, "rise_time": 4, "fall_time": 8}
    assert pulses.shape(table) == pytest.approx(expected)
    assert pulses.has_latched(table, 8) is False
    assert pulses.has_latched(table[table["time"] < 20], 8) is None
    assert pulses.has_latched(table_of(np.minimum(t / 10, 0.3), t), 8) is True


@slow
def test_the_detection_current_parts_counts_from_misses():
    table = tdgl.detection_current(detector(), [0.1, 10], precision=0.05, jobs=1, progress=False)
    assert np.isnan(table["detection_current"][0])
    found, doubt = table.loc[1, ["detection_current", "current_uncertainty"]]
    each = [tdgl.simulate(detector(10, found + s * doubt), 200).pulse() for s in (-1, 1)]
    assert [pulse["detected"] for pulse in each] == [False, True]
    assert each[1]["latched"] is False and doubt < 0.05 * found


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: tdgl.Contact("x < 1", normal=True, lead=True), "both normal and"),
        (lambda: tdgl.simulate(wire(0.1, psi0=AT_REST, normal=True), 1), "has a resistance"),
        (lambda: tdgl.detection_current(wire(0.1, Circuit(1))), "needs one Photon"),
        (lambda: tdgl.detection_current(detector().replace(psi0=1)), "at_rest"),
        (lambda: tdgl.detection_current(detector(current="t")), "constant bias"),
        (lambda: tdgl.detection_current(detector(), positions=[(30, 0)]), "outside the sample"),
        (lambda: tdgl.detection_current(detector(), [-1]), "energy must be positive"),
        (lambda: tdgl.detection_current(detector(), threshold=20), "below 1"),
        pytest.param(lambda: tdgl.simulate(detector(current=0.4), 1), "critical", marks=slow),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(tdgl.InputError, match=cause):
        call()


@slow
def test_a_normal_sample_reports_no_contact_resistance():
    result = tdgl.simulate(wire(0.01, Circuit(1e3), normal=False, psi0=0), 1)
    assert "contact resistance   nan" in str(result)


def test_the_search_for_a_detection_current_rises_from_any_bias(monkeypatch):
    def outcome(problem, *_):
        return detection.Outcome["DETECTED" if problem.terminals.at(0)[0] > 0.2 else "MISSED"]

    monkeypatch.setattr(detection, "outcome", outcome)
    found, doubt = detection.smallest_bias(detector(current=0.002), None, 0, 0.1, 0.01)
    assert abs(found - 0.2) <= doubt < 0.003
