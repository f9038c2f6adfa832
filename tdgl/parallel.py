"""Small MPI patterns that keep every rank on the same path, errors included."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

Value = TypeVar("Value")


def summed(comm: Any, values: Any) -> Any:
    return values if comm.size == 1 else comm.allreduce(values)


def gathered(comm: Any, items: list[Value]) -> list[Value]:
    """The items of all ranks, on every rank."""
    return [item for part in comm.allgather(items) for item in part]


def stacked(comm: Any, rows: np.ndarray) -> np.ndarray:
    """The rows of all ranks, on every rank."""
    return rows if comm.size == 1 else np.concatenate(comm.allgather(rows))


def on_first_rank(comm: Any, task: Callable[[], Value]) -> Value:
    """Run `task` once. Every rank gets its result, or raises its error."""
    if comm.size == 1:
        return task()
    result = error = None
    if comm.rank == 0:
        try:
            result = task()
        except Exception as caught:
            error = caught
    result, error = comm.bcast((result, error))
    if error is not None:
        raise error
    return result
