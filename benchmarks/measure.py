"""One contender on one case, in a process of its own, so that its peak memory is its own too."""

import dataclasses
import importlib
import json
import os
import resource
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from benchmarks.cases import Case

ROOT = Path(__file__).parent.parent


def measure(
    solver: str,
    case: Case,
    steps: int,
    ranks: int = 1,
    warm: bool = True,
    python: str = sys.executable,
    **environment: str,
) -> dict[str, Any]:
    """`solver` is "ngsolve" or one of tdgl's. Steps beyond the given number are extrapolated."""
    arguments = json.dumps([solver, dataclasses.asdict(case), steps, warm])
    command = [python, "-m", "benchmarks.measure", arguments]
    if ranks > 1:
        root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
        launcher = shutil.which("mpiexec", path=Path(python).parent) or "mpiexec"
        command = [launcher, *root, "-n", str(ranks), *command]
    variables = os.environ | environment
    if python != sys.executable:  # Another installation has its own PETSc and compilers.
        ours = ("PETSC_", "SLEPC_", "OMPI_", "PYOP2_")
        variables = {name: value for name, value in variables.items() if not name.startswith(ours)}
    if solver == "ngsolve":
        packages = (
            ROOT
            / ".venv"
            / "ngsolve"
            / "lib"
            / f"python3.{sys.version_info.minor}"
            / "site-packages"
        )
        # Firedrake's environment limits OpenMP to one thread, which would hold MKL back.
        threads = str(len(os.sched_getaffinity(0)))
        variables |= {"PYTHONPATH": str(packages), "OMP_NUM_THREADS": threads}
    start = time.time()
    done = subprocess.run(
        command, cwd=ROOT, env=variables, stdout=subprocess.PIPE, text=True, check=True
    )
    found = json.loads(done.stdout.splitlines()[-1])
    found["to_first_step"] = found.pop("first_step_at") - start
    print(
        f"{case.example} r={case.order} n={case.cells}, {solver}: {found['seconds']:.1f} s",
        file=sys.stderr,
    )
    return found


def _coarse_answer(contender: Any, case: Case) -> list[float]:
    for _ in range(case.steps):
        contender.advance()
    norms = contender.norms()
    return norms if case.example in ("vortices", "cooled") else contender.errors()


def _main(solver: str, case: Case, steps: int, warm: bool) -> None:
    module = importlib.import_module(
        f"benchmarks.with_{'ngsolve' if solver == 'ngsolve' else 'tdgl'}"
    )
    found: dict[str, Any] = {}
    if warm:
        found["coarse_answer"] = _coarse_answer(
            module.Contender(case.coarse(), solver), case.coarse()
        )

    start = time.perf_counter()
    contender = module.Contender(case, solver)
    times = [time.perf_counter() - start]
    for count in range(1, steps + 1):
        start = time.perf_counter()
        contender.advance()
        times.append(time.perf_counter() - start)
        found.setdefault("first_step_at", time.time())
        contender.pause()
        if count == case.sample:
            found["sampled_answer"] = contender.norms()
    # The first step also orders the matrices, so it counts as set-up.
    later = times[2:] or times[1:]
    found["median_step"], found["mean_step"] = statistics.median(later), statistics.mean(later)
    found["seconds"] = sum(times) + (case.steps - steps) * found["median_step"]
    found |= {"set_up": sum(times[:2]), "timed_steps": steps}
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    found |= contender.details()
    mpi = sys.modules.get("mpi4py.MPI")
    found["peak_GB"] = mpi.COMM_WORLD.allreduce(peak) if mpi else peak
    if not mpi or mpi.COMM_WORLD.rank == 0:
        print(json.dumps(found))


if __name__ == "__main__":
    solver, case, steps, warm = json.loads(sys.argv.pop())
    _main(solver, Case(**case | {"size": tuple(case["size"])}), steps, warm)
