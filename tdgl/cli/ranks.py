"""The command under mpiexec: one rank speaks, and one rank's failure ends all."""

import os
import sys
import time

# How long a failed rank waits to learn whether the others failed with it.
PATIENCE_SECONDS = 5


def _from_launcher(*names: str, default: int) -> int:
    """Launchers say this in the environment, so it is known before MPI starts."""
    return next((int(os.environ[name]) for name in names if name in os.environ), default)


def rank() -> int:
    return _from_launcher("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", default=0)


def size() -> int:
    return _from_launcher("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS", default=1)


def fail(message: str, status: int) -> int:
    """Print the message once, and return the status unless the ranks must be aborted."""
    if size() == 1:
        print(message, file=sys.stderr)
        return status
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None:
        # The launcher ends every rank as soon as one exits, so let the first have its say.
        time.sleep(PATIENCE_SECONDS if rank() else 0)
        print(message, file=sys.stderr)
        return status
    barrier, deadline = mpi.COMM_WORLD.Ibarrier(), time.monotonic() + PATIENCE_SECONDS
    while not (together := barrier.Test()) and time.monotonic() < deadline:
        time.sleep(0.01)
    if rank() == 0 or not together:
        print(message if together else f"rank {rank()}: {message}", file=sys.stderr, flush=True)
    if not together:
        mpi.COMM_WORLD.Abort(status)
    return status
