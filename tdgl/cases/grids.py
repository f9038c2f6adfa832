"""The section [study] of a case, which lists values for keys of its other sections."""

import copy
from collections.abc import Mapping
from typing import Any

from tdgl.cases.keys import Table
from tdgl.errors import InputError
from tdgl.settings.grids import points_of
from tdgl.support.checks import spelling


def split(document: Table) -> tuple[Table, list[dict[str, Any]]]:
    """Return a case without its [study], and that section's points. Without one there are none."""
    rest = {name: table for name, table in document.items() if spelling(name) != "study"}
    tables = [document[name] for name in document.keys() - rest.keys()]
    if not tables:
        return rest, []
    grid = _flat(tables[0]) if isinstance(tables[0], dict) else {}
    if not (grid and all("." in name and isinstance(grid[name], list) for name in grid)):
        raise InputError(
            "[study] needs a list for each key, with its section, as model.epsilon = [0.5, 1]"
        )
    return rest, points_of(grid)


def _flat(table: Table) -> Table:
    flat: Table = {}
    for key, value in table.items():
        inner = _flat(value) if isinstance(value, dict) else None
        flat |= {key: value} if inner is None else {f"{key}.{k}": v for k, v in inner.items()}
    return flat


def at_point(document: Table, point: Mapping[str, Any]) -> Table:
    """Return a case with a point's values in the place of its own."""
    document = copy.deepcopy(document)
    for name, value in point.items():
        (*sections, key), table = name.split("."), document
        for section in sections:
            table = table.setdefault(_own_spelling(section, table), {})
            table = table[0] if isinstance(table, list) and len(table) == 1 else table
            if not isinstance(table, dict):
                raise InputError(f"{name} in [study] needs [{section}] to be one single section")
        table[_own_spelling(key, table)] = value
    return document


def _own_spelling(key: str, table: Table) -> str:
    return key if key in table else next((k for k in table if spelling(k) == spelling(key)), key)
