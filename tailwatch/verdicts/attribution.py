"""P&L attribution: Regulation (EU) 2022/2059, Articles 7 to 9.

Both measures can land exactly on a threshold, so they are compared in whole numbers.
"""

from fractions import Fraction

import numpy as np

from backtests.result import Light
from backtests.series import present
from tailwatch.days.columns import Days
from tailwatch.days.ranks import centred_ranks
from tailwatch.rulebooks import (
    FEWEST_PAIRS,
    KS_GREEN_BELOW,
    KS_RED_ABOVE,
    MIN_DAYS,
    SPEARMAN_GREEN_ABOVE,
    SPEARMAN_RED_BELOW,
    YEAR,
)
from tailwatch.schemas.verdicts import Attribution


def attribution(days: Days) -> Attribution:
    """It has a zone only on the rules' 250 days. On others its figures are still given."""
    found = figures(days)
    if found.light == "grey":
        return found
    if len(days) != YEAR or found.days < FEWEST_PAIRS:
        reason = (
            f"A zone needs a window of {YEAR} days, {FEWEST_PAIRS} of them with both P&Ls; there are "
            f"{found.days}."
        )
        return found.model_copy(update={"light": "grey", "reason": reason})
    return found.model_copy(update={"zone": found.light})


def spearman_by_lowest_ranks(days: Days) -> float | None:
    """Under the other rule for ties: N tied values each take their lowest rank, plus 1/N.

    None with no tie.
    """
    both, ranks = present(days.column("pnl"), days.column("theoretical_pnl")), []
    for name in ("pnl", "theoretical_pnl"):
        values = days.column(name)[both]
        below, up_to = (
            np.sort(values).searchsorted(values, side) for side in ("left", "right")
        )
        ranks.append(1 + below + np.where(up_to - below > 1, 1 / (up_to - below), 0))
    has_ties = any(len(np.unique(each)) < len(each) for each in ranks)
    return (
        float(np.asarray(np.corrcoef(ranks))[0, 1])
        if has_ties and np.ptp(ranks, axis=1).all()
        else None
    )


def light_of(signed_square: Fraction, ks: Fraction) -> Light:
    if signed_square < SPEARMAN_RED_BELOW**2 or ks > KS_RED_ABOVE:
        return "red"
    return (
        "green"
        if signed_square > SPEARMAN_GREEN_ABOVE**2 and ks < KS_GREEN_BELOW
        else "amber"
    )


def figures(days: Days) -> Attribution:
    both = present(days.column("pnl"), days.column("theoretical_pnl"))
    hypothetical, theoretical = (
        days.column("pnl")[both],
        days.column("theoretical_pnl")[both],
    )
    n = len(hypothetical)
    if n < MIN_DAYS:
        return Attribution(
            light="grey", days=n, reason=f"It needs {MIN_DAYS} days with both P&Ls."
        )
    points = np.concatenate([hypothetical, theoretical])
    first, second = (
        np.searchsorted(np.sort(pnl), points, "right")
        for pnl in (hypothetical, theoretical)
    )
    ks = Fraction(int(np.abs(first - second).max()), n)

    a, b = centred_ranks(hypothetical), centred_ranks(theoretical)
    covariance, variances = int(a @ b), int(a @ a) * int(b @ b)
    if not variances:
        reason = "One P&L is constant, so there is no rank correlation."
        return Attribution(
            light="red" if ks > KS_RED_ABOVE else "grey",
            days=n,
            ks=float(ks),
            reason=reason,
        )
    light = light_of(Fraction(covariance * abs(covariance), variances), ks)
    return Attribution(
        light=light, days=n, spearman=covariance / variances**0.5, ks=float(ks)
    )
