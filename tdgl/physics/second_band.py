"""A second order parameter, as in a superconductor with two bands."""

from collections.abc import Mapping
from typing import Any

from ufl import inner

from tdgl.physics.process import Band, Parameter, Process, Unknown
from tdgl.physics.thermal import Thermal


class SecondBand(Process):
    """A second order parameter χ with ψ's charge. It is the field `second`, and adds the energy

        |(i/κ ∇ + A) χ|² / m − a |χ|² + β |χ|⁴ / 2 − 2g Re(ψ* χ)

    Its current adds to ψ's. See Babaev, Phys. Rev. Lett. 89, 067001.

    epsilon: a. If it is negative, only ψ keeps the band superconducting.
    beta, mass: β and m, relative to ψ's. Both must be positive, or the energy has no lower bound.
    josephson: g. If it is negative, the two bands have opposite signs.
    eta: χ's relaxation time. The problem's `gamma` acts on ψ alone.
    start: χ at t = 0, which is given as `psi0` is, also with vortices or noise.
    """

    epsilon = Parameter(0.5, needs_range=True)
    beta = Parameter(1, sign="positive")
    mass = Parameter(2, sign="positive")
    josephson = Parameter(0.2, needs_range=True, neutral=0)
    eta = Parameter(1, sign="positive")
    start = Unknown(1, field="second", shape="complex", charge=1, relaxation=eta)
    is_gauge_invariant = True

    def energy(self, fields: Any) -> Any:
        chi, D_chi = fields.second, fields.D_second
        return (
            inner(D_chi, D_chi) / self.mass
            - self.epsilon * inner(chi, chi)
            + self.beta / 2 * inner(chi, chi) ** 2
            - 2 * self.josephson * inner(fields.psi, chi)
        )

    def observables(self, fields: Any) -> dict[str, Any]:
        return {"second_density": inner(fields.second, fields.second)}

    def shortest_length(self, ranges: Mapping[str, tuple[float, float]]) -> float:
        """Return the shorter of χ's coherence length and the penetration depth of both bands."""
        a, g = max(map(abs, ranges["epsilon"])), max(map(abs, ranges["josephson"]))
        coherence = 1 / (ranges["kappa"][0] * (ranges["mass"][1] * max(a + g, 1e-9)) ** 0.5)
        return min(coherence, (1 + self.band_bounds(ranges).screening) ** -0.5)

    def band_bounds(self, ranges: Mapping[str, tuple[float, float]]) -> Band:
        """Return bounds from the uniform state, (ψ² − 1) ψ = g χ and (β χ² − a) χ = g ψ."""
        a, beta = max(ranges["epsilon"][1], 0), ranges["beta"][0]
        g, mass, eta = max(map(abs, ranges["josephson"])), ranges["mass"][0], ranges["eta"][0]
        psi = chi = 1.0
        for _ in range(50):
            psi, chi = (psi + g * chi) ** (1 / 3), ((a * chi + g * psi) / beta) ** (1 / 3)
        return Band(max(a + g, 1e-9) / eta, chi**2 / mass, eta * mass, (g * chi) ** (2 / 3))

    def refusal(self, problem: Any) -> str | None:
        if any(isinstance(each, Thermal) for each in problem.physics):
            return (
                "SecondBand takes no heat: the model does not say how its epsilon depends on the "
                "temperature; write that as a process of your own"
            )
        return "SecondBand takes no Noise, which acts on ψ alone" if problem.noise else None
