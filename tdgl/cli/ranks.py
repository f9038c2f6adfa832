"""The command under mpiexec: one rank speaks, and one rank's failure ends all."""

import sys
import time

from tdgl.support.parallel import launcher_rank, launcher_size

# How long a failed rank waits to learn whether the others failed with it.
PATIENCE_SECONDS = 5


def fail(message: str, status: int) -> int:
    """Print the message once, and return the status unless the ranks must be aborted."""
    if launcher_size() == 1:
        print(message, file=sys.stderr)
        return status
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None:
        # The launcher ends every rank as soon as one exits, so let the first have its say.
        time.sleep(PATIENCE_SECONDS if launcher_rank() else 0)
        print(message, file=sys.stderr)
        return status
    barrier, deadline = mpi.COMM_WORLD.Ibarrier(), time.monotonic() + PATIENCE_SECONDS
    while not (together := barrier.Test()) and time.monotonic() < deadline:
        time.sleep(0.01)
    if launcher_rank() == 0 or not together:
        print(
            message if together else f"rank {launcher_rank()}: {message}",
            file=sys.stderr,
            flush=True,
        )
    if not together:
        mpi.COMM_WORLD.Abort(status)
    return status
