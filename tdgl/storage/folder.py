"""A run's output folder: which files are ours, and who may write them. It needs no Firedrake."""

import errno
import fcntl
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from tdgl.errors import InputError, StorageError
from tdgl.support import checks
from tdgl.support.writing import PARTIAL, make_folder

CHECKPOINT, STUDY, POINTS = "checkpoint.npz", "study.json", "points"
# Written only after a checkpoint, and removed before it.
_TABLES = (
    "observables.csv",
    "observables_si.csv",
    "curve.csv",
    "curve_si.csv",
    "fields.pvd",
    "lines.pvd",
)
# The command makes these at the end of a run, so a run that goes on outdates them.
_FINAL: tuple[str, ...] = "curve.png", "fields.png", "observables.png", "animation.gif", "lines.png"
_FINAL += tuple(
    n + end
    for n in ("modes", "branch", "barrier", "response", "study")
    for end in (".csv", "_si.csv", ".png")
)
_FINAL += ("check.csv",)
_LOOPS = "loop.csv", "loop_si.csv", "loop.png"
_ENSEMBLE = "runs.csv", "runs_si.csv", "ensemble.csv", "ensemble_si.csv", "ensemble.png"
_DERIVED = *_TABLES, "resolved.toml", *_FINAL, *_LOOPS, *_ENSEMBLE
_NUMBER = "[0-9]" * 6 + "*"
_SNAPSHOTS = f"fields/{_NUMBER}.vtu", f"lines/{_NUMBER}.vtu", f"snapshots/{_NUMBER}.npz"


@dataclass(frozen=True)
class Output:
    """Where a run is stored. `texts` are further files for that folder."""

    path: Path
    resume: bool = False
    overwrite: bool = False
    checkpoint_seconds: float | None = None
    texts: Mapping[str, str] = field(default_factory=dict)


def output_at(out: str | Path | None, resume: bool, overwrite: bool) -> Output | None:
    """Return the output that a public call's arguments of these names describe."""
    if out is None and resume:
        raise InputError("resume needs out, the folder of the run")
    return None if out is None else Output(checks.path("out", out), resume, overwrite)


def _found(folder: Path, *patterns: str) -> list[Path]:
    return [path for pattern in patterns for path in folder.glob(pattern)]


def check(folder: Path, resume: bool, overwrite: bool, mark: str = CHECKPOINT) -> None:
    """Refuse a folder whose results would be lost. The file `mark` is what can be resumed."""
    if resume and overwrite:
        raise InputError("ask for resume or for overwrite, not both")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"the output must be a folder, and {folder} is a file")
    stored = bool(_found(folder, mark))
    # Snapshots alone are what a run leaves that was killed before its first checkpoint.
    found = _found(folder, *_DERIVED, CHECKPOINT, STUDY, *(() if resume else _SNAPSHOTS))
    if overwrite or (stored and resume) or not (stored or found):
        return
    if stored:
        raise InputError(
            f"{folder} holds a run already; go on with --resume, replace it with --overwrite "
            "(in Python resume=True, overwrite=True), or choose another folder"
        )
    raise InputError(
        f"{folder} holds {found[0].name} but no {mark.removesuffix('.npz')}; replace it with "
        "--overwrite (in Python overwrite=True), or choose another folder"
    )


def lock(folder: Path) -> IO:
    """Lock a folder until the returned file is closed. The system frees it if the process dies."""
    make_folder(folder)
    try:
        file = open(folder / ".lock", "a")  # noqa: SIM115
    except OSError as error:
        raise StorageError(f"cannot write to the folder {folder}: {error.strerror}") from None
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        file.close()
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise InputError(f"another run is writing to {folder}") from None
        raise StorageError(
            f"cannot lock {folder}: {error.strerror}; use another file system"
        ) from None
    for place in (
        folder,
        folder / "fields",
        folder / "lines",
        folder / "snapshots",
        folder / POINTS,
    ):
        for remains in place.glob(f"{PARTIAL}*"):
            remains.unlink()
    return file


def is_locked(folder: Path) -> bool:
    """Return whether a run is writing to the folder."""
    try:
        with open(folder / ".lock") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def clear(folder: Path) -> None:
    """Remove our files, and leave the user's."""
    for path in _found(
        folder, *_DERIVED, f"{POINTS}/{'[0-9a-f]' * 24}.json", STUDY, CHECKPOINT, *_SNAPSHOTS
    ):
        path.unlink()


def remove_pictures(folder: Path) -> None:
    for path in _found(folder, *_FINAL, *_LOOPS):
        path.unlink()
