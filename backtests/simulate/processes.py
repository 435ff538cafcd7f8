"""Processes that generate losses."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from backtests.series import Floats

BURN_IN = 250


@dataclass(frozen=True)
class Paths:
    """Losses, with their true conditional mean and standard deviation."""

    losses: Floats
    mean: Floats
    sigma: Floats


@dataclass(frozen=True)
class Garch:
    """AR(1)-GARCH(1,1): L = ar·L₋₁ + σz, with σ² = omega + alpha·(σz)₋₁² + beta·σ₋₁²."""

    omega: float = 0.01
    alpha: float = 0.1
    beta: float = 0.85
    ar: float = 0.0
    on_losses: bool = False  # volatility reacts to L₋₁ instead of (σz)₋₁, as in Bayer and Dimitriadis's (3.2)

    def paths(self, shocks: Floats) -> Paths:
        """The first `BURN_IN` days of `shocks` are used up in forgetting the start."""
        z = np.ascontiguousarray(shocks.T)
        mean, sigma = np.zeros_like(z), np.empty_like(z)
        sigma[0] = np.sqrt(self.omega / (1 - self.alpha - self.beta))
        for day in range(1, len(z)):
            surprise = sigma[day - 1] * z[day - 1]
            mean[day] = self.ar * (mean[day - 1] + surprise)
            news = surprise + self.on_losses * mean[day - 1]
            sigma[day] = np.sqrt(
                self.omega + self.alpha * news**2 + self.beta * sigma[day - 1] ** 2
            )
        return Paths(
            *(
                np.ascontiguousarray(part[BURN_IN:].T)
                for part in (mean + sigma * z, mean, sigma)
            )
        )


def correlated_normals(
    rng: np.random.Generator, groups: int, members: int, days: int, rho: float
) -> Floats:
    """Shape (groups × members, days), correlated `rho` within a group. With `Garch` this is CCC-GARCH."""
    common, own = (
        rng.standard_normal((groups, 1, days)),
        rng.standard_normal((groups, members, days)),
    )
    return np.asarray(np.sqrt(rho) * common + np.sqrt(1 - rho) * own).reshape(-1, days)


def vt_arma(
    rng: np.random.Generator, desks: int, days: int, ar: float = 0.95, ma: float = -0.85
) -> Floats:
    """Uniform U for which Φ⁻¹(|2U − 1|) is Gaussian ARMA(1,1), as in Gordy and McNeil's section S.D.

    Any quantile function turns U into losses with that margin and with clustered volatility.
    """
    noise = rng.standard_normal((BURN_IN + days, desks))
    arma = np.zeros_like(noise)
    for day in range(1, len(noise)):
        arma[day] = ar * arma[day - 1] + noise[day] + ma * noise[day - 1]
    size = special.ndtr(
        arma[BURN_IN:].T / np.sqrt((1 + 2 * ar * ma + ma**2) / (1 - ar**2))
    )
    return np.asarray((1 + rng.choice([-1, 1], size.shape) * size) / 2)
