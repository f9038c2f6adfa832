"""The errors that Gao and Sun published (arXiv:1508.05601, Tables 1 to 4), for comparison only."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from tdgl.verification import rates
from tdgl.verification.experiment import Claim
from tdgl.verification.rows import ERRORS

KEYS = ["case", "scheme", "order", "M", "steps"]
PUBLISHED = [name.replace("error", "published") for name in ERRORS]


def table() -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name("published.csv"))


def beside(computed: pd.DataFrame) -> pd.DataFrame:
    """The computed rows with their orders and the published errors."""
    published = table()[KEYS + ERRORS].rename(columns=dict(zip(ERRORS, PUBLISHED, strict=True)))
    return rates.with_orders(computed).merge(published, on=KEYS, how="left")


def agreement(rows: pd.DataFrame, what: str, **tolerances: float) -> Iterator[Claim]:
    """That the errors of the named fields are within their relative tolerances of the paper's."""
    for field, tolerance in tolerances.items():
        deviation = (rows[f"error_{field}"] / rows[f"published_{field}"] - 1).abs()
        yield Claim(f"{what}{field} against the paper", deviation.max(skipna=False), most=tolerance)


def comparison(computed: pd.DataFrame) -> pd.DataFrame:
    """A row for each published error that was computed."""
    both = table().merge(computed[KEYS + ERRORS], on=KEYS, suffixes=("_published", ""))
    return pd.DataFrame(
        {
            **{key: row[key] for key in ("table", *KEYS)},
            "field": name.removeprefix("error_"),
            "computed": row[name],
            "published": row[f"{name}_published"],
            "ratio": round(row[name] / row[f"{name}_published"], 4),
        }
        for row in both.to_dict("records")
        for name in ERRORS
    )
