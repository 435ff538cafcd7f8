"""Reads a file exactly as the service would read it into empty portfolios, with no database."""

import re

from tailwatch.days.columns import Days
from tailwatch.days.portfolio import PortfolioState
from tailwatch.intake.merging import Merger
from tailwatch.intake.validation import first_row, group_by_portfolio
from tailwatch.reading.files import read_file
from tailwatch.reading.limits import Limits
from tailwatch.reading.records import Faults
from tailwatch.schemas.base import PATTERN_MEANINGS, PORTFOLIO_ID
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.portfolios import PortfolioSettings
from tailwatch.schemas.submissions import HowRead, Options
from tailwatch.verdicts.windows import History, history_of


def read_histories(
    content: bytes, options: Options, conventions: PortfolioSettings, limits: Limits, length: int
) -> tuple[HowRead, list[tuple[History, list[Finding]]]]:
    faults = Faults()
    reading = read_file(content, options, limits, faults)
    merger, merges = Merger(reading, limits, faults), []
    for name, filing in sorted(group_by_portfolio(reading.records, options.portfolio, faults).items()):
        if not re.fullmatch(PORTFOLIO_ID, name):  # the service could have no such portfolio
            message = f"A portfolio's name {PATTERN_MEANINGS[PORTFOLIO_ID]}."
            faults.add(first_row(filing), "portfolio", name, message, "Correct the name.")
        portfolio = PortfolioState(bank="local", id=name, **conventions.model_dump())
        merges.append(merger.merge(portfolio, filing, {}))
    faults.raise_any()
    on_file = reading.findings
    return reading.how, [
        (history_of(m.portfolio.after(m.changed), Days.of(m.changed), length), on_file + m.findings)
        for m in merges
    ]
