"""Let the virtual environment given as argument import this interpreter's packages."""

import os
import site
import sys
import sysconfig
from pathlib import Path

venv = Path(sys.argv[1])
packages = Path(sysconfig.get_path("purelib", "venv", vars={"base": str(venv)}))
folders = site.getsitepackages()
if site.ENABLE_USER_SITE:
    folders.insert(0, site.getusersitepackages())
folders = [*filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep)), *folders]

variables = {"OMP_NUM_THREADS": "1"}
variables |= {name: os.environ[name] for name in ("PETSC_DIR", "PETSC_ARCH") if name in os.environ}

lines = [f"import os; os.environ.setdefault({k!r}, {v!r})" for k, v in variables.items()]
lines += [f"import site; site.addsitedir({os.path.abspath(folder)!r})" for folder in folders]
(packages / "firedrake-environment.pth").write_text("\n".join(lines) + "\n")
(venv / "base-python").write_text(sys.executable)
