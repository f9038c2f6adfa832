"""The sections of a case that become the arguments of a problem."""

from typing import Any

from tdgl.cases.keys import DEFAULTS, Table, present, required
from tdgl.errors import InputError
from tdgl.model import formulas, initial
from tdgl.model.contacts import Contact, is_formula, without_units
from tdgl.model.surroundings import SURROUNDINGS, check_dimension
from tdgl.model.units import Material
from tdgl.support import checks, quantities


def material_of(sections: dict[str, Table]) -> Material | None:
    if not present(sections["material"]):
        return None
    for key in ("penetration_depth", "coherence_length"):
        required(sections, "material", key)
    return Material(**sections["material"])


def physics_of(sections: dict[str, Table], dimension: int, material: Material | None) -> Table:
    model = sections["model"]

    def data(name: str, kind: str | None, components: int = 1) -> Any:
        value = quantities.reduced(name, model[name], kind, material)
        if isinstance(value, dict) and name != "applied_field":
            return {tag: _data(name, part, dimension, 1) for tag, part in value.items()}
        return _data(name, value, dimension, components)

    physics = {
        "eta": checks.positive("eta", model["eta"]),
        "gamma": checks.not_negative("gamma", model["gamma"]),
        "omega": None if model["omega"] is None else checks.positive("omega", model["omega"]),
        "surroundings": checks.choice("surroundings", model["surroundings"], SURROUNDINGS),
        "applied_field": data("applied_field", "field", 1 if dimension == 2 else 3),
        "epsilon": data("epsilon", None),
        "thickness": data("thickness", "length"),
        "psi0": _initial_psi(sections["initial"], dimension),
        "A0": _data("A", sections["initial"]["A"], dimension, dimension),
        "contacts": _contacts(sections["contacts"], material),
        "probes": quantities.reduced("probes", model["probes"], "length", material),
        "material": material,
    }
    has_contacts, has_thickness = bool(physics["contacts"]), model["thickness"] != 1
    check_dimension(dimension, physics["surroundings"], has_contacts, has_thickness)
    return physics


def _contacts(tables: Table, material: Material | None) -> dict[str, Contact]:
    for name, table in tables.items():
        if not isinstance(table["where"], str | int):
            raise InputError(f"[contacts.{name}] needs where, a formula or a tag of the mesh")
    contacts = without_units({name: Contact(**table) for name, table in tables.items()}, material)
    for name, contact in contacts.items():
        if is_formula(contact.where):
            formulas.parse(contact.where, ["x", "y"], f"the contact {name!r}")
        if isinstance(contact.current, str):
            formulas.parse(contact.current, ["t"], f"the current of {name!r}")
        else:
            checks.finite(f"the current of {name!r}", contact.current)
    return contacts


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
