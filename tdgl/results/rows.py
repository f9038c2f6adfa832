"""Turns what a study's function returns into rows, and a study's rows into one table."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tdgl.errors import InputError
from tdgl.storage.points import Rows


def rows_of(value: Any, check: bool) -> Rows:
    """Return the rows of a number, a dict, a table or a result. A result's `check` adds errors."""
    table = _table_of(value)
    if check:
        if not hasattr(value, "check"):
            raise InputError("check needs a function that returns a result, such as a curve")
        for name, errors in value.check(progress=False)["error"].groupby(level=0):
            table[f"{name}_error"] = errors.to_numpy()
    return [
        {str(n): _plain(n, each) for n, each in row.items()} for row in table.to_dict("records")
    ]


def _table_of(value: Any) -> pd.DataFrame:
    if isinstance(value, pd.DataFrame):
        return value.reset_index(drop=value.index.names == [None])
    if isinstance(value, Mapping | pd.Series):
        return pd.DataFrame([dict(value)])
    if isinstance(value, numbers.Number | str | np.generic):
        return pd.DataFrame({"value": [value]})
    if hasattr(value, "record") and value.record.schedule.sweep:
        return _table_of(value.loop)
    if hasattr(value, "measurements"):
        return _table_of(value.measurements)
    for name in (name for name in ("limit", "height") if hasattr(value, name)):
        return pd.DataFrame({name: [getattr(value, name)]}, dtype=float)
    if hasattr(value, "table"):
        return _table_of(value.table)
    raise InputError(
        f"a study's function must return a number, a dict, a table or a result, not {value!r:.60}"
    )


def _plain(name: Any, value: Any) -> Any:
    if hasattr(value, "dimensionality"):
        raise InputError(f'{name} has a unit; return a plain number, as value.m_as("µA") is')
    if isinstance(value, np.generic | np.ndarray):
        return _plain(name, value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(name, each) for each in value]
    if value is None or isinstance(value, int | float | complex | str):
        return value
    raise InputError(f"{name} must be a number, a text or a list of them, not {value!r:.60}")


def joined(
    points: Sequence[Mapping[str, Any]], rows: Mapping[int, Rows], failures: Mapping[int, Any]
) -> pd.DataFrame:
    """Return one table, in the points' order. A point that failed has the reason as `failure`."""
    table = []
    for k, point in enumerate(points):
        for row in rows.get(k, [{}] * (k in failures)):
            # A result may have a column of the same name, with other values or in other units.
            own = {
                f"{n}_result" if n in point else n: x
                for n, x in row.items()
                if not _same(point.get(n, ()), x)
            }
            table.append({**point, **own})
            if k in failures:
                table[-1]["failure"] = f"{type(failures[k]).__name__}: {failures[k]}"
    found = pd.DataFrame(table)
    return found[sorted(found, key=lambda name: name == "failure")]


def _same(first: Any, second: Any) -> bool:
    return isinstance(first, numbers.Number | str) and first == second
