"""Reads a file as the service would read it into empty portfolios, with no database."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from tailwatch.days.clock import today
from tailwatch.days.portfolio import PortfolioState
from tailwatch.intake.merging import Merge, Merger
from tailwatch.intake.similar_names import lookalikes, name_findings
from tailwatch.intake.validation import Filing, check_name, group_by_portfolio
from tailwatch.intake.workload import check_workload
from tailwatch.proposing.guessing import guessed
from tailwatch.proposing.offers import offer_for_unread, offering
from tailwatch.proposing.trials import Sending
from tailwatch.reading.faults import Faults
from tailwatch.reading.files import read_file
from tailwatch.reading.limits import Limits
from tailwatch.reading.records import Reading
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.portfolios import PortfolioSettings, state_of
from tailwatch.schemas.submissions import HowRead, Options
from tailwatch.verdicts.record import PortfolioRecord

# Each portfolio's record, with the findings on it and on its file.
Records = list[tuple[PortfolioRecord, list[Finding]]]


def read_records(
    content: bytes,
    options: Options,
    settings: PortfolioSettings,
    limits: Limits,
    guess: bool = False,
) -> tuple[HowRead, Records]:
    """Return how the file was read, and each portfolio's record with its findings."""
    faults = Faults()
    with opened(content, options, settings, limits, faults, guess) as reading:
        filings = group_by_portfolio(reading.records, options.portfolio, faults)
        return reading.how, records_of(reading, filings, settings, limits, faults)


@contextmanager
def opened(
    content: bytes,
    options: Options,
    settings: PortfolioSettings,
    limits: Limits,
    faults: Faults,
    guess: bool,
) -> Iterator[Reading]:
    """Give a file's reading to a block, and add a proposal to any refusal of it.

    With `guess`, the file is read as that proposal says.
    """
    sending = Sending(
        content,
        options,
        limits,
        portfolio_of=lambda name: _empty_portfolio(name, settings),
        # A calendar would drop the rows whose made-up dates are its holidays.
        may_lack_dates=settings.calendar is None,
    )
    notes: list[Finding] = []
    if guess:
        options, notes = guessed(sending)
        sending = replace(sending, options=options)
    with offering(sending, faults):
        reading = read_file(content, options, limits, faults)
        reading.notes += notes
        offer_for_unread(sending, reading, faults)
        yield reading


def records_of(
    reading: Reading,
    filings: dict[str, Filing],
    settings: PortfolioSettings,
    limits: Limits,
    faults: Faults,
) -> Records:
    """Return the record that each filing makes, or raise all the faults so far."""
    merger = Merger(reading, limits, faults)
    pairs = [
        (_empty_portfolio(name, settings), filings[name]) for name in sorted(filings)
    ]
    check_workload(pairs, limits)
    merges = []
    for portfolio, filing in pairs:
        check_name(portfolio.id, filing, faults)
        merges.append(merger.merge(portfolio, filing, {}))
    faults.raise_any()
    file_findings = reading.findings + name_findings(lookalikes(filings, filings))
    return [(_record(merge), file_findings + merge.findings) for merge in merges]


def _empty_portfolio(name: str, settings: PortfolioSettings) -> PortfolioState:
    """Return a portfolio with these settings and no days, as if just registered."""
    pit_declared = "pit_orientation" in settings.model_fields_set
    identity = {"bank": "local", "id": name, "pit_declared": pit_declared}
    return state_of(identity | settings.as_stored())


def _record(merge: Merge) -> PortfolioRecord:
    """Return the record of a portfolio that holds only what this file gave it."""
    return PortfolioRecord(
        portfolio=merge.portfolio,
        values=merge.changed,
        today=today(),
        first_file_end=merge.portfolio.last_date,
    )
