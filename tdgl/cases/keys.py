"""The sections and keys of a case file, with their defaults. docs/case-files.md lists them."""

import dataclasses
import inspect
from collections.abc import Collection
from typing import Any

import numpy as np

from tdgl.errors import InputError
from tdgl.inputs.fields import Dipole, Loop
from tdgl.inputs.kinds import REQUIRED
from tdgl.meshes import shapes, stacks
from tdgl.model.units import Material
from tdgl.physics import OPTIONAL, STANDARD
from tdgl.settings import FIELDS
from tdgl.settings.options import STORED_SOLVER_TOLERANCE
from tdgl.settings.scan import MAKERS
from tdgl.support import checks, formulas

Table = dict[str, Any]


def _declared(section: str) -> Table:
    fields = (f for f in FIELDS.values() if f.metadata.get("section") == section)
    return {f.name: None if f.default in (dataclasses.MISSING, ()) else f.default for f in fields}


def _keys(function: Any) -> list[str]:
    return [
        key for key in inspect.signature(function).parameters if key not in ("kappa", "material")
    ]


# [initial] has the first values, and sources serve exact solutions alone.
MODEL = {
    key: p
    for kind in STANDARD
    for key, p in kind.parameters().items()
    if p.default is not None and not p.is_initial
}
PROCESSES = {kind.label(): kind for kind in OPTIONAL}
MAGNETS = {"dipole": Dipole, "loop": Loop}
# These sections may come several times.
REPEATED: dict[str, Any] = PROCESSES | MAGNETS
CONTACT = {"where": None, "current": 0, "normal": None, "lead": None}
# These sections ask for states at rest. [barrier] has the second state, as [initial] has the first.
STATICS = {
    "equilibrium": ["residual", "modes"],
    "branch": ["to", "parameter", "direction", "source", "drain", "unstable", "jumps"],
    "barrier": ["psi", "vortices", "charges", "across"],
    "response": ["frequencies", "drive", "currents", "source", "drain", "direction"],
}
# Each key with its default. None marks one that is optional or required.
DEFAULTS: dict[str, Table] = {
    "model": {
        key: None if each.default is REQUIRED else each.default for key, each in MODEL.items()
    }
    | {"surroundings": "imposed", "probes": None, "omega": None, "flux_quanta": None},
    "material": dict.fromkeys(field.name for field in dataclasses.fields(Material)),
    "contacts": {},
    **{name: dict.fromkeys(kind.parameters()) for name, kind in PROCESSES.items()},
    **{name: dict.fromkeys(_keys(kind)) for name, kind in MAGNETS.items()},
    "mesh": {"shape": None, "file": None, "levels": 0, "graded": False},
    "initial": {
        "psi": 1,
        "A": 0,
        "noise": 0,
        "seed": 0,
        "vortices": None,
        "charges": None,
        "field_cooled": False,
        "at_rest": False,
    },
    "manufactured": dict.fromkeys(("psi", "A", "boundary_terms", "singular")),
    "time": _declared("time"),
    "numerics": _declared("numerics") | {"solver_tolerance": STORED_SOLVER_TOLERANCE},
    "refine": {"cells": None, "every": None},
    "sweep": {"fields": None, "back": None, "direction": None, "noise": None},
    **{kind: dict.fromkeys(_keys(make)) for kind, make in MAKERS.items()},
    "ensemble": {"seeds": None, "until": None},
    **{name: dict.fromkeys(keys) for name, keys in STATICS.items()},
    "output": _declared("output") | {"checkpoint_seconds": None, "animation": False},
}
# For the reference: the keys that are no argument of a function, whose docstring would tell.
MEANINGS = {
    "mesh.shape": "one of the shapes below, unless there is a file",
    "mesh.file": "a mesh file or a layout",
    "mesh.levels": "how many times every edge is halved",
    "mesh.graded": "shrink cells toward re-entrant corners, in 2D",
    "initial.psi": "a number or a formula, or [real part, imaginary part]",
    "initial.A": "a list of numbers or formulas",
    "initial.noise": "the root mean square of added noise",
    "initial.seed": "of that noise",
    "initial.vortices": "a list of [x, y]; lines along z in 3D",
    "initial.charges": "one for each vortex, by default 1",
    "initial.field_cooled": "start with the field inside, and ψ only noise, then 0.1 by default",
    "initial.at_rest": "start from the minimum downhill of this state, under the current at t = 0",
    "manufactured.psi": "exact, for `tdgl converge`: a formula, or [real part, imaginary part]",
    "manufactured.A": "its 2 or 3 components",
    "equilibrium.modes": "how many of the lowest decay rates to find",
    "barrier.psi": "of the second state, as in [initial]",
    "barrier.vortices": "likewise",
    "barrier.charges": "likewise",
    "output.checkpoint_seconds": "the time on the clock between checkpoints; by default 2 to 60",
    "output.animation": "write a GIF of the snapshots",
}
# These take paths, names or formulas, which stay as they are.
_TEXT_KEYS = {"file", "cell", "layer", "psi", "A", *(key for key in MODEL if not MODEL[key].check)}
_TEXT_KEYS |= {"where", "current", "source", "drain", "regions", "unit", "until"}
_TEXT_KEYS |= {"by", "parameter", "drive", "layers"}
FILES: dict[str, Any] = {"file": shapes.file, "gds": shapes.gds, "layout": shapes.layout}
FILES["stack"] = stacks.stack
SHAPE_KEYS = {
    name: [*dict.fromkeys([*_keys(make), "scale"])]
    for name, make in (shapes.SHAPES | FILES).items()
}


def sections_of(document: Table) -> dict[str, Any]:
    """Return a case's sections with their defaults.

    A process or a magnet may come several times, so its section is a list of tables.
    """
    sections: Table = {name: [] if name in REPEATED else dict(t) for name, t in DEFAULTS.items()}
    for name, table in _renamed(document, DEFAULTS, None).items():
        known = [*DEFAULTS[name]]
        if name == "mesh":
            known += [key for keys in SHAPE_KEYS.values() for key in keys]
        if name == "contacts" and isinstance(table, dict):
            for key, contact in table.items():
                if not isinstance(contact, dict):
                    raise InputError(
                        f"each contact is a section, [contacts.NAME], and {key} is none"
                    )
                sections[name][key] = CONTACT | _section(contact, CONTACT, f"contacts.{key}")
        elif name in REPEATED:
            tables = table if isinstance(table, list) else [table]
            sections[name] = [_section(each, known, name) for each in tables]
        else:
            sections[name] |= _section(table, known, name)
    return sections


def _section(table: Any, known: Collection[str], name: str) -> Table:
    if not isinstance(table, dict):
        raise InputError(f"{name} must be a section, [{name}]")
    table = _renamed(table, known, name)
    if isinstance(layers := table.get("layers"), dict):
        table["layers"] = {key: _layer(each) for key, each in layers.items()}
    texts = () if name == "material" else _TEXT_KEYS
    return {key: value if key in texts else _unquoted(value) for key, value in table.items()}


def _layer(given: Any) -> Any:
    if not isinstance(given, dict):
        return _unquoted(given)
    names = "layer", "over", "metal"
    return {key: value if key in names else _unquoted(value) for key, value in given.items()}


def _unquoted(value: Any) -> Any:
    """Return the number or the flag that text such as "2.5", "true" or "2 * pi" means."""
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
    from tdgl.inputs import arithmetic

    return arithmetic.values(formula, np.zeros((1, 1)), [0]).item()


def _renamed(table: Table, known: Collection[str], section: str | None) -> Table:
    """Return the table with each key in its known spelling, or refuse an unknown key."""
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


def required(sections: dict[str, Table], section: str, key: str) -> Any:
    if sections[section].get(key) is None:
        raise InputError(f"[{section}] needs {key}")
    return sections[section][key]
