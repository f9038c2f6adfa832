"""A device in its circuit, against the closed forms of linear networks."""

import numpy as np
import pytest
from helpers import ends
from scipy.linalg import expm

import tdgl
from tdgl.physics import Circuit

pytestmark = pytest.mark.filterwarnings("error")


def bar(circuit, bias=2, **more):
    """Its normal resistance is 3."""
    usual = {"surroundings": "unscreened", "psi0": 0, "contacts": ends(6, bias)}
    return tdgl.Problem(tdgl.meshes.rectangle((6, 2)), 1, physics=circuit, **usual | more)


@pytest.mark.parametrize("scheme", ["potential", pytest.param("mixed", marks=pytest.mark.slow)])
def test_a_resonant_circuit_rings_at_second_order(scheme):
    R, L, C = 50, 8, 0.1
    matrix = np.array([[-3 / L, 1 / L], [-1 / C, -1 / (R * C)]])
    exact = np.linalg.solve(matrix, (expm(4 * matrix) - np.eye(2)) @ (0, 2 / C))
    options = {"accuracy": 0.01, "tolerance": False, "scheme": scheme, "solver_tolerance": 1e-8}
    results = [tdgl.simulate(bar(Circuit(R, L, C)), 4, step, **options) for step in (0.04, 0.02)]
    found = np.array([each.observables[["current", "output_voltage"]].iloc[-1] for each in results])
    assert found[1] == pytest.approx(exact, rel=0.005)
    assert (found[0] - exact) / (found[1] - exact) == pytest.approx([4, 4], rel=0.15)
    assert results[1].current_through([(2, -1), (2, 3)]) == pytest.approx(found[1, 0])


@pytest.mark.parametrize("parts", [(1e-6, 0, 0), (1e-3, 1e-9, 1e-9), (1e9, 1e-9, 0), (5, 0, 1e-9)])
def test_a_stiff_circuit_needs_no_short_steps(parts):
    result = tdgl.simulate(bar(Circuit(*parts), "2 * min(t, 1)"), 20)
    assert result.measurements["current"] == pytest.approx(2 * parts[0] / (parts[0] + 3), rel=1e-3)
    assert result.steps < 250


def test_a_superconductor_under_a_voltage_bias_is_stable():
    """Its kinetic inductance of 6/2 takes up the voltage, once the contacts have converted it."""
    device = bar(Circuit(1e-6), 1e3, psi0=1, eta=5.79, contacts=ends(6, 1e3, normal=False))
    table = tdgl.simulate(device, 60).observables
    assert (np.diff(table["current"][1:]) > -1e-7).all()
    contacts = np.tanh(3 * 5.79**0.5) / 5.79**0.5
    assert table["current"].iloc[-1] == pytest.approx(1e-3 / contacts, rel=0.01)


def test_ohms_and_nanohenries():
    material = tdgl.units.Material("400 nm", "200 nm", "1e6 S/m")
    mesh = tdgl.meshes.rectangle(("1200 nm", "400 nm"), material=material)
    contacts = {"a": tdgl.Contact("x < 1 nm", "7 uA"), "b": tdgl.Contact("x > 1199 nm", "-7 uA")}
    film = {"surroundings": "unscreened", "thickness": "10 nm", "psi0": 0, "contacts": contacts}
    circuit = Circuit("50 ohm", "0.7 nH", "1e-6 fF")
    last = tdgl.simulate(
        tdgl.Problem(mesh, material=material, physics=circuit, **film), "2 ps"
    ).si.iloc[-1]
    assert last["current [µA]"] == pytest.approx(1 - 1 / np.e, rel=0.01)
    assert last["output_voltage [µV]"] == pytest.approx(50 * (7 - last["current [µA]"]), rel=1e-3)


@pytest.mark.parametrize(
    ("physics", "contacts", "cause"),
    [
        (Circuit(1), None, "two contacts"),
        (Circuit(0), ends(6), "must be positive"),
        (Circuit(1, -1), ends(6), "inductance"),
        ([Circuit(1), Circuit(2)], ends(6), "takes one Circuit"),
    ],
)
def test_refusals(physics, contacts, cause):
    with pytest.raises(tdgl.InputError, match=cause):
        bar(physics, contacts=contacts)
