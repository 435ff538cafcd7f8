"""Reads a file exactly as the service would read it into empty portfolios, with no database."""

from tailwatch.days.columns import Days
from tailwatch.days.portfolio import PortfolioState
from tailwatch.intake.merging import Merger
from tailwatch.intake.slips import lookalikes, name_findings
from tailwatch.intake.validation import check_name, group_by_portfolio
from tailwatch.intake.workload import check_workload
from tailwatch.reading.faults import Faults
from tailwatch.reading.files import read_file
from tailwatch.reading.limits import Limits
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.portfolios import PortfolioSettings
from tailwatch.schemas.submissions import HowRead, Options
from tailwatch.verdicts.windows import History, history_of


def read_histories(
    content: bytes,
    options: Options,
    settings: PortfolioSettings,
    limits: Limits,
    length: int,
) -> tuple[HowRead, list[tuple[History, list[Finding]]]]:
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
            PortfolioState(bank="local", id=name, pit_declared=declared, **values),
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
    return reading.how, [
        (history_of(m.portfolio, Days.of(m.changed), length), on_file + m.findings)
        for m in merges
    ]
