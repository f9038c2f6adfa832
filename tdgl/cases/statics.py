"""The sections [equilibrium], [branch], [barrier] and [response] of a case."""

from typing import Any, NamedTuple

from tdgl.cases.keys import DEFAULTS, STATICS, Table, required
from tdgl.cases.physics import initial_psi
from tdgl.errors import InputError
from tdgl.settings.frequencies import angular_frequencies
from tdgl.settings.scan import MAKERS
from tdgl.support import checks, quantities
from tdgl.support.checks import present


class Static(NamedTuple):
    kind: str
    keywords: Table


def kind_in(document: Table) -> str | None:
    """Return the name of the case's section for a state at rest, even an empty one, or None."""
    kinds = [kind for kind in STATICS if kind in map(checks.spelling, document)]
    if len(kinds) > 1:
        raise InputError(f"a case has [{kinds[0]}] or [{kinds[1]}], not both")
    return kinds[0] if kinds else None


def static_of(kind: str, sections: dict[str, Table], dimension: int, material: Any) -> Static:
    for other in ("sweep", "refine", "ensemble", *MAKERS):
        if present(sections[other]):
            raise InputError(f"a case has [{kind}] or [{other}], not both")
    if sections["time"]["end"] is not None or sections["output"]["snapshots"] is not None:
        raise InputError(f"[{kind}] takes no time, so it has no end and no snapshots")
    keywords = present(sections[kind])
    for name in keywords.keys() & {"unstable", "jumps"}:
        checks.flag(name, keywords[name])
    if "modes" in keywords:
        keywords["modes"] = checks.whole("modes", keywords["modes"], 0, 200)
    if kind == "branch":
        to = required(sections, kind, "to")
        if unit := parameter_kind(keywords):
            checks.finite("to", quantities.reduced("to", to, unit, material))
    if kind == "response":
        angular_frequencies(required(sections, kind, "frequencies"), material)
    if kind == "barrier":
        if not keywords or ("across" in keywords and len(keywords) > 1):
            raise InputError(
                "[barrier] needs the second state, as its psi or its vortices, or else a line as "
                "across"
            )
        if "across" not in keywords:
            keywords = {"psi0": initial_psi(DEFAULTS["initial"] | keywords, dimension)}
    return Static(kind, keywords)


def parameter_kind(keywords: Table) -> str | None:
    """Return the kind of quantity of a branch's parameter, if it is the field or the current."""
    kinds = {"field": "field", "applied_field": "field", "current": "current"}
    return kinds.get(str(keywords.get("parameter", "field")))
