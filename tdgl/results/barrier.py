"""What `barrier` returns."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pandas as pd

from tdgl.errors import InputError
from tdgl.results.result import Result
from tdgl.results.tables import Checkable
from tdgl.support import bare_numbers, checks, quantities

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Barrier(Checkable):
    """The result of `tdgl.barrier`: a saddle point, and the path over it.

    height: the saddle's energy above the first state, less the work of any current. `check` gives
        its error.
    saddle: its state, as a `Result`.
    table: the measurements along the path, with the `height` of each state.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        height: float,
        saddle: Result,
        result: Callable[[int], Result],
        attempt_rate: Callable[[], float] = lambda: math.nan,
        check: Callable[[bool], pd.DataFrame] | None = None,
    ) -> None:
        self.table, self.height, self.saddle, self._result = table, height, saddle, result
        self._attempt_rate, self._check = attempt_rate, check
        self.problem, self._kinds = saddle.problem, {"height": "energy"}

    @property
    def joules(self) -> float:
        """The height in joules, for a problem with a material."""
        if not self.problem.material:
            raise InputError("results in SI need a problem with a material")
        return self.height * self.problem.material.unit("energy")

    def in_kT(self, temperature: Any = None) -> float:
        """Return the height over k_B T.

        temperature: as for `tdgl.physics.Noise`, such as "4.2 K". By default it is the bath's.
        """
        material = self.problem.material
        if temperature is None:
            if not (material and material.bath_temperature):
                raise InputError("give a temperature, or a material with a bath_temperature")
            temperature = f"{material.bath_temperature} K"
        bare_numbers.check("temperature", temperature, "noise_temperature", material)
        reduced = quantities.reduced("temperature", temperature, "noise_temperature", material)
        return self.height / checks.positive("temperature", reduced)

    def rate(self, temperature: Any = None) -> float:
        """Return Kramers's rate of thermal crossings, per unit of time, at a temperature as above.

        Its prefactor counts the slowest mode alone. That suits a weak link. A long wire has
        many places to slip, and its rate is larger by about their number.
        """
        return math.exp(-self.in_kT(temperature)) * self._attempt_rate()

    def at(self, row: int) -> Result:
        """Return the state of a row of the table, as a `Result`."""
        return self._result(checks.whole("row", row, -len(self.table), len(self.table) - 1))

    def plot(self, normal: str = "z", at: float | None = None) -> "Figure":
        """Plot the energy along the path and the saddle's density, and return the figure.

        In 3D the density is shown on the slice where the axis `normal` has the value `at`.
        """
        from tdgl.plotting import fields, statics

        return statics.path(self._shown, self.saddle, fields.Slice.of(self.problem, normal, at))

    def __repr__(self) -> str:
        material = self.problem.material
        in_si = f", or {material.quantity('energy', self.height):.4g~P}" if material else ""
        if material and material.bath_temperature:
            in_si += f", or {self.in_kT():.4g} k_B T"
        return f"A barrier of {self.height:.6g}{in_si}, with {len(self.table)} states on its path"

    def _repr_html_(self) -> str:
        return repr(self)
