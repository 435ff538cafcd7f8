"""Processes that generate losses."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from backtests.series import Floats

BURN_IN = 250  # days that are simulated and dropped, to forget the start


@dataclass(frozen=True)
class Paths:
    """Losses, with their true conditional mean and standard deviation."""

    losses: Floats
    mean: Floats
    sigma: Floats


@dataclass(frozen=True)
class Garch:
    """An AR(1)-GARCH(1,1) process.

    The loss is L = ar·L₋₁ + σz, where z is the day's shock and
    σ² = omega + alpha·(σz)₋₁² + beta·σ₋₁².
    """

    omega: float = 0.01
    alpha: float = 0.1
    beta: float = 0.85
    ar: float = 0.0
    # Volatility reacts to L₋₁ instead of (σz)₋₁, as in Bayer and Dimitriadis's (3.2).
    on_losses: bool = False

    def paths(self, shocks: Floats) -> Paths:
        """Return the paths that the shocks drive, less the first `BURN_IN` days."""
        # With days as the first axis, each step works on contiguous memory.
        z = np.ascontiguousarray(shocks.T)
        mean = np.zeros_like(z)
        sigma = np.empty_like(z)
        sigma[0] = np.sqrt(self.omega / (1 - self.alpha - self.beta))
        for day in range(1, len(z)):
            surprise = sigma[day - 1] * z[day - 1]
            mean[day] = self.ar * (mean[day - 1] + surprise)
            news = surprise
            if self.on_losses:
                news = surprise + mean[day - 1]
            sigma[day] = np.sqrt(
                self.omega + self.alpha * news**2 + self.beta * sigma[day - 1] ** 2
            )

        def by_desk(values: Floats) -> Floats:
            return np.ascontiguousarray(values[BURN_IN:].T)

        return Paths(by_desk(mean + sigma * z), by_desk(mean), by_desk(sigma))


def correlated_normals(
    rng: np.random.Generator, groups: int, members: int, days: int, rho: float
) -> Floats:
    """Return standard normal shocks with correlation `rho` within each group.

    The shape is (groups × members, days). With `Garch` they give CCC-GARCH.
    """
    common = rng.standard_normal((groups, 1, days))
    own = rng.standard_normal((groups, members, days))
    return np.asarray(np.sqrt(rho) * common + np.sqrt(1 - rho) * own).reshape(-1, days)


def vt_arma(
    rng: np.random.Generator, desks: int, days: int, ar: float = 0.95, ma: float = -0.85
) -> Floats:
    """Return uniforms U for which Φ⁻¹(|2U − 1|) is Gaussian ARMA(1,1).

    This is the process of Gordy and McNeil's section S.D. Any quantile function turns U
    into losses with that margin and with clustered volatility.
    """
    noise = rng.standard_normal((BURN_IN + days, desks))
    arma = np.zeros_like(noise)
    for day in range(1, len(noise)):
        arma[day] = ar * arma[day - 1] + noise[day] + ma * noise[day - 1]
    variance = (1 + 2 * ar * ma + ma**2) / (1 - ar**2)
    size = special.ndtr(arma[BURN_IN:].T / np.sqrt(variance))
    return np.asarray((1 + rng.choice([-1, 1], size.shape) * size) / 2)
