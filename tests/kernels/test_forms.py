"""The printed kernels against those that PyOP2 and Loopy generate for the same forms."""

import numpy as np
import pytest
import ufl
from firedrake import (
    Constant,
    DirichletBC,
    Function,
    FunctionSpace,
    TestFunction,
    TrialFunction,
    VectorFunctionSpace,
    assemble,
    interpolate,
)

import tdgl
from tdgl.discretization.composition import discretize
from tdgl.kernels import forms
from tdgl.kernels.loops import loop_code
from tdgl.solvers import vectors
from tdgl.solvers.assembly import RepeatedAssembly, SystemEntries, SystemMatrix
from tdgl.support import internals

slow = pytest.mark.slow


def by_pyop2(compute, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TDGL_KERNELS", "pyop2")
        return compute()


def assert_close(found, expected):
    assert abs(expected).max() > 0
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12 * abs(expected).max())


def is_batched(form):
    loops = (
        internals.described(each.global_kernel) for each in internals.vector_and_loops(form)[1]
    )
    return all("LANES" in loop_code(loop, is_hot=True) for loop in loops)


def randomized(problem, **options):
    discrete, random = discretize(problem, tdgl.Options(**options)), np.random.default_rng(0)
    for field in (*discrete.new, *discrete.past, *discrete.lagged):
        vectors.write(field, random.normal(size=len(vectors.read(field))))
    return discrete


@pytest.mark.parametrize(
    ("dimension", "order"), [(2, 0), pytest.param(3, 0, marks=slow), pytest.param(2, 4, marks=slow)]
)
def test_a_steps_residuals_are_batched_and_right(dimension, order, monkeypatch):
    # With 18 or 162 cells, the last batch is not full.
    mesh = (tdgl.meshes.rectangle if dimension == 2 else tdgl.meshes.box)(cells=3)
    for system in randomized(tdgl.Problem(mesh, 4, eta=0.7), order=order).systems:
        expected = by_pyop2(lambda form=system.residual: vectors.read(assemble(form)), monkeypatch)
        assert_close(RepeatedAssembly(system.residual)(), expected)
        assert is_batched(system.residual)


@pytest.fixture(scope="module")
def mesh():
    return tdgl.meshes.rectangle(cells=3)


def arithmetic(mesh, x, v):
    real = Function(FunctionSpace(mesh, "R", 0), val=2.5) * Constant(0.3)
    roots = abs(x[0] - 0.4) / (1 + x[1]) + (1 + x[1]) ** 0.3 + x[0] ** 3 + ufl.sqrt(x[0]) + real
    return (
        (roots + ufl.tanh(x[0]) * ufl.erf(x[1]) + ufl.atan2(x[0], 1 + x[1])) * v * ufl.dx(degree=3)
    )


def branches(mesh, x, v):
    inside = ufl.And(x[0] < 0.4, ufl.Not(ufl.Or(x[1] >= 0.8, x[1] < 0.1)))
    return ufl.conditional(inside, ufl.max_value(*x), -ufl.ln(2 + x[0])) * v * ufl.dx(degree=3)


def facets(mesh, x, v):
    return x[0] * v * ufl.ds + ufl.jump(ufl.grad(v), ufl.FacetNormal(mesh)) * ufl.dS


def some_cells(mesh, x, v):
    return x[0] * v * ufl.dx(subdomain_data=internals.some_cells(mesh, [1, 5, 6]))


def powers(mesh, x, v):
    """Their arguments span the whole range, and some are left to the C library."""
    wide = ufl.exp(-2000 * x[0]) + ufl.exp(600 * x[1]) ** 0.001 + (x[0] - 0.5) ** 5
    return (wide + ufl.max_value(x[0] - 0.3, 0) ** 0.7) * v * ufl.dx(degree=3)


@pytest.mark.parametrize("make", [arithmetic, branches, powers, facets, some_cells])
def test_vectors(mesh, make, monkeypatch):
    form = make(mesh, ufl.SpatialCoordinate(mesh), TestFunction(FunctionSpace(mesh, "CG", 2)))
    expected = by_pyop2(lambda: vectors.read(assemble(form)), monkeypatch)
    assert_close(RepeatedAssembly(form)(), expected)
    assert is_batched(form) == (make is not facets)


def number(space, field):
    return np.array(assemble(field.sub(1) ** 2 * ufl.dx))


def matrix(space, field, component=None):
    form = ufl.inner(ufl.grad(TrialFunction(space)) * field, TestFunction(space)) * ufl.dx
    fixed = DirichletBC(space if component is None else space.sub(component), 0, "on_boundary")
    return assemble(form, bcs=fixed, mat_type="aij").petscmat[:, :]


def matrix_by_entry(space, field):
    return matrix(space, field, component=1)


def interpolant(space, field):
    return Function(FunctionSpace(space.mesh(), "RT", 2)).interpolate(field).dat.data_ro


def interpolation_matrix(space, field):
    target = FunctionSpace(space.mesh(), "DG", 1)
    return assemble(interpolate(ufl.div(TrialFunction(space)), target)).petscmat[:, :]


@pytest.mark.parametrize(
    "compute", [number, matrix, matrix_by_entry, interpolant, interpolation_matrix]
)
def test_firedrakes_own_calls(mesh, compute, monkeypatch):
    space = VectorFunctionSpace(mesh, "CG", 2)
    field, taken = Function(space), []
    field.dat.data_wo[:] = np.random.default_rng(0).normal(size=field.dat.data_ro.shape)
    expected, call = (
        by_pyop2(lambda: compute(space, field), monkeypatch),
        forms.CompiledLoop.__call__,
    )
    monkeypatch.setattr(forms.CompiledLoop, "__call__", lambda *a: taken.append(call(*a)))
    assert_close(compute(space, field), expected)
    assert taken


@pytest.mark.parametrize("basis", ["plain", "covariant"])
def test_cell_matrices_sum_to_the_assembled_matrix(mesh, basis):
    physics = [tdgl.physics.Surface(2)] * (basis == "plain")
    problem = tdgl.Problem(mesh, 4, gamma=2, physics=physics)
    discrete = randomized(problem, basis=basis)
    discrete.localize()
    discrete.basis.localize(discrete.lagged.psi, discrete.step.lagged.psi)
    rows, columns, blocks, nodes = SystemEntries(discrete.systems.psi)()
    total = np.zeros((nodes, nodes, 2, 2))
    np.add.at(total, (rows, columns), blocks)
    expected = SystemMatrix(discrete.systems.psi, "aij")()[:, :]
    assert_close(total.swapaxes(1, 2).reshape(expected.shape), expected)
