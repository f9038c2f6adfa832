"""Small MPI patterns that keep every rank on the same path, errors included."""

import os
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

Value = TypeVar("Value")
_KEPT: list[Any] = []


def launcher_rank() -> int:
    """Return this process's rank from the launcher's environment, before MPI has started."""
    return _from_environment("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", default=0)


def launcher_size() -> int:
    return _from_environment("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS", default=1)


def is_launched() -> bool:
    """Return whether mpiexec or Slurm started this process, which then cannot start others."""
    return (
        launcher_size() > 1 or _from_environment("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", default=0) > 0
    )


def follow(parent: int) -> None:
    """End this worker as soon as the process that started it has ended, even by a kill."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _from_environment(*names: str, default: int) -> int:
    return next((int(os.environ[name]) for name in names if name in os.environ), default)


def summed(comm: Any, values: Any) -> Any:
    return values if comm.size == 1 else comm.allreduce(values)


def allreduce_of(comm: Any) -> Callable | None:
    """Return the function by which C routines sum over the ranks. One rank needs none."""
    return comm.allreduce if comm.size > 1 else None


def largest(comm: Any, value: float) -> float:
    return float(value if comm.size == 1 else max(comm.allgather(value)))


def gathered(comm: Any, items: list[Value]) -> list[Value]:
    """Return the items of all ranks, on every rank."""
    return [item for part in comm.allgather(items) for item in part]


def stacked(comm: Any, rows: np.ndarray) -> np.ndarray:
    """Return the rows of all ranks, on every rank."""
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


def on_every_rank(comm: Any, task: Callable[[], Value]) -> Value:
    """Run `task` on each rank. If one of them fails, all raise its error."""
    if comm.size == 1:
        return task()
    errors = []
    try:
        result = task()
    except Exception as caught:
        errors.append(caught)
    for error in gathered(comm, errors):
        raise error
    return result


def prepare_exit(comm: Any) -> None:
    """Keep the ranks from waiting for each other forever at exit.

    PETSc then collects the world's garbage together, but only on ranks that ever had some. So this
    gives every rank an empty bin, and keeps it.
    """
    from petsc4py import PETSc

    if comm.size == PETSc.COMM_WORLD.size > 1 and not _KEPT:
        _KEPT.append(PETSc.IS().createGeneral([], comm=PETSc.COMM_WORLD))
        PETSc.garbage_cleanup(PETSc.COMM_WORLD)
