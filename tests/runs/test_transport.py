"""I–V curves and critical currents."""

import numpy as np
import pandas as pd
import pytest
from helpers import DEVICE, ends, tdgl_command, write_case

import tdgl
from tdgl.observables import resolution

QUIET = {"progress": False, "order": 3}


@pytest.fixture(scope="module")
def wire():
    """One cell wide, with a weak spot in its middle."""
    return tdgl.Problem(
        tdgl.meshes.rectangle((20, 1), (20, 1)),
        1,
        eta=2,
        epsilon="1 - 0.7 * exp(-(x - 10)^2)",
        surroundings="unscreened",
        contacts=ends(20),
        probes=[(6, 0.5), (14, 0.5)],
    )


def test_a_normal_wire_is_ohmic_both_ways(wire):
    curve = tdgl.iv_curve(wire.replace(psi0=0, epsilon=-1), [-1, 0, 2], **QUIET)
    assert curve.table["current"].tolist() == [-1, 0, 2, 0, -1]
    assert curve.table["voltage"].to_numpy() == pytest.approx([-8, 0, 16, 0, -8], abs=1e-6)
    assert curve.table["settled"].all() and len(curve.plot().axes[0].lines) == 2


@pytest.mark.slow
def test_phase_slips_give_josephsons_voltage_and_a_curve_resumes(wire, tmp_path):
    currents, options = [0.1, 0.27, 0.29], {"back": False, **QUIET}
    whole = tdgl.iv_curve(wire, currents, **options).table
    assert whole["voltage"][0] == pytest.approx(0, abs=1e-3) and np.isnan(whole["period"][0])
    assert (whole["voltage"] * whole["period"])[1:].to_numpy() == pytest.approx(2 * np.pi, rel=0.01)

    tdgl.iv_curve(wire, currents[:2], out=tmp_path, **options)
    assert len(tdgl.load(tmp_path).table) == 2
    resumed = tdgl.iv_curve(wire, currents, out=tmp_path, resume=True, **options).table
    pd.testing.assert_frame_equal(resumed, whole, rtol=1e-4, atol=1e-4)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "curve.csv"), resumed)
    with pytest.raises(tdgl.InputError, match="the scan's points"):
        tdgl.iv_curve(wire, [0.2], out=tmp_path, resume=True, **options)
    with pytest.raises(tdgl.InputError, match="the scan was 'iv_curve'"):
        tdgl.simulate(wire, 1, 0.1, out=tmp_path, resume=True, **QUIET)


def test_a_drive_is_kept_and_averaged_out(wire):
    driven = wire.replace(psi0=0, epsilon=-1, contacts=ends(20, "3 * sin(t)"))
    (point,) = tdgl.iv_curve(driven, [0.5], step=0.1, **QUIET).table.itertuples()
    assert (point.voltage, point.period) == pytest.approx((4, 2 * np.pi), rel=1e-3)


def test_a_short_hold_is_not_passed_off_as_settled(wire):
    with pytest.warns(tdgl.ResolutionWarning, match="1 of 1 points were neither"):
        assert not tdgl.iv_curve(wire, [0.27], hold=5, **QUIET).table["settled"][0]


def weak_link(wire, length, barrier, drive=0):
    return wire.replace(
        mesh=tdgl.meshes.rectangle((length, 1), (length, 1)),
        epsilon=f"where({barrier}, -1, 1)",
        contacts=ends(length, drive),
        probes=[(6, 0.5), (length - 6, 0.5)],
    )


@pytest.mark.weekly
def test_a_driven_point_waits_for_its_slow_slips(wire):
    """The reference is the mean of a plain run, from one slip to a later one."""
    link, steps = weak_link(wire, 20, "9 < x < 12", "0.1 * sin(2 * t)"), {"method": "bdf2", **QUIET}
    (point,) = tdgl.iv_curve(link, [0.027], step=np.pi / 16, **steps).table.itertuples()
    biased = link.replace(contacts=ends(20, "0.027 + 0.1 * sin(2 * t)"))
    voltages = tdgl.simulate(biased, 200 * np.pi, np.pi / 16, **steps).observables["voltage"]
    means = voltages[1:].to_numpy().reshape(-1, 16).mean(axis=1)
    peaks = 1 + np.flatnonzero((means[1:-1] > means[:-2]) & (means[1:-1] > means[2:]))
    truth = means[peaks[1] : peaks[-1]].mean()
    assert point.settled and point.voltage == pytest.approx(truth, rel=0.01)


@pytest.mark.weekly
def test_a_creeping_phase_is_no_voltage(wire):
    """At half of its critical current, this link's phase takes thousands of units to settle."""
    link = weak_link(wire, 28, "10 < x < 18")
    (point,) = tdgl.iv_curve(link, [7.9e-5], **QUIET).table.itertuples()
    assert point.settled and abs(point.voltage) <= point.voltage_uncertainty < 5e-6
    with pytest.warns(tdgl.ResolutionWarning, match="neither at rest"):
        (hasty,) = tdgl.iv_curve(link, [7.9e-5], 100, **QUIET).table.itertuples()
    assert abs(hasty.voltage) <= hasty.voltage_uncertainty


def test_the_first_two_contacts_are_driven_whatever_their_names(wire):
    places = {"x": "x < 1e-6", "-x": "x > 19.999", "gate": "y > 0.999 and 2 < x < 3"}
    contacts = {n: tdgl.Contact(w, c) for (n, w), c in zip(places.items(), (1, 2, -3), strict=True)}
    normal = wire.replace(psi0=0, epsilon=-1, contacts=contacts)
    # The gate takes its 3 out before the probes.
    for named, voltage in (({}, 8 * (5 - 3)), ({"source": "-x", "drain": "x"}, -8 * 5)):
        found = tdgl.iv_curve(normal, [5], **named, **QUIET).table["voltage"][0]
        assert found == pytest.approx(voltage, rel=1e-4)


def test_a_curve_gives_the_warnings_of_a_run(wire):
    with pytest.warns(tdgl.ResolutionWarning, match="the flux through each cell"):
        tdgl.iv_curve(wire.replace(applied_field=1.5, epsilon=-1), [1], order=0, progress=False)
    with pytest.warns(tdgl.ModelWarning, match="at a width of 1;"):
        resolution.check_model(wire.replace(surroundings="film", thickness=0.5))


def test_a_scan_needs_contacts_and_probes(wire):
    for problem, options, cause in (
        (wire.replace(probes=None), {}, "with probes"),
        (wire, {"source": "sorce"}, "did you mean 'source'"),
        (wire, {"snapshots": 1}, "takes no snapshots"),
        (wire, {"tolerence": 1e-3}, "did you mean 'tolerance'"),
    ):
        with pytest.raises(tdgl.InputError, match=cause):
            tdgl.iv_curve(problem, [1], **options)


@pytest.mark.parametrize("by", ["continuation", pytest.param("steps", marks=pytest.mark.weekly)])
@pytest.mark.slow
def test_a_normal_barrier_has_its_critical_current(wire, by):
    junction = wire.replace(epsilon="where(9 < x < 11, -1, 1)")
    given = {"precision": 0.005, "by": by, "source": "drain"} | QUIET
    (point,) = tdgl.critical_current(junction, [0], **given).table.itertuples()
    assert point.critical_current == pytest.approx(junction_current(), rel=0.01)
    assert point.normal_resistance == pytest.approx(8)


def junction_current():
    """The largest j for which f″ = j²/f³ + (f² − ε) f has a solution that is even about the
    middle of the barrier, and tends to the uniform state outside it."""
    from scipy.integrate import solve_ivp
    from scipy.optimize import brentq, minimize_scalar

    def mismatch(j, middle):
        def slope(x, u):
            return u[1], j**2 / u[0] ** 3 + (u[0] ** 2 + 1) * u[0]

        def first_integral(f, df):
            return df**2 + j**2 / f**2 + f**2 - f**4 / 2

        far = np.sqrt(max(np.roots([1, -1, 0, j**2]).real))
        edge = solve_ivp(slope, (0, 1), (middle, 0), rtol=1e-9).y[:, -1]
        return first_integral(*edge) - first_integral(far, 0)

    def least(j):
        return minimize_scalar(lambda f: mismatch(j, f), bounds=(0.05, 0.5)).fun

    return brentq(least, 0.01, 0.2)


@pytest.mark.slow
def test_independent_points_are_the_same_on_several_cores(wire, tmp_path):
    problem = wire.replace(epsilon=lambda x, t: 1 - 0.7 * np.exp(-((x[0] - 10) ** 2)))
    one, two = (
        tdgl.iv_curve(problem, [0.1, 0.27, 0.29], independent=True, jobs=n, **QUIET).table
        for n in (1, 2)
    )
    pd.testing.assert_frame_equal(one, two, rtol=1e-4, atol=1e-5)


@pytest.mark.weekly
@pytest.mark.parametrize(
    "section",
    [
        "[iv_curve]\ncurrents = [0.1, 2]",
        pytest.param(
            "[critical_current]\nfields = [0, 0.1]\nprecision = 0.1", marks=pytest.mark.weekly
        ),
    ],
)
def test_a_case_file_gives_a_curve(tmp_path, section):
    text = DEVICE.partition("[time]")[0].replace("1.5 * min(t, 1)", "0") + section
    case = write_case(tmp_path, text)
    tdgl_command("run", case, "--out", tmp_path / "out")
    table = pd.read_csv(tmp_path / "out/curve.csv")
    tdgl_command("run", tmp_path / "out/resolved.toml", "--out", tmp_path / "out", "--resume")
    pd.testing.assert_frame_equal(tdgl.load(tmp_path / "out").table, table)
    tdgl_command("draw", case, "--out", tmp_path / "device.png")
    assert (tmp_path / "out/curve.png").exists() and (tmp_path / "device.png").exists()


@pytest.mark.weekly
@pytest.mark.filterwarnings("ignore:the shape is drawn")
def test_a_squid_from_a_chip_has_one_curve_at_two_cell_sizes(tmp_path):
    import gdstk

    library = gdstk.Library()
    squid = library.new_cell("squid").add(gdstk.ellipse((0, 0), 0.2, 0.12, layer=1, tolerance=1e-4))
    squid.add(*(gdstk.rectangle((0.16 * s, -0.06), (9 * s, 0.06), layer=3) for s in (1, -1)))
    for y in (-0.16, 0.16):
        squid.add(gdstk.rectangle((-0.02, y - 0.06), (0.02, y + 0.06), layer=2))
        squid.add(gdstk.Label("link", (0, y), layer=2))
    library.new_cell("chip").add(
        gdstk.Reference(squid, (100, 50), columns=30, rows=30, spacing=(20, 20))
    )
    library.write_oas(tmp_path / "chip.oas")

    def curve(size):
        material = tdgl.units.Material("400 nm", "40 nm", "1e6 S/m")
        crop = {"window": (119.5, 69, 120.5, 71), "cell_size": size, "material": material}
        mesh = tdgl.meshes.layout(tmp_path / "chip.oas", "1 + 3", **crop)
        film = {
            "surroundings": "unscreened",
            "thickness": "10 nm",
            "epsilon": {"link": -1},
            "eta": 2,
        }
        film["contacts"] = {side: tdgl.Contact(side) for side in ("left", "right")}
        film["probes"] = [("119.75 um", "70 um"), ("120.25 um", "70 um")]
        problem = tdgl.Problem(mesh, applied_field="4 mT", material=material, **film)
        return tdgl.iv_curve(problem, ["12 uA", "15 uA"], back=False, **QUIET).table

    coarse, fine = curve("70 nm"), curve("40 nm")
    assert fine["settled"].all() and fine["period"].notna().all()
    assert coarse["voltage"].to_numpy() == pytest.approx(fine["voltage"].to_numpy(), rel=0.02)
