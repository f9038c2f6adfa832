"""What a table of observables says of a detector's output pulse."""

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:  # With Firedrake loaded, `make verify` could not start its workers.
    from tdgl.model.problem import Problem

# A pulse is a count if the load takes this share of the bias.
THRESHOLD = 0.1
# The detector has recovered once the load takes less than this share of its most.
RECOVERED = 0.05


def starts_settled(table: pd.DataFrame) -> bool:
    """Return whether a run has a read-out that began with all of a bias in the device."""
    return "output_voltage" in table and table["current"][0] != 0 == table["output_voltage"][0]


def is_measurable(problem: "Problem", table: pd.DataFrame) -> bool:
    """Return whether all of a run's output voltage is a pulse, and none a ramp or noise."""
    return starts_settled(table) and not (problem.terminals.is_driven or problem.noise)


def shape(table: pd.DataFrame) -> dict[str, float]:
    """Return the pulse's height, its time from 10% to 90% of that, and from its peak to 1/e."""
    times, voltages = table["time"].to_numpy(), table["output_voltage"].to_numpy()
    height = voltages[peak := np.argmax(abs(voltages))]
    shares = voltages / (height or 1)
    low, high = (_first_time(times, shares, level) for level in (0.1, 0.9))
    fallen = _first_time(times[peak:], -np.log(np.maximum(shares[peak:], 1e-9)), 1)
    return {"pulse_height": height, "rise_time": high - low, "fall_time": fallen - times[peak]}


def _first_time(times: np.ndarray, values: np.ndarray, level: float) -> float:
    if not (after := np.argmax(values >= level)):
        return math.nan
    return float(np.interp(level, values[after - 1 : after + 1], times[after - 1 : after + 1]))


def diverted(currents: np.ndarray) -> np.ndarray:
    """Return the share of the bias that the device has lost at each time."""
    return 1 - np.asarray(currents) / currents[0]


def has_latched(table: pd.DataFrame, reset_time: float) -> bool | None:
    """Return whether the current stays out of the device, or None if the run is too short to tell.

    `reset_time` is the time in which the circuit alone would return it.
    """
    times, shares = table["time"].to_numpy(), diverted(table["current"].to_numpy())
    before, last = np.interp(times[-1] * np.linspace(0.5, 1, 2000), times, shares).reshape(2, -1)
    if last[len(last) // 2 :].max() < RECOVERED * max(shares.max(), THRESHOLD):
        return False
    is_steady = math.isclose(before.mean(), last.mean(), rel_tol=0.02)
    return True if is_steady and times[-1] / 4 > reset_time else None
