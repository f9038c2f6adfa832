"""Thermal noise and ensembles. `make noise` has the distributions."""

import numpy as np
import pandas as pd
import pytest
from helpers import DEVICE, assert_same_table, ends, observables, tdgl_command, write_case
from scipy import constants, stats

import tdgl
from tdgl.physics import Circuit, Heating, Noise
from tdgl.support import hashing

pytestmark = pytest.mark.filterwarnings("error")
QUICK = {"order": 2, "scheme": "potential", "progress": False}


def metal(*physics, cells=(12, 2), **more):
    """The probes enclose a resistance of 4, and the contacts one of 6."""
    mesh, probes = tdgl.meshes.rectangle((6, 1), cells), [(1, 0.5), (5, 0.5)]
    usual = {"surroundings": "unscreened", "epsilon": -1, "contacts": ends(6), "probes": probes}
    return tdgl.Problem(mesh, 1, psi0=0, physics=physics, **usual | more)


def test_hashed_numbers_are_normal_and_independent():
    states = hashing.hashed(np.mgrid[-100:100, :100].reshape(2, -1).T, 0)
    first, later = (hashing.normal_pairs(hashing.mixed(states, k)) for k in (1, 2))
    columns = [first.real, first.imag, np.roll(first.real, 1), later.real]
    assert stats.kstest(np.concatenate(columns[:2]), "norm").pvalue > 0.01
    assert np.cov(columns) == pytest.approx(np.eye(4), abs=0.04)


@pytest.mark.weekly
def test_a_capacitor_holds_its_share_of_the_energy():
    """Its energy is C U² in our unit, so the mean of U² is T/2C. Both resistors must be noisy."""
    table = tdgl.simulate(metal(Noise(1e-3), Circuit(6, 0, 0.5)), 400, 0.1, **QUICK).observables
    implicit = 1 / (1 + 0.1 / (2 * 3 * 0.5))
    assert (table["output_voltage"] ** 2).mean() == pytest.approx(1e-3 * implicit, rel=0.25)


def test_a_seed_gives_the_same_noise_on_another_mesh():
    coarse, fine, other = (
        tdgl.simulate(metal(Noise(1e-3, seed), cells=cells), 2, 0.1, **QUICK).observables["voltage"]
        for seed, cells in ((5, (6, 1)), (5, (12, 2)), (6, (12, 2)))
    )
    assert np.std(coarse - fine) < 0.1 * np.std(fine) < 0.2 * np.std(other - fine)


def test_kelvin():
    material = tdgl.units.Material("400 nm", "40 nm")
    problem = tdgl.Problem(tdgl.meshes.rectangle(), material=material, physics=Noise("4.2 K"))
    critical_field = constants.h / (2 * constants.e) / (8**0.5 * np.pi * 400e-9 * 40e-9)
    # The condensation energy of a cube of λ is ½ in our unit.
    joules = critical_field**2 / (2 * constants.mu_0) * 400e-9**3
    assert problem.noise.temperature == pytest.approx(constants.k * 4.2 / (2 * joules))


@pytest.mark.weekly
def test_an_ensemble_has_johnsons_variance():
    found = tdgl.ensemble(
        metal(Noise(1e-3)), 0.5, 40, 0.25, jobs=1, measure=lambda r: {"steps": r.steps}, **QUICK
    )
    assert list(found.runs.index) == list(range(40)) and (found.runs["steps"] == 2).all()
    value, error, spread = found.table.loc["mean_voltage"]
    assert spread == pytest.approx((1e-3 * 4 / 0.5) ** 0.5, rel=0.3)
    assert abs(value) < 3 * error == pytest.approx(3 * spread / 40**0.5)
    assert found.plot().axes[0].get_xlabel() == "mean voltage"


@pytest.mark.weekly
def test_workers_find_the_same_runs_and_stop_at_a_threshold():
    problem = metal(Noise(1e-3), Circuit(capacitance=1), contacts=ends(6, 1))
    until = {"until": "output_voltage > 3", **QUICK}
    alone, shared = (tdgl.ensemble(problem, 9, [3, 8], 0.1, jobs=n, **until).runs for n in (1, 2))
    assert_same_table(alone.astype(float), shared.astype(float), 1e-6)
    assert alone["time"].to_numpy() == pytest.approx(6 * np.log(2), abs=0.25)
    with pytest.warns(tdgl.ResolutionWarning, match="2 of 2 runs ended before"):
        tdgl.ensemble(problem, 1, 2, 0.1, jobs=1, **until)


@pytest.mark.slow
def test_a_noisy_curve_and_check_give_means_with_errors():
    problem = metal(Noise(1e-2))
    (point,) = tdgl.iv_curve(problem, [0.5], 40, 0.1, **QUICK).table.itertuples()
    assert 0 < abs(point.voltage - 2) < point.voltage_uncertainty < 0.6
    table = tdgl.simulate(problem.replace(contacts=ends(6, 0.5)), 20, 0.1, **QUICK).check()
    value, error = table.loc["voltage"]
    assert table.attrs["averaged"] and abs(value - 2) < 3 * error < 0.6


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: metal(Noise(1), Heating()), "Heating needs its bath"),
        (lambda: metal(Noise(1), Noise(2)), "one Noise"),
        (lambda: metal(Noise(1, seed=-1)), "whole number"),
        (lambda: metal(Noise("4 K")), "needs a material"),
        (lambda: tdgl.simulate(metal(Noise(1)), 1, 0.1, method="bdf2", **QUICK), "neither BDF2"),
        (lambda: tdgl.simulate(metal(Noise(1)), 1, tolerance=1e-3, **QUICK), "nor a tolerance"),
        (lambda: tdgl.simulate(metal(Noise(1)), 1, 0.1, basis="plain", **QUICK), "covariant"),
        (lambda: tdgl.simulate(metal(Noise(1)), 1, steady=True), "never comes to rest"),
        (lambda: tdgl.critical_current(metal(Noise(1)), [0]), "tdgl.ensemble"),
        (lambda: tdgl.ensemble(metal(), 1, 5), "needs a problem with Noise"),
        (lambda: tdgl.ensemble(metal(Noise(1)), 1, [2, 2]), "none twice"),
        (lambda: tdgl.ensemble(metal(Noise(1)), 1, 2, 1, until="voltge > 1", **QUICK), "'voltage'"),
        (lambda: tdgl.ensemble(metal(Noise(1)), 1, 2, 1, until="voltage", **QUICK), "and a level"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(tdgl.InputError, match=cause):
        call()


FILM = DEVICE.replace('"unscreened"', '"film"\nthickness = "0.4 + x / 40"')
POTENTIAL = DEVICE.replace("order = 2", 'order = 2\nscheme = "potential"')
CIRCUIT = "[circuit]\nresistance = 4\ninductance = 0.5\ncapacitance = 0.1\n"
PAIRS = {
    "noise": POTENTIAL.replace("bdf2", "euler") + CIRCUIT + "[noise]\ntemperature = 0.01\n",
    "heat": POTENTIAL.replace("eta = 2", "gamma = 2") + CIRCUIT + "[heating]\ncooling = 0.1\n",
    "noisy film": FILM.replace("bdf2", "euler") + CIRCUIT + "[noise]\ntemperature = 0.01\n",
    "two temperatures": POTENTIAL.replace("eta = 2", "gamma = 2") + CIRCUIT + "[two_temperatures]",
    "hot noise": POTENTIAL.replace("bdf2", "euler").replace("eta = 2", "gamma = 2")
    + "[two_temperatures]\n[noise]\ntemperature = 0.01\n",
    "two bands": DEVICE + CIRCUIT + "[second_band]\nstart = {vortices = [[2, 0.3]]}\n",
    "hot film": FILM + CIRCUIT + "[heating]\ncooling = 0.1\n",
}


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.weekly] * (n != "two temperatures")) for n in PAIRS]
)
def test_a_run_repeats_across_a_resume_on_other_ranks(tmp_path, name):
    case, whole, parts = write_case(tmp_path, PAIRS[name]), tmp_path / "whole", tmp_path / "parts"
    tdgl_command("run", case, "--out", whole)
    tdgl_command("run", case, "--out", parts, "--end", 1)
    tdgl_command("run", case, "--out", parts, "--resume", ranks=2)
    assert_same_table(observables(parts), table := observables(whole), 1e-6)
    assert tdgl.load(parts).measurements == pytest.approx(table.iloc[-1, 1:].to_dict(), 1e-5, 1e-7)


@pytest.mark.weekly
def test_a_case_with_an_ensemble(tmp_path):
    case = write_case(tmp_path, PAIRS["noise"] + "[ensemble]\nseeds = 3\n")
    assert "3 runs" in tdgl_command("run", case, "--out", tmp_path, "--jobs", 1).stdout
    runs, table = (pd.read_csv(tmp_path / f"{n}.csv", index_col=0) for n in ("runs", "ensemble"))
    assert table["value"]["energy"] == pytest.approx(runs["energy"].mean())
    assert "--overwrite" in tdgl_command("run", case, "--out", tmp_path, status=2).stderr


@pytest.mark.slow
def test_gamma_leaves_the_phases_their_share_of_the_energy():
    """Their fluctuations do not depend on the friction. Each mean has an error of about 3%."""
    film = {"surroundings": "unscreened", "eta": 5.79, "physics": Noise(0.02)}
    problem = tdgl.Problem(tdgl.meshes.rectangle((12, 12)), 1, **film)
    tables = (tdgl.simulate(problem.replace(gamma=g), 20).observables for g in (0, 10))
    without, slowed = (table.query("time > 10")["kinetic_energy"].mean() for table in tables)
    assert slowed == pytest.approx(without, rel=3 * 0.03 * 2**0.5)
