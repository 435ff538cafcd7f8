"""Finds and imputes PITs that are at odds with the loss and the VaR of their day.

The procedure is that of the paper's supplement S.E.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy import special

from backtests.catalogue import Question, method
from backtests.parameters import Level, flag, number
from backtests.result import NotApplicable, Outcome
from backtests.series import Flags, Floats, Series, present
from backtests.spectral.kernels import SOURCE

# The share of sound PITs that may be flagged.
TOLERANCE = 1e-5
MIN_DAYS = 20
# Where the curve fits perfectly, rounding in the bank's file must not count as
# evidence. So the residuals' standard deviation is taken to be at least this.
MIN_DEVIATION = 1e-4

_MAX_STEPS = 100
_SMALLEST_STEP = 1e-8

Clean = Annotated[
    bool,
    flag("Treat spurious PITs as missing, as the paper does; needs P&L and VaR at 99%"),
]


@dataclass(frozen=True)
class Suspects:
    """The days whose PIT is spurious, and the PIT that each day's loss implies.

    `imputed` is Φ((z − mu) / sigma), where z is the loss as a share of VaR, times
    Φ⁻¹(level). It is NaN on days without P&L and a positive VaR. The curve was fitted
    on `n` days.
    """

    spurious: Flags
    imputed: Floats
    n: int
    mu: float
    sigma: float


def _fit_curve(z: Floats, pit: Floats) -> Floats:
    """Return the c₀ and c₁ that fit pit ≈ Φ(c₀ + c₁z) by least squares.

    The search takes Gauss-Newton steps, and halves each until it lowers the misfit.
    """
    design = np.stack([np.ones_like(z), z])

    def misfit_at(c: Floats) -> float:
        return float(np.sum((pit - special.ndtr(c @ design)) ** 2))

    c = np.array([0.0, 1.0])
    misfit = misfit_at(c)
    for _ in range(_MAX_STEPS):
        index = c @ design
        slopes = design * np.exp(-(index**2) / 2) / np.sqrt(2 * np.pi)
        # The small ridge keeps the system solvable where the curve is flat.
        curvature = slopes @ slopes.T + 1e-9 * np.eye(2)
        step = np.linalg.solve(curvature, slopes @ (pit - special.ndtr(index)))
        while np.abs(step).max() > _SMALLEST_STEP:
            trial_misfit = misfit_at(c + step)
            if trial_misfit >= misfit:
                step /= 2
            else:
                break
        if np.abs(step).max() <= _SMALLEST_STEP:
            break
        c = c + step
        misfit = trial_misfit
    return c


def _outliers(residual: Floats, used: Flags, tolerance: float) -> Flags:
    """Return the days whose residual is too large to be sound (steps 2 to 4).

    Sound residuals are taken to have a symmetric beta distribution on [−1, 1], with the
    variance of those on the `used` days. The bound cuts `tolerance` off its two tails.
    A second round fits the variance without the outliers of the first.
    """
    outliers = np.zeros(len(residual), dtype=bool)
    for _ in range(2):
        kept = residual[used & ~outliers]
        mean_square = 0.0
        if len(kept):
            mean_square = float(np.mean(kept**2))
        # The shape is positive only for a variance below 1.
        variance = min(max(mean_square, MIN_DEVIATION**2), 0.99)
        shape = (1 / variance - 1) / 2
        bound = 1 - 2 * special.betaincinv(shape, shape, tolerance / 2)
        outliers |= np.abs(residual) > bound
    return outliers


def find_suspects(
    series: Series, level: float = 0.99, tolerance: float = TOLERANCE
) -> Suspects:
    """Return the PITs that do not fit the day's loss and its VaR at `level`.

    The series remembers the answer, so that several tests can share it.
    """
    return series.remember(
        "suspects", (level, tolerance), lambda: _suspects(series, level, tolerance)
    )


def _suspects(series: Series, level: float, tolerance: float) -> Suspects:
    """Fit the PITs to the losses as a share of VaR, and return those far off."""
    pit = series.need_pit()
    pnl = series.need_pnl()
    var = series.need_var(level)
    # This is (S.3): the loss's normal score, if the forecast were normal with mean 0.
    z = special.ndtri(level) * -pnl / np.where(var > 0, var, np.nan)
    z = np.clip(z, -1e6, 1e6)
    used = present(z, pit)
    n = int(used.sum())
    if n < MIN_DAYS:
        raise NotApplicable(
            f"needs {MIN_DAYS} days with a PIT, P&L and a positive VaR", n
        )
    intercept, slope = _fit_curve(z[used], pit[used])
    imputed = special.ndtr(intercept + slope * z)
    spurious = _outliers(pit - imputed, used, tolerance)
    if slope == 0:
        return Suspects(spurious, imputed, n, mu=np.nan, sigma=np.nan)
    return Suspects(spurious, imputed, n, mu=-intercept / slope, sigma=1 / slope)


def cleaned_pits(series: Series, clean: bool) -> tuple[Floats, Floats]:
    """Return the PITs to test, and those to use as lagged regressors (section 6.3).

    With `clean`, spurious PITs are missing from the first array. In the second, the
    imputed value stands in for every PIT that is spurious or missing.
    """
    pit = series.need_pit()
    if not clean:
        return pit, pit
    suspects = find_suspects(series)
    kept = np.where(suspects.spurious, np.nan, pit)
    if np.isnan(kept).all():
        raise NotApplicable("every PIT is spurious")
    return kept, np.where(np.isnan(kept), suspects.imputed, kept)


def observed_pits(series: Series, clean: bool = False) -> Floats:
    """Return the PITs that are present, as a batch of one: (1, observed days)."""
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

    The statistic is their number. `details.days` holds their positions, counted from 0.
    """
    suspects = find_suspects(series, level, tolerance)
    details = {
        "days": np.flatnonzero(suspects.spurious),
        "reported": series.need_pit()[suspects.spurious],
        "imputed": suspects.imputed[suspects.spurious],
        "mu": suspects.mu,
        "sigma": suspects.sigma,
    }
    return Outcome(suspects.n, float(suspects.spurious.sum()), details=details)
