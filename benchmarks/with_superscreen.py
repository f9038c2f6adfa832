"""A square washer's inductance in SuperScreen, as a script for the peers' environment."""

import json
import logging
import sys

import superscreen


def inductance(size: float) -> dict:
    """The washer of experiments/physics/films.py, in units of μ₀ times its unit of length.

    Its error is of first order in the `size` of the cells along the rims.
    """

    def square(name: str, side: float) -> superscreen.Polygon:
        points = superscreen.geometry.box(side, points=int(4 * side / size) + 1)
        return superscreen.Polygon(name, layer="film", points=points)

    device = superscreen.Device(
        "washer",
        layers=[superscreen.Layer("film", Lambda=1)],
        films=[square("washer", 30)],
        holes=[square("hole", 10)],
        length_units="um",
    )
    device.make_mesh(max_edge_length=1, smooth=0)
    found = device.mutual_inductance_matrix({"hole": superscreen.geometry.box(20, points=801)})
    return {"inductance": float((found[0, 0] / device.ureg("mu_0 * um")).m_as(""))}


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for line in sys.stdin:
        print(json.dumps(inductance(json.loads(line)["size"])), flush=True)
