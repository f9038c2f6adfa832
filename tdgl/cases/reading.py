"""Case files, read and checked without Firedrake. docs/case-files.md lists the keys."""

import dataclasses
import inspect
import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import tomli_w

from tdgl import meshes
from tdgl.cases import toml
from tdgl.errors import InputError
from tdgl.meshes import shapes
from tdgl.model import formulas, initial
from tdgl.settings import FIELDS, HasSettings, Settings, memory
from tdgl.settings.options import STORED_SOLVER_TOLERANCE
from tdgl.settings.schedule import Refinement, Schedule, Sweep
from tdgl.support import checks, limits
from tdgl.support.parallel import launcher_size
from tdgl.support.text import read_text

if TYPE_CHECKING:
    from tdgl.model.problem import Problem

Table = dict[str, Any]


def _declared(section: str) -> Table:
    fields = (f for f in FIELDS.values() if f.metadata.get("section") == section)
    return {f.name: None if f.default in (dataclasses.MISSING, ()) else f.default for f in fields}


# Each key with its default. None marks one that is optional or required.
DEFAULTS: dict[str, Table] = {
    "model": {"kappa": None, "eta": 1, "applied_field": 0, "epsilon": 1},
    "mesh": {"shape": None, "file": None, "levels": 0, "graded": False},
    "initial": {
        "psi": 1,
        "A": 0,
        "noise": 0,
        "seed": 0,
        "vortices": None,
        "charges": None,
        "field_cooled": False,
    },
    "time": _declared("time"),
    "numerics": _declared("numerics") | {"solver_tolerance": STORED_SOLVER_TOLERANCE},
    "refine": {"cells": None, "every": None},
    "sweep": {"fields": None, "back": None, "direction": None, "noise": None},
    "output": _declared("output") | {"checkpoint_seconds": None, "animation": False},
}
# These take paths or formulas, which stay as they are.
_TEXT_KEYS = ("file", "applied_field", "epsilon", "psi", "A")
_SHAPE_KEYS = {
    name: [key for key in inspect.signature(make).parameters if key != "kappa"]
    for name, make in {**shapes.SHAPES, "file": shapes.file}.items()
}


@dataclass(frozen=True)
class Case(HasSettings):
    """`sections` is the file with its defaults filled in and its paths made absolute."""

    sections: dict[str, Table]
    shape: shapes.Shape
    physics: Table
    settings: Settings

    def problem(self) -> "Problem":
        from tdgl.model.problem import Problem

        mesh = meshes.refined(meshes.build(self.shape), self.sections["mesh"]["levels"])
        if self.sections["mesh"]["graded"]:
            mesh = meshes.graded(mesh, self.options.order)
        return Problem(mesh, **self.physics)

    def resolved(self) -> str:
        """A case file that gives the same run, whatever the defaults may become."""
        given = {name: _given(table) for name, table in self.sections.items()}
        return tomli_w.dumps({name: table for name, table in given.items() if table})


def read_case(path: Path, changes: Mapping[tuple[str, str], Any] = {}, sweep: bool = False) -> Case:  # noqa: B006
    """`changes` replace values of the file, by section and key."""
    document = toml.parse(read_text(path), str(path))
    try:
        sections = _sections(document)
        for (section, key), value in changes.items():
            sections[section][key] = value
        return _case(sections, path.absolute().parent, sweep)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _given(table: Table) -> Table:
    return {key: value for key, value in table.items() if value is not None}


def _sections(document: Table) -> dict[str, Table]:
    sections = {name: dict(table) for name, table in DEFAULTS.items()}
    for name, table in _renamed(document, DEFAULTS, None).items():
        if not isinstance(table, dict):
            raise InputError(f"{name} must be a section, [{name}]")
        known = [*DEFAULTS[name]]
        if name == "mesh":
            known += [key for keys in _SHAPE_KEYS.values() for key in keys]
        table = _renamed(table, known, name)
        sections[name] |= {k: v if k in _TEXT_KEYS else _unquoted(v) for k, v in table.items()}
    return sections


def _unquoted(value: Any) -> Any:
    """What was meant by "2.5", "true" or "2 * pi"."""
    if isinstance(value, list):
        return [_unquoted(item) for item in value]
    if not isinstance(value, str):
        return value
    if value.strip().lower() in ("true", "false"):
        return value.strip().lower() == "true"
    try:
        formula = formulas.parse(value, ())
    except InputError:
        return value
    from tdgl.model import arithmetic

    return arithmetic.values(formula, np.zeros((1, 1)), [0]).item()


def _renamed(table: Table, known: Collection[str], section: str | None) -> Table:
    """The table under the known spellings of its keys."""
    names, renamed = {checks.spelling(name): name for name in known}, {}
    for key, value in table.items():
        name = names.get(checks.spelling(key))
        if name is None:
            what = f"key {key!r:.40} in [{section}]" if section else f"section {key!r:.40}"
            for home, keys in DEFAULTS.items():
                if checks.spelling(key) in map(checks.spelling, keys) and not isinstance(
                    value, dict
                ):
                    raise InputError(f"the key {key!r} belongs in [{home}]")
            hint = (
                "applied_field"
                if section == "model" and key.upper() in ("H", "B", "FIELD")
                else key
            )
            raise InputError(f"unknown {what}; {checks.suggestion(hint, known)}")
        if name in renamed:
            raise InputError(f"{name} is given twice, in different spellings")
        renamed[name] = value
    return renamed


def _required(sections: dict[str, Table], section: str, key: str) -> Any:
    if sections[section].get(key) is None:
        raise InputError(f"[{section}] needs {key}")
    return sections[section][key]


def _case(sections: dict[str, Table], folder: Path, sweep: bool) -> Case:
    model = sections["model"]
    kappa = checks.positive("kappa", _required(sections, "model", "kappa"))
    shape = _shape(sections["mesh"], kappa, folder)
    dimension = shape.dimension
    physics = {
        "kappa": kappa,
        "eta": checks.positive("eta", model["eta"]),
        "applied_field": _data(
            "applied_field", model["applied_field"], dimension, 1 if dimension == 2 else 3
        ),
        "epsilon": _data("epsilon", model["epsilon"], dimension, 1),
        "psi0": _initial_psi(sections["initial"], dimension),
        "A0": _data("A", sections["initial"]["A"], dimension, dimension),
    }
    refine = None
    if _given(sections["refine"]):
        _required(sections, "refine", "cells")
        refine = Refinement(**_given(sections["refine"]))
    _required(sections, "time", "end")
    stages = _sweep(sections, dimension) if sweep or _given(sections["sweep"]) else None
    given = {n: sections[f.metadata["section"]][n] for n, f in FIELDS.items() if f.metadata}
    settings = Settings.named(given | {"refine": refine, "sweep": stages})
    _check_output(sections["output"], settings.schedule)
    cells = shape.cells * 2.0 ** (dimension * sections["mesh"]["levels"])
    limits.check_cells(cells)
    if launcher_size() == 1:  # Otherwise the memory is known only once MPI has started.
        memory.affordable(settings.options, max(cells, refine.cells if refine else 0), dimension)
    return Case(sections, shape, physics, settings)


def _check_output(output: Table, schedule: Schedule) -> None:
    seconds = output["checkpoint_seconds"]
    if seconds is not None and checks.finite("checkpoint_seconds", seconds) < 0:
        raise InputError(f"checkpoint_seconds cannot be negative, as {seconds} is")
    several = schedule.snapshots or (schedule.sweep and len(schedule.sweep.fields) > 1)
    if checks.flag("animation", output["animation"]) and not several:
        raise InputError("an animation needs snapshots in [output], the time between its frames")


def _shape(mesh: Table, kappa: float, folder: Path) -> shapes.Shape:
    if (mesh["shape"] is None) == (mesh["file"] is None):
        raise InputError(
            f"[mesh] needs either a file or a shape, one of {', '.join(shapes.SHAPES)}"
        )
    mesh["levels"] = checks.whole("levels", mesh["levels"], least=0, most=30)
    checks.flag("graded", mesh["graded"])
    name = "file"
    if mesh["shape"] is not None:
        name = mesh["shape"] = checks.choice("shape", mesh["shape"], shapes.SHAPES)
    for key in mesh.keys() - DEFAULTS["mesh"].keys() - set(_SHAPE_KEYS[name]):
        raise InputError(f"a {name} takes no {key}; it takes {', '.join(_SHAPE_KEYS[name])}")
    if name == "polygon" and "points" not in mesh:
        raise InputError("a polygon needs points")
    if name == "file":
        mesh["file"] = _located("file", mesh["file"], folder)
    if isinstance(mesh.get("points"), str):
        mesh["points"] = _located("points", mesh["points"], folder)
    if isinstance(mesh.get("holes"), list):
        mesh["holes"] = [
            _located("a hole", h, folder) if isinstance(h, str) else h for h in mesh["holes"]
        ]
    given = {key: mesh[key] for key in _SHAPE_KEYS[name] if key in mesh}
    shape = shapes.file(**given) if name == "file" else shapes.SHAPES[name](**given, kappa=kappa)
    if mesh["graded"] and shape.dimension == 3:
        raise InputError("graded meshes are for 2D; in 3D use [refine]")
    return shape


def _located(name: str, given: Any, folder: Path) -> str:
    if isinstance(given, str) and re.search(r"[\x00-\x1f]", given):
        raise InputError(
            f"{name} = {given!r:.60}: a backslash in double quotes is an escape; write /"
        )
    path = folder / checks.path(name, given)
    windows = folder / given.replace("\\", "/")
    return str(windows if not os.path.exists(path) and os.path.exists(windows) else path)


def _data(name: str, value: Any, dimension: int, components: int) -> Any:
    """A number or a formula for each component. A plain 0 serves for any number of them."""
    listed = isinstance(value, list)
    if (len(value) if listed else 1) != components or (listed and components == 1):
        if value == 0 and not isinstance(value, bool):
            return 0
        wanted = (
            "one number or formula" if components == 1 else f"a list of {components} components"
        )
        raise InputError(f"{name} must be {wanted} on a {dimension}D mesh, not {value!r:.60}")
    for part in value if listed else [value]:
        if isinstance(part, str):
            formulas.parse(part, [*"xyz"[:dimension], "t"], name)
        else:
            checks.finite(name, part)
    return value


def _initial_psi(table: Table, dimension: int) -> Any:
    psi = _data("psi", table["psi"], dimension, 2 if isinstance(table["psi"], list) else 1)
    checks.whole("seed", table["seed"], least=0)
    if checks.flag("field_cooled", table["field_cooled"]):
        for key in ("psi", "A", "vortices", "charges"):
            if table[key] != DEFAULTS["initial"][key]:
                raise InputError(f"field_cooled sets the whole initial state, so it takes no {key}")
        amplitude = [table["noise"]] if checks.finite("noise", table["noise"]) else []
        return initial.field_cooled(*amplitude, seed=table["seed"])  # type: ignore[misc]
    if table["charges"] is not None and table["vortices"] is None:
        raise InputError("charges need vortices, their positions")
    if checks.finite("noise", table["noise"]) == 0 and table["vortices"] is None:
        return psi
    parts = psi if isinstance(psi, list) else [psi]
    if any(isinstance(part, str) for part in parts):
        raise InputError("noise and vortices need numbers for psi, not a formula")
    psi = complex(*parts)
    if table["noise"]:
        psi = initial.noise(table["noise"], table["seed"], psi)
    if table["vortices"] is not None:
        psi = initial.vortices(table["vortices"], table["charges"], psi)
    return psi


def _sweep(sections: dict[str, Table], dimension: int) -> Sweep:
    fields = _required(sections, "sweep", "fields")
    table = sections["sweep"] = {"back": True, "noise": Sweep.noise} | _given(sections["sweep"])
    back = checks.flag("back", table["back"])
    return Sweep.through(fields, back, table.get("direction"), dimension, table["noise"])
