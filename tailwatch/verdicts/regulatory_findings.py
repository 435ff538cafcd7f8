"""Findings on what a rulebook's own way of counting leaves out."""

from collections.abc import Iterator
from fractions import Fraction

from backtests.series import Flags
from tailwatch.days.fields import PNLS
from tailwatch.findings.drafts import DraftFinding
from tailwatch.rulebooks import YEAR
from tailwatch.schemas.verdicts import Attribution, Regulatory
from tailwatch.verdicts.attribution import figures, light_of, spearman_by_lowest_ranks
from tailwatch.verdicts.windows import Window


def regulatory_findings(
    window: Window, result: Regulatory, every_day: Flags
) -> Iterator[DraftFinding]:
    """Yield the findings on a regulatory window.

    `every_day` flags all the days that the verdict's findings are on, which may reach
    further back than this window.
    """
    yield from _uncounted_losses(window, result, every_day)
    if result.attribution:
        yield from _untested_attribution(window, result.attribution, every_day)
        yield from _tied_ranks(window, result.attribution, every_day)


def _uncounted_losses(
    window: Window, result: Regulatory, every_day: Flags
) -> Iterator[DraftFinding]:
    """Yield a doubt if the P&L that the rulebook leaves out shows more trouble.

    That is so where it passed VaR on a day that the counted P&L lacks, or where it
    would not be green while the counted one is.
    """
    table = window.table
    if len(table.counted_pnls) != 1:
        return
    (counted,) = table.counted_pnls
    (other,) = PNLS.keys() - {counted}
    statuses = table.statuses[other, 0.99]
    losses = statuses.is_loss & ~statuses.ruled_out
    left_out = losses & ~table.statuses[counted, 0.99].has_figures
    amber_from = result.amber_from
    if left_out.any():
        dates = table.dates(left_out)
        message = (
            f"{other.title()} P&L passed VaR on days that are left out "
            f"for want of {counted} P&L"
        )
    elif amber_from and losses.sum() >= amber_from > (result.exceptions or 0):
        dates = table.dates(losses)
        message = (
            f"{other.title()} P&L, which {result.rulebook} does not count here, "
            "would not be green"
        )
    else:
        return
    yield DraftFinding("uncounted_losses", every_day, message, hides=True, dates=dates)


def _untested_attribution(
    window: Window, test: Attribution, every_day: Flags
) -> Iterator[DraftFinding]:
    """Yield a doubt if attribution lacks days for a zone, and looks bad on the rest."""
    if test.zone or test.monitored or window.length != YEAR:
        return
    light = figures(window.days[window.table.is_business_day]).light
    if light in ("amber", "red"):
        message = (
            "Attribution has no zone, for want of days, "
            f"and on the {test.days} that were sent it is {light}"
        )
        yield DraftFinding("attribution_untested", every_day, message, hides=True)


def _tied_ranks(
    window: Window, test: Attribution, every_day: Flags
) -> Iterator[DraftFinding]:
    """Yield a finding if the other rule for tied ranks would give another zone."""
    if not (test.zone and window.rulebook.splits_middle_zone):
        return
    rho = spearman_by_lowest_ranks(window.days[window.table.is_business_day])
    if rho is None:
        return
    ks = Fraction(round((test.ks or 0) * test.days), test.days)
    light = light_of(Fraction(rho * abs(rho)), ks)
    if light != test.light:
        zone: str = light
        if light == "amber":
            zone = "the middle zone"
        message = (
            "With tied P&Ls at their lowest rank, not their mean one, "
            f"attribution would be {zone}, with Spearman {rho:.4f}"
        )
        yield DraftFinding("tied_ranks", every_day, message)
