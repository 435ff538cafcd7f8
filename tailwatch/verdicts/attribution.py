"""P&L attribution: Regulation (EU) 2022/2059, Articles 7 to 9.

Both measures can land exactly on a threshold, so they are compared in whole numbers.
"""

from fractions import Fraction

import numpy as np

from backtests.result import Light
from backtests.series import present
from tailwatch.days.columns import Days
from tailwatch.days.ranks import centred_ranks
from tailwatch.schemas.verdicts import Attribution
from tailwatch.verdicts.rulebooks import (
    KS_GREEN_BELOW,
    KS_RED_ABOVE,
    MIN_DAYS,
    SPEARMAN_GREEN_ABOVE,
    SPEARMAN_RED_BELOW,
)


def attribution(days: Days) -> Attribution:
    both = present(days.column("pnl"), days.column("theoretical_pnl"))
    hypothetical, theoretical = days.column("pnl")[both], days.column("theoretical_pnl")[both]
    n = len(hypothetical)
    if n < MIN_DAYS:
        return Attribution(light="grey", days=n, reason=f"It needs {MIN_DAYS} days with both P&Ls.")
    points = np.concatenate([hypothetical, theoretical])
    first, second = (np.searchsorted(np.sort(pnl), points, "right") for pnl in (hypothetical, theoretical))
    ks = Fraction(int(np.abs(first - second).max()), n)

    a, b = centred_ranks(hypothetical), centred_ranks(theoretical)
    covariance, variances = int(a @ b), int(a @ a) * int(b @ b)
    if not variances:
        reason = "One P&L is constant, so there is no rank correlation."
        return Attribution(light="red" if ks > KS_RED_ABOVE else "grey", days=n, ks=float(ks), reason=reason)
    signed_square = Fraction(covariance * abs(covariance), variances)
    light: Light = "amber"
    if signed_square < SPEARMAN_RED_BELOW**2 or ks > KS_RED_ABOVE:
        light = "red"
    elif signed_square > SPEARMAN_GREEN_ABOVE**2 and ks < KS_GREEN_BELOW:
        light = "green"
    return Attribution(light=light, days=n, spearman=covariance / variances**0.5, ks=float(ks))
