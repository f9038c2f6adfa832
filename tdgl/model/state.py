"""The fields at one time."""

from dataclasses import dataclass

from firedrake import Function


@dataclass(frozen=True)
class State:
    """ψ as (real part, imaginary part), the vector potential A, and the induction σ = curl A."""

    time: float
    psi: Function
    A: Function
    sigma: Function
