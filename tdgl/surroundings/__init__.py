"""What lies around the sample, one file for each kind. This table of them needs no Firedrake."""

import pkgutil
from typing import TYPE_CHECKING

from tdgl.errors import InputError

if TYPE_CHECKING:
    from tdgl.surroundings.interface import Surroundings

# For each name that users give, the class for a 2D sample, a 3D sample and a periodic cell.
KINDS: dict[str, dict[int | str, str]] = {
    "imposed": {2: "imposed.Imposed", 3: "imposed.Imposed", "cell": "periodic.Periodic"},
    "vacuum": {2: "cylinder.Cylinder", 3: "body.Body", "cell": "periodic.Periodic"},
    "film": {2: "film.Film"},
    "unscreened": {
        2: "unscreened.Unscreened",
        3: "unscreened_body.UnscreenedBody",
        "cell": "periodic.UnscreenedPeriodic",
    },
}


def kind_of(name: str, dimension: int, is_periodic: bool) -> "type[Surroundings]":
    """Return the class of the named surroundings, for a sample or for a periodic cell."""
    if is_periodic and "cell" not in KINDS[name]:
        raise InputError(
            f"a periodic cell has no field of a {name}'s images; use surroundings = "
            '"unscreened" or "imposed"'
        )
    return pkgutil.resolve_name(f"{__name__}.{KINDS[name]['cell' if is_periodic else dimension]}")


def check_dimension(dimension: int, name: str, has_contacts: bool, has_thickness: bool) -> None:
    """Refuse surroundings, contacts or a thickness that a 3D sample cannot have."""
    for is_given, what in (
        (dimension not in KINDS[name], f"surroundings = {name!r} is"),
        (has_thickness, "a thickness is"),
    ):
        if is_given and dimension == 3:
            raise InputError(f"{what} for 2D samples, and this mesh is 3D")
    if dimension == 3 and has_contacts and name == "imposed":
        raise InputError(
            "a current changes the field around a 3D sample, so that cannot be imposed; with "
            'contacts use surroundings = "vacuum", or "unscreened" for a sample that is thinner '
            "than the penetration depth"
        )
