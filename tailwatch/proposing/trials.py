"""Reads a file under some settings, to see whether it would be taken."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from tailwatch.days.portfolio import PortfolioState
from tailwatch.intake.merging import Merger
from tailwatch.intake.validation import check_name, group_by_portfolio
from tailwatch.intake.workload import check_workload
from tailwatch.problems import Invalid, Problem, TooLarge
from tailwatch.proposals import Setting
from tailwatch.reading.exhibits import Exhibit
from tailwatch.reading.faults import Faults
from tailwatch.reading.files import read_file
from tailwatch.reading.limits import Limits
from tailwatch.schemas.submissions import Options

# It lets a file with no dates be read. Only `tailwatch check` has such an option.
ROWS_IN_ORDER = Setting(option="guess", value="true")
REGISTER = Setting(option="register", value="true")


@dataclass(frozen=True)
class Sending:
    """A file, and all that bears on how it is read."""

    content: bytes
    options: Options
    limits: Limits
    # Gives a portfolio's settings by its name, or those that a new one would have.
    portfolio_of: Callable[[str], PortfolioState]
    # Says whether a portfolio would have to be registered.
    is_unregistered: Callable[[str], bool] = lambda name: False
    may_lack_dates: bool = False


@dataclass(frozen=True)
class Trial:
    """How far one reading got."""

    # Each gives one of the tables that were reached.
    exhibits: Sequence[Callable[[], Exhibit]]
    refusal: Problem | None = None
    portfolios: Sequence[str] = ()


def with_settings(options: Options, settings: Sequence[Setting]) -> Options:
    """Return the options with these settings added, or put in place of their own."""
    changes: dict[str, Any] = {"column": list(options.column)}
    for setting in settings:
        if setting == ROWS_IN_ORDER:
            options = options.with_rows_in_order()
        elif setting == REGISTER:
            changes["register_new"] = True
        elif setting.option == "column":
            changes["column"].append(setting.value)
        else:
            changes[setting.option] = setting.value
    return options.model_copy(update=changes)


def try_reading(sending: Sending, settings: Sequence[Setting] = ()) -> Trial:
    """Put the file through every check that does not need stored days."""
    options = with_settings(sending.options, settings)
    limits = sending.limits
    faults = Faults()
    try:
        reading = read_file(sending.content, options, limits, faults)
        default = options.portfolio or "file"
        filings = group_by_portfolio(reading.records, default, faults)
        pairs = [
            (sending.portfolio_of(name), filing)
            for name, filing in filings.items()
            if check_name(name, filing, faults)
        ]
        check_workload(pairs, limits)
        merger = Merger(reading, limits, faults)
        for portfolio, filing in pairs:
            merger.merge(portfolio, filing, {})
        faults.raise_any()
    except (Invalid, TooLarge) as refusal:
        # The traceback would keep every row in memory.
        return Trial(faults.exhibits, refusal.with_traceback(None))
    return Trial(faults.exhibits, portfolios=list(filings))
