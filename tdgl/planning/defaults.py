"""Fills in the settings that a user leaves out. It needs no Firedrake."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from tdgl.settings import Settings, without_units
from tdgl.settings.accuracy import CHOSEN, STATIC, USUAL
from tdgl.settings.options import STORED_SOLVER_TOLERANCE

# A call that names none of these gets the usual accuracy.
BY_HAND = ("step", "order", "method", "tolerance")
# How a curve steps without a step or an accuracy, and so does a run that goes on from rest.
ADAPTIVE_STEPS = {"method": "bdf2", "tolerance": 1e-4}


class ProblemFacts(NamedTuple):
    """All that the defaults depend on. A `Problem` knows it, and so does a case file."""

    dimension: int
    surroundings: str
    has_contacts: bool
    is_periodic: bool
    eta: float
    gamma: float
    material: Any


class Request(NamedTuple):
    """Settings with their defaults filled in. An accuracy leaves the `named` options alone."""

    settings: Settings
    named: frozenset[str]


def request(
    given: Mapping[str, Any],
    facts: ProblemFacts,
    kept: Mapping[str, Any] = {},
    is_stored: bool = False,
    is_static: bool = False,
) -> Request:
    """Return the settings that the user has `given`, else those `kept` by a run, else the defaults.

    is_stored: whether the run writes checkpoints.
    is_static: whether a state at rest is sought, and no steps are taken.
    """
    named = {name: value for name, value in {**kept, **given}.items() if value is not None}
    usual: dict[str, Any] = {}
    if not named.keys() & {"accuracy", *(["order"] if is_static else BY_HAND)}:
        # A state at rest costs little, so it gets a finer accuracy.
        usual["accuracy"] = STATIC[facts.dimension] if is_static else USUAL
    if facts.surroundings != "imposed" or facts.has_contacts or facts.is_periodic:
        usual["coupling"] = "sequential"  # It is more accurate in the voltage, and more stable.
    if (facts.dimension, facts.surroundings, facts.is_periodic) == (3, "unscreened", False):
        usual["scheme"] = "potential"
    if scan := named.get("scan"):
        usual["end"] = scan.usual_hold(facts.eta, facts.gamma)
    if scan or is_static:
        has_steps = kept or named.get("step") or (usual | named).get("accuracy")
        usual |= {} if has_steps else ADAPTIVE_STEPS
    elif is_stored:
        usual["solver_tolerance"] = STORED_SOLVER_TOLERANCE
    settings = Settings.named(usual | without_units({**kept, **given}, facts.material))
    return Request(settings, frozenset(named.keys() & CHOSEN))
