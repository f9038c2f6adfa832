"""Table 3: the Lagrange scheme on the L-shape in (−1, 1)², with interpolated data."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from tdgl.verification import latex
from tdgl.verification.experiment import Claim, Experiment
from tdgl.verification.rows import paper_rows

from . import published

ROWS = paper_rows("lshape", (32, 64, 128, 256), side=2, data="interpolated", scheme="lagrange")
CAPTION = "$L^2$ errors of the Lagrange scheme on the L-shape, with interpolated data."


def claims(table: pd.DataFrame) -> Iterator[Claim]:
    yield Claim("no convergence: A's order on the last pair", table["order_A"].iloc[-1], most=0.15)


EXPERIMENT = Experiment(
    "table3",
    ROWS,
    quick=ROWS[:2],
    tabulate=published.beside,
    present=partial(latex.write_convergence, caption=CAPTION),
    claims=claims,
)
