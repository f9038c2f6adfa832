"""Contacts, through which currents enter the sample."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from tdgl.errors import InputError
from tdgl.inputs.places import place
from tdgl.meshes.tags import Tag
from tdgl.support import checks, quantities


@dataclass(frozen=True)
class Contact:
    """A part of the boundary through which a current enters, spread evenly over it.

    where: a formula or a function that is 1 on it, a tag of the mesh or a layer, or a shapely
        geometry that covers it, in the coordinates that the sample was drawn in. A facet of the
        mesh belongs to it if its middle does. In 3D, a place that is drawn in the plane marks the
        sample's upright sides, over their whole height.
    current: the total that flows in: a number, a formula in t or a function of t.
    normal: whether it is a normal metal, on which ψ = 0. Otherwise ψ is free there. In both cases
        a normal current enters and turns into a supercurrent, so the contact has a resistance.
    lead: whether the supercurrent itself enters, as from a superconducting wire, with no
        resistance.

    With neither of the two, it is a lead behind a circuit and in a run that starts at rest, and
    otherwise a normal metal.
    """

    where: Any
    current: Any = 0
    normal: bool | None = None
    lead: bool | None = None

    def __post_init__(self) -> None:
        for name in ("normal", "lead"):
            if getattr(self, name) is not None:
                checks.flag(f"a contact's {name}", getattr(self, name))
        if self.normal and self.lead:
            raise InputError("a contact cannot be both normal and a superconducting lead")

    def decided(self, prefers_lead: bool) -> "Contact":
        """Return the contact with both of its flags set. What its user has set stays."""
        lead = (prefers_lead and self.normal is None) if self.lead is None else self.lead
        return replace(self, normal=not lead if self.normal is None else self.normal, lead=lead)


def without_units(
    contacts: Any, material: Any, tags: Callable[[], list[Tag]] = list
) -> dict[str, Contact]:
    """Return the contacts in the equations' units. A place among the `tags` becomes a `Name`."""
    if not isinstance(contacts, Mapping) or not all(
        isinstance(contact, Contact) for contact in contacts.values()
    ):
        raise InputError(f"contacts must be a dict of tdgl.Contact by name, not {contacts!r:.60}")
    return {
        str(name): replace(
            c,
            where=place(f"the place of {name!r}", c.where, material, tags),
            current=quantities.reduced(f"the current of {name!r}", c.current, "current", material),
        )
        for name, c in contacts.items()
    }
