"""Findings on what a rulebook's own way of counting leaves out."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from tailwatch.days.fields import PNLS
from tailwatch.findings.signs import Sign
from tailwatch.schemas.verdicts import Regulatory
from tailwatch.verdicts.attribution import figures, light_of, spearman_by_lowest_ranks
from tailwatch.verdicts.counting import counted_pnls, incomplete_days, standing_days
from tailwatch.verdicts.rulebooks import RULEBOOKS, YEAR
from tailwatch.verdicts.windows import Window


def remarks(window: Window, result: Regulatory, rows: int) -> Iterator[Sign]:
    """`rows` is the number of days that the findings are on, which may reach further back than the window."""
    days, counted, every = window.days, counted_pnls(window), np.ones(rows, dtype=bool)
    for other in PNLS.keys() - counted if counted else ():
        losses = (-days.column(PNLS[other]) > days.column("var_99")) & standing_days(
            window, other
        )
        left_out = losses & incomplete_days(window, counted[0], 0.99)
        if left_out.any():
            message = f"{other.title()} P&L passed VaR on days that are left out for want of {counted[0]} P&L"
            yield Sign(
                "uncounted_losses",
                every,
                message,
                hides=True,
                dates=days.dates[left_out].tolist(),
            )
        elif result.amber_from and losses.sum() >= result.amber_from > (
            result.exceptions or 0
        ):
            message = f"{other.title()} P&L, which {result.rulebook} does not count here, would not be green"
            yield Sign(
                "uncounted_losses",
                every,
                message,
                hides=True,
                dates=days.dates[losses].tolist(),
            )
    test = result.attribution
    if (
        test
        and not test.zone
        and not test.monitored
        and len(days) == YEAR
        and (light := figures(days).light) in ("amber", "red")
    ):
        message = f"Attribution has no zone, for want of days, and on the {test.days} that were sent it is {light}"
        yield Sign("attribution_untested", every, message, hides=True)
    if dates := window.inputs.attribution_amended if result.eligibility else ():
        message = "Risk-theoretical P&L was restated or withdrawn, which may have changed the desk's eligibility"
        yield Sign(
            "attribution_amended",
            every,
            message,
            "A supervisor acknowledges that.",
            hides=True,
            dates=dates,
        )
    if test and test.zone and RULEBOOKS[result.rulebook].splits_middle_zone:
        rho, ks = (
            spearman_by_lowest_ranks(days),
            Fraction(round((test.ks or 0) * test.days), test.days),
        )
        if (
            rho is not None
            and (light := light_of(Fraction(rho * abs(rho)), ks)) != test.light
        ):
            zone = "the middle zone" if light == "amber" else light
            message = f"With tied P&Ls at their lowest rank, not their mean one, attribution would be {zone}"
            yield Sign("tied_ranks", every, f"{message}, with Spearman {rho:.4f}")
