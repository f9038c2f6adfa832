"""A run's settings as JSON, and the differences between two runs."""

import dataclasses
import itertools
import math
import numbers
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from tdgl.errors import InputError
from tdgl.inputs import arithmetic, fields
from tdgl.inputs.places import Name, is_formula
from tdgl.meshes import tags
from tdgl.model.initial import InitialState
from tdgl.model.problem import Problem
from tdgl.model.units import Material
from tdgl.samples.contacts import Contact
from tdgl.settings import Settings
from tdgl.settings.accuracy import Choice
from tdgl.settings.options import FIXED_OPTIONS, Options
from tdgl.settings.scan import Scan
from tdgl.settings.schedule import Refinement, Schedule, Sweep
from tdgl.storage import processes, schemes
from tdgl.support import formulas
from tdgl.support.bare_numbers import known_reduced
from tdgl.surroundings.slab import Slab

Description = dict[str, Any]

# It stands for a UFL expression or a Python function, which a file cannot hold.
SAMPLED = {"sampled": True}


def describe(problem: Problem, settings: Settings) -> Description:
    """Return a problem and its settings as JSON values."""
    described = {name: _plain(value) for name, value in problem.given.items()}
    described |= {
        "surroundings": problem.surroundings,
        "omega": _plain(problem.arguments["omega"]),
        "probes": problem.probes.tolist(),
        "contacts": _contacts(problem),
        "material": problem.material and dataclasses.asdict(problem.material),
    }
    return {
        "problem": described,
        "is_slab": isinstance(problem.environment, Slab),
        "physics": processes.describe(problem),
        **dataclasses.asdict(settings),
        "options": vars(settings.options) | {"scheme": schemes.describe(settings.options)},
    }


def sampled(problem: Problem) -> list[str]:
    """Return the names of the data that are code, of which a file holds samples."""
    return [name for name, value in problem.given.items() if _plain(value) == SAMPLED]


def _contacts(problem: Problem) -> Description:
    described = {}
    for k, (name, contact) in enumerate(problem.contacts.items()):
        where = contact.where
        if not isinstance(where, str):
            facets = problem.boundary.facets[problem.terminals.on[k]].tolist()
            where = {"edges" if problem.dimension == 2 else "facets": facets}
        current = _plain(contact.current)
        described[name] = {"where": where, "current": current}
        described[name] |= {"normal": contact.normal, "lead": contact.lead}
    return described


def names_tags(problem: Problem) -> bool:
    """Return whether any datum or contact is given by a tag of the mesh."""
    places = (contact.where for contact in problem.contacts.values())
    return any(isinstance(each, dict | Name) for each in (*problem.given.values(), *places))


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        parts = {tags.canonical_name(tag): _plain(part) for tag, part in value.items()}
        return SAMPLED if SAMPLED in parts.values() else {"by_tag": list(map(list, parts.items()))}
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, numbers.Complex):
        return [float(value.real), float(value.imag)]
    if isinstance(value, tags.Tag):
        return {"facets": value.corners.tolist()}
    if isinstance(value, fields.Source):
        each = [{name: _plain(x) for name, x in vars(part).items()} for part in value.parts]
        kinds = (type(part).__name__.lower() for part in value.parts)
        is_code = any(SAMPLED in arguments.values() for arguments in each)
        return SAMPLED if is_code else {"sources": [*map(list, zip(kinds, each, strict=True))]}
    if isinstance(value, InitialState):
        parts = {name: _plain(part) for name, part in vars(value).items()}
        return parts | {"seed": value.seed, "cooled": value.cooled, "at_rest": value.at_rest}
    if isinstance(value, list | tuple | np.ndarray):
        items = [_plain(part) for part in value]
        return SAMPLED if SAMPLED in items else items
    return SAMPLED


def argument(plain: Any) -> Any:
    """Return what to give `Problem` for a described value."""
    if not isinstance(plain, dict):
        return plain
    if "by_tag" in plain:
        return dict(plain["by_tag"])
    if "facets" in plain:
        return tags.Tag((), np.array(plain["facets"]))
    if "sources" in plain:
        return fields.Sum(tuple(fields.KINDS[k](**known_reduced(v)) for k, v in plain["sources"]))
    if "penetration_depth" in plain:
        return Material(**plain)
    return InitialState(
        complex(*np.atleast_1d(plain["background"])),
        plain["amplitude"],
        plain["seed"],
        tuple(map(tuple, plain["positions"])),
        tuple(map(int, plain["charges"])),
        plain["cooled"],
        plain["at_rest"],
    )


def contact(plain: Description, samples: Any) -> Contact:
    """Return a described contact. `samples` is a function of t, for a current that was code."""
    where, current = plain["where"], plain["current"]
    if isinstance(where, dict):
        where = shapely.MultiLineString(where["edges"]) if "edges" in where else argument(where)
    return Contact(
        where, samples if current == SAMPLED else current, plain["normal"], plain["lead"]
    )


def schedule(description: Description) -> Schedule:
    given = dict(description["schedule"])
    for name, kind in (("refine", Refinement), ("sweep", Sweep), ("scan", Scan)):
        given[name] = given[name] and kind(**given[name])
    return Schedule(**given)


def settings(description: Description) -> Settings:
    choice = description["choice"] and Choice(**description["choice"])
    options = description["options"] | {"scheme": schemes.rebuilt(description["options"]["scheme"])}
    return Settings(Options(**options), schedule(description), choice)


def differences(old: Description, new: Description) -> Iterator[str]:
    """Yield each difference that forbids going on from the `old` run. Samples are not compared."""
    yield from processes.differences(old["physics"], new["physics"])
    if (was := old.get("is_slab", False)) != new["is_slab"]:
        yield f"the mesh was {'' if was else 'not '}that of a periodic slab"
    if old["problem"].keys() != new["problem"].keys():
        return
    before, after = schedule(old), schedule(new)
    pairs = {name: (was, new["problem"][name]) for name, was in old["problem"].items()}
    data = {
        name for name in pairs if name not in ("surroundings", "probes", "material", "contacts")
    }
    contacts = pairs["contacts"]
    pairs["contacts"] = list(contacts[0]), list(contacts[1])
    for name, part in itertools.product(contacts[0], ("where", "current", "normal", "lead")):
        if name in contacts[1]:
            pairs[key := f"{part} of {name!r}"] = tuple(each[name][part] for each in contacts)
            data |= {key} if part == "current" else set()
            if part == "where" and all(map(is_formula, pairs[key])):
                data.add(key)
    if before.scan and after.scan:  # A scan may get more points on its way out.
        names = "kind", "independent", "precision", "threshold", "source", "drain", "by", "reverse"
        named = (
            n for n in names if getattr(before.scan, n) is not None or not before.scan.by_current
        )
        pairs |= {
            f"the scan's {n}": (getattr(before.scan, n), getattr(after.scan, n)) for n in named
        }
        grows = after.scan.back and after.scan.outward != before.scan.outward
        was = before.scan.outward if grows else before.scan.points
        pairs["the scan's points"] = was, after.scan.points[: len(was)]
    else:
        pairs["the scan"] = before.scan and before.scan.kind, after.scan and after.scan.kind
    pairs |= {name: (old["options"][name], new["options"][name]) for name in FIXED_OPTIONS}
    yield from schemes.differences(*pairs.pop("scheme"))
    pairs["refine"] = before.refine and "on", after.refine and "on"
    if before.sweep and after.sweep:
        del pairs["applied_field"]
        # A sweep may get more fields at its end.
        pairs["the sweep's fields"] = (
            before.sweep.fields,
            after.sweep.fields[: len(before.sweep.fields)],
        )
        pairs["the sweep's noise"] = before.sweep.noise, after.sweep.noise
    else:
        pairs["the sweep"] = before.sweep and "on", after.sweep and "on"
    for name, (was, now) in pairs.items():
        if name in data and SAMPLED in (was, now):
            continue
        if was != now and (name not in data or not _is_same(_meaning(was), _meaning(now))):
            yield f"{name} was {_shown(was)} and is now {_shown(now)}"


def _meaning(plain: Any) -> Any:
    """Return a value that is equal for all spellings of a datum, such as 1, [1, 0] and "1.0"."""
    if isinstance(plain, dict) and "by_tag" in plain:
        return [(tag, _meaning(part)) for tag, part in plain["by_tag"]]
    if isinstance(plain, dict) and "sources" in plain:
        return [(kind, [*map(_meaning, given.values())]) for kind, given in plain["sources"]]
    if isinstance(plain, dict):
        return plain.get("facets") or plain | {"background": _meaning(plain["background"])}
    parts = plain if isinstance(plain, list) else [plain or 0]
    parts = [_tree(part) if isinstance(part, str) else part for part in parts]
    while parts and parts[-1] == 0:
        parts.pop()
    return parts


def _tree(text: str) -> Any:
    try:
        formula = formulas.parse(text, list("xyzt"))
    except InputError:  # It is a tag's name.
        return text
    is_constant = not formula.words & set("xyzt")
    return arithmetic.values(formula, np.zeros((1, 1)), [0]).item() if is_constant else formula.tree


def _is_same(old: Any, new: Any) -> bool:
    """Return whether two values agree to rounding, which converting units may change."""
    if isinstance(old, list | tuple) and isinstance(new, list | tuple):
        return len(old) == len(new) and all(map(_is_same, old, new))
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=1e-13)
    return bool(old == new)


def _shown(plain: Any) -> str:
    return "off" if plain is None else f"{plain!r:.160}".removesuffix(".0")
