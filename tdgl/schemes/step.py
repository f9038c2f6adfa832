"""Gao and Sun's step, term by term. With Dⁿ = i/κ ∇ + Aⁿ and D_τ u = (uⁿ − uⁿ⁻¹) / τ it is

    η (D_τ ψ − iκ (div Aⁿ⁻¹) ψⁿ, ω) + (Dⁿ⁻¹ψⁿ, Dⁿ⁻¹ω) + ((|ψⁿ⁻¹|² − 1) ψⁿ, ω) = (g, ω)
    (σⁿ, χ) − (Aⁿ, curl χ) = 0
    (D_τ A, v) + (div Aⁿ, div v) + (curl σⁿ, v) − (Jₛ(ψⁿ⁻¹, Aⁿ), v) = (curl H + f, v)

A `force` is the sum of the processes' terms. Each equation says which fields they see in it.
"""

from typing import TYPE_CHECKING

from ufl import Form, Measure, curl, div, inner
from ufl.core.expr import Expr

from tdgl.physics.terms import density, times_i

if TYPE_CHECKING:
    from tdgl.schemes.scheme import Scheme


def psi_equation(scheme: "Scheme", omega: Expr) -> Form:
    return scheme.force(
        "psi",
        omega,
        scheme.thickness,
        psi=scheme.psi,  # (Dⁿ⁻¹ψⁿ, Dⁿ⁻¹ω), from the kinetic energy
        A=scheme.A(scheme.lagged),
        density=density(scheme.lagged_psi),  # ((|ψⁿ⁻¹|² − 1) ψⁿ, ω), from the condensation energy
        current=scheme.current(scheme.lagged),
        **psi_rates(scheme),  # η (D_τ ψ − iκ (div Aⁿ⁻¹) ψⁿ, ω)
    )


def psi_rates(scheme: "Scheme") -> dict[str, Expr]:
    """(∂/∂t + iκφ) ψ and ∂|ψ|²/∂t, where the paper's φ is −div Aⁿ⁻¹."""
    change = scheme.rate * (scheme.psi - scheme.past_psi)
    # A noisy φ must turn ψ and not shrink it, as the midpoint rule does.
    turning = (scheme.psi + scheme.past_psi) / 2 if scheme.problem.noise else scheme.psi
    return {
        "rate.psi": change + scheme.kappa * scheme.phi * times_i(turning),
        "rate.density": 2 * inner(scheme.lagged_psi, change),
    }


def sigma_equation(flux: Expr, A: Expr, chi: Expr, dx: Measure) -> Form:
    """`flux` is the integrand of (σ, χ), which the surroundings extend beyond the sample."""
    return flux * dx - inner(A, curl(chi)) * dx


def A_equation(scheme: "Scheme", A: Expr, J: Expr, v: Expr) -> Form:
    """Ohm's law for the current J = curl σ. Divided by the conductivity, it lets that jump."""
    dx, rho = scheme.dx, scheme.resistivity
    return (
        scheme.rate * inner(A - scheme.A(scheme.past), v) * dx
        + scheme.gauge * inner(div(A), div(v)) * dx
        + rho * inner(J, v) * dx
        + scheme.force("A", v, rho, psi=scheme.coupled_psi, A=A)  # −(Jₛ, v)
    )


def other_equation(scheme: "Scheme", name: str, test: Expr) -> Form:
    """Of an unknown that a process adds. It sees the new ψ and A."""
    u, past = getattr(scheme.new, name), getattr(scheme.past, name)
    own = {name: u, f"rate.{name}": scheme.rate * (u - past)}
    new = {"psi": scheme.psi, "A": scheme.A(scheme.new), "current": scheme.current(scheme.new)}
    new["electric_field"] = scheme.electric_field(scheme.new)
    return scheme.force(name, test, scheme.thickness, **own, **new, **psi_rates(scheme))
