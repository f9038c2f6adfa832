import numpy as np
import pytest
from scipy import constants, optimize

import tdgl
from tdgl.physics import Heating, Photon, TwoTemperatures

MESH = tdgl.meshes.rectangle((2, 1), (4, 2))
STEPS = {"order": 3, "scheme": "potential", "method": "bdf2", "progress": False}
NBTIN = tdgl.units.Material("600 nm", "300 nm", "3e5 S/m", "2.58 K", "8.6 K")


def film(*physics, **more):
    usual = {"psi0": 0, "surroundings": "unscreened", "kappa": None if "material" in more else 1}
    return tdgl.Problem(MESH, physics=physics, **usual | more)


@pytest.mark.parametrize("coupling", [1.0, 1e8])
def test_a_deposit_is_shared_and_conserved_however_stiff_the_exchange(coupling):
    """All of the unit deposit starts in the electrons: (T² − b²)/2 = 1."""
    heat = TwoTemperatures(coupling=coupling, escape_time=None, energies=(2 / (1 - 0.4**2), 0))
    found = tdgl.simulate(film(heat), 10, 0.25, **STEPS).measurements
    for name in ("temperature", "phonon_temperature"):
        assert [found[f"mean_{name}"], found[f"max_{name}"]] == pytest.approx([0.852458] * 2, 1e-6)


def test_si_values_give_the_kelvin_of_the_energy_balance():
    photon = Photon("50 eV", ("600 nm", "300 nm"), time=0, radius="100 nm", duration=1)
    heat = TwoTemperatures(
        "1303 J/m^3/K", "8173 J/m^3/K", "1e5 W/m/K", escape_time=np.inf, photon=photon
    )
    problem = film(heat, material=NBTIN, thickness="1 nm")
    result = tdgl.simulate(problem.replace(**{"two_temperatures.coupling": 1e6}), 3, 0.05, **STEPS)

    def excess(t):
        stored = 8.6 * (1303 * (t**2 - 0.3**2) / 2 + 8173 * (t**4 - 0.3**4) / 4)
        return stored - 50 * constants.e / (1200e-9 * 600e-9 * 1e-9)

    kelvin = 8.6 * optimize.brentq(excess, 0.3, 9)
    assert result.si["mean_phonon_temperature [K]"].iloc[-1] == pytest.approx(kelvin, rel=0.01)


def test_the_electron_phonon_time_is_that_of_a_small_excess_at_t_c():
    heat = TwoTemperatures(3, 1e9, escape_time=None, electron_phonon_time=2, energies=(1.001, 1))
    theta = tdgl.simulate(film(heat), 2, 0.05, **STEPS).observables["max_temperature"] - 1
    assert theta.iloc[-1] / theta[0] == pytest.approx(1 / np.e, rel=0.01)


@pytest.mark.parametrize(
    ("physics", "more", "cause"),
    [
        ([TwoTemperatures(electron_capacity=-1)], {}, "electron_capacity must be positive"),
        ([TwoTemperatures(phonon_capacity=0)], {}, "phonon_capacity must be positive"),
        ([TwoTemperatures(bath=1.2)], {}, "bath .* must be below 1"),
        ([TwoTemperatures(bath="9 K")], {"material": NBTIN}, "bath .* must be below 1"),
        ([TwoTemperatures(bath=0.4)], {"material": NBTIN}, "material's bath_temperature is 0.3"),
        ([TwoTemperatures(escape_time="80 nm")], {"material": NBTIN}, "escape_time.*unit of time"),
        ([TwoTemperatures("4 W/m/K")], {"material": NBTIN}, "electron_capacity.*heat capacity"),
        ([TwoTemperatures(coupling=2, electron_phonon_time=3)], {}, "not both"),
        ([TwoTemperatures(), Heating()], {}, "one model of heat"),
        ([TwoTemperatures(photon=Photon(1, (5, 5), 0, 1, 1))], {}, "outside the sample"),
    ],
)
def test_refusals(physics, more, cause):
    with pytest.raises(tdgl.InputError, match=cause):
        film(*physics, **more)
