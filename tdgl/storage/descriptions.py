"""A run's settings as JSON, and the differences between two runs."""

import dataclasses
import numbers
from collections.abc import Iterator
from typing import Any

import numpy as np

from tdgl.model import formulas
from tdgl.model.initial import InitialState
from tdgl.model.problem import Problem
from tdgl.settings import Settings
from tdgl.settings.options import FIXED_OPTIONS, Options
from tdgl.settings.schedule import Refinement, Schedule, Sweep

Description = dict[str, Any]

# It stands for a UFL expression or a Python function, which a file cannot hold.
SAMPLED = {"sampled": True}


def describe(problem: Problem, settings: Settings) -> Description:
    data = {name: _plain(value) for name, value in problem.given.items()}
    described = {"kappa": problem.kappa, "eta": problem.eta, **data}
    return {"problem": described, **dataclasses.asdict(settings)}


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, numbers.Complex):
        return [float(value.real), float(value.imag)]
    if isinstance(value, InitialState):
        parts = {name: _plain(part) for name, part in vars(value).items()}
        return parts | {"seed": value.seed, "cooled": value.cooled}
    if isinstance(value, list | tuple | np.ndarray):
        items = [_plain(part) for part in value]
        return SAMPLED if SAMPLED in items else items
    return SAMPLED


def argument(plain: Any) -> Any:
    """What to give `Problem` for a described value."""
    if not isinstance(plain, dict):
        return plain
    return InitialState(
        complex(*np.atleast_1d(plain["background"])),
        plain["amplitude"],
        plain["seed"],
        tuple(map(tuple, plain["positions"])),
        tuple(map(int, plain["charges"])),
        plain["cooled"],
    )


def schedule(description: Description) -> Schedule:
    given = dict(description["schedule"])
    for name, kind in (("refine", Refinement), ("sweep", Sweep)):
        given[name] = given[name] and kind(**given[name])
    return Schedule(**given)


def settings(description: Description) -> Settings:
    return Settings(Options(**description["options"]), schedule(description))


def differences(old: Description, new: Description) -> Iterator[str]:
    """What forbids going on from a run described by `old`. Sampled data are not compared here."""
    before, after = schedule(old), schedule(new)
    pairs = {name: (was, new["problem"][name]) for name, was in old["problem"].items()}
    pairs |= {name: (old["options"][name], new["options"][name]) for name in FIXED_OPTIONS}
    pairs["refine"] = before.refine and "on", after.refine and "on"
    if before.sweep and after.sweep:
        del pairs["applied_field"]
        # A sweep may get more fields at its end.
        pairs["the sweep's fields"] = (
            before.sweep.fields,
            after.sweep.fields[: len(before.sweep.fields)],
        )
        pairs["the sweep's noise"] = before.sweep.noise, after.sweep.noise
    else:
        pairs["the sweep"] = before.sweep and "on", after.sweep and "on"
    for name, (was, now) in pairs.items():
        if name in old["problem"] and SAMPLED in (was, now):
            continue
        if was != now and (name not in old["problem"] or _meaning(was) != _meaning(now)):
            yield f"{name} was {_shown(was)} and is now {_shown(now)}"


def _meaning(plain: Any) -> Any:
    """Equal for spellings of one value: 1, [1, 0] and "1.0", or formulas spaced otherwise."""
    if isinstance(plain, dict):
        return plain | {"background": _meaning(plain["background"])}
    parts = plain if isinstance(plain, list) else [plain or 0]
    parts = [formulas.parse(p, list("xyzt")).tree if isinstance(p, str) else p for p in parts]
    while parts and parts[-1] == 0:
        parts.pop()
    return parts


def _shown(plain: Any) -> str:
    return "off" if plain is None else f"{plain!r:.160}".removesuffix(".0")
