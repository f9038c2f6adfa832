"""`make benchmark`: what users wait for most, each as a ratio from this one run, with its target.

Our side is the public call with its defaults, in a process of its own. pyTDGL has all cores, and
the mesh and the step that `devices.py` found best for it.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks import critical_currents, devices, peers, processes, solids, timed
from benchmarks.specimens import DEVICES
from tdgl.support.writing import make_folder
from tdgl.verification.results import write_csv

ROOT = Path(__file__).parent.parent
Rows = Iterator[dict[str, Any]]
# The last release whose kernels and factors all came from Firedrake and PETSc.
EARLIER = "51616b7"


class Rung(NamedTuple):
    """pyTDGL's quickest mesh within 1%, or else the finest one tried, which is not yet within it.

    share: of the run that is timed. Its steps are all alike, so the rest is extrapolated.
    """

    target: float
    size: float
    finer: float
    share: float = 1
    is_within: bool = True


RUNGS = {
    "quickstart": Rung(4, 0.4, 1),
    "strip, γ = 0": Rung(4, 0.56, 4),
    "ten times its area": Rung(10, 0.4, 1, 1 / 4, False),
    "strip, γ = 10": Rung(40, 0.4, 4, 1 / 10),
    "screened, at rest": Rung(3, 1.1, 1),
    "screened, slipping": Rung(10, 0.8, 4, 1 / 20, False),
}
# The cells across a 3D bar that has about 100,000 unknowns, and a million.
ACROSS = {"unscreened": (13, 28), "vacuum": (6, 12)}


def ours(name: str, ranks: int = 1, folder: Path = ROOT, script: str = "timed") -> dict[str, Any]:
    """Return the result of `timed.py`, with the package that lies in that folder."""
    command = [
        sys.executable,
        "-m",
        f"benchmarks.{script}",
        *(name.split() if script == "sizes" else [name]),
    ]
    if ranks > 1:
        launcher = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
        command = [
            launcher,
            *["--allow-run-as-root"] * (not os.geteuid()),
            "-n",
            str(ranks),
            *command,
        ]
    done = subprocess.run(
        command, cwd=folder, env=peers.VARIABLES, stdout=subprocess.PIPE, check=True
    )
    return json.loads(done.stdout.splitlines()[-1])


def row(work: str, own: dict[str, Any], against: str, other: float, **more: Any) -> dict[str, Any]:
    found = {"work": work, "seconds": own["seconds"], "peak_GB": own.get("peak_GB")}
    return (
        found | {"against": against, "its_seconds": other, "ratio": other / own["seconds"]} | more
    )


def against_pytdgl(references: "pd.Series[float]") -> Rows:
    with peers.started("with_pytdgl.py") as peer:
        for name, rung in RUNGS.items():
            device, own = DEVICES[name], ours(name)
            devices.in_pytdgl(peer, replace(device, end=0.5), 1.1, 1)  # It compiles off the clock.
            part = replace(device, end=rung.share * device.end)
            found = devices.quickest(partial(devices.in_pytdgl, peer, part, rung.size, rung.finer))
            seconds = found["seconds"] + found["stepping"] * (1 / rung.share - 1)
            more = {"least": rung.target, "error": abs(own["value"] / references[name] - 1)}
            yield row(
                name, own, "pyTDGL" if rung.is_within else "pyTDGL, not yet at 1%", seconds, **more
            )


def _started(code: str, folder: str, cache: str | None = None) -> dict[str, float]:
    names = ("PYOP2_CACHE_DIR", "FIREDRAKE_TSFC_KERNEL_CACHE_DIR") if cache else ()
    variables = peers.VARIABLES | {name: f"{cache}/{name}" for name in names}
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-c", code], cwd=folder, env=variables, stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    assert not status, "the example failed"
    return {"seconds": time.perf_counter() - start, "peak_GB": usage.ru_maxrss / 2**20}


def start_up() -> Rows:
    """The README's first example from the start of Python, in imports of Firedrake."""
    example = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[0]
    with tempfile.TemporaryDirectory() as folder:
        for state, most in (("with an empty cache", 4), ("again", 2)):
            own = _started(example, folder, cache=folder)
            unit = min(_started("import firedrake", folder)["seconds"] for _ in range(2))
            found = row(
                f"the README's example, {state}", own, "an import of Firedrake", unit, most=most
            )
            yield found | {"ratio": 1 / found["ratio"]}


def noise() -> Rows:
    (found,) = processes.rows(60, ["screened, slipping"], ["noise"])
    own = {"seconds": found["with"]}
    each = row("a step with noise, on a screened film", own, "a plain step", found["without"])
    yield each | {"ratio": found["ratio"], "most": 1.3}


def critical_current() -> Rows:
    for own, rival, seconds, least in critical_currents.comparisons():
        yield row(
            "a strip's critical current", own, rival, seconds, least=least, error=own["error"]
        )


def second_rank() -> Rows:
    for name in timed.LARGE:
        one, two = ours(name), ours(name, ranks=2)
        error = abs(two["value"] / one["value"] - 1)
        yield row(f"two ranks: {name}", two, "one rank", one["seconds"], least=1.4, error=error)


def against_pytdgl3d(out: Path) -> Rows:
    """Each way counts by its quickest run from which on it is within 1%, or else its last."""
    own, reference = ours("cone"), solids.cone_in_tdgl(0.3, accuracy=0.001)
    write_csv(
        runs := pd.DataFrame(map(peers.announced, solids.ladders(reference))), out / "cone.csv"
    )
    for way, ladder in runs.groupby("way", sort=False):
        within = ladder[(ladder["error"] <= devices.ERROR)[::-1].cummin()[::-1]]
        best = within.loc[within["seconds"].idxmin()] if len(within) else ladder.iloc[-1]
        rival = f"pytdgl3d {way}" + ", not yet at 1%" * within.empty
        more = {"least": 5, "error": solids.error_of(own, reference), "its_error": best["error"]}
        yield row("pytdgl3d's cone", own, rival, best["seconds"], **more)


def sizes() -> Rows:
    """Ratios of a step's time. Linear growth may have the exponent 1.1, as caches overflow."""
    for name, (small, large) in ACROSS.items():
        tenth, whole, two = (
            ours(f"{name} {across}", ranks, script="sizes")
            for across, ranks in (
                (small, 1),
                (large, 1),
                (large if name == "unscreened" else small, 2),
            )
        )
        one = whole if two["unknowns"] == whole["unknowns"] else tenth
        work, growth = (
            f"{name}, {whole['unknowns']:,} unknowns",
            whole["unknowns"] / tenth["unknowns"],
        )
        step = whole | {"seconds": whole["step"]}
        found = row(
            work, step, f"a step with {tenth['unknowns']:,}", tenth["step"], most=growth**1.1
        )
        yield found | {"ratio": 1 / found["ratio"]}
        yield row(work, whole, "1 GB of memory", np.nan, most=8) | {"ratio": whole["peak_GB"]}
        work, error = (
            f"{name}, {two['unknowns']:,} unknowns, two ranks",
            abs(two["value"] / one["value"] - 1),
        )
        step = two | {"seconds": two["step"]}
        yield row(work, step, "a step on one rank", one["step"], least=1.5, error=error)
        yield row(work, two, "the whole call on one rank", one["seconds"], error=error)


def paper() -> Rows:
    """Both releases run at once, a core each, so that the machine's drift affects them alike."""
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(2) as pool:
        archive = subprocess.check_output(
            ["git", "archive", EARLIER, "tdgl", "experiments"], cwd=ROOT
        )
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        shutil.copytree(ROOT / "benchmarks", Path(folder, "benchmarks"))
        for name in timed.PAPER:
            own, old = pool.map(partial(ours, name, 1), (ROOT, Path(folder)))
            error = abs(own["value"] / old["value"] - 1)
            yield row(name, own, f"tdgl at {EARLIER}", old["seconds"], least=1, error=error)


def judged(table: pd.DataFrame) -> pd.DataFrame:
    """Add whether each ratio lies within its bounds, with an answer that is right to 1%."""
    table = table.reindex(columns=[*dict.fromkeys([*table, "least", "most", "error"])])
    misses = (table["ratio"] < table["least"]) | (table["ratio"] > table["most"])
    return table.assign(is_met=~misses & ~(table["error"] > devices.ERROR))


def main() -> None:
    ladders = pd.read_csv(ROOT / "paper_tables" / "benchmarks" / "devices.csv")
    references = ladders[ladders["ladder"] == "reference"].set_index("device")["value"]
    parts: dict[str, Callable[[], Rows]] = {"devices": partial(against_pytdgl, references)}
    parts |= {"start-up": start_up, "noise": noise, "ranks": second_rank, "paper": paper}
    parts |= {"critical-current": critical_current, "sizes": sizes}
    parts["cone"] = lambda: against_pytdgl3d(arguments.out)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[*parts], help=f"of {', '.join(parts)}")
    parser.add_argument("--out", type=Path, required=True)
    arguments = parser.parse_args()
    sys.argv[1:] = []  # PETSc would take them for its own.
    make_folder(arguments.out)
    for name in arguments.parts:
        table = judged(pd.DataFrame(map(peers.announced, parts[name]())))
        write_csv(table, arguments.out / f"targets_{name}.csv")
        print(table.to_string(index=False, float_format="{:.3g}".format), flush=True)


if __name__ == "__main__":
    main()
