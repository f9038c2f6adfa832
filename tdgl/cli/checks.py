"""The flag --check of `tdgl run` and `tdgl sweep`."""

from pathlib import Path
from typing import Any

from tdgl.storage.tables import as_csv
from tdgl.support.parallel import on_first_rank
from tdgl.support.writing import write_text


def stored_check(result: Any, out: Path) -> str:
    """Write a result's errors to check.csv, and return them as text."""
    table = result.check()
    text = as_csv(table.reset_index())
    on_first_rank(result.problem.mesh.comm, lambda: write_text(out / "check.csv", text))
    return table.to_string(float_format="{:.5g}".format)
