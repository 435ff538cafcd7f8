"""Processes that generate losses."""

from dataclasses import dataclass

import numpy as np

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

    def paths(self, shocks: Floats) -> Paths:
        """The first `BURN_IN` days of `shocks` are used up in forgetting the start."""
        z = np.ascontiguousarray(shocks.T)
        mean, sigma = np.zeros_like(z), np.empty_like(z)
        sigma[0] = np.sqrt(self.omega / (1 - self.alpha - self.beta))
        for day in range(1, len(z)):
            surprise = sigma[day - 1] * z[day - 1]
            mean[day] = self.ar * (mean[day - 1] + surprise)
            sigma[day] = np.sqrt(self.omega + self.alpha * surprise**2 + self.beta * sigma[day - 1] ** 2)
        return Paths(*(np.ascontiguousarray(part[BURN_IN:].T) for part in (mean + sigma * z, mean, sigma)))
