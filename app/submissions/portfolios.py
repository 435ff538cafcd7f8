"""Finds and locks the portfolios that a file names, and registers the new ones if the sender asks."""

from collections.abc import Mapping

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.records.portfolios import add_portfolio, lock_names, locked
from app.storage.tables.banks import Bank
from app.storage.tables.portfolios import Portfolio
from tailwatch.intake.merging import Merger
from tailwatch.intake.similar_names import lookalikes, name_findings
from tailwatch.intake.validation import Filing, check_name, unknown_portfolios
from tailwatch.problems import TooLarge
from tailwatch.schemas.portfolios import PortfolioSettings
from tailwatch.schemas.submissions import Options

# Far more than a bank has desks, and far fewer than a column of trade numbers would give.
MOST_REGISTERED = 2000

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
    """With the names of those that it registered."""
    names = [
        name
        for name, filing in filings.items()
        if check_name(name, filing, merger.faults)
    ]
    if (
        len(names) == 1 and not options.register_new
    ):  # the usual day's file, in one statement
        usual = session.scalars(_LOCKED_BY_NAME, {"bank": bank, "name": names[0]}).all()
        if usual and usual[0].revision:
            return list(usual), set()
    numbers = _numbers(session, bank, names)
    if options.register_new and len(numbers) < len(names):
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
    ordered, portfolios = sorted(numbers.values()), list[Portfolio]()
    for start in range(
        0, len(ordered), 10_000
    ):  # a statement takes a limited number of parameters
        portfolios += session.scalars(
            _LOCKED, {"numbers": ordered[start : start + 10_000]}
        )
    if empty := [portfolio.id for portfolio in portfolios if not portfolio.revision]:
        merger.reading.notes += name_findings(_lookalikes(session, bank, empty))
    return portfolios, set(new)


def _lookalikes(session: Session, bank: str, names: list[str]) -> dict[str, str]:
    return lookalikes(names, session.connection().scalars(_NUMBERS, {"bank": bank}))


def _numbers(session: Session, bank: str, names: list[str]) -> dict[str, int]:
    # A daily submission should not have to list a large bank's every portfolio.
    query = _NAMED if len(names) <= 100 else _NUMBERS
    found = dict(
        session.connection().execute(query, {"bank": bank, "names": names}).all()
    )
    return {name: found[name] for name in names if name in found}


def _register(
    session: Session,
    caller: Caller,
    bank: str,
    names: list[str],
    options: Options,
    merger: Merger,
) -> dict[str, int]:
    """They take the conventions that came with the file, and the currency in its header."""
    caller.require(Action.REGISTER)
    if len(names) > MOST_REGISTERED:
        raise TooLarge(
            f"The file names {len(names):,} new portfolios, and one file may register {MOST_REGISTERED:,}."
        )
    added, owner = [], session.get_one(Bank, bank)
    for name in names:
        currency = merger.reading.part(name).units.currency
        given = {"calendar": options.calendar, "currency": currency}
        settings = options.conventions | {
            field: value for field, value in given.items() if value
        }
        added.append(
            add_portfolio(
                session, caller, owner, name, PortfolioSettings.model_validate(settings)
            )
        )
    session.flush()
    return {portfolio.id: portfolio.number for portfolio in added}
