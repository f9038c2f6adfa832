"""Files of earlier formats, brought to the present one as they are read."""

from typing import Any

import numpy as np


def _from_format_1(meta: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    """Format 1 knew the plain basis alone, and ran with 0 for an ε or a ψ₀ of None."""
    arrays["covariant"] = np.array(False)
    if "position" in meta:
        meta["options"]["basis"], meta["schedule"]["stops"] = "plain", []
        problem = meta["problem"]
        problem |= {name: 0.0 for name in ("epsilon", "psi0") if problem[name] is None}
        if isinstance(problem["psi0"], dict) and "seed" in problem["psi0"]:
            problem["psi0"]["cooled"] = False


def _from_format_2(meta: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    """Format 2 knew no devices."""
    if "position" in meta:
        meta["tags"], meta["schedule"]["scan"] = [], None
        meta["problem"] |= {"thickness": 1.0, "gamma": 0.0, "surroundings": "imposed"}
        meta["problem"] |= {"omega": None, "probes": [], "contacts": {}, "material": None}


def _from_format_3(meta: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    """Format 3 knew whether a sweep or a curve came back only from its points."""
    if "position" not in meta:
        return
    meta["earlier_mesher"] = True

    def comes_back(points: list) -> bool | None:
        return None if len(points) == 1 else len(points) % 2 == 1 and points == points[::-1]

    if sweep := meta["schedule"]["sweep"]:
        strongest = max(sweep["fields"], key=lambda H: np.linalg.norm(H))
        is_along_z = not isinstance(strongest, list) or not any(strongest[:2])
        sweep |= {
            "back": comes_back(sweep["fields"]),
            "direction": None if is_along_z else strongest,
        }
    if scan := meta["schedule"]["scan"]:
        back = not scan["independent"] and comes_back(scan["points"]) is not False
        scan |= {"back": back, "is_patient": False, "by_current": True}


def _from_format_4(meta: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    """Format 4 knew four fields, and no processes."""
    for name in ("psi", "A", "sigma", "stream"):
        if name in arrays:
            arrays[f"field_{name}"] = arrays.pop(name)
    if "position" in meta:
        meta["problem"] |= {"mass": 1.0, "conductivity": 1.0}
        arrays.setdefault("currents", np.zeros((0, 1)))
        meta["physics"], meta["signed"] = [], ["thickness"]


def _from_format_5(meta: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    """Format 5 knew no accuracy."""
    if "position" in meta:
        meta["options"]["accuracy"] = meta["choice"] = None


def _from_format_6(meta: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    """Format 6 may know no temperatures, and no periodic cells."""
    if "position" in meta:
        meta["problem"] = {"flux_quanta": None, "current_density": 0.0} | meta["problem"]
        if material := meta["problem"]["material"]:
            for name in ("bath_temperature", "critical_temperature"):
                material.setdefault(name, None)


def _from_format_7(meta: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    """Make explicit what format 7 implied: the control of steps, and the coupling."""
    if "position" in meta:
        if meta["options"]["scheme"] == "potential":
            meta["options"]["coupling"] = "sequential"
        meta["options"]["step_control"] = "stability" if meta["options"]["accuracy"] else "energy"


def _from_format_8(meta: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    """Format 8 knew no long steps, and the control of steps starts without any."""


def _from_format_9(meta: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    """Format 9 knew no superconducting leads in time, no start at rest, and no `Heating.bath`."""
    if "position" not in meta:
        return
    problem = meta["problem"]
    for contact in problem["contacts"].values():
        contact["lead"] = False
    if isinstance(problem["psi0"], dict) and "seed" in problem["psi0"]:
        problem["psi0"]["at_rest"] = False
    material = problem["material"] or {}
    bath = material.get("bath_temperature")
    bath = bath and bath / material["critical_temperature"]
    heating = ["capacity", "conductivity", "cooling", "source", "photon", "temperature"]
    for process in meta["physics"]:
        if (parameters := [*process["parameters"].items()]) and [*dict(parameters[:6])] == heating:
            parameters.insert(6, ("bath", {"shape": "scalar", "unit": "share_of_critical"}))
            process["parameters"], problem[process["prefix"] + "bath"] = dict(parameters), bath


MIGRATIONS = [_from_format_1, _from_format_2, _from_format_3, _from_format_4, _from_format_5]
MIGRATIONS += [_from_format_6, _from_format_7, _from_format_8, _from_format_9]
FORMAT = len(MIGRATIONS) + 1


def migrate(meta: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    for migration in MIGRATIONS[int(meta["format"]) - 1 :]:
        migration(meta, arrays)
