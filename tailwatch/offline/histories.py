"""Reads a file exactly as the service would read it into empty portfolios, with no database."""

from tailwatch.days.columns import Days
from tailwatch.days.portfolio import PortfolioState
from tailwatch.intake.merging import Merger
from tailwatch.intake.validation import check_name, group_by_portfolio
from tailwatch.reading.faults import Faults
from tailwatch.reading.files import read_file
from tailwatch.reading.limits import Limits
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.portfolios import PortfolioSettings
from tailwatch.schemas.submissions import HowRead, Options
from tailwatch.verdicts.windows import History, history_of


def read_histories(
    content: bytes, options: Options, settings: PortfolioSettings, limits: Limits, length: int
) -> tuple[HowRead, list[tuple[History, list[Finding]]]]:
    faults = Faults()
    reading = read_file(content, options, limits, faults)
    merger, merges = Merger(reading, limits, faults), []
    declared = "pit_orientation" in settings.model_fields_set
    for name, filing in sorted(group_by_portfolio(reading.records, options.portfolio, faults).items()):
        check_name(name, filing, faults)
        portfolio = PortfolioState(bank="local", id=name, pit_declared=declared, **settings.model_dump())
        merges.append(merger.merge(portfolio, filing, {}))
    faults.raise_any()
    on_file = reading.findings
    return reading.how, [
        (history_of(m.portfolio, Days.of(m.changed), length), on_file + m.findings) for m in merges
    ]
