"""Table 1: the unit square. Its digits need interpolated data and sequential coupling."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from tdgl.verification import latex, rates
from tdgl.verification.experiment import Claim, Experiment
from tdgl.verification.rows import paper_rows

from . import published

rows = partial(paper_rows, "square", data="interpolated", coupling="sequential")
ROWS = [*rows((64, 128, 256), order=0), *rows((16, 32, 64), order=1), *rows((8, 16, 32), order=2)]
CAPTION = "$L^2$ errors on the unit square, with interpolated data and sequential coupling."


def claims(table: pd.DataFrame) -> Iterator[Claim]:
    explained = table[table["order"] != 1]
    yield from published.agreement(explained, "r = 0 and 2, ", psi=0.005, A=0.005, sigma=0.005)
    for block in rates.blocks(table):
        gap = abs(rates.overall(block) - rates.overall(block, columns=published.PUBLISHED)).max()
        yield Claim(f"r = {block['order'].iloc[0]}, orders against the paper", gap, most=0.05)


EXPERIMENT = Experiment(
    "table1",
    ROWS,
    quick=[row for i, row in enumerate(ROWS) if i % 3 < 2],
    tabulate=published.beside,
    present=partial(latex.write_convergence, caption=CAPTION),
    claims=claims,
)
