"""Finding and imputing PITs that are at odds with the loss and the VaR of their day (supplement S.E)."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy import special

from backtests.catalogue import Question, method
from backtests.parameters import Level, flag, number
from backtests.result import NotApplicable, Outcome
from backtests.series import Flags, Floats, Series, present
from backtests.spectral.kernels import SOURCE

TOLERANCE = 1e-5
MIN_DAYS = 20
# Where the curve fits perfectly, rounding in the bank's file must not count as evidence.
MIN_DEVIATION = 1e-4

Clean = Annotated[
    bool,
    flag("Treat spurious PITs as missing, as the paper does; needs P&L and VaR at 99%"),
]


@dataclass(frozen=True)
class Suspects:
    spurious: Flags
    imputed: Floats  # NaN on days without P&L and a positive VaR
    n: int
    mu: float
    sigma: float


def _fit_curve(z: Floats, pit: Floats) -> Floats:
    """Least squares for pit ≈ Φ(c₀ + c₁z), by damped Gauss-Newton steps."""
    design = np.stack([np.ones_like(z), z])

    def misfit(c: Floats) -> float:
        return float(np.sum((pit - special.ndtr(c @ design)) ** 2))

    c = np.array([0.0, 1.0])
    loss = misfit(c)
    for _ in range(100):
        index = c @ design
        slopes = design * np.exp(-(index**2) / 2) / np.sqrt(2 * np.pi)
        step = np.linalg.solve(
            slopes @ slopes.T + 1e-9 * np.eye(2), slopes @ (pit - special.ndtr(index))
        )
        while np.abs(step).max() > 1e-8 and (trial := misfit(c + step)) >= loss:
            step /= 2
        if np.abs(step).max() <= 1e-8:
            break
        c, loss = c + step, trial
    return c


def find_suspects(
    series: Series, level: float = 0.99, tolerance: float = TOLERANCE
) -> Suspects:
    return series.remember(
        "suspects", (level, tolerance), lambda: _suspects(series, level, tolerance)
    )


def _suspects(series: Series, level: float, tolerance: float) -> Suspects:
    pit, pnl, var = series.need_pit(), series.need_pnl(), series.need_var(level)
    z = special.ndtri(level) * -pnl / np.where(var > 0, var, np.nan)  # (S.3)
    z = np.clip(z, -1e6, 1e6)
    used = present(z, pit)
    if used.sum() < MIN_DAYS:
        raise NotApplicable(
            f"needs {MIN_DAYS} days with a PIT, P&L and a positive VaR", int(used.sum())
        )
    intercept, slope = _fit_curve(z[used], pit[used])
    imputed = special.ndtr(intercept + slope * z)
    residual, spurious = pit - imputed, np.zeros(len(pit), dtype=bool)
    for _ in range(
        2
    ):  # steps 2 to 4: the second round fits the spread without the first round's finds
        kept = residual[used & ~spurious]
        variance = min(
            max(np.mean(kept**2) if len(kept) else 0.0, MIN_DEVIATION**2), 0.99
        )
        shape = (1 / variance - 1) / 2
        spurious |= np.abs(residual) > 1 - 2 * special.betaincinv(
            shape, shape, tolerance / 2
        )
    mu, sigma = (-intercept / slope, 1 / slope) if slope else (np.nan, np.nan)
    return Suspects(spurious, imputed, int(used.sum()), mu, sigma)


def cleaned_pits(series: Series, clean: bool) -> tuple[Floats, Floats]:
    """The PITs to test, and those to use as lagged regressors (section 6.3)."""
    pit = series.need_pit()
    if not clean:
        return pit, pit
    suspects = find_suspects(series)
    kept = np.where(suspects.spurious, np.nan, pit)
    if np.isnan(kept).all():
        raise NotApplicable("every PIT is spurious")
    return kept, np.where(np.isnan(kept), suspects.imputed, kept)


def observed_pits(series: Series, clean: bool = False) -> Floats:
    """The PITs that are present, as a batch of one."""
    pit, _ = cleaned_pits(series, clean)
    return pit[None, ~np.isnan(pit)]


@method(
    "Spurious PITs",
    Question.DATA,
    inputs="PITs, P&L and VaR",
    hypothesis="None: this is a screen of the data, and has no p-value.",
    source=SOURCE,
)
def spurious_pit(
    series: Series,
    level: Level = 0.99,
    tolerance: Annotated[
        float, number("The share of sound PITs that may be flagged", 0, 0.5)
    ] = TOLERANCE,
) -> Outcome:
    """Lists the PITs that do not fit the day's loss as a share of its VaR.

    The statistic is their number; `details.days` holds their positions, counted from 0.
    """
    found = find_suspects(series, level, tolerance)
    details = {
        "days": np.flatnonzero(found.spurious),
        "reported": series.need_pit()[found.spurious],
        "imputed": found.imputed[found.spurious],
        "mu": found.mu,
        "sigma": found.sigma,
    }
    return Outcome(found.n, float(found.spurious.sum()), details=details)
