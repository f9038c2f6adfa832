"""The folders and files of an installation."""

from __future__ import annotations

import hashlib
import os
from pathlib import Path

RECIPES = Path(__file__).resolve().parent
CHECKOUT = RECIPES.parent
VENV = CHECKOUT / ".venv"
STACK = CHECKOUT / ".stack"
CHANNEL = "conda-forge"
# How channel.py ends if no packages fit this system, or if it cannot get the list of them.
NOT_IN_CHANNEL, NO_CHANNEL = 30, 31


def conda_lock(platform: str) -> Path:
    return RECIPES / f"conda-{platform}.lock"


def user_cache() -> Path:
    usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "tdgl"
    return Path(os.environ.get("TDGL_CACHE") or usual).absolute()


def key(*parts: Path | str) -> str:
    """It changes with the text of any of the files, or with any of the lines."""
    texts = (p.read_bytes() if isinstance(p, Path) else f"{p}\n".encode() for p in parts)
    return hashlib.sha256(b"".join(texts)).hexdigest()[:12]


def pins(name: str) -> dict[str, str]:
    """The requirements of a lock file for pip, by their packages' names."""
    lines = (RECIPES / name).read_text().splitlines()
    return {line.partition("==")[0]: line for line in lines if not line.startswith("#")}
