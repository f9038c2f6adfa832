"""`tdgl paper`, `tdgl beyond` and `tdgl verify`"""

import argparse
import importlib
import zlib
from collections.abc import Sequence
from pathlib import Path

from tdgl.cli.display import summary
from tdgl.errors import InputError
from tdgl.support import checks
from tdgl.support.parallel import launcher_size
from tdgl.verification import results
from tdgl.verification.experiment import Experiment

NAMES = importlib.import_module("tdgl.experiments")


def paper(arguments: argparse.Namespace) -> int:
    tables, folder = _produce(arguments, NAMES.PAPER)
    if "all" in arguments.names:
        report = importlib.import_module("tdgl.experiments.paper.report")
        ratios = report.write(tables, folder)["ratio"]
        close = ((ratios - 1).abs() <= 0.005).sum()
        print(f"{close} of {len(ratios)} errors are within 0.5% of the published ones.")
    print(f"The results are in {folder}")
    return 0


def beyond(arguments: argparse.Namespace) -> int:
    print(f"The results are in {_produce(arguments, NAMES.BEYOND)[1]}")
    return 0


def verify(arguments: argparse.Namespace) -> int:
    _check(arguments)
    groups = {"paper": NAMES.PAPER, "beyond": NAMES.BEYOND, "all": NAMES.PAPER + NAMES.BEYOND}
    groups["routine"] = tuple(name for name in groups["all"] if name not in NAMES.COSTLY)
    known = [*groups, *groups["all"], *NAMES.ON_REQUEST]
    chosen = [checks.choice("result", name, known) for name in arguments.names or ["all"]]
    each_one = _load([name for choice in chosen for name in groups.get(choice, [choice])])
    folders = dict.fromkeys(known, arguments.against / "beyond")
    folders |= dict.fromkeys(NAMES.PAPER, arguments.against)
    stored = [(each, folders[each.name] / f"{each.name}.csv") for each in each_one if each.jobs]
    # A verification ends by removing its cache, which that of other tables must survive.
    cache = arguments.against / ".cache" / f"verify-{zlib.crc32(' '.join(chosen).encode()):08x}"
    claims = results.verify(stored, arguments.quick, cache, arguments.jobs)
    failed = sum(not claim.holds for claim in claims)
    print(*claims, f"verify: {len(claims) - failed} passed, {failed} failed", sep="\n")
    return 1 if failed else 0


def _produce(
    arguments: argparse.Namespace, everything: Sequence[str]
) -> tuple[results.Tables, Path]:
    _check(arguments)
    names = [
        name for choice in arguments.names for name in (everything if choice == "all" else [choice])
    ]
    experiments, folder = _load(names), arguments.out
    if results.holds_full_results(folder) and arguments.quick:
        folder = folder / "quick"
    tables = results.compute(
        experiments, arguments.quick, arguments.out / ".cache" / "rows", arguments.jobs
    )
    for each in experiments:
        table = tables[each.name]
        results.write(each, table, folder, arguments.quick)
        if len(table):
            print(f"\n{each.name}", summary(table), *each.claims(table), sep="\n")
    return tables, folder


def _load(names: Sequence[str]) -> list[Experiment]:
    return [NAMES.load(name) for name in dict.fromkeys(names)]


def _check(arguments: argparse.Namespace) -> None:
    if arguments.jobs is not None:
        checks.whole("--jobs", arguments.jobs)
    if launcher_size() > 1:
        raise InputError(
            "this command spreads its rows over the cores itself; run it without mpiexec"
        )
