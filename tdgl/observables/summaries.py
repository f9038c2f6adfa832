"""What a table of observables says of a run as a whole."""

import math

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid

from tdgl.observables import periods, pulses

# Two stretches between crossings that agree to this share are periods of one cycle.
AGREEMENT = 0.03
NOT_MEASURED = ("time", "stage", "cells")


def last_values(table: pd.DataFrame) -> pd.Series:
    """Return the last row's values, with `period` and `mean_voltage` if the voltage repeats.

    A detector's count adds the shape of its pulse.
    """
    values = table.iloc[-1].drop(list(NOT_MEASURED), errors="ignore").astype(float)
    if "voltage" in table and (cycle := last_cycle(*table[["time", "voltage"]].to_numpy().T)):
        values["period"] = np.ptp(cycle)
        values["mean_voltage"] = means(table, np.array(cycle))["voltage"].item()
    if pulses.starts_settled(table) and pulses.diverted(table["current"]).max() > pulses.THRESHOLD:
        values = pd.concat([values, pd.Series(pulses.shape(table)).dropna()])
    return values


def last_cycle(times: np.ndarray, values: np.ndarray) -> tuple[float, float] | None:
    """Return the last cycle's start and end, if the one before it was as long and as high."""
    cycles = (_cycle(times, values, values[times >= start * times[-1]]) for start in (0.5, 0.8))
    return min(filter(None, cycles), key=np.ptp, default=None)


def _cycle(times: np.ndarray, values: np.ndarray, later: np.ndarray) -> tuple[float, float] | None:
    level, height = (later.max() + later.min()) / 2, np.ptp(later)
    if height <= 1e-4 * abs(later).max() + 1e-9:
        return None
    marks = periods.crossings(times, values - level, height / 10)
    for swings in range(1, min(periods.MOST_SWINGS, (len(marks) - 1) // 2) + 1):
        first, middle, last = ends = marks[::-swings][2::-1]
        heights = [np.ptp(part) for part in np.split(values, np.searchsorted(times, ends))[1:-1]]
        is_alike = math.isclose(*heights, rel_tol=2 * periods.HEIGHT_AGREEMENT)
        goes_on = times[-1] - last < 1.5 * (last - middle)
        if math.isclose(last - middle, middle - first, rel_tol=AGREEMENT) and is_alike and goes_on:
            return middle, last
    return None


def means(table: pd.DataFrame, ends: np.ndarray) -> pd.DataFrame:
    """Return each measurement's mean over each interval between two of the times `ends`."""
    measured = table.drop(columns=list(NOT_MEASURED), errors="ignore")
    times = np.union1d(table["time"], ends)

    def each(values: pd.Series) -> np.ndarray:
        integral = cumulative_trapezoid(np.interp(times, table["time"], values), times, initial=0)
        return np.diff(np.interp(ends, times, integral)) / np.diff(ends)

    return pd.DataFrame({name: each(measured[name]) for name in measured})
