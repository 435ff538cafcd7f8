"""Findings on what a rulebook's own way of counting leaves out."""

from collections.abc import Iterator

from backtests.series import Flags
from tailwatch.days.fields import PNLS
from tailwatch.findings.drafts import DraftFinding
from tailwatch.rulebooks import YEAR
from tailwatch.schemas.verdicts import Attribution, Regulatory
from tailwatch.verdicts.attribution import figures
from tailwatch.verdicts.windows import Window


def regulatory_findings(
    window: Window, result: Regulatory, every_day: Flags
) -> Iterator[DraftFinding]:
    """Yield the findings on a regulatory window.

    `every_day` flags all the days that the verdict's findings are on, which may reach
    further back than this window.
    """
    yield from _actual_pnl_alone(window, every_day)
    yield from _uncounted_losses(window, result, every_day)
    if result.attribution:
        yield from _untested_attribution(window, result.attribution, every_day)


def _actual_pnl_alone(window: Window, every_day: Flags) -> Iterator[DraftFinding]:
    """Yield a doubt if actual P&L is counted where the rulebook asks for another."""
    is_counted_alone = window.table.counted_pnls == ["actual"]
    if window.rulebook.asks_for_hypothetical_pnl and is_counted_alone:
        message = (
            f"Only actual P&L is counted, but {window.inputs.rulebook} tests a P&L "
            "without intraday trading, fees and reserves, which can hide losses"
        )
        remedy = "Send hypothetical P&L for these days."
        yield DraftFinding(
            "actual_pnl_alone", every_day, message, remedy=remedy, hides=True
        )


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
