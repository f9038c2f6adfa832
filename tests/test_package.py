import re
import shutil
import sys
import zipfile

import pandas as pd
import pytest
from helpers import ROOT, execute, python

import tdgl


def test_the_top_is_packages_that_the_distribution_lists():
    assert {p.stem for p in ROOT.glob("tdgl/*.py")} == {"__init__", "__main__", "errors", "fields"}
    listed = (ROOT / "setup.cfg").read_text().split()
    for folder, name in (("tdgl", "tdgl"), ("experiments", "tdgl.experiments")):
        for path in ROOT.glob(f"{folder}/*/__init__.py"):
            assert f"{name}.{path.parent.name}" in listed


def test_every_public_name_is_documented():
    manual = (ROOT / "docs/reference/python.md").read_text()
    assert [
        name for name in tdgl.__all__ if not getattr(tdgl, name).__doc__ or name not in manual
    ] == []


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", pytest.param("git", marks=pytest.mark.weekly)])
def test_installed_without_a_checkout(tmp_path, source):
    copy, venv = tmp_path / "source", tmp_path / "venv"
    for name in ("tdgl", "experiments"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    offline = ["--no-deps", "--no-build-isolation", "--no-index"]
    if source == "wheel":
        execute(python("-m", "pip", "wheel", *offline, "-w", tmp_path, copy))
        (target,) = tmp_path.glob("tdgl_firedrake-*.whl")
        assert {
            name.split("/")[0].split("_")[0] for name in zipfile.ZipFile(target).namelist()
        } == {"tdgl"}
    else:
        execute(
            [
                "bash",
                "-ec",
                "git init -q; git add .; git -c user.name=a -c user.email=a@b commit -qm a",
            ],
            cwd=copy,
        )
        target = f"git+file://{copy}"

    # The new environment sees this one's packages, but not its editable tdgl.
    execute(python("-m", "venv", "--without-pip", venv))
    (packages,) = venv.glob("lib/*/site-packages")
    (packages / "outer.pth").write_text("\n".join(p for p in sys.path if p.endswith("-packages")))
    execute(
        [venv / "bin/python", "-m", "pip", "install", "--ignore-installed", *offline, target],
        cwd=tmp_path,
    )
    shutil.rmtree(copy)
    assert (
        str(packages)
        in execute(
            [venv / "bin/python", "-c", "import tdgl; print(tdgl.__file__)"], cwd=tmp_path
        ).stdout
    )
    assert not (packages / "experiments").exists()
    execute([venv / "bin/tdgl", "paper", "table4", "--quick", "--out", "tables"], cwd=tmp_path)
    table = pd.read_csv(tmp_path / "tables/table4.csv")
    assert table["error_A"][0] == pytest.approx(7.0869e-01, rel=1e-3)


def test_no_layer_asks_for_the_cell_or_the_leads():
    """They ask the surroundings and the terminals, which answer for every sample."""
    asking = re.compile(r"(problem|base)\.(cell|leads)\b")
    assert [path for path in ROOT.glob("tdgl/**/*.py") if asking.search(path.read_text())] == []
