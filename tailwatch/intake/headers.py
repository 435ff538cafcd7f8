"""What a portfolio remembers of its files' headers: units, ignored columns, doubts."""

from dataclasses import replace
from datetime import date

from tailwatch.days.portfolio import UNDECLARED_PITS, UNREAD, PortfolioState
from tailwatch.days.units import Units
from tailwatch.intake.validation import Filing, first_row
from tailwatch.problems import shown
from tailwatch.reading.faults import Faults
from tailwatch.reading.records import Part
from tailwatch.remedies import Step

MOST_REMEMBERED = 1024  # columns of each kind


def check_units(
    portfolio: PortfolioState, part: Part, filing: Filing, faults: Faults
) -> None:
    """Add a fault if the header states other units than the earlier files did."""
    earlier = Units.of(portfolio.units)
    if not part.units.contradicts(earlier):
        return
    message = (
        f"The amounts are in {part.units}, and the portfolio's earlier files were in "
        f"{earlier}."
    )
    remedy = (
        f"Send them in {earlier}. If the units have changed for good, first set the "
        "portfolio's `units`."
    )
    faults.add(first_row(filing), None, None, message, remedy)


def check_ignored(portfolio: PortfolioState, part: Part, faults: Faults) -> None:
    """Add a fault for each column that was ignored before and would now be read.

    That happens when a sender forgets the `column` options. A column that the sender
    names as a field is no fault, and an optional one stays ignored.
    """
    ignored = {name.casefold() for name in portfolio.ignored_columns}
    for field, name in part.names.items():
        if name in part.given or field in part.optional:
            continue
        if name.casefold() in ignored:
            step = Step(option="column", values=[f"{name}=ignore"])
            message = (
                f"The portfolio has ignored the column {shown(name)!r}, which would "
                f"now be read as {field}."
            )
            remedy = (
                f"Name it as {field} if that is meant. If not, name the columns as "
                f"before, with {step}."
            )
            faults.add(None, field, None, message, remedy, step)


def remember(
    portfolio: PortfolioState, part: Part, filing: Filing, pit_declared: bool
) -> PortfolioState:
    """Return the portfolio with this header's units, ignored columns and doubts."""
    units = Units.of(portfolio.units) | part.units
    return replace(
        portfolio,
        units=str(units) or None,
        ignored_columns=_ignored_columns(portfolio, part),
        unsettled=_unsettled(portfolio, part, filing, pit_declared=pit_declared),
    )


def _ignored_columns(portfolio: PortfolioState, part: Part) -> list[str]:
    """Return the columns that the sender has ignored, and not named as fields since."""
    named = {name.casefold() for name in part.given}
    still_ignored = [
        name for name in portfolio.ignored_columns if name.casefold() not in named
    ]
    without_repeats = list(dict.fromkeys([*still_ignored, *part.ignored]))
    return without_repeats[-MOST_REMEMBERED:]


def _unsettled(
    portfolio: PortfolioState, part: Part, filing: Filing, *, pit_declared: bool
) -> dict[str, list[str]]:
    """Return the doubts that stand after a filing, each with its first and last date.

    A doubt covers the days that came with it. It ends when one filing sends them all
    again without it.
    """
    first = min(filing)
    last = max(filing)
    raised = [UNREAD + name for name in part.unread]
    settled = {(UNREAD + name).casefold() for name in part.names.values()}
    if any("pit" in record.values for record in filing.values()):
        if pit_declared:
            settled.add(UNDECLARED_PITS)
        else:
            raised.append(UNDECLARED_PITS)

    spans = {}
    for doubt, stored_span in portfolio.unsettled.items():
        since, until = map(date.fromisoformat, stored_span)
        is_sent_again = first <= since and until <= last
        if not (doubt.casefold() in settled and is_sent_again):
            spans[doubt] = (since, until)
    for doubt in raised:
        # Popping moves the doubt to the end, where it is the last to be forgotten.
        since, until = spans.pop(doubt, (first, last))
        spans[doubt] = (min(since, first), max(until, last))
    newest = list(spans.items())[-MOST_REMEMBERED:]
    return {doubt: [str(since), str(until)] for doubt, (since, until) in newest}
