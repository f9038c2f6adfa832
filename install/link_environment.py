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
processor = Path(__file__).absolute().parent.parent / "tdgl/support/processor.py"
lines += [f"import runpy; runpy.run_path({str(processor)!r}, run_name='__main__')"]
# PyPI has no Gmsh for Linux on aarch64, so Debian's is used there.
debian_gmsh = Path("/usr/lib/python3/dist-packages/gmsh.py")
if (sys.platform, os.uname().machine) == ("linux", "aarch64") and debian_gmsh.exists():
    (packages / "gmsh.py").symlink_to(debian_gmsh)
(packages / "firedrake-environment.pth").write_text("\n".join(lines) + "\n")
(venv / "base-python").write_text(sys.executable)
