"""What lies around the sample, and which problems each choice can describe."""

from typing import NamedTuple

from tdgl.errors import InputError


class Surroundings(NamedTuple):
    is_screened: bool  # Whether the currents' own field counts.
    has_free_holes: bool  # Whether each hole holds a field and a fluxoid of its own.
    is_thin: bool  # Whether a 2D sample is a sheet, and no slice of a long cylinder.


SURROUNDINGS = {
    "imposed": Surroundings(is_screened=True, has_free_holes=False, is_thin=False),
    "vacuum": Surroundings(is_screened=True, has_free_holes=True, is_thin=False),
    "film": Surroundings(is_screened=True, has_free_holes=True, is_thin=True),
    "unscreened": Surroundings(is_screened=False, has_free_holes=True, is_thin=True),
}


def check_dimension(dimension: int, surroundings: str, has_contacts: bool, thickness: bool) -> None:
    """`thickness` says whether one was given."""
    for given, what in (
        (SURROUNDINGS[surroundings].is_thin, f"surroundings = {surroundings!r} is"),
        (has_contacts, "contacts are"),
        (thickness, "a thickness is"),
    ):
        if given and dimension == 3:
            raise InputError(f"{what} for 2D samples, and this mesh is 3D")
