"""What the models of heat share: the bath, the photon, and the mean power of a noisy current."""

import math
from typing import Any

from ufl import inner

from tdgl.errors import InputError
from tdgl.physics.photon import Photon
from tdgl.physics.process import CellField, Parameter, Process
from tdgl.support import checks, quantities

# Under noise the current and the field are averaged over this time before they are multiplied.
AVERAGING_TIME = 0.5


def _below_critical(name: str, value: Any) -> Any:
    if value is not None and checks.positive(name, value) >= 1:
        raise InputError(
            f"{name} is the bath's temperature over T_c, so it must be below 1, not {value:g}"
        )
    return value if value is None else float(value)


def bath_parameter() -> Parameter:
    return Parameter(None, unit="share_of_critical", check=_below_critical)


def suppression_energy(theta: Any, fields: Any) -> Any:
    """Return what ε − θ in the place of ε adds to ½ (|ψ|² − ε)²."""
    return theta * (fields.density - fields.epsilon + theta / 2)


def joule_heat(fields: Any) -> Any:
    """Return σₙ |E|²."""
    return fields.conductivity * inner(fields.electric_field, fields.electric_field)


class Thermal(Process):
    """The base class of a process with a temperature. It declares its own `bath` and `photon`.

    The square of a white field is infinite, and the noise takes from the bath what that would give
    it. So under noise the heat is a current times the field, which is 0 on average in equilibrium.
    """

    bath: Any
    photon: Any
    _mean_current = CellField("vector", AVERAGING_TIME)
    _mean_field = CellField("vector", AVERAGING_TIME)
    is_gauge_invariant = True

    def _noisy_heat(self) -> Any:
        return inner(self._mean_current, self._mean_field)

    def values_for_material(self, material: Any) -> dict[str, Any]:
        if not (material and material.bath_temperature):
            return {}
        name, own = (
            f"{self.label()}.bath",
            material.bath_temperature / material.critical_temperature,
        )
        given = quantities.reduced(name, self.bath, "share_of_critical", material)
        if given is not None and not math.isclose(_below_critical(name, given), own, rel_tol=1e-6):
            raise InputError(
                f"{name} is {given:g} of T_c, but the material's bath_temperature is {own:g} of it"
            )
        return {"bath": own}

    def refusal(self, problem: Any) -> str | None:
        if sum(isinstance(each, Thermal) for each in problem.physics) > 1:
            return "a problem takes one model of heat: Heating or TwoTemperatures"
        photon = Photon.of(self.photon) if isinstance(self.photon, dict) else self.photon
        return photon.refusal(problem) if isinstance(photon, Photon) else None
