import numpy as np
import pytest
from firedrake import assemble, div, dx

import tdgl
from tdgl.meshes.arrays import cell_corners
from tdgl.meshes.simplices import longest_edges, signed_volumes
from tdgl.observables.probes import values_at
from tdgl.stepping.remeshing import adapted_mesh
from tdgl.stepping.transfers import transfer
from tdgl.verification import rates

CORES = [(0.3, 0.35), (0.7, 0.6)]


@pytest.fixture(scope="module")
def result():
    problem = tdgl.Problem(tdgl.meshes.rectangle(cells=16), 10, 1, tdgl.initial.vortices(CORES))
    return tdgl.simulate(problem, 0.2, 0.05)


@pytest.mark.slow
def test_refining_keeps_the_state_and_its_divergence(result):
    mesh = adapted_mesh(result.problem.mesh, result.state, 10, cells=2000)
    (moved,) = transfer([result.state], mesh)
    points = np.random.default_rng(0).uniform(size=(200, 2))
    for field in (lambda s: s.psi, lambda s: s.A, lambda s: div(s.A)):
        np.testing.assert_allclose(
            values_at(field(moved), points), values_at(field(result.state), points), atol=1e-9
        )


def test_coarsening_keeps_the_vortices_and_the_mean_divergence_in_each_cell(result):
    coarse = tdgl.meshes.rectangle(cells=8)
    (moved,) = transfer([result.state], coarse)
    found = tdgl.Snapshot(result.problem.replace(mesh=coarse), moved).vortices()
    np.testing.assert_allclose(found, result.vortices(), atol=0.02)
    corners = cell_corners(coarse)
    children = [(4 * corners[:, i] + corners.sum(axis=1) - corners[:, i]) / 6 for i in range(3)]
    means = np.mean(
        [values_at(div(result.state.A), p) for p in (*children, corners.mean(axis=1))], axis=0
    )
    assert (
        abs(values_at(div(moved.A), corners.mean(axis=1)) - means).max() < 0.15 * abs(means).max()
    )
    assert assemble(div(moved.A) * dx) == pytest.approx(0, abs=1e-12)


@pytest.mark.weekly
def test_the_mesh_follows_the_cores():
    problem = tdgl.Problem(tdgl.meshes.rectangle(cells=20), 30, 0.5, tdgl.initial.vortices(CORES))
    result = tdgl.simulate(
        problem, 1.5, 0.1, refine=tdgl.Refinement(3000, every=0.5), method="bdf2"
    )
    assert (result.observables["vortices"] == 2).all()
    assert result.observables["cells"].iloc[-1] == pytest.approx(3000, rel=0.25)
    corners = cell_corners(result.problem.mesh)
    cores = result.vortices()[["x", "y"]].to_numpy()
    near = np.linalg.norm(corners.mean(axis=1)[:, None] - cores, axis=2).min(axis=1) < 1.5 / 30
    assert near.mean() > 3 * abs(signed_volumes(corners[near])).sum()


def test_grading_touches_only_reentrant_corners():
    assert len(cell_corners(tdgl.meshes.graded(tdgl.meshes.rectangle(cells=8)))) == 128
    corners = cell_corners(tdgl.meshes.graded(tdgl.meshes.l_shape(16), order=1))
    assert abs(signed_volumes(corners)).sum() == pytest.approx(0.75)
    smallest = corners[longest_edges(corners).argmin()]
    assert abs(smallest).max() < 1e-2


@pytest.mark.weekly
@pytest.mark.parametrize("mesh", ["graded", "adaptive"])
def test_local_refinement_restores_the_rate(mesh):
    table = tdgl.converge("lshape", (32, 64, 128), steps=16, mesh=mesh, method="bdf2")
    assert rates.overall(table, "unknowns")[1] > 0.45


@pytest.mark.weekly
def test_adaptive_refinement_in_3d_keeps_a_vortex_line():
    problem = tdgl.Problem(
        tdgl.meshes.box(cells=5), 5, (0, 0, 1), tdgl.initial.vortices([(0.47, 0.52)])
    )
    result = tdgl.simulate(problem, 0.3, 0.1, refine=tdgl.Refinement(3000, every=0.1))
    assert len(result.vortex_lines()) == 1
    assert result.observables["cells"].iloc[-1] > 1500
