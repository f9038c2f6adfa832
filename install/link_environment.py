"""Lets a virtual environment import this interpreter's packages, and sets its variables.

python link_environment.py VENV VARIABLES_AS_JSON [--users]
"""

import json
import os
import site
import sys
import sysconfig
from pathlib import Path

venv, variables, is_the_users = Path(sys.argv[1]), json.loads(sys.argv[2]), "--users" in sys.argv
packages = Path(sysconfig.get_path("purelib", "venv", vars={"base": str(venv)}))
folders = site.getsitepackages()
if is_the_users:
    if site.ENABLE_USER_SITE:
        folders.insert(0, site.getusersitepackages())
    folders = [*filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep)), *folders]

# A stack of our own must not find another PETSc through the user's variables.
setting = "setdefault" if is_the_users else "__setitem__"
lines = ["import os; os.environ.setdefault('OMP_NUM_THREADS', '1')"]
lines += [f"import os; os.environ.{setting}({k!a}, {v!a})" for k, v in variables.items()]
# Firedrake compiles its kernels with the first mpicc on the PATH, which must be this MPI's.
lines += [
    f"import os; here, path = {str(venv / 'bin') + os.pathsep!a}, os.environ.get('PATH', '')"
    "; os.environ['PATH'] = here + path.removeprefix(here)"
]
lines += [f"import site; site.addsitedir({os.path.abspath(folder)!a})" for folder in folders]
processor = Path(__file__).absolute().parent.parent / "tdgl/support/processor.py"
lines += [f"import runpy; runpy.run_path({str(processor)!a}, run_name='__main__')"]
# Gmsh's wheel would load the system's older C++ library, with which Firedrake does not import.
if (library := Path(sys.prefix, "lib", "libstdc++.so.6")).exists():
    lines += [f"import ctypes; ctypes.CDLL({str(library)!a})"]
# PyPI has no Gmsh for Linux on aarch64. Without conda-forge's, Debian's is used there.
debian_gmsh = Path("/usr/lib/python3/dist-packages/gmsh.py")
has_gmsh = any(Path(folder, "gmsh.py").exists() for folder in folders)
if os.uname().machine == "aarch64" and debian_gmsh.exists() and not has_gmsh:
    (packages / "gmsh.py").symlink_to(debian_gmsh)
(packages / "firedrake-environment.pth").write_text("\n".join(lines) + "\n")
