"""Superconducting leads in a time step, through which the supercurrent itself enters.

A lead holds no charge imbalance, so its phase obeys Josephson's relation ∂θ/∂t + κφ = 0, while |ψ|
is free. The current then needs no electric field to enter. A large friction on the phase imposes
that. It vanishes with |ψ|, so a lead on a normal sample passes a normal current.
"""

import ufl
from firedrake import Constant
from ufl import inner
from ufl.core.expr import Expr

from tdgl.physics.terms import density, supercurrent, times_i
from tdgl.schemes.interface import Step

# In units of ξ. A larger one would spoil the solvers' factors in single precision.
FRICTION = 1e4
FAINT_DENSITY = 0.1


def phase_friction(rate: Expr, lagged: Expr, test: Expr, step: Step) -> Expr:
    """Return the leads' term for a charged field u, whose `rate` is (∂/∂t + iκφ) u."""
    along_phase = times_i(lagged)
    return Constant(FRICTION) / step.kappa * inner(along_phase, rate) * inner(along_phase, test)


def outflow(omega: Expr, step: Step) -> Expr:
    """Return the term by which ψ's lagged supercurrent crosses a lead.

    The friction then has to carry only 1% of the current, so a lead has the resistance of a normal
    wire that is 10⁻⁶ ξ long.
    """
    psi, normal = step.lagged.psi, ufl.FacetNormal(step.dx.ufl_domain())
    J_s = step.inverse_mass * supercurrent(psi, step.basis.potential(step.lagged.A), step.kappa)
    over_density = density(psi) / (density(psi) ** 2 + FAINT_DENSITY**2)
    return -inner(J_s, normal) / step.kappa * over_density * inner(times_i(psi), omega)
