"""The reference pages, from the docstrings and the declarations."""

import argparse
import inspect
import json
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import tdgl
from docs.site.docstrings import entries, escaped, first_line, markdown, signature, table
from tdgl.cases import keys
from tdgl.cli.arguments import make_parser
from tdgl.physics import OPTIONAL, STANDARD, Process, Unknown
from tdgl.settings import FIELDS
from tdgl.support.quantities import SI_UNITS

NOTE = "<!-- Written by `make docs`. Change the code, and not this page. -->\n\n"
INITIAL = tdgl.initial.noise, tdgl.initial.vortices, tdgl.initial.field_cooled, tdgl.initial.at_rest
# What each section of a case stands for in Python.
OWNERS = {
    "model": tdgl.Problem,
    "material": tdgl.units.Material,
    "contacts": tdgl.Contact,
    "manufactured": tdgl.Manufactured,
    "refine": tdgl.Refinement,
    **keys.REPEATED,
    **dict.fromkeys(("time", "numerics", "output"), tdgl.simulate),
}


def public() -> dict[str, dict[str, Any]]:
    """By heading, each function and class by its name."""
    top = {name: getattr(tdgl, name) for name in tdgl.__all__}
    kinds = {name: each for name, each in top.items() if inspect.isclass(each)}
    errors = {name: each for name, each in kinds.items() if issubclass(each, BaseException)}
    return {
        "Functions": {name: each for name, each in top.items() if inspect.isfunction(each)},
        "Classes": {name: kinds[name] for name in kinds if name not in errors},
        "Meshes": {f"meshes.{name}": getattr(tdgl.meshes, name) for name in tdgl.meshes.__all__},
        "Applied fields": {f"fields.{n}": getattr(tdgl.fields, n) for n in tdgl.fields.__all__},
        "Initial states": {f"initial.{each.__name__}": each for each in INITIAL},
        "Units": {"units.Material": tdgl.units.Material},
        "Physics": {f"physics.{n}": getattr(tdgl.physics, n) for n in tdgl.physics.__all__},
        "Schemes": {f"schemes.{n}": getattr(tdgl.schemes, n) for n in tdgl.schemes.__all__},
        "Errors and warnings": errors,
    }


def api() -> Iterator[str]:
    yield "# Python reference\n\nEvery example follows `import tdgl`, and is run as a test."
    for heading, things in public().items():
        yield f"## {heading}"
        for name, thing in things.items():
            yield f"### {name}"
            is_made = inspect.isclass(thing) and thing.__module__.startswith("tdgl.results")
            if not (is_made or heading.startswith("Errors") or thing is Process):
                yield f"```text\n{_wrapped('tdgl.' + name + signature(thing))}\n```"
            yield markdown(thing)
            yield from _members(thing) if inspect.isclass(thing) else ()


def _wrapped(call: str) -> str:
    lines = [""]
    for part in call.split(", "):
        lines += ["    "] * (len(lines[-1]) + len(part) > 76)
        lines[-1] += part + ", "
    return "\n".join(line.rstrip() for line in lines).removesuffix(",")


def _members(kind: type) -> Iterator[str]:
    if kind in (*OPTIONAL, *STANDARD):
        yield table(
            ["argument", "default", "unit", "is"], map(_parameter, kind.parameters().items())
        )
        return
    own = (base for base in kind.__mro__ if base.__module__.startswith("tdgl"))
    shared = {} if kind is not tdgl.Result else dict.fromkeys(dir(tdgl.Snapshot))
    members = {n: m for base in [*own][::-1] for n, m in vars(base).items() if n not in shared}
    rows = [
        (
            f"`{name}{signature(member) if inspect.isfunction(member) else ''}`",
            escaped(inspect.getdoc(member)),
        )
        for name, member in members.items()
        if name[0] != "_" and _is_documented(member)
        if kind is not tdgl.Problem or name in ("replace", "matching_field")
    ]
    if rows:
        yield table(["member", "meaning"], rows)


def _is_documented(member: Any) -> bool:
    is_code = inspect.isfunction(member) or isinstance(member, property | cached_property)
    return is_code and bool(member.__doc__)


def _option(name: str) -> list[str]:
    about = FIELDS[name].metadata
    choices = f": {', '.join(about['choices'])}" if about["choices"] else ""
    return [f"`{name}`", _value(FIELDS[name].default), escaped(about["meaning"] + choices)]


def _parameter(item: tuple[str, Any]) -> list[str]:
    name, each = item
    form = (
        "a number"
        if each.check
        else "a place"
        if each.shape == "place"
        else f"a {each.shape} field"
    )
    form = "the first value of an unknown" if isinstance(each, Unknown) else form
    return [
        f"`{name}`",
        _value(each.default),
        SI_UNITS.get(each.unit, ""),
        form + f", {each.sign}" * bool(each.sign),
    ]


def _value(default: Any) -> str:
    return "" if default is None else json.dumps(default, default=lambda _: "required").strip('"')


def meanings(section: str) -> dict[str, str]:
    """Of each of a section's keys."""
    owner = OWNERS.get(section) or getattr(tdgl, section, None)
    told = entries(owner) if callable(owner) else {}
    names = keys.CONTACT if section == "contacts" else keys.DEFAULTS[section]
    told |= {n: _option(n)[2] for n in names if section in ("time", "numerics") and n not in told}
    return {
        name: escaped(keys.MEANINGS.get(f"{section}.{name}", "")) or told[name] for name in names
    }


def case_keys() -> Iterator[str]:
    yield "# Keys of a case\n\n[Case files](../case-files.md) says how to write and run one."
    for section, defaults in keys.DEFAULTS.items():
        if kind := keys.PROCESSES.get(section):
            defaults = {name: each.default for name, each in kind.parameters().items()}
        defaults = keys.CONTACT if section == "contacts" else defaults
        yield f"## `[{section}{'.NAME' * (section == 'contacts')}]`"
        rows = (
            (f"`{key}`", _value(defaults[key]), about) for key, about in meanings(section).items()
        )
        yield table(["key", "default", "meaning"], rows)
    yield "## Shapes\n\nThese are further keys of `[mesh]`. The last three are chosen by a `file`."
    things = public()["Meshes"]
    rows = (
        (
            f"[`{name}`](python.md#meshes{called})",
            ", ".join(f"`{key}`" for key in own),
            first_line(things[f"meshes.{called}"]),
        )
        for name, own in keys.SHAPE_KEYS.items()
        for called in ["read" if name == "file" else name]
    )
    yield table(["shape", "keys", "is"], rows)


def commands() -> Iterator[str]:
    yield "# Commands\n\nThey are in `.venv/bin`. `make help` lists the make targets."
    (group,) = (a for a in vars(make_parser())["_actions"] if isinstance(a.choices, dict))
    for name, parser in group.choices.items():  # type: ignore[union-attr]
        yield f"## tdgl {name}\n\n{escaped(parser.description.capitalize())}."
        yield table(["argument", "meaning"], map(_flag, vars(parser)["_actions"][1:]))


def _flag(action: argparse.Action) -> tuple[str, str]:
    values = action.metavar or ("" if action.nargs == 0 else action.dest.upper())
    words = [*action.option_strings, *([values] if isinstance(values, str) else values)]
    return f"`{' '.join(words).strip()}`", escaped(action.help or "")


def pages() -> dict[str, str]:
    each = {"python": api(), "keys": case_keys(), "commands": commands()}
    return {
        f"reference/{name}.md": NOTE + "\n\n".join(parts) + "\n" for name, parts in each.items()
    }
