"""`make bench`: tdgl beside its own direct solver, NGSolve, and the floor of its back-solves."""

import argparse
import dataclasses
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.cases import CASES, Case
from benchmarks.measure import measure
from tdgl.support.writing import make_folder
from tdgl.verification.results import write_csv

# NGSolve interpolates initial and boundary data, and integrates, in its own way.
AGREEMENT = {"direct": 1e-6, "ngsolve": 0.02}


def compare(name: str, case: Case, repeats: int) -> list[dict[str, Any]]:
    runs = sorted(
        (measure("auto", case, case.steps) for _ in range(repeats)), key=lambda r: r["seconds"]
    )
    ours, rows = runs[len(runs) // 2], []
    for contender in ("tdgl", *AGREEMENT):
        found = ours if contender == "tdgl" else measure(contender, case, case.sample)
        answers = [np.array(run["coarse_answer"] + run["sampled_answer"]) for run in (found, ours)]
        shown = "unknowns", "timed_steps", "set_up", "median_step", "seconds", "peak_GB"
        rows.append(
            {"case": name, "contender": contender, "steps": case.steps}
            | {key: found[key] for key in shown}
            | {"ratio": found["seconds"] / ours["seconds"]}
            | {"disagreement": abs(answers[0] / answers[1] - 1).max()}
        )
    rows[0] |= {
        "repeats": repeats,
        "floor": ours["floor"],
        "step_over_floor": ours["mean_step"] / ours["floor"],
    }
    rows[0] |= dict(zip(("iterations_psi", "iterations_A"), ours["iterations"], strict=True))
    stepping = ours["mean_step"] * (case.steps - 1)
    rows[0] |= {f"share_{part}": seconds / stepping for part, seconds in ours["parts"].items()}
    rows[0]["vortices"] = ours.get("vortices")
    return rows


def start_up() -> pd.DataFrame:
    """From the start of Python to the end of the first step, with no kernels and with all."""
    case, rows = dataclasses.replace(CASES["vortices-2d"].coarse(), order=0), []
    with tempfile.TemporaryDirectory() as cache:
        places = {
            "PYOP2_CACHE_DIR": f"{cache}/c",
            "FIREDRAKE_TSFC_KERNEL_CACHE_DIR": f"{cache}/forms",
        }
        for state in ("cold", "warm"):
            seconds = measure("auto", case, 1, 1, False, **places)["to_first_step"]
            rows.append(
                {
                    "cache": state,
                    "seconds": seconds,
                    "kernels": len(list(Path(cache).rglob("*.so"))),
                }
            )
    return pd.DataFrame(rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument(
        "--quick", action="store_true", help="coarse cases: checks answers, not speed"
    )
    parser.add_argument(
        "--repeats", type=int, default=1, help="whole runs of tdgl; the median counts"
    )
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    arguments = parser.parse_args()
    make_folder(arguments.out)

    rows = []
    for name in arguments.cases:
        rows += compare(
            name, CASES[name].coarse() if arguments.quick else CASES[name], arguments.repeats
        )
        write_csv(table := pd.DataFrame(rows), arguments.out / "comparison.csv")
    write_csv(starts := start_up(), arguments.out / "start_up.csv")
    print(table.to_string(index=False, na_rep="", float_format="{:.3g}".format), starts, sep="\n")
    wrong = table[~(table["disagreement"] <= table["contender"].map(AGREEMENT).fillna(0))]
    for row in wrong.itertuples():
        print(f"{row.case}: {row.contender} disagrees with tdgl by {row.disagreement:.2g}")
    return 1 if len(wrong) else 0


if __name__ == "__main__":
    sys.exit(main())
