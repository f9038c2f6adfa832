import numpy as np
import pytest
import ufl
from firedrake import Constant, FunctionSpace, TestFunction, assemble
from helpers import execute, python, relative_distances

import tdgl
from tdgl.discretization.composition import discretize
from tdgl.runs.loop import Run
from tdgl.settings import Settings, memory
from tdgl.settings.options import TIGHTEST_SOLVER_TOLERANCE
from tdgl.settings.schedule import Schedule
from tdgl.solvers import inverses, iterative, vectors
from tdgl.solvers.assembly import RepeatedAssembly
from tdgl.solvers.inverses import COMPLEX_LU, Inverse
from tdgl.support import limits
from tdgl.verification.rows import ERRORS, Row

slow = pytest.mark.slow
pytestmark = pytest.mark.filterwarnings("ignore::tdgl.ResolutionWarning")


def sample(dimension, cells=None):
    mesh = tdgl.meshes.l_shape(cells or 12) if dimension == 2 else tdgl.meshes.box(cells=cells or 4)
    psi0 = tdgl.initial.vortices([(0.2, 0.3)])
    return tdgl.Problem(mesh, 4, 2 if dimension == 2 else (0.5, 0, 2), psi0, eta=0.7)


@pytest.mark.parametrize(
    ("dimension", "options"),
    [
        (2, {}),
        pytest.param(3, {}, marks=slow),
        (2, {"method": "bdf2", "coupling": "sequential"}),
        pytest.param(2, {"order": 2}, marks=slow),
        pytest.param(3, {"order": 1}, marks=pytest.mark.weekly),
        pytest.param(2, {"element": "BDM"}, marks=pytest.mark.weekly),
        pytest.param(2, {"scheme": "lagrange"}, marks=slow),
        pytest.param(3, {"scheme": "lagrange"}, marks=pytest.mark.weekly),
    ],
)
@pytest.mark.parametrize("step", [0.01, 1])
def test_fast_solvers_agree_with_the_direct_one(dimension, options, step):
    problem, options = sample(dimension), options | {"solver_tolerance": TIGHTEST_SOLVER_TOLERANCE}
    direct = tdgl.simulate(problem, 4 * step, step, solver="direct", **options).state
    for solver in ("split", "multigrid"):
        fast = tdgl.simulate(problem, 4 * step, step, solver=solver, **options).state
        assert relative_distances(fast, direct).max() < 1e-8


def random_scheme(order, problem=None):
    scheme = discretize(problem or sample(2, 4), tdgl.Options(order))
    random = np.random.default_rng(0)
    for field in (*scheme.new, *scheme.past, *scheme.lagged):
        vectors.write(field, random.normal(size=len(vectors.read(field))))
    return scheme


def test_complex_factors_invert_the_real_matrix():
    matrix = assemble(random_scheme(0).systems[0].matrix_form, mat_type="baij").petscmat
    inverse = Inverse(COMPLEX_LU, matrix.comm)
    x = np.random.default_rng(1).normal(size=matrix.getSize()[0])
    for _ in range(2):
        inverse.set_matrix(matrix)
        np.testing.assert_allclose(inverse(vectors.product(matrix)(x)), x, atol=1e-10)
        matrix.shift(1.0)


@pytest.mark.parametrize("steps", [1, 32])
def test_the_default_tolerance_moves_no_printed_digit(steps):
    fast, direct = (
        tdgl.converge("square", [32], steps=steps, solver=s)[ERRORS] for s in ("auto", "direct")
    )
    np.testing.assert_allclose(fast, direct, rtol=2e-6)


@pytest.mark.weekly
def test_errors_do_not_add_up_after_the_rate_changes():
    """BDF2's first step is Euler's, so the first factors are for two thirds of the later rate."""
    mesh = tdgl.meshes.rectangle(cells=4)
    fast, direct = (
        Row("square", 4, 1024, tdgl.Options(2, method="bdf2", solver=solver)).solve(mesh).state()
        for solver in ("split", "direct")
    )
    assert relative_distances(fast, direct).max() < 1e-8


def test_a_solve_that_does_not_converge_yields_no_number(monkeypatch):
    monkeypatch.setattr(iterative, "MAX_ITERATIONS", 2)
    with pytest.raises(tdgl.SolverError, match="at t = 1: after 2 iterations"):
        tdgl.simulate(sample(2), 1, 1)


@pytest.mark.parametrize("solver", ["split", "direct", "multigrid"])
def test_a_nan_stops_the_run(solver):
    epsilon = Constant(1.0)
    run = Run(
        sample(2).replace(epsilon=epsilon), Settings(tdgl.Options(solver=solver), Schedule(1, 0.1))
    )
    run.advance()
    epsilon.assign(np.nan)
    with pytest.raises(tdgl.SolverError, match="failed at t = 0.2"):
        run.advance()


def inner_iterations(problem, step, order=0):
    run = Run(
        problem,
        Settings(tdgl.Options(order, solver="multigrid"), Schedule(2 * step, step)),
        observe=False,
    )
    while not run.finished:
        run.advance()
    inverses = [i for solver in run.integrator.solvers for i in solver.preconditioner.inverses]
    return np.array([inverse.count_iterations(1e-8) for inverse in inverses])


@pytest.mark.weekly
@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("step", [1e-3, 0.03, 1])
def test_multigrid_iterations_are_bounded(step, order):
    for cells in (8 >> order, 16 >> order):
        assert inner_iterations(sample(3, cells), step, order).max() < 50


@pytest.mark.weekly
def test_multigrid_serves_refined_gmsh_meshes():
    coarse = tdgl.meshes.ring(height=0.5, cell_size=0.3)
    for levels in (1, 2):
        problem = tdgl.Problem(tdgl.meshes.refined(coarse, levels), 2, (0, 0, 1))
        assert inner_iterations(problem, 0.1).max() < 50


def test_auto_chooses_by_size_and_dimension(monkeypatch):
    monkeypatch.setattr(limits, "machine_memory", lambda: 16e9)

    def chosen(cells, dimension):
        return memory.affordable(tdgl.Options(), cells, dimension).solver

    assert (chosen(6 * 16**3, 3), chosen(6 * 64**3, 3), chosen(10**6, 2)) == (
        "split",
        "multigrid",
        "split",
    )
    with pytest.raises(tdgl.InputError, match="needs about .* GB of memory, and there are 16"):
        chosen(6 * 200**3, 3)


WITHOUT_PRIVATE_NAMES = """
import tdgl
from tdgl.support import internals
def gone(*arguments, **keywords):
    raise ImportError("cannot import name")
internals.kept_assembler = gone
problem = tdgl.Problem(tdgl.meshes.rectangle(cells=32), 10, 3.5, 0.6 + 0.8j)
print(tdgl.simulate(problem, 20, 0.05, every=20).measurements["energy"])
"""


@pytest.mark.weekly
def test_the_public_assembler_takes_over_with_one_warning():
    """The energy is NGSolve's."""
    done = execute(python("-W", "always::RuntimeWarning", "-c", WITHOUT_PRIVATE_NAMES))
    assert float(done.stdout) == pytest.approx(0.250162, abs=1e-6)
    assert done.stderr.count("public assembler") == 1


def test_a_missing_private_name_is_noticed(monkeypatch):
    form = TestFunction(FunctionSpace(tdgl.meshes.rectangle(cells=2), "DG", 0)) * ufl.dx
    assemble(form)
    monkeypatch.setattr("tdgl.support.internals.vector_and_loops", None)
    with pytest.warns(RuntimeWarning, match="public assembler"):
        np.testing.assert_allclose(RepeatedAssembly(form)(), 1 / 8)


def test_mumps_gets_more_workspace_and_else_gives_its_code(monkeypatch):
    """With no diagonal, every pivot is put off, which MUMPS's estimate does not foresee."""
    system = random_scheme(0, sample(2, 48)).systems[1]
    matrix = assemble(system.matrix_form, mat_type="aij").petscmat
    matrix.setDiagonal(1e-9 * matrix.getDiagonal())
    tight = inverses.MUMPS_LU | {"mat_mumps_icntl_14": 0, "mat_mumps_icntl_6": 0}
    tight["mat_mumps_icntl_7"] = 2  # An ordering that every build of MUMPS has.
    inverse, b = Inverse(tight, matrix.comm), np.ones(matrix.getSize()[0])
    inverse.set_matrix(matrix)
    np.testing.assert_allclose(vectors.product(matrix)(inverse(b)), b, atol=1e-5)
    monkeypatch.setattr(inverses, "MOST_MUMPS_WORKSPACE", 0)
    with pytest.raises(tdgl.SolverError, match="MUMPS stopped with its error -9"):
        Inverse(tight, matrix.comm).set_matrix(matrix)
