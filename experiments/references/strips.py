"""Straight wires and endless strips that carry a supercurrent, without finite elements.

Lengths are in ξ, with κ = 1, and there is no screening.
"""

import numpy as np
from scipy import linalg, optimize


def wave_number(j: float) -> float:
    """Return the k of a uniform wire's stable state, which carries j = k (1 − k²)."""
    return optimize.brentq(lambda k: k * (1 - k**2) - j, 0, 3**-0.5)


def phase_slip_barrier(j: float) -> float:
    """Return the barrier for a unit cross-section: Langer and Ambegaokar, Phys. Rev. 164, 498."""
    k = wave_number(j)
    s = np.sqrt(1 - 3 * k**2)
    return 4 * np.sqrt(2) * s / 3 - 4 * j * np.arctan2(s, np.sqrt(2) * k)


def resistivity(j: float, omega: float, eta: float) -> complex:
    """Return a uniform wire's complex resistivity, with the lag of its density."""
    k = wave_number(j)
    n = 1 - k**2
    return 1 / (1 + n * (1 - 4 * k**2 / (2 * n + 1j * omega * eta)) / (1j * omega))


def entry_current_density(width: float, field: float, modes: int = 64) -> float:
    """Return the mean current density at which a strip's state without vortices turns unstable.

    Across the strip, |ψ| and its changes are cosine series. Along it, a change is a wave.
    """
    y, orders = ((np.arange(modes) + 0.5) / modes - 0.5) * width, np.arange(modes)
    cosines = np.cos(np.outer(y / width + 0.5, np.pi * orders))
    stiffness = cosines * (np.pi * orders / width) ** 2 @ np.linalg.inv(cosines)

    def profile(k: float) -> tuple[np.ndarray, np.ndarray]:
        """Return |ψ| and the supercurrent's wave number across the strip."""
        q, f = k + field * y, np.ones(modes)
        for _ in range(60):
            force = stiffness @ f + (q**2 + f**2 - 1) * f
            f = f - np.linalg.solve(stiffness + np.diag(q**2 + 3 * f**2 - 1), force)
        return f, q

    def lowest(k: float) -> float:
        f, q = profile(k)

        def of_wave(p: float) -> float:
            real, imaginary = (stiffness + np.diag(p**2 + q**2 + n * f**2 - 1) for n in (3, 1))
            mixed = np.diag(2 * p * q)
            # Long waves of the phase cost only p², which would hide their sign.
            return linalg.eigvalsh(np.block([[real, mixed], [mixed, imaginary]]))[0] / p**2

        return min(map(of_wave, np.geomspace(0.01, 1.5, 60)))

    k = 0.0
    while lowest(k + 0.02) > 0:
        k += 0.02
    f, q = profile(optimize.brentq(lowest, k, k + 0.02))
    return float(np.mean(f**2 * q))
