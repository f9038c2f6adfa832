"""A manufactured solution with γ, a gauge ω, a thickness that varies, and a current."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tdgl
from tdgl.verification import latex
from tdgl.verification.experiment import Claim, Experiment

END, GAMMA, OMEGA, ETA = 0.25, 2, 5, 1.5
FIELDS = ("psi", "A", "stream")


def exact(x: Any, t: Any) -> tuple[Any, ...]:
    """The paper's first example, and a stream function. Each decays as exp(−t)."""
    import ufl

    from tdgl.verification.examples import EXAMPLES

    stream = ufl.sin(ufl.pi * x[0]) * ufl.sin(2 * ufl.pi * x[1])
    return tuple(ufl.exp(-t) * u for u in (*EXAMPLES["square"].profiles(x), stream))


def manufactured(M: int) -> "tdgl.Problem":
    """The sources follow from the equations as docs/model.md has them."""
    import ufl

    from tdgl.physics import terms

    def thickness(x: Any, t: Any) -> Any:
        return 1 + x[0] + ufl.sin(3 * x[1]) / 2

    def psi_source(x: Any, t: Any) -> Any:
        (psi, A, _), d = exact(x, t), thickness(x, t)
        rho, D_psi = terms.density(psi), terms.covariant_gradient(psi, A, 1)
        in_time = -psi - OMEGA * ufl.div(A) * terms.times_i(psi) - GAMMA**2 * rho * psi
        in_space = terms.times_i(ufl.div(d * D_psi)) / d + ufl.dot(D_psi, A)
        return ETA * in_time / ufl.sqrt(1 + GAMMA**2 * rho) + in_space + (rho - 1) * psi

    def A_source(x: Any, t: Any) -> Any:
        psi, A, stream = exact(x, t)
        current = ufl.curl(stream) / thickness(x, t)
        return -A - OMEGA * ufl.grad(ufl.div(A)) + current - terms.supercurrent(psi, A, 1)

    return tdgl.Problem(
        tdgl.meshes.rectangle(cells=M),
        1,
        lambda x, t: ufl.curl(exact(x, t)[1]),
        lambda x, t: exact(x, 0)[0],
        A0=lambda x, t: exact(x, 0)[1],
        eta=ETA,
        gamma=GAMMA,
        omega=OMEGA,
        surroundings="unscreened",
        thickness=thickness,
        psi_source=psi_source,
        A_source=A_source,
    )


@dataclass(frozen=True)
class Ladder:
    order: int
    basis: str
    timed = False
    cost = 3e7

    @property
    def label(self) -> str:
        return f"a manufactured device, r={self.order}, {self.basis}"

    def compute(self) -> list[dict[str, Any]]:
        import ufl
        from firedrake import assemble

        rows = []
        for M in (8, 16, 32):
            problem, steps = manufactured(M), round(M ** max(1, (self.order + 1) / 2))
            options: dict[str, Any] = {
                "order": self.order,
                "basis": self.basis,
                "solver_tolerance": 1e-11,
            }
            state = tdgl.simulate(
                problem, END, END / steps, method="bdf2", every=END, **options
            ).state
            found = state.local.true_psi, state.A, state.stream
            pairs = zip(found, exact(ufl.SpatialCoordinate(problem.mesh), END), strict=True)
            dx = ufl.dx(degree=2 * self.order + 8)
            errors = [assemble(ufl.inner(a - b, a - b) * dx) ** 0.5 for a, b in pairs]
            named = {f"error_{name}": error for name, error in zip(FIELDS, errors, strict=True)}
            rows.append({"basis": self.basis, "order": self.order, "M": M} | named)
        return rows


def tabulate(table: pd.DataFrame) -> pd.DataFrame:
    blocks = table.groupby(["basis", "order"])
    halvings = {
        f"order_{n}": np.log2(blocks[f"error_{n}"].shift() / table[f"error_{n}"]) for n in FIELDS
    }
    return table.assign(**halvings)


def present(table: pd.DataFrame, stem: Path) -> None:
    columns = {"basis": ("basis", ""), "order": ("$r$", "d"), "M": ("$M$", "d")}
    for name, symbol in zip(FIELDS, (r"\psi", "A", "s"), strict=True):
        columns |= {f"error_{name}": (f"${symbol}$", ".2e"), f"order_{name}": ("order", ".2f")}
    caption = rf"An unscreened film of varying thickness, with $\gamma={GAMMA}$, $\omega={OMEGA}$."
    latex.write_columns(table, stem, caption, columns, ["basis", "order"])


def claims(table: pd.DataFrame) -> Iterator[Claim]:
    for row in table[table["M"] == 32].to_dict("records"):
        for name in FIELDS:
            text = f"{row['basis']}, r = {row['order']}: order of {name}"
            yield Claim(text, row[f"order_{name}"], least=row["order"] + 0.85)


JOBS = [Ladder(order, basis) for basis in ("covariant", "plain") for order in (0, 1, 2)]
EXPERIMENT = Experiment(
    "device-orders",
    JOBS,
    JOBS[1:2],
    present,
    tabulate,
    claims,
    keys=("basis", "order", "M"),
    measured=[f"error_{name}" for name in FIELDS],
)
