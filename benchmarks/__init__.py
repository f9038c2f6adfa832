"""Speed and scaling. Not part of the installed package."""

import os

# As importing tdgl does, but before NumPy is imported. The peers get their own setting.
os.environ.setdefault("OMP_NUM_THREADS", "1")
