"""What lies around the sample, one file for each kind. This table of them needs no Firedrake."""

import pkgutil
from typing import TYPE_CHECKING, Any

from tdgl.errors import InputError

if TYPE_CHECKING:
    from tdgl.surroundings.interface import Surroundings

# For each name that users give, the class for each kind of sample: by its dimension, or by that and
# the number of directions in which it repeats.
_PERIODIC = {(2, 2): "periodic.Periodic", (3, 3): "periodic.Periodic"}
KINDS: dict[str, dict[Any, str]] = {
    "imposed": {2: "imposed.Imposed", 3: "imposed.Imposed", (3, 2): "slab.Slab", **_PERIODIC},
    "vacuum": {2: "cylinder.Cylinder", 3: "body.Body", **_PERIODIC},
    "film": {2: "film.Film"},
    "unscreened": {
        2: "unscreened.Unscreened",
        3: "unscreened_body.UnscreenedBody",
        (2, 2): "periodic.UnscreenedPeriodic",
        (3, 3): "periodic.UnscreenedBulk",
    },
}


def kind_of(name: str, dimension: int, periods: int) -> "type[Surroundings]":
    """Return the class of the named surroundings, for a sample with so many periods."""
    if (key := (dimension, periods) if periods else dimension) in KINDS[name]:
        return pkgutil.resolve_name(f"{__name__}.{KINDS[name][key]}")
    if periods < dimension:
        raise InputError(
            'a periodic slab has the field on its surfaces; use surroundings = "imposed"'
        )
    raise InputError(
        f"a periodic cell has no field of a {name}'s images; use surroundings = "
        '"unscreened" or "imposed"'
    )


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
