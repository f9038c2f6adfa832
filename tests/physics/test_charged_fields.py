"""A second order parameter is one declaration. It is checked against ψ, of which it is a twin.

Two equal fields carry twice the current. Without screening, a sample with both so behaves as one
with ψ alone, half the conductivity and half the current. With screening, lengths also shrink by √2.
"""

import numpy as np
import pytest
import ufl
from helpers import assert_same_table, ends, execute, python
from ufl import inner

import tdgl
from tdgl.physics import Process, Unknown

pytestmark = pytest.mark.filterwarnings("ignore::tdgl.ResolutionWarning")
slow, weekly = pytest.mark.slow, pytest.mark.weekly
START = ("0.6 + 0.1 * x", "0.3 * y - 0.2")
POINTS = [(0.7, 0.4), (2.2, 1.3)]


class Twin(Process):
    """Its reaction term lags as ψ's does."""

    chi = Unknown(START, shape="complex", charge=1)
    is_gauge_invariant = True

    def energy(self, fields):
        return inner(fields.D_chi, fields.D_chi)

    def residual(self, fields, tests):
        return (inner(fields.lagged.chi, fields.lagged.chi) - 1) * inner(fields.chi, tests.chi)


class EnergeticTwin(Process):
    chi = Unknown(START, shape="complex", charge=1)

    def energy(self, fields):
        return inner(fields.D_chi, fields.D_chi) + (inner(fields.chi, fields.chi) - 1) ** 2 / 2


def strip(current, **more):
    film = {"surroundings": "unscreened", "contacts": ends(3, current), "probes": POINTS}
    return tdgl.Problem(tdgl.meshes.rectangle((3, 2), (6, 4)), 1, 0.4, START, **film, **more)


def assert_twins(result, tolerance=1e-6):
    assert result.values("chi", POINTS) == pytest.approx(result.values("psi", POINTS), tolerance)


@pytest.mark.parametrize("scheme", ["potential", pytest.param("mixed", marks=slow)])
def test_its_current_enters_the_contacts(scheme):
    options = {"order": 2, "method": "bdf2", "scheme": scheme, "basis": "covariant"}
    both = tdgl.simulate(strip(1, physics=[Twin()]), 1, 0.1, **options)
    alone = tdgl.simulate(strip(0.5, conductivity=0.5), 1, 0.1, **options)
    assert_twins(both)
    columns = ["mean_density", "voltage"]
    assert_same_table(both.observables[columns], alone.observables[columns], 1e-6)


def sample(name, scale=1, **more):
    """Lengths are `scale` times as long, as the penetration depth is that much shorter."""
    start = tuple(part.replace("x", f"x/{scale}").replace("y", f"y/{scale}") for part in START)
    if name == "cell":
        mesh = tdgl.meshes.periodic((3 * scale, 0), (0, 2 * scale), cell_size=0.34 * scale)
        return tdgl.Problem(mesh, 2 / scale, psi0=start, flux_quanta=1, **more)
    mesh = tdgl.meshes.rectangle((3 * scale, 2 * scale), (6, 4))
    return tdgl.Problem(mesh, 2 / scale, 0.5 / scale, start, **more)


@pytest.mark.weekly
@pytest.mark.parametrize("name", ["imposed", pytest.param("cell", marks=weekly)])
def test_it_screens_the_field_at_rest(name):
    both = tdgl.equilibrium(sample(name, physics=[EnergeticTwin()]), order=2)
    alone = tdgl.equilibrium(sample(name, 2**0.5), order=2)
    # Each of two fields has the energy density of one, on half the area.
    assert both.measurements["energy"] == pytest.approx(alone.measurements["energy"], 1e-6)
    assert abs(both.values("chi", POINTS)) == pytest.approx(abs(both.values("psi", POINTS)), 1e-4)


@weekly
def test_it_is_stored_and_follows_an_adapted_mesh(tmp_path):
    problem = sample("imposed", physics=[Twin()])
    options = {"order": 1, "basis": "covariant", "refine": tdgl.Refinement(100, 0.2)}
    tdgl.simulate(problem, 0.3, 0.1, out=tmp_path, **options)
    resumed = tdgl.simulate(tdgl.load(tmp_path), 0.6)
    assert_twins(resumed)
    whole = tdgl.simulate(problem, 0.6, 0.1, solver_tolerance=1e-11, **options)
    assert_same_table(resumed.observables, whole.observables)
    (image,) = resumed.plot("chi").axes[0].images
    assert np.nanmax(image.get_array()) == pytest.approx(resumed.measurements["max_abs_psi"], 0.02)


@weekly
@pytest.mark.mpi
def test_two_ranks():
    test = f"{__file__}::test_its_current_enters_the_contacts"
    execute(python("-m", "pytest", "-q", test, ranks=2))


def test_a_term_that_ignores_the_charge_is_refused():
    class Neutral(Twin):
        def energy(self, fields):
            return inner(ufl.grad(fields.chi), ufl.grad(fields.chi))

    with pytest.raises(tdgl.InputError, match="depends on the gauge"):
        strip(0, physics=[Neutral()])


@pytest.mark.parametrize("given", [{"charge": 1}, {"shape": "complex"}, {"charge": 2}])
def test_a_charge_belongs_to_a_complex_field(given):
    with pytest.raises(tdgl.InputError, match="charge"):
        Unknown(1, **given)
