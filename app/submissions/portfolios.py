"""Finds and locks the portfolios that a file names, and registers new ones if asked."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.records.portfolios import add_portfolio, lock_names, locked
from app.storage.tables.banks import Bank
from app.storage.tables.portfolios import Portfolio
from tailwatch.intake.merging import Merger
from tailwatch.intake.similar_names import lookalikes, name_findings
from tailwatch.intake.validation import Filing, check_name, unknown_portfolios
from tailwatch.intake.workload import check_portfolio_work
from tailwatch.problems import TooLarge
from tailwatch.schemas.portfolios import PortfolioSettings
from tailwatch.schemas.submissions import Options

# This is far more than a bank has desks, and far fewer than a column of trade numbers
# would give.
MOST_REGISTERED = 2000
# With more names than this, the bank's whole list of portfolios is read instead.
MOST_LOOKED_UP_BY_NAME = 100
# A statement takes a limited number of parameters.
MOST_LOCKED_AT_ONCE = 10_000

_NUMBERS = select(Portfolio.id, Portfolio.number).where(
    Portfolio.bank == bindparam("bank")
)
_NAMED = _NUMBERS.where(Portfolio.id.in_(bindparam("names", expanding=True)))
_LOCKED = locked(
    select(Portfolio).where(Portfolio.number.in_(bindparam("numbers", expanding=True)))
)
_LOCKED_BY_NAME = locked(
    select(Portfolio).filter_by(bank=bindparam("bank"), id=bindparam("name"))
)


def lock_portfolios(
    session: Session,
    caller: Caller,
    bank: str,
    options: Options,
    filings: Mapping[str, Filing],
    merger: Merger,
) -> tuple[list[Portfolio], set[str]]:
    """Lock and return the file's portfolios, with the names that are new to the bank.

    The new ones are registered if the options ask for that. Otherwise they are added to
    the merger's faults, as is any name that is not valid.
    """
    names = [
        name
        for name, filing in filings.items()
        if check_name(name, filing, merger.faults)
    ]
    if len(names) == 1 and not options.register_new:
        # The usual daily file names one portfolio that has days. One statement does.
        parameters = {"bank": bank, "name": names[0]}
        portfolio = session.scalars(_LOCKED_BY_NAME, parameters).one_or_none()
        if portfolio and portfolio.revision:
            return [portfolio], set()
    numbers = _numbers(session, bank, names)
    to_register = 0
    if options.register_new:
        to_register = len(names) - len(numbers)
    if to_register:
        _check_registering(caller, to_register)
    check_portfolio_work(len(numbers), to_register, merger.limits)
    if to_register:
        lock_names(session, bank)
        numbers = _numbers(session, bank, names)
    new = [name for name in names if name not in numbers]
    if new and not options.register_new:
        unknown_portfolios(
            {name: filings[name] for name in new},
            _lookalikes(session, bank, new),
            merger.faults,
        )
    elif new:
        numbers |= _register(session, caller, bank, new, options, merger)
    portfolios = _lock_in_order(session, sorted(numbers.values()))
    empty = [portfolio.id for portfolio in portfolios if not portfolio.revision]
    if empty:
        merger.reading.notes += name_findings(_lookalikes(session, bank, empty))
    return portfolios, set(new)


def _lock_in_order(session: Session, numbers: list[int]) -> list[Portfolio]:
    """Lock and return the portfolios that have these numbers, which must be sorted."""
    portfolios: list[Portfolio] = []
    for start in range(0, len(numbers), MOST_LOCKED_AT_ONCE):
        batch = numbers[start : start + MOST_LOCKED_AT_ONCE]
        portfolios += session.scalars(_LOCKED, {"numbers": batch})
    return portfolios


def _lookalikes(session: Session, bank: str, names: list[str]) -> dict[str, str]:
    """Return, by name, another portfolio of the bank whose name looks the same."""
    return lookalikes(names, session.connection().scalars(_NUMBERS, {"bank": bank}))


def _numbers(session: Session, bank: str, names: list[str]) -> dict[str, int]:
    """Return the number of each named portfolio that exists, by its name."""
    query = _NUMBERS
    # A daily submission should not have to list a large bank's every portfolio.
    if len(names) <= MOST_LOOKED_UP_BY_NAME:
        query = _NAMED
    rows = session.connection().execute(query, {"bank": bank, "names": names})
    existing = dict(rows.all())
    return {name: existing[name] for name in names if name in existing}


def _check_registering(caller: Caller, count: int) -> None:
    """Raise an error unless the caller may register so many portfolios at once."""
    caller.require(Action.REGISTER)
    if count > MOST_REGISTERED:
        raise TooLarge(
            f"The file names {count:,} new portfolios, "
            f"and one file may register {MOST_REGISTERED:,}."
        )


def _register(
    session: Session,
    caller: Caller,
    bank: str,
    names: list[str],
    options: Options,
    merger: Merger,
) -> dict[str, int]:
    """Register new portfolios, and return their numbers by name.

    They take the conventions that came with the file, and the currency in its header.
    """
    owner = session.get_one(Bank, bank)
    added = []
    for name in names:
        given: dict[str, Any] = dict(options.conventions)
        if options.calendar:
            given["calendar"] = options.calendar
        currency = merger.reading.part(name).units.currency
        if currency:
            given["currency"] = currency
        settings = PortfolioSettings.model_validate(given)
        added.append(add_portfolio(session, caller, owner, name, settings))
    session.flush()
    return {portfolio.id: portfolio.number for portfolio in added}
