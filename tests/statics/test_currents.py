"""States at rest under a current. A wire carries j = k (1 − k²), with the density 1 − k²."""

import json

import numpy as np
import pytest
import shapely
from helpers import central_differences, ends, execute, python
from scipy.constants import Boltzmann, e, h, mu_0
from ufl import inner

import tdgl
from tdgl.experiments.references import strips
from tdgl.runs.at_rest import StaticSearch

slow, weekly = pytest.mark.slow, pytest.mark.weekly
DEPAIRING, ETA = 2 / 27**0.5, 5.79
LINE = [(10, -1), (10, 2)]


def wire(current=0, **more):
    usual = {"surroundings": "unscreened", "probes": [(5, 0.5), (15, 0.5)], "eta": ETA}
    usual["contacts"] = ends(20, current)
    return tdgl.Problem(tdgl.meshes.rectangle((20, 1)), 1, **usual | more)


def holed(current=0.5, length=24, **more):
    shape = shapely.box(0, 0, length, 8) - shapely.Point(length / 2, 4).buffer(1.5)
    usual = {"surroundings": "unscreened", "contacts": ends(length, current), "applied_field": 0.1}
    return tdgl.Problem(tdgl.meshes.polygon(shape), 1, **usual | more)


class Diode(tdgl.physics.Process):
    """The energy 2c |ψ|² J_s,x."""

    c = tdgl.physics.Parameter(0.05)

    def energy(self, fields):
        return -2 * self.c * fields.density * inner(fields.psi, fields.D_psi[:, 0])


@pytest.fixture(scope="module")
def rest():
    return tdgl.equilibrium(wire(0.3))


def test_a_wire_carries_its_current_with_the_uniform_density(rest):
    k = strips.wave_number(0.3)
    assert rest.measurements["mean_density"] == pytest.approx(1 - k**2, 1e-5)
    assert rest.measurements["voltage"] == 0
    assert rest.current_through(LINE) == pytest.approx(0.3, 1e-4)


def test_its_slowest_mode_is_the_uniform_one(rest):
    """The density and the wave number relax together, with the frictions η and 1."""
    k = strips.wave_number(0.3)
    n = 1 - k**2
    rates = np.linalg.eigvals([[2 * n / ETA, 2 * k * n**0.5 / ETA], [2 * k * n**0.5, n]])
    assert rest.modes(1).table["eigenvalue"][0] == pytest.approx(rates.min(), 1e-3)


def test_a_branch_in_the_current_ends_at_the_depairing_current(rest):
    found = tdgl.branch(rest, 0.5, parameter="current")
    assert found.limit == pytest.approx(DEPAIRING, 1e-4)
    k = found.table["phase_difference"][found.table["stable"]] / 20
    assert found.table["current"][k.index].tolist() == pytest.approx(list(k * (1 - k**2)), 1e-4)
    assert not found.table["stable"].iloc[-1] and found.plot()
    assert found.at(1).current_through(LINE) == pytest.approx(found.table["current"][1], 1e-4)


@pytest.mark.parametrize(
    ("name", "to", "power"),
    [
        ("epsilon", 0.5, 3 / 2),
        pytest.param("thickness", 0.5, 1, marks=slow),
        pytest.param("mass", 2, -1 / 2, marks=weekly),
    ],
)
def test_a_branch_ends_where_the_depairing_current_has_fallen_to_the_bias(rest, name, to, power):
    found = tdgl.branch(rest, to, parameter=name, unstable=False)
    assert found.limit**power == pytest.approx(0.3 / DEPAIRING, 2e-4)


def test_the_barrier_is_langer_and_ambegaokars(rest):
    found = tdgl.barrier(rest, across=LINE)
    assert found.height == pytest.approx(strips.phase_slip_barrier(0.3), 1e-3)
    assert found.table["height"].max() == found.height and found.plot()
    assert found.in_kT(0.1) == pytest.approx(10 * found.height)


def test_the_impedance_is_that_of_a_density_that_lags(rest):
    found = tdgl.response(rest, [0, 0.1, 1], currents=[0.3, 0])
    for row in found.table.itertuples():
        omega = row.frequency or 1e-9
        exact = 10 * strips.resistivity(row.current, omega, ETA)
        assert row.impedance == pytest.approx(exact, 1e-4, 1e-7)
        assert row.kinetic_inductance == pytest.approx(exact.imag / omega, 1e-4)
    assert found.plot()


@pytest.mark.parametrize("contacts", [{}, {"source": "drain", "drain": "source"}])
def test_the_critical_current_is_found_by_continuation_in_both_directions(contacts):
    (row,) = tdgl.critical_current(wire(), [0], **contacts).table.itertuples()
    assert row.method == "continuation" and row.normal_resistance == pytest.approx(10)
    assert [row.critical_current, row.reverse_critical_current] == pytest.approx(
        [DEPAIRING] * 2, 0.01 / 4
    )


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda rest: tdgl.equilibrium(wire(0.4)), r"0.4 is above the critical current.* 0.38"),
        (lambda rest: tdgl.equilibrium(wire(0.1, epsilon=-1)), "the sample is normal"),
        (lambda rest: tdgl.response(wire(epsilon=-1), [1]), "the sample is normal"),
        (lambda rest: tdgl.response(rest, [1], currents=[0.5]), "above the critical current"),
        (lambda rest: tdgl.response(rest, [-1]), "a frequency"),
        (lambda rest: tdgl.response(rest, ["5 GHz"]), "needs a material"),
        (lambda rest: tdgl.barrier(rest), "a second state, or else a line"),
        (lambda rest: tdgl.barrier(rest, across=[(30, 0), (30, 1)]), "does not cross"),
        (lambda rest: tdgl.barrier(rest, across=[(10, 0), (10, 0.5)]), "ends inside"),
        (lambda rest: tdgl.barrier(rest, across=[(-1, 0.5), (21, 0.5)]), "ends on a contact"),
        (lambda rest: tdgl.branch(rest, 1, parameter="curent"), "current"),
        (lambda rest: tdgl.branch(rest, 1, parameter="eta"), "no factor of the energy"),
        (lambda rest: tdgl.branch(rest, 2, parameter="kappa"), "cannot follow kappa"),
        (lambda rest: tdgl.branch(rest, -1, parameter="mass"), "mass"),
        (lambda rest: tdgl.branch(rest, 1, source="drain"), "are the current's"),
        (
            lambda rest: tdgl.branch(wire(epsilon="1 - x / 99"), 0, parameter="epsilon"),
            "one number",
        ),
        (
            lambda rest: tdgl.critical_current(
                wire(physics=[tdgl.physics.Heating()]), [0], by="continuation"
            ),
            "Heating has terms that come from no energy",
        ),
    ],
)
def test_what_cannot_be_found_is_refused_with_its_cause(rest, call, cause):
    with pytest.raises(tdgl.InputError, match=cause):
        call(rest)


@pytest.mark.weekly
def test_a_users_term_makes_a_diode():
    """The two extremes of j = n (k + c n), in which n = (1 − k²) / (1 + 4ck)."""
    k = np.linspace(-1, 1, 200_001)
    n = (1 - k**2) / (1 + 4 * 0.05 * k)
    currents = n * (k + 0.05 * n)
    diode = wire(physics=[Diode()])
    (row,) = tdgl.critical_current(diode, [0], precision=0.002).table.itertuples()
    forward, reverse = currents.max(), -currents.min()
    assert [row.critical_current, row.reverse_critical_current] == pytest.approx(
        [forward, reverse], 0.002
    )
    assert row.diode_efficiency == pytest.approx((forward - reverse) / (forward + reverse), 0.02)
    biased = diode.replace(contacts=ends(20, forward), **{"diode.c": 0})
    assert tdgl.branch(biased, 0.1, parameter="c", unstable=False).limit == pytest.approx(
        0.05, 1e-3
    )


@weekly
def test_flux_that_is_trapped_does_not_end_the_superconducting_state():
    """A run with a slow ramp is still at rest, well above the current at which the flux enters."""
    (row,) = tdgl.critical_current(holed(0), [0.15], reverse=False).table.itertuples()
    current = (row.entry_current + row.critical_current) / 2
    assert current > 1.2 * row.entry_current
    ramp = holed(f"{current} * min(t / 100, 1)", applied_field=0.15, probes=[(8, 4), (16, 4)])
    run = tdgl.simulate(ramp, 200)
    assert run.holes()["fluxoid"].item() == 1 and abs(run.measurements["voltage"]) < 1e-3


@weekly
def test_a_barrier_across_a_line_is_the_one_between_the_two_minima():
    empty = tdgl.equilibrium(holed())
    filled = tdgl.equilibrium(holed(psi0=tdgl.initial.vortices([(12, 4)])))
    across = tdgl.barrier(empty, across=[(12, 4), (12, 9)])
    assert across.height == pytest.approx(tdgl.barrier(empty, filled).height, 1e-4)
    assert (across.saddle.modes(2).table["eigenvalue"] < 0).tolist() == [True, False]
    with pytest.raises(tdgl.InputError, match="crosses the sample 2 times"):
        tdgl.barrier(empty, across=[(12, -1), (12, 9)])


@pytest.mark.parametrize(
    "more",
    [
        pytest.param({"surroundings": "film", "thickness": 0.3}, marks=weekly, id="film"),
        pytest.param({"surroundings": "vacuum"}, marks=slow, id="cylinder"),
        pytest.param({"mass": [1, 2], "thickness": "1 + x / 30"}, marks=weekly, id="materials"),
    ],
)
def test_the_derivatives_are_exact_and_a_run_has_the_same_state_far_from_the_contacts(more):
    problem = holed(0.15, 48, **more)
    search = StaticSearch(problem, {"accuracy": 0.01}, False)
    (energy, slope), (force, curvature) = central_differences(search)
    assert energy == pytest.approx(slope, 1e-5)
    assert force == pytest.approx(curvature, abs=1e-5 * max(curvature))

    rest = tdgl.equilibrium(problem, accuracy=0.01)
    run, arm = tdgl.simulate(rest, 20), [(24, 4), (24, 9)]
    assert rest.current_through(arm) == pytest.approx(run.current_through(arm), 0.02)


@weekly
def test_three_contacts_share_the_current():
    tee = shapely.box(0, 0, 20, 1) | shapely.box(9.5, 0, 10.5, 10)
    contacts = ends(20) | {"gate": tdgl.Contact("y > 9.999", 0.1)}
    contacts["drain"] = tdgl.Contact("x > 19.999", -0.1)
    problem = tdgl.Problem(
        tdgl.meshes.polygon(tee), 1, surroundings="unscreened", contacts=contacts
    )
    found = tdgl.branch(problem, 0.5, parameter="current", unstable=False)
    assert found.at(0).current_through([(9, 5), (11, 5)]) == pytest.approx(0.1, 1e-3)
    # The junction's wider metal strengthens its arm a little.
    assert found.limit == pytest.approx(DEPAIRING - 0.1, 0.02)


@weekly
def test_a_limit_at_a_contact_is_warned_of_or_left_to_steps():
    contacts = ends(16) | {"source": tdgl.Contact("(x < 1e-6) * (3 < y < 7)")}
    given = {"surroundings": "unscreened", "contacts": contacts, "probes": [(5, 5), (12, 5)]}
    problem = tdgl.Problem(tdgl.meshes.rectangle((16, 10)), 1, **given)
    with pytest.warns(tdgl.ModelWarning, match="crowds at the contact 'source'"):
        tdgl.branch(problem, 4, parameter="current", unstable=False, accuracy=0.01)
    with pytest.warns(tdgl.ModelWarning, match="time steps take over"):
        assert tdgl.critical_current(problem, [0], precision=0.1).table["method"].item() == "steps"


@slow
def test_a_state_is_stored_with_its_leads(tmp_path):
    found = tdgl.branch(wire(applied_field=0.3), 0.2, parameter="current", unstable=False)
    found.at(0).save(tmp_path)
    rate = tdgl.load(tmp_path).modes(1).table["eigenvalue"][0]
    assert rate == pytest.approx(found.table["eigenvalue"][0], 0.03)


@pytest.mark.weekly
def test_all_of_it_has_si_units_and_errors():
    metal = tdgl.units.Material("400 nm", "10 nm", "1e6 S/m", "4 K", "9 K")
    mesh = tdgl.meshes.rectangle(("200 nm", "10 nm"), material=metal)
    contacts = {"in": tdgl.Contact("x < 1 nm"), "out": tdgl.Contact("x > 199 nm")}
    film = {"surroundings": "unscreened", "thickness": "5 nm", "contacts": contacts}
    rest = tdgl.equilibrium(tdgl.Problem(mesh, material=metal, **film), accuracy=0.01)
    field, section = h / (4 * np.pi * e * 400e-9 * 10e-9), 10e-9 * 5e-9
    barrier = tdgl.barrier(rest, across=[("100 nm", "0 nm"), ("100 nm", "10 nm")])
    exact = strips.phase_slip_barrier(0) * field**2 / (2 * mu_0) * section * 10e-9
    assert barrier.joules == pytest.approx(exact, 0.01, 0)
    assert barrier.in_kT() == pytest.approx(exact / (4 * Boltzmann), 0.01)
    error = barrier.check()["error_si"].item()
    assert error / 3 < abs(barrier.joules - exact) < 3 * error

    found, inductance = tdgl.response(rest, ["1 GHz"]), mu_0 * 400e-9**2 * 200e-9 / section
    assert found.si["frequency [GHz]"].item() == pytest.approx(1)
    assert found.si["impedance [Ω]"].item().imag == pytest.approx(2e9 * np.pi * inductance, 1e-3)
    assert found.check()["error_si"].max() < 1e-3
    with pytest.raises(tdgl.InputError, match="cycles or radians"):
        tdgl.response(rest, ["1e9 1/s"])

    branch = tdgl.branch(rest, "9 uA", parameter="current", unstable=False)
    depairing = DEPAIRING * field / (mu_0 * 400e-9) * section
    assert branch.si["current [µA]"].max() == pytest.approx(1e6 * depairing, 0.01)
    assert (
        abs(branch.limit * metal.unit("current") - depairing)
        < 3e-6 * branch.check()["error_si"].item()
    )


@pytest.mark.parametrize(
    ("make", "name", "exact"),
    [
        pytest.param(
            lambda: tdgl.Problem(tdgl.meshes.disk(3), 1, surroundings="unscreened"),
            "susceptibility",
            -(3**2) / 8 * (1 + 2j),
            marks=slow,
            id="London's and Ohm's currents in a disk",
        ),
        pytest.param(
            lambda: tdgl.Problem(
                tdgl.meshes.periodic((2, 0), (1, 2)), 1, surroundings="unscreened"
            ),
            "resistivity",
            2j / (1 + 2j),
            marks=weekly,
            id="two fluids in a cell",
        ),
    ],
)
def test_other_responses(make, name, exact):
    assert tdgl.response(make(), [2]).table[name].item() == pytest.approx(exact, 1e-3)


ON_RANKS = """
import json, sys, tdgl
kind, sys.argv[1:] = sys.argv[1], []
ends = {"a": tdgl.Contact("x < 1e-6", 0.2), "b": tdgl.Contact("x > 11.999", -0.2)}
given = {"surroundings": kind, "contacts": ends, "probes": [(3, 1), (9, 1)], "thickness": 0.5}
given["epsilon"] = "1 - exp(-(x - 6)^2) / 3"
problem = tdgl.Problem(tdgl.meshes.rectangle((12, 3)), 1, 0.1, **given)
rest = tdgl.equilibrium(problem, accuracy=0.01)
table = tdgl.study(lambda B: tdgl.critical_current(problem, [B], reverse=False), {"B": [0.1]})
found = [
    table["critical_current"].item(),
    tdgl.branch(rest, 1, parameter="current", unstable=False).limit,
    tdgl.barrier(rest, across=[(6, 0), (6, 3)]).height,
    abs(tdgl.response(rest, [0.5]).table["impedance"].item()),
    abs(tdgl.response(rest, [0.5], drive="field").table["susceptibility"].item()),
]
if not problem.mesh.comm.rank:
    print(json.dumps(found))
"""


@pytest.mark.weekly
@pytest.mark.mpi
@pytest.mark.parametrize("kind", ["unscreened", "film"])
def test_two_ranks_agree_with_one(kind):
    one, two = (json.loads(execute(python("-c", ON_RANKS, kind, ranks=n)).stdout) for n in (1, 2))
    assert two == pytest.approx(one, 1e-3)
