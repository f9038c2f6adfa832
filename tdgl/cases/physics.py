"""The sections of a case that become the arguments of a problem."""

import inspect
import math
from pathlib import Path
from typing import Any

from tdgl.cases.keys import DEFAULTS, MAGNETS, MODEL, PROCESSES, Table, required
from tdgl.cases.shape import located
from tdgl.errors import InputError
from tdgl.inputs.fields import Source
from tdgl.inputs.kinds import Kind
from tdgl.inputs.maps import Map
from tdgl.inputs.places import is_formula, place
from tdgl.meshes.shapes import Shape
from tdgl.model import initial
from tdgl.model.units import Material
from tdgl.samples.contacts import Contact, without_units
from tdgl.support import checks, formulas, quantities
from tdgl.support.checks import present
from tdgl.surroundings import KINDS, check_dimension


def material_of(sections: dict[str, Table]) -> Material | None:
    if not present(sections["material"]):
        return None
    for key in ("penetration_depth", "coherence_length"):
        required(sections, "material", key)
    return Material(**sections["material"])


def physics_of(sections: Table, shape: Shape, material: Material | None, folder: Path) -> Table:
    """Return the keyword arguments of the `Problem` that a case describes."""
    model, dimension = sections["model"], shape.dimension

    def datum(name: str, given: Any, kind: Kind) -> Any:
        if kind.check:
            number = kind.check(name, quantities.reduced(name, given, kind.unit, material))
            return given if kind.unit else number  # The problem must see whether it had a unit.
        if kind.from_table and isinstance(given, dict):
            given = kind.from_table(given)
        if isinstance(given, dict) and getattr(kind, "charge", False):
            keys = ["psi", "noise", "seed", "vortices", "charges"]
            checks.known_names(f"key in the table of {name}", given, keys)
            return initial_psi(DEFAULTS["initial"] | given, dimension)
        if kind.shape == "place":
            return _place(name, given, material, shape)
        if isinstance(given, dict) and kind.shape in ("scalar", "axes"):
            if "extent" in given:
                return _map(name, given, folder, material, kind.unit)
            return {tag: datum(name, part, kind) for tag, part in given.items()}
        is_listed = kind.shape == "axes" and isinstance(given, list)
        count = dimension if is_listed else math.prod(kind.components(dimension))
        count = 1 if kind.shape == "complex" and not isinstance(given, list) else count
        _data(name, quantities.reduced(name, given, kind.unit, material), dimension, count)
        return given

    def process(kind: Any, table: Table) -> Any:
        return kind(**{n: datum(n, given, kind.parameters()[n]) for n, given in table.items()})

    physics = {
        **{key: datum(key, model[key], MODEL[key]) for key in MODEL if key != "kappa"},
        "physics": [process(kind, t) for name, kind in PROCESSES.items() for t in sections[name]],
        "omega": None if model["omega"] is None else checks.positive("omega", model["omega"]),
        "surroundings": checks.choice("surroundings", model["surroundings"], KINDS),
        "psi0": initial_psi(sections["initial"], dimension),
        "A0": _data("A", sections["initial"]["A"], dimension, dimension),
        "contacts": _contacts(sections["contacts"], material, shape),
        "probes": _checked_probes(model["probes"], material),
        "material": material,
        "flux_quanta": model["flux_quanta"],
    }
    if magnets := [_magnet(name, t, material) for name in MAGNETS for t in sections[name]]:
        physics["applied_field"] = sum(magnets[1:], magnets[0]) + physics["applied_field"]
    has_contacts, has_thickness = bool(physics["contacts"]), model["thickness"] != 1
    check_dimension(dimension, physics["surroundings"], has_contacts, has_thickness)
    return physics


def _magnet(name: str, table: Table, material: Material | None) -> Source:
    kind = MAGNETS[name]
    for key, parameter in inspect.signature(kind).parameters.items():
        if parameter.default is parameter.empty:
            required({name: table}, name, key)

    def check(label: str, value: Any, unit: str | None) -> Any:
        for part in value if isinstance(value, list | tuple) else [value]:
            formulas.parse(part, ["t"], label) if isinstance(part, str) else checks.finite(
                label, part
            )
        return value

    magnet = kind(**table)
    magnet.reduced(name, "field", material).mapped(check)
    return magnet


def _checked_probes(given: Any, material: Material | None) -> Any:
    quantities.reduced("probes", given, "length", material)
    return given


def _map(name: str, table: Table, folder: Path, material: Material | None, kind: str | None) -> Map:
    keys = ["map", "extent", "origin", "black", "white", "outside"]
    checks.known_names(f"key in the map of {name}", table, keys)
    if isinstance(table.get("map"), str):
        table["map"] = located("map", table["map"], folder)
    pixels = Map(table.get("map"), **{key: table.get(key) for key in keys[1:]})
    pixels.reduced(name, kind, material)
    return pixels


def _place(name: str, where: Any, material: Material | None, shape: Shape, user: str = "") -> Any:
    if not isinstance(where, str | int | list):
        raise InputError(f"{name} needs where, a formula or a tag of the mesh")
    if is_formula(bare := place(user or name, where, material, shape.tags)):
        formulas.parse(bare, list("xyz"[: shape.dimension]), user or name)
    return where


def _contacts(tables: Table, material: Material | None, shape: Shape) -> dict[str, Contact]:
    for name, table in tables.items():
        _place(f"[contacts.{name}]", table["where"], material, shape, f"the contact {name!r}")
    contacts = without_units({n: Contact(**t) for n, t in tables.items()}, material, shape.tags)
    for name, contact in contacts.items():
        if isinstance(contact.current, str):
            formulas.parse(contact.current, ["t"], f"the current of {name!r}")
        else:
            checks.finite(f"the current of {name!r}", contact.current)
    return contacts


def _data(name: str, value: Any, dimension: int, components: int) -> Any:
    """Return a datum after checking that it has a number or a formula for each component.

    A plain 0 serves for any number of components.
    """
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


def initial_psi(table: Table, dimension: int) -> Any:
    """Return the `psi0` that a table such as [initial] describes."""
    if checks.flag("at_rest", table["at_rest"]):
        return initial.at_rest(initial_psi(table | {"at_rest": False}, dimension))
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
