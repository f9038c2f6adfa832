"""Each test names a private part of Firedrake, and what tdgl loses if a release changes it."""

import re

import numpy as np
import pytest
import ufl
from firedrake import COMM_WORLD, FunctionSpace, Mesh, TestFunction, UnitSquareMesh, assemble
from helpers import ROOT
from pyop2 import global_kernel

from tdgl.inputs.clock import Clock
from tdgl.kernels.forms import CompiledLoop
from tdgl.support import internals


@pytest.fixture(scope="module")
def areas():
    """Each of its 8 entries is 1/8."""
    return TestFunction(FunctionSpace(UnitSquareMesh(2, 2), "DG", 0)) * ufl.dx


def test_get_assembler_is_there_or_else_matrices_are_slow(areas):
    np.testing.assert_allclose(internals.kept_assembler(areas).assemble().dat.data_ro, 1 / 8)


def test_an_assemblers_loops_are_there_or_else_steps_are_slow(areas):
    vector, (loop,) = internals.vector_and_loops(areas)
    loop()
    np.testing.assert_allclose(vector.dat.data_ro, 1 / 8)
    before, after = internals.halo_exchanges(loop)
    assert all(map(callable, before + after))


def test_a_loop_can_be_described_or_else_kernels_are_slow(areas):
    _, (loop,) = internals.vector_and_loops(areas)
    result, corners = internals.described(loop.global_kernel).arguments
    assert (result.access, result.size, corners.access, corners.size) == ("INC", 1, "READ", 6)
    assert len(internals.loop_pointers(loop)) == 2 + 2 + 2


def test_pyop2_offers_its_loops_or_else_compiling_is_slow(areas):
    _, (loop,) = internals.vector_and_loops(areas)
    assert isinstance(
        global_kernel.compile_global_kernel(loop.global_kernel, loop.comm), CompiledLoop
    )


def test_plex_from_cell_list_is_there_or_else_no_mesh_is_made():
    points = np.array([[0.0, 0], [3, 0], [0, 1]])
    mesh = Mesh(internals.plex(np.array([[0, 1, 2]]), points, COMM_WORLD))
    assert assemble(1 * ufl.dx(mesh)) == pytest.approx(1.5)


def test_a_subset_limits_an_integral_or_else_voltages_are_slow(areas):
    (test,) = areas.arguments()
    cells = internals.some_cells(test.function_space().mesh(), [1, 5])
    assert assemble(test * ufl.dx(subdomain_data=cells)).dat.data_ro.sum() == pytest.approx(2 / 8)


def test_a_constant_reads_its_dat_or_else_functions_of_time_are_frozen():
    looks = (clock := Clock()).looks
    assert float(clock) == 0 and clock.looks > looks


def test_no_other_module_uses_them():
    """Ruff refuses private attributes elsewhere, and this looks at the imports."""
    private = r"(from|import) pyop2|import .*\b(get_assembler|plex_from_cell_list)|import _[a-z]"
    users = [p for p in ROOT.glob("tdgl/**/*.py") if re.search(private, p.read_text())]
    assert [path.name for path in users] == ["internals.py"]
