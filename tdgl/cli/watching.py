"""`tdgl watch`. It only reads a run's checkpoints, so the run does no more work for it."""

import argparse
import shutil
import sys
import time
from pathlib import Path

from tdgl.errors import InputError
from tdgl.storage import archive, folder

SECONDS_BETWEEN_LOOKS = 1


def watch(arguments: argparse.Namespace) -> int:
    path, seen = arguments.folder / folder.CHECKPOINT, None
    if arguments.out and arguments.out.suffix.lower() != ".png":
        raise InputError(f"--out needs the name of a .png file, not {arguments.out}")
    while True:
        is_running = folder.is_locked(arguments.folder)
        if not (path.exists() or is_running):
            raise InputError(f"{arguments.folder} holds no run; start one with --out first")
        if path.exists() and (changed := path.stat().st_mtime_ns) != seen:
            seen = changed
            _show(path, arguments.out)
        if not is_running:
            print("No run is writing to this folder.")
            return 0
        time.sleep(SECONDS_BETWEEN_LOOKS)


def _show(path: Path, out: Path | None) -> None:
    import pandas as pd

    from tdgl.model.units import Material
    from tdgl.plotting.figures import save
    from tdgl.plotting.glance import Glance

    meta, arrays = archive.read(path)
    table = pd.DataFrame(arrays["observables"], columns=meta["columns"])
    material = meta["problem"]["material"] and Material(**meta["problem"]["material"])
    kinds = {name: "temperature" for name in table if name.endswith("_temperature")}
    shown = material.table(table, kinds) if material else table
    is_terminal, (width, height) = sys.stdout.isatty(), shutil.get_terminal_size()
    lines = [shown.to_string(index=False, float_format="{:.5g}".format)]
    if not meta["schedule"]["scan"]:
        prefix = "adapted_" * ("adapted_cells" in arrays)
        corners = arrays[f"{prefix}points"][arrays[f"{prefix}cells"]]
        glance = Glance(corners, arrays["field_psi"][0], table, material)
        lines = [
            f"{name.replace('_', ' '):28}{value:.6g}" for name, value in shown.iloc[-1].items()
        ]
        picture = [glance.text(width - 1, max(height - len(lines) - 3, 6))] * is_terminal
        lines = [*picture, glance.line(min(width - 1, 60)), *lines]
        if out:
            save(glance.figure(), out)
    print("\x1b[H\x1b[2J" * is_terminal + "\n".join(lines), flush=True)
