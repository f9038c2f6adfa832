"""The gallery's page, and its pictures. `make gallery` runs every case for those."""

import itertools
import subprocess
import sys
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).parents[2]
CASES = sorted(ROOT.glob("experiments/cases/*.toml"))
# The first of these that a case writes stands for it, unless its opening comment names another.
PICTURES: tuple = ("branch", "barrier", "curve", "ensemble", "loop", "lines", "pulse", "fields")
PICTURES += ("observables",)
WIDTH = 900


def _comment(case: Path) -> str:
    lines = itertools.takewhile(lambda line: line.startswith("#"), case.read_text().splitlines())
    return " ".join(line.lstrip("# ") for line in lines)


def page() -> str:
    parts = [
        "# Gallery\n\nEach picture is what `tdgl run CASE --out FOLDER` draws for its case file."
    ]
    for case in CASES:
        parts.append(f"## {case.stem.replace('_', ' ').capitalize()}\n\n{_comment(case)}")
        parts.append(f"![What {case.name} draws](gallery/{case.stem}.png)")
        text = case.read_text().split("\n[", 1)[1].strip()
        parts.append(f"[{case.name}](../experiments/cases/{case.name})\n\n```toml\n[{text}\n```")
    return "\n\n".join(parts) + "\n"


def keep_picture(case: Path, out: Path) -> None:
    named = [name for name in PICTURES if f"{name}.png" in _comment(case)]
    found = next(path for name in (*named, *PICTURES) if (path := out / f"{name}.png").exists())
    picture = Image.open(found).convert("RGB")
    picture.thumbnail((WIDTH, WIDTH))
    (ROOT / "docs/gallery").mkdir(exist_ok=True)
    picture.quantize(method=Image.Quantize.MAXCOVERAGE).save(ROOT / f"docs/gallery/{case.stem}.png")


if __name__ == "__main__":
    for each in (case for case in CASES if case.stem in sys.argv[1:] or not sys.argv[1:]):
        folder = ROOT / "build/gallery" / each.stem
        command = (
            sys.executable,
            "-m",
            "tdgl",
            "run",
            str(each),
            "--out",
            str(folder),
            "--overwrite",
        )
        subprocess.run(command, check=True)
        keep_picture(each, folder)
