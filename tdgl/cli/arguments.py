"""The commands and their flags."""

import argparse
import dataclasses
import importlib
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

import tdgl
from tdgl.errors import InputError
from tdgl.settings.options import CHOICES, Options
from tdgl.support import checks

HELP = {field.name: field.metadata["meaning"] for field in dataclasses.fields(Options)}
del HELP["accuracy"]  # A study of convergence sets the mesh and the steps itself.


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="tdgl", description=tdgl.__doc__)
    parser.add_argument("--version", action="version", version=f"tdgl {tdgl.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(name: str, module: str, summary: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.set_defaults(command=_deferred(module, name))
        return command

    _run_arguments(add("run", "cases", "simulate a case file"))
    sweep = add("sweep", "cases", "sweep a case file's field up and down, for its M(H) loop")
    _run_arguments(sweep)
    sweep.add_argument("--fields", nargs="+", type=_number, metavar="H", help="replaces the case's")
    draw = add("draw", "cases", "show a layout's cells, layers and labels, or a case's device")
    draw.add_argument("case", type=Path, metavar="FILE", help="a case, or GDSII, OASIS, DXF or CIF")
    draw.add_argument("--out", type=Path, metavar="FILE.png", help="a case needs it")
    draw.add_argument("--cell", help="of a layout; by default its top cell")
    sides = "LEFT", "BOTTOM", "RIGHT", "TOP"
    draw.add_argument("--window", nargs=4, type=_number, metavar=sides, help="in micrometres")
    draw.add_argument("--unit", help="of a DXF file, as um")
    watch = add("watch", "watching", "follow a run from a second terminal")
    watch.add_argument("folder", type=Path, metavar="DIR", help="the run's --out")
    watch.add_argument("--out", type=Path, metavar="FILE.png", help="a picture to keep up to date")
    _converge_arguments(
        add(
            "converge",
            "convergence",
            "measure the errors of an example, an exact solution or a case",
        )
    )

    names = importlib.import_module("tdgl.experiments")
    for name, choices, summary in (
        ("paper", names.PAPER, "recompute the paper's tables and figures"),
        ("beyond", names.BEYOND + names.ON_REQUEST, "recompute the results beyond the paper"),
    ):
        command = add(name, "experiments", summary)
        listed = ", ".join(choices)
        command.add_argument(
            "names", nargs="+", choices=[*choices, "all"], metavar="NAME", help=f"{listed} or all"
        )
        command.add_argument("--out", type=Path, required=True, metavar="DIR")
        _batch_arguments(command)
    verify = add("verify", "experiments", "recompute stored tables, and fail if they drift")
    verify.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help="a result, paper, beyond, or routine, which leaves out the costly; by default all",
    )
    verify.add_argument("--against", type=Path, default=Path("paper_tables"), metavar="DIR")
    _batch_arguments(verify)
    return parser


def _deferred(module: str, name: str) -> Callable[[argparse.Namespace], int]:
    return lambda parsed: getattr(importlib.import_module(f"tdgl.cli.{module}"), name)(parsed)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        comma = ": it has a decimal comma" if checks.DECIMAL_COMMA.fullmatch(text) else ""
        raise argparse.ArgumentTypeError(f"{text!r} is not a number{comma}") from None


def _run_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("case", type=Path, metavar="CASE.toml")
    command.add_argument("--out", type=Path, required=True, metavar="DIR")
    existing = command.add_mutually_exclusive_group()
    existing.add_argument("--resume", action="store_true", help="go on from DIR's checkpoint")
    existing.add_argument("--overwrite", action="store_true", help="replace the results in DIR")
    command.add_argument("--end", type=_number, help="replaces the case's end time")
    command.add_argument("--accuracy", type=_number, help="replaces the case's accuracy")
    command.add_argument("--solver", choices=CHOICES["solver"], help="replaces the case's solver")
    command.add_argument("--jobs", type=int, metavar="N", help="processes for independent points")
    command.add_argument("--check", action="store_true", help="estimate the errors by a finer run")


def _converge_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("case", help="square, lshape, cube, lprism, or a case file")
    command.add_argument(
        "-M",
        nargs="+",
        type=int,
        required=True,
        help="cells per unit length; for a case, the factors 1, 2, 4, ... by which cells shrink",
    )
    command.add_argument("--csv", type=Path, metavar="FILE", help="where to write the table")
    command.add_argument("--latex", type=Path, metavar="FILE", help="likewise, for a paper")
    own = "of your own exact solution; put one that starts with - in brackets"
    command.add_argument("--psi", nargs="+", metavar="FORMULA", help=f"real, imaginary part {own}")
    command.add_argument("--A", nargs="+", metavar="FORMULA", help="its 2 or 3 components")
    for name in ("kappa", "eta", "omega"):
        command.add_argument(f"--{name}", type=_number, help="of that solution (default: 1)")
    command.add_argument("--end", type=_number, help="the final time (default: 1, or the case's)")
    command.add_argument("--against", help="exact, or finest for the distance to the last row")
    command.add_argument(
        "--steps",
        nargs="+",
        help="a number or a formula (default: M^(order+1)); several make a study in time",
    )
    for name, meaning in HELP.items():
        default = getattr(Options, name)
        command.add_argument(
            f"--{name.replace('_', '-')}",
            type=type(default) if isinstance(default, int | str) else _number,
            choices=CHOICES.get(name),
            help=f"{meaning} (default: {default})",
        )
    command.add_argument("--mesh", default="uniform", help="uniform (default), graded or adaptive")
    command.add_argument("--side", type=int, default=1, help="of the square around an L-shape")


def _batch_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("--quick", action="store_true", help="coarse rows only")
    command.add_argument("--jobs", type=int, metavar="N", help="processes (default: all cores)")
