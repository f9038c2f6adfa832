"""The package's docstrings as Markdown."""

import inspect
import re
from typing import Any

_ENTRY = re.compile(r"^(\w+(?:, \w+)*): (.*(?:\n {4}.*)*)", re.MULTILINE)


def escaped(text: str) -> str:
    """On one line, with all but `code` kept from Markdown."""
    parts = " ".join(text.split()).split("`")
    parts[::2] = (re.sub(r"[*_<>\[\]$]", r"\\\g<0>", part) for part in parts[::2])
    return "`".join(parts)


def table(headings: list[str], rows: Any) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(c.replace("|", r"\|") for c in row) + " |" for row in lines)


def entries(*things: Any) -> dict[str, str]:
    """What their docstrings say of each argument. The first that has one counts."""
    found = (entry for thing in things[::-1] for entry in _ENTRY.findall(inspect.getdoc(thing)))
    return {name: escaped(text) for names, text in found for name in names.split(", ")}


def first_line(thing: Any) -> str:
    return escaped((inspect.getdoc(thing) or "").split("\n\n")[0])


def markdown(thing: Any) -> str:
    return "\n\n".join(map(_paragraph, (inspect.getdoc(thing) or "").split("\n\n")))


def _paragraph(text: str) -> str:
    if text.startswith((">>>", "    ")):
        return (
            f"```{'pycon' if text[0] == '>' else 'text'}\n{inspect.cleandoc(chr(10) + text)}\n```"
        )
    if _ENTRY.match(text):
        return "\n".join(f"- `{name}`: {escaped(about)}" for name, about in _ENTRY.findall(text))
    return escaped(text)


def signature(function: Any) -> str:
    """Without annotations and `self`."""
    own = inspect.signature(function).parameters.values()
    plain = [each.replace(annotation=each.empty) for each in own if each.name != "self"]
    return str(inspect.Signature(plain))
