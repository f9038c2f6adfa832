"""Table 4: the unit cube, with interpolated data and the printed, simultaneous coupling."""

from functools import partial

from tdgl.verification import latex
from tdgl.verification.experiment import Experiment
from tdgl.verification.rows import paper_rows

from . import published

rows = partial(paper_rows, "cube", data="interpolated")
ROWS = [*rows((8, 16, 32), order=0), *rows((4, 8, 16), order=1)]
CAPTION = "$L^2$ errors on the unit cube, with interpolated data."

EXPERIMENT = Experiment(
    "table4",
    ROWS,
    quick=[row for i, row in enumerate(ROWS) if i % 3 < 2],
    tabulate=published.beside,
    present=partial(latex.write_convergence, caption=CAPTION),
    claims=partial(published.agreement, what="", psi=0.001, A=0.001, sigma=0.001),
)
