"""The equations, one process to a file. Give `tdgl.Problem` more of them as its `physics`."""

from tdgl.physics.bulk import Bulk
from tdgl.physics.circuit import Circuit
from tdgl.physics.condensate import Condensate
from tdgl.physics.heating import Heating
from tdgl.physics.magnetism import Magnetism
from tdgl.physics.noise import Noise
from tdgl.physics.photon import Photon
from tdgl.physics.process import Parameter, Process, Unknown
from tdgl.physics.second_band import SecondBand
from tdgl.physics.surface import Surface
from tdgl.physics.thickness import Thickness
from tdgl.physics.two_temperatures import TwoTemperatures

__all__ = [
    "Bulk",
    "Circuit",
    "Heating",
    "Noise",
    "Parameter",
    "Photon",
    "Process",
    "SecondBand",
    "Surface",
    "TwoTemperatures",
    "Unknown",
]

# Every problem has these. Their parameters are its own arguments, and the keys of [model].
STANDARD = (Condensate, Magnetism, Thickness, Bulk)
# Each of these has a section of the case file.
OPTIONAL = (Surface, Heating, TwoTemperatures, Noise, Circuit, SecondBand)
