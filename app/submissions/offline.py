"""Reads a file exactly as the service would read it into empty portfolios, with no database."""

from app.observations.days import Days
from app.portfolios.models import Portfolio
from app.portfolios.schemas import PortfolioSettings
from app.settings import Settings
from app.submissions.merging import merge
from app.submissions.reading.files import read_file
from app.submissions.reading.records import Faults
from app.submissions.schemas import Options
from app.submissions.validation import check_levels, check_row_count, group_by_portfolio
from app.verdicts.windows import History, history_of


def read_histories(
    content: bytes, options: Options, conventions: PortfolioSettings, settings: Settings, length: int
) -> list[History]:
    faults = Faults()
    records = read_file(content, faults)
    check_row_count(len(records), settings)
    merges = []
    for name, filing in group_by_portfolio(records, options.portfolio, faults).items():
        portfolio = Portfolio(
            bank="local", id=name, revision=0, first_reported={}, **conventions.model_dump()
        )
        check_levels(name, set().union(*(row.values for row in filing.values())), settings, faults)
        merges.append(merge(portfolio, filing, {}, faults, Faults()))
    faults.raise_any()
    for each in merges:
        each.advance()
    return [history_of(each.portfolio, Days.of(each.changed), length) for each in merges]
