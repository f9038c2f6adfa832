import ast
import shutil
import sys
import zipfile

import pandas as pd
import pytest
from helpers import ROOT, execute, python

import tdgl

# Each layer may import those before it. docs/contributing.md says what they are.
LAYERS = [
    "errors checks parallel options schedule limits progress units files",
    "model meshes",
    "solvers observables",
    "schemes",
    "stepping adaptivity plotting snapshot",
    "record",
    "run io",
    "store",
    "result",
    "driver",
    "simulation verification",
    "cli __main__",
]
LAYER = {name: i for i, names in enumerate(LAYERS) for name in names.split()}


def test_imports_run_one_way():
    wrong = []
    for path in ROOT.glob("tdgl/**/*.py"):
        own = path.relative_to(ROOT / "tdgl").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if (
                isinstance(node, ast.ImportFrom)
                and node.module.split(".")[0] == "tdgl"
                and own != "__init__"
            ):
                used = node.module.split(".")[1:2] or [alias.name for alias in node.names]
                wrong += [(path.name, name) for name in used if LAYER[name] > LAYER[own]]
    assert wrong == []


def test_every_public_name_is_documented():
    manual = (ROOT / "docs/python.md").read_text()
    assert [
        name for name in tdgl.__all__ if not getattr(tdgl, name).__doc__ or name not in manual
    ] == []


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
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
