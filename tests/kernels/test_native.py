import numpy as np
import pytest

import tdgl
from tdgl.kernels.native import Routines

CODE = """
double scale(double *values, long n_values, const int *chosen, long n_chosen, double factor) {
  for (long i = 0; i < n_chosen; ++i) values[chosen[i]] *= factor;
  return n_values;
}
"""


@pytest.fixture(scope="module")
def scale(tmp_path_factory):
    (path := tmp_path_factory.mktemp("native") / "own.c").write_text(CODE)
    return Routines(str(path)).scale


def test_a_routine_works_on_arrays_in_place(scale):
    values = np.array([1 + 2j, 3 + 4j])
    assert scale(values, np.array([1, 2], np.intc), 10) == 4
    assert values.tolist() == [1 + 20j, 30 + 4j]


def test_arrays_that_it_would_misread_are_refused(scale):
    frozen, chosen = np.ones(4), np.zeros(1, np.intc)
    frozen.flags.writeable = False
    for values in (np.ones(4, np.float32), np.ones(8)[::2], frozen, [1.0]):
        with pytest.raises((TypeError, ValueError)):
            scale(values, chosen, 2)
    with pytest.raises(TypeError, match="takes 3"):
        scale(np.ones(4), chosen)


def test_a_failure_of_the_compiler_is_reported(tmp_path):
    (tmp_path / "broken.c").write_text("void broken(long count) { no C }")
    with pytest.raises(tdgl.TDGLError, match="could not compile"):
        Routines(str(tmp_path / "broken.c")).broken(1)
