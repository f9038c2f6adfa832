import pytest
from helpers import observables, tdgl_command, write_case
from ufl import inner

import tdgl
from tdgl.physics import Heating, Noise, Parameter, Process, SecondBand, Unknown

MESH = tdgl.meshes.rectangle((6, 6), (5, 5))
CASE = """
[model]
kappa = 1
surroundings = "unscreened"

[mesh]
shape = "rectangle"
size = [6, 6]
cells = [5, 5]

[initial]
vortices = [[2.1, 3.2]]

[second_band]
josephson = 0
start = {vortices = [[4.1, 2.2], [3.7, 4.3]]}

[time]
end = 0.1
step = 0.05

[numerics]
order = 3
scheme = "potential"
"""


def film(*physics):
    return tdgl.Problem(MESH, 1, surroundings="unscreened", physics=physics)


def test_the_uniform_state():
    found = tdgl.simulate(film(SecondBand()), 20, 0.2, order=3, scheme="potential").measurements
    densities = found["mean_density"], found["mean_second_density"]
    assert densities == pytest.approx([1.160661, 0.748972], rel=1e-6)


@pytest.mark.weekly
def test_each_band_has_its_own_vortices_in_a_stored_run(tmp_path):
    tdgl_command("run", write_case(tmp_path, CASE), "--out", tmp_path)
    assert observables(tmp_path)[["vortices", "second_vortices"]].values.tolist() == [[1, 2]] * 3
    result = tdgl.load(tmp_path)
    found = result.vortices("second")[["x", "y"]].to_numpy().ravel()
    assert found == pytest.approx([3.7, 4.3, 4.1, 2.2], abs=0.15)
    marks = [
        len(ax.collections[0].get_offsets())
        for ax in result.plot("density", "second_density", "second_phase").axes[:3]
    ]
    assert marks == [1, 2, 2]
    assert tdgl.simulate(result, 0.2).measurements["second_vortices"] == 2


class Own(Process):
    quartic, stiffness = Parameter(1), Parameter(1)
    u = Unknown(1, shape="complex", charge=1)

    def energy(self, fields):
        density, kinetic = inner(fields.u, fields.u), inner(fields.D_u, fields.D_u)
        return self.stiffness * kinetic - density + self.quartic * density**2


@pytest.mark.parametrize(
    ("physics", "cause"),
    [
        ([SecondBand(beta=-1)], "second_band.beta must be positive"),
        ([SecondBand(mass=0)], "second_band.mass must be positive"),
        ([SecondBand(start=tdgl.initial.field_cooled())], "not for second_band.start"),
        ([SecondBand(), Heating()], "takes no heat"),
        ([SecondBand(), Noise(1)], "takes no Noise"),
        ([Own(quartic=-1)], "unbounded below.* as u grows.*own.quartic"),
        ([Own(stiffness=-1)], "unbounded below.* the gradient of u.*own.stiffness"),
    ],
)
def test_refusals(physics, cause):
    with pytest.raises(tdgl.InputError, match=cause):
        film(*physics)
