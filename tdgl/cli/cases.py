"""`tdgl run` and `tdgl sweep`"""

import argparse
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from tdgl.io import folder
from tdgl.io.cases import Case, read_case

if TYPE_CHECKING:
    from tdgl.result import Result
    from tdgl.store import Store


def run(arguments: argparse.Namespace) -> int:
    return _execute(arguments, read_case(arguments.case, _changes(arguments)))


def sweep(arguments: argparse.Namespace) -> int:
    return _execute(arguments, read_case(arguments.case, _changes(arguments), sweep=True))


def _changes(arguments: argparse.Namespace) -> dict[tuple[str, str], Any]:
    places = ("time", "end"), ("numerics", "solver"), ("sweep", "fields")
    values = {place: getattr(arguments, place[1], None) for place in places}
    return {place: value for place, value in values.items() if value is not None}


def _execute(arguments: argparse.Namespace, case: Case) -> int:
    folder.check(arguments.out, arguments.resume, arguments.overwrite)

    from tdgl.driver import Output, stored_run

    seconds, texts = (
        case.sections["output"]["checkpoint_seconds"],
        {"resolved.toml": case.resolved()},
    )
    output = Output(arguments.out, arguments.resume, arguments.overwrite, seconds, texts)
    with stored_run(case.problem(), case.options, case.schedule, None, True, output) as (
        result,
        store,
    ):
        _illustrate(result, case, store)
    print(result, f"The results are in {arguments.out}", sep="\n")
    return 0


def _illustrate(result: "Result", case: Case, store: "Store") -> None:
    from tdgl.plotting.figures import save

    pictures: dict[str, Callable] = {
        "fields.png": result.plot,
        "observables.png": result.plot_series,
    }
    if case.schedule.sweep:
        store.write({"loop.csv": result.loop.to_csv(index=False)})
        pictures["loop.png"] = result.plot_loop
    for name, draw in pictures.items():
        store.once(partial(save, draw(), store.path / name))
    if case.sections["output"]["animation"]:
        result.animate(store.path / "animation.gif")
