"""What a portfolio remembers of its files' headers: their units, and the doubts that they left."""

from dataclasses import replace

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
    if part.units.contradicts(earlier := Units.of(portfolio.units)):
        faults.add(
            first_row(filing),
            None,
            None,
            f"The amounts are in {part.units}, and the portfolio's earlier files were in {earlier}.",
            f"Send them in {earlier}. If the units have changed for good, first set the portfolio's `units`.",
        )


def check_ignored(portfolio: PortfolioState, part: Part, faults: Faults) -> None:
    """A file that forgets its `column` options must not have an ignored column read by its name."""
    ignored = {name.casefold() for name in portfolio.ignored_columns}
    for field, name in part.names.items():
        if name.casefold() in ignored and name not in part.given:
            step = Step(option="column", values=[f"{name}=ignore"])
            message = f"The portfolio has ignored the column {shown(name)!r}, which would now be read as {field}."
            remedy = f"Name it as {field} if that is meant. If not, name the columns as before, with {step}."
            faults.add(None, field, None, message, remedy, step)


def remember(
    portfolio: PortfolioState, part: Part, filing: Filing, pit_declared: bool
) -> PortfolioState:
    """A doubt covers the days that came with it, and ends when they have all been sent again without it."""
    first, last = str(min(filing)), str(max(filing))
    raised = [UNREAD + name for name in part.unread]
    settled = {(UNREAD + name).casefold() for name in part.names.values()}
    if any("pit" in record.values for record in filing.values()):
        settled |= {UNDECLARED_PITS} if pit_declared else set()
        raised += [UNDECLARED_PITS] * (not pit_declared)
    unsettled = {
        doubt: [since, until]
        for doubt, (since, until) in portfolio.unsettled.items()
        if not (doubt.casefold() in settled and first <= since and until <= last)
    }
    for doubt in raised:
        since, until = unsettled.pop(doubt, (first, last))
        unsettled[doubt] = [min(since, first), max(until, last)]
    read = {name.casefold() for name in part.given}
    still_ignored = [
        name for name in portfolio.ignored_columns if name.casefold() not in read
    ]
    return replace(
        portfolio,
        units=str(Units.of(portfolio.units) | part.units) or None,
        ignored_columns=list(dict.fromkeys([*still_ignored, *part.ignored]))[
            -MOST_REMEMBERED:
        ],
        unsettled=dict(list(unsettled.items())[-MOST_REMEMBERED:]),
    )
