"""The settings that a resumed run keeps, unless its user names others. It needs no Firedrake."""

from pathlib import Path
from typing import Any

from tdgl.settings.scan import Scan
from tdgl.settings.schedule import Refinement
from tdgl.storage import archive
from tdgl.storage.folder import CHECKPOINT


def kept(folder: Path) -> dict[str, dict[str, Any]]:
    """Return a stored run's keywords: `simulate`'s under "run", and a sweep's or a curve's.

    "leads" says which of its contacts are superconducting leads.
    """
    if not (folder / CHECKPOINT).is_file():
        return {}
    meta = archive.read(folder / CHECKPOINT, with_arrays=False)[0]
    if "schedule" not in meta:
        return {}
    run = meta["options"] | meta["schedule"]
    if not isinstance(run["scheme"], str):
        from tdgl.storage.schemes import rebuilt

        run["scheme"] = rebuilt(run["scheme"])
    sweep, scan = run.pop("sweep"), run.pop("scan")
    found = {"run": run | {"refine": run["refine"] and Refinement(**run["refine"])}}
    found["leads"] = {name: each["lead"] for name, each in meta["problem"]["contacts"].items()}
    if sweep:
        found["sweep"] = {name: sweep[name] for name in ("back", "direction", "noise")}
    if scan:
        found[scan["kind"]] = Scan(**scan).keywords()
    return {part: {k: v for k, v in each.items() if v is not None} for part, each in found.items()}
