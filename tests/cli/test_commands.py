import pandas as pd
import pytest
from helpers import CASE, execute, observables, python, tdgl_command, write_case

WITHOUT_FIREDRAKE = """
import sys
sys.modules["firedrake"] = sys.modules["petsc4py"] = None
from tdgl.cli import main
sys.exit(main())
"""


def test_help_needs_no_firedrake():
    assert "converge" in execute(python("-c", WITHOUT_FIREDRAKE, "--help")).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run absent.toml --out out", "cannot read absent.toml"),
        ("run bad.toml --out out", "kappa must be positive"),
        ("run case.toml --out case.toml", "is a file"),
        ("run case.toml --out used", "--overwrite"),
        ("run case.toml --out out --end 1,5", "decimal comma"),
        ("run case.toml", "--out"),
        ("sweep case.toml --out out", "[sweep] needs fields"),
        ("converge sqare -M 4", "did you mean 'square'"),
        ("converge square -M 0", "M must be a whole number"),
        ("converge square -M 4 --steps M^^2", "position 3"),
        ("converge lshape -M 5", "even M"),
        ("paper table5 --out out", "invalid choice"),
    ],
)
def test_an_error_is_one_line_and_needs_no_firedrake(tmp_path, arguments, message):
    write_case(tmp_path)
    write_case(tmp_path, CASE.replace("kappa = 4", "kappa = -4"), "bad.toml")
    (tmp_path / "used").mkdir()
    (tmp_path / "used/observables.csv").write_text("precious")
    done = execute(python("-c", WITHOUT_FIREDRAKE, *arguments.split()), status=2, cwd=tmp_path)
    assert message in done.stderr and done.stderr.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_run_writes_its_files_and_is_extended(tmp_path):
    case, out = write_case(tmp_path), tmp_path / "résultats 1"
    lines = tdgl_command("run", case, "--out", out).stderr.splitlines()
    (said,) = (line for line in lines if "compiling kernels" not in line)
    assert "too coarse for the cores" in said  # Its cells are half a coherence length.
    written = {
        "observables.csv",
        "resolved.toml",
        "fields.png",
        "observables.png",
        "fields.pvd",
        "checkpoint.npz",
    }
    assert written <= {path.name for path in out.iterdir()}
    assert list(observables(out))[:6] == [
        "time",
        "energy",
        "mean_density",
        "max_abs_psi",
        "magnetization",
        "vortices",
    ]
    tdgl_command("run", out / "resolved.toml", "--out", out, "--resume", "--end", 1.5)
    assert observables(out)["time"].tolist() == [round(0.05 * k, 2) for k in range(31)]


@pytest.mark.slow
def test_sweep_writes_the_loop(tmp_path):
    tdgl_command("sweep", write_case(tmp_path), "--out", tmp_path, "--fields", -1, 0, 1)
    assert pd.read_csv(tmp_path / "loop.csv")["applied_field"].tolist() == [-1, 0, 1, 0, -1]
    assert (tmp_path / "loop.png").exists() and (tmp_path / "case.toml").read_text() == CASE


@pytest.mark.slow
def test_converge_writes_its_csv(tmp_path):
    tdgl_command(
        "converge", "square", "-M", 4, 8, "--steps", "2*M", "--csv", tmp_path / "new/a.csv"
    )
    lines = (tmp_path / "new/a.csv").read_text().splitlines()
    assert lines[0].startswith("case,scheme,order,M,steps,error_psi,error_A,error_sigma")
    assert lines[2].startswith("square,mixed,0,8,16,")
