"""Makes .venv for this checkout, by the first way that works."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path

from install import binary, environment, existing, source
from install.base import Base
from install.places import CHECKOUT, STACK, VENV
from install.stages import Failure, Log, Unavailable, alone_in, diagnosis, say

WAYS: dict[str, tuple[str, Callable[[], Base]]] = {
    "existing": ("the Firedrake that is already installed", existing.prepare),
    "binary": ("binaries from conda-forge", binary.prepare),
    "source": ("a build from source", source.prepare),
}
FORCED = STACK / "forced"


def choices() -> list[str]:
    """A way that was forced holds until TDGL_INSTALL names another, or `auto`."""
    remembered = FORCED.read_text() if FORCED.exists() else "auto"
    way = os.environ.get("TDGL_INSTALL") or remembered
    if way not in (*WAYS, "auto"):
        raise Failure(f"TDGL_INSTALL is {way!r}, and must be {', '.join(WAYS)} or auto")
    return list(WAYS) if way == "auto" else [way]


def first_that_works(ways: list[str]) -> tuple[str, Base]:
    reasons = []
    for way in ways:
        try:
            return way, WAYS[way][1]()
        except Unavailable as reason:
            reasons.append(str(reason))
            if way != ways[-1]:
                say(f"Not using {WAYS[way][0]}: {reason}")
    raise Failure("; ".join(reasons))


def stamp(asked: str, way: str, checkout: Path) -> str:
    """The Makefile looks in this for the way that it is asked for, and for its own folder."""
    return f"{asked} in {checkout} . {way} in {checkout} .\n"


def install() -> None:
    start, ways = time.monotonic(), choices()
    with alone_in(STACK / "checkout"):
        way, base = first_that_works(ways)
        say(f"Using {WAYS[way][0]}: {base.python}")
        environment.make(base, sys.executable)
        asked = way if len(ways) == 1 else "auto"
        FORCED.write_text(asked)
        (VENV / "ready").write_text(stamp(asked, way, CHECKOUT))
    print(f"Ready in {time.monotonic() - start:.0f} s, on {WAYS[way][0]}: .venv/bin/tdgl")


def leave_own_venv() -> None:
    """That is about to be replaced, so it cannot be the base."""
    if Path(sys.prefix).resolve() == VENV.resolve():
        python = (VENV / "base-python").read_text()
        os.execv(python, [python, "-m", "install", *sys.argv[1:]])


def main() -> None:
    try:
        leave_own_venv()
        if sys.argv[1:] == ["lock"]:
            STACK.mkdir(exist_ok=True)
            (log := STACK / "lock.log").write_text("")
            binary.run_channel(Log(log), "Locking", "lock")
            print(log.read_text().rpartition("==> Locking\n")[2], end="")
        else:
            install()
    except Failure as failure:
        sys.exit(f"install: {failure}")
    except OSError as error:
        sys.exit(f"install: {diagnosis(str(error)) or 'a file cannot be used'} ({error})")
    except KeyboardInterrupt:
        sys.exit("install: interrupted; the same command goes on from here")


if __name__ == "__main__":
    main()
