"""Reads a file exactly as the service would read it into empty portfolios, with no database."""

from tailwatch.days.clock import today
from tailwatch.intake.merging import Merge, Merger
from tailwatch.intake.similar_names import lookalikes, name_findings
from tailwatch.intake.validation import check_name, group_by_portfolio
from tailwatch.intake.workload import check_workload
from tailwatch.reading.faults import Faults
from tailwatch.reading.files import read_file
from tailwatch.reading.limits import Limits
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.portfolios import PortfolioSettings, state_of
from tailwatch.schemas.submissions import HowRead, Options
from tailwatch.verdicts.record import PortfolioRecord


def read_records(
    content: bytes, options: Options, settings: PortfolioSettings, limits: Limits
) -> tuple[HowRead, list[tuple[PortfolioRecord, list[Finding]]]]:
    """Return how the file was read, and each portfolio's record with its findings."""
    faults = Faults()
    reading = read_file(content, options, limits, faults)
    merger, merges = Merger(reading, limits, faults), []
    declared = "pit_orientation" in settings.model_fields_set
    filings, values = (
        group_by_portfolio(reading.records, options.portfolio, faults),
        settings.as_stored(),
    )
    pairs = [
        (
            state_of({"bank": "local", "id": name, "pit_declared": declared, **values}),
            filings[name],
        )
        for name in sorted(filings)
    ]
    check_workload(pairs, limits)
    for portfolio, filing in pairs:
        check_name(portfolio.id, filing, faults)
        merges.append(merger.merge(portfolio, filing, {}))
    faults.raise_any()
    on_file = reading.findings + name_findings(lookalikes(filings, filings))
    return reading.how, [(_record(merge), on_file + merge.findings) for merge in merges]


def _record(merge: Merge) -> PortfolioRecord:
    return PortfolioRecord(
        portfolio=merge.portfolio,
        values=merge.changed,
        today=today(),
        first_file_end=merge.portfolio.last_date,
    )
