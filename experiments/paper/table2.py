"""Table 2: the mixed scheme on the L-shape in (−1, 1)², with interpolated data."""

from functools import partial

from tdgl.verification import latex
from tdgl.verification.experiment import Experiment
from tdgl.verification.rows import paper_rows

from . import published

ROWS = paper_rows("lshape", (32, 64, 128, 256), side=2, data="interpolated")
CAPTION = "$L^2$ errors of the mixed scheme on the L-shape, with interpolated data."

EXPERIMENT = Experiment(
    "table2",
    ROWS,
    quick=ROWS[:2],
    tabulate=published.beside,
    present=partial(latex.write_convergence, caption=CAPTION),
    claims=partial(published.agreement, what="", A=0.1, sigma=0.005),
)
