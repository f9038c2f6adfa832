"""The terms of the Ginzburg-Landau equations, one function each.

Firedrake runs in real mode, so a complex field is a pair (real part, imaginary part) along its
first axis, and `inner` of two such fields is the real part of their complex product.
"""

from ufl import as_tensor, cos, cross, div, dot, grad, inner, outer, perp, sin, sqrt
from ufl.core.expr import Expr


def times_i(z: Expr) -> Expr:
    """Return i z."""
    return as_tensor([-z[1, ...], z[0, ...]])


def turned(z: Expr, angle: Expr) -> Expr:
    """Return exp(i angle) z."""
    return cos(angle) * z + sin(angle) * times_i(z)


def density(psi: Expr) -> Expr:
    """Return the density of Cooper pairs, |ψ|²."""
    return inner(psi, psi)


def covariant_gradient(psi: Expr, A: Expr, kappa: Expr) -> Expr:
    """Return the covariant gradient (i/κ ∇ + A) ψ."""
    return times_i(grad(psi)) / kappa + outer(psi, A)


def covariant_laplacian(psi: Expr, A: Expr, kappa: Expr) -> Expr:
    """Return the covariant Laplacian (i/κ ∇ + A)² ψ."""
    D_psi = covariant_gradient(psi, A, kappa)
    return times_i(div(D_psi)) / kappa + dot(D_psi, A)


def gauge_term(psi: Expr, A: Expr, kappa: Expr) -> Expr:
    """Return the electric potential's term in the Lorentz gauge φ = −div A: −iκ (div A) ψ."""
    return -kappa * div(A) * times_i(psi)


def relaxation(change: Expr, turn: Expr, psi: Expr, gamma: Expr) -> Expr:
    """Return the left side of ψ's equation, for the `change` ∂ψ/∂t and the `turn` iκφψ.

    That is (∂/∂t + iκφ + ½γ² ∂|ψ|²/∂t) ψ / √(1 + γ²|ψ|²).
    """
    return (change + turn + gamma**2 * inner(psi, change) * psi) / sqrt(1 + gamma**2 * density(psi))


def relaxation_heat(psi: Expr, rate: Expr, gamma: Expr) -> Expr:
    """Return the power that ψ loses for η = 1, given its `rate` (∂/∂t + iκφ) ψ.

    That is (|rate|² + ¼γ² (∂|ψ|²/∂t)²) / √(1 + γ²|ψ|²).
    """
    squares = inner(rate, rate) + gamma**2 * inner(psi, rate) ** 2
    return squares / sqrt(1 + gamma**2 * density(psi))


def reaction_rate(psi: Expr, epsilon: Expr) -> Expr:
    """Return |ψ|² − ε, where ε is 1 in the paper."""
    return density(psi) - epsilon


def phase_current(psi: Expr, kappa: Expr) -> Expr:
    """Return the current of the phase's gradient, −i/(2κ) (ψ* ∇ψ − ψ ∇ψ*)."""
    return dot(times_i(psi), grad(psi)) / kappa


def supercurrent(psi: Expr, A: Expr, kappa: Expr) -> Expr:
    """Return the supercurrent −i/(2κ) (ψ* ∇ψ − ψ ∇ψ*) − |ψ|² A."""
    return phase_current(psi, kappa) - density(psi) * A


def kinetic_energy(psi: Expr, A: Expr, kappa: Expr) -> Expr:
    """Return the kinetic energy density |(i/κ ∇ + A) ψ|²."""
    D_psi = covariant_gradient(psi, A, kappa)
    return inner(D_psi, D_psi)


def condensation_energy(psi: Expr, epsilon: Expr) -> Expr:
    """Return the condensation energy density ½ (|ψ|² − ε)²."""
    return reaction_rate(psi, epsilon) ** 2 / 2


def magnetic_energy(sigma: Expr, H: Expr) -> Expr:
    """Return the magnetic energy density |σ − H|²."""
    return inner(sigma - H, sigma - H)


def magnetic_moment(r: Expr, current: Expr) -> Expr:
    """Return the density of the magnetic moment, ½ r × J, which in 2D is along z."""
    return (dot(perp(r), current) if len(r) == 2 else cross(r, current)) / 2


def symmetric_potential(H: Expr, r: Expr) -> Expr:
    """Return ½ H × r, whose curl is a uniform H."""
    return (H * perp(r) if len(r) == 2 else cross(H, r)) / 2
