"""An interpreter that imports Firedrake, on which a checkout's .venv stands."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple


class Base(NamedTuple):
    python: Path
    variables: dict[str, str]  # Each Python of .venv sets them as it starts.
    programs: Path | None = None  # The folder of its mpiexec and mpicc.
    is_the_users: bool = False  # Then their own site-packages and PYTHONPATH belong to it.
