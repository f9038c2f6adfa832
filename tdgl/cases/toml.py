"""TOML as people type it: a syntax error names its likely cause."""

import re
import tomllib
from typing import Any

from tdgl.errors import InputError

MAX_NESTING = 10

_STRING_OR_COMMENT = re.compile(
    r'''(?s:""".*?"""|\'\'\'.*?\'\'\')|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*'''
)
_CAUSES = {
    r"=\s*[-+]?\d+,\d": "it has a decimal comma; write a point",
    r"[“”‘’„]": 'it has curly quotes; write straight ones, "',
    r"−": "it has a typographic minus; write -",
    r'"[^"]*\\': "a backslash in double quotes is an escape; write / instead",
    r"[=,\[\s-]\.\d|\d\.(?!\d)": "a number needs a digit on each side of its point",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true or false in small letters",
    r"=\s*\(": "a list needs square brackets",
    r"\[.*;": "a list needs commas between its items",
    r"^[^=]*:": "write key = value",
    r"=\s*$": "the value is missing",
    r"=\s*[^\"'\[\s]*[A-Za-df-z*/^]|=\s*[\d.]+\s*[-+*/^]": "words and formulas need quotes",
}


def parse(text: str, name: str) -> dict[str, Any]:
    text = text.replace("\xa0", " ")
    depth = 0
    for bracket in re.findall(r"[][{}]", _STRING_OR_COMMENT.sub("", text)):
        depth += 1 if bracket in "[{" else -1
        if depth > MAX_NESTING:
            raise InputError(f"{name} nests brackets more than {MAX_NESTING} deep")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        lines = text.rstrip().split("\n")
        found = re.search(r"at line (\d+)", str(error))
        number = min(int(found[1]), len(lines)) if found else len(lines)
        line = lines[number - 1].partition("#")[0].strip()
        cause = re.sub(r" \(at .*", "", str(error))
        if "overwrite" in cause or "twice" in cause:
            cause = "it is given twice"
        else:
            cause = next((hint for sign, hint in _CAUSES.items() if re.search(sign, line)), cause)
        raise InputError(f"{name}, line {number}, {line!r:.70}: {cause}") from None
