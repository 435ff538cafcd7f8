"""P&L attribution: Regulation (EU) 2022/2059, Articles 7 to 9.

Both measures can land exactly on a threshold, so they are compared in whole numbers.
"""

from fractions import Fraction

import numpy as np

from backtests.result import Light
from backtests.series import Floats, present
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
    """Return the attribution test on these days, with its zone.

    It has a zone only on the rules' 250 days. On any others it is grey, and its
    figures are still given.
    """
    test = figures(days)
    if test.light == "grey":
        return test
    if len(days) != YEAR or test.days < FEWEST_PAIRS:
        reason = (
            f"A zone needs a window of {YEAR} days, {FEWEST_PAIRS} of them with both "
            f"P&Ls; there are {test.days}."
        )
        return test.model_copy(update={"light": "grey", "reason": reason})
    return test.model_copy(update={"zone": test.light})


def figures(days: Days) -> Attribution:
    """Return Spearman's correlation, the KS distance and their light, with no zone."""
    hypothetical, theoretical = _paired_pnls(days)
    pairs = len(hypothetical)
    if pairs < MIN_DAYS:
        reason = f"It needs {MIN_DAYS} days with both P&Ls."
        return Attribution(light="grey", days=pairs, reason=reason)
    ks = _ks_distance(hypothetical, theoretical)

    hypothetical_ranks = centred_ranks(hypothetical)
    theoretical_ranks = centred_ranks(theoretical)
    covariance = int(hypothetical_ranks @ theoretical_ranks)
    hypothetical_variance = int(hypothetical_ranks @ hypothetical_ranks)
    theoretical_variance = int(theoretical_ranks @ theoretical_ranks)
    variances = hypothetical_variance * theoretical_variance
    if not variances:
        light: Light = "grey"
        if ks > KS_RED_ABOVE:
            light = "red"
        reason = "One P&L is constant, so there is no rank correlation."
        return Attribution(light=light, days=pairs, ks=float(ks), reason=reason)

    signed_square = Fraction(covariance * abs(covariance), variances)
    return Attribution(
        light=light_of(signed_square, ks),
        days=pairs,
        spearman=covariance / variances**0.5,
        ks=float(ks),
    )


def light_of(signed_square: Fraction, ks: Fraction) -> Light:
    """Return the light for a rank correlation and a KS distance.

    The correlation comes as its square with its sign, which is an exact fraction.
    """
    if signed_square < SPEARMAN_RED_BELOW**2 or ks > KS_RED_ABOVE:
        return "red"
    if signed_square > SPEARMAN_GREEN_ABOVE**2 and ks < KS_GREEN_BELOW:
        return "green"
    return "amber"


def _paired_pnls(days: Days) -> tuple[Floats, Floats]:
    """Return hypothetical and risk-theoretical P&L on the days that have both."""
    hypothetical = days.column("pnl")
    theoretical = days.column("theoretical_pnl")
    has_both = present(hypothetical, theoretical)
    return hypothetical[has_both], theoretical[has_both]


def _ks_distance(first: Floats, second: Floats) -> Fraction:
    """Return the Kolmogorov-Smirnov distance of two samples of the same size."""
    points = np.concatenate([first, second])
    first_counts = np.sort(first).searchsorted(points, "right")
    second_counts = np.sort(second).searchsorted(points, "right")
    widest_gap = int(np.abs(first_counts - second_counts).max())
    return Fraction(widest_gap, len(first))
