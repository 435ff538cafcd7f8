"""Finding a bank or a portfolio that the caller may see, and adding a portfolio."""

from collections.abc import Collection, Sequence
from datetime import date

from sqlalchemy import ColumnElement, Select, or_, select
from sqlalchemy.orm import Session

from app.access import Action, Caller, no_such_bank
from app.records.events import record_event
from app.storage.database import lock
from app.storage.tables.banks import Bank
from app.storage.tables.portfolios import Portfolio
from tailwatch.problems import Forbidden, Invalid, NotFound
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.portfolios import PortfolioSettings

SUPERVISORS_ALONE = {
    "opened",
    "closed",
    "series",
    "due_within",
    "explain_from",
    "rulebooks",
    "discretions",
    "starts_eligible",
}
# A bank's key may choose these for a new portfolio, unless its supervisor has set a default.
BINDING_DEFAULTS = {"rulebook", "calendar"}


def find_bank(session: Session, caller: Caller, bank_id: str) -> Bank:
    caller.require_sight(bank_id)
    bank = session.get(Bank, bank_id)
    if bank is None:
        raise no_such_bank(bank_id)
    return bank


def visible_banks(session: Session, caller: Caller) -> Sequence[Bank]:
    return session.scalars(
        select(Bank).where(caller.visible(Bank.id)).order_by(Bank.name, Bank.id)
    ).all()


def named(search: str) -> list[ColumnElement[bool]]:
    """Each word is in the id or name of the portfolio or of its bank, or in its business line."""
    names = Portfolio.id, Portfolio.name, Portfolio.business_line, Portfolio.bank
    return [
        or_(
            *(name.icontains(word, autoescape=True) for name in names),
            Portfolio.bank.in_(
                select(Bank.id).where(Bank.name.icontains(word, autoescape=True))
            ),
        )
        for word in search.split()[:8]
    ]


def locked(query: Select[Portfolio]) -> Select[Portfolio]:
    """Lock the rows in one fixed order, so that two writers cannot wait for each other."""
    return query.order_by(Portfolio.number).with_for_update(key_share=True)


def find_portfolio(
    session: Session, caller: Caller, bank: str, name: str, *, lock: bool = False
) -> Portfolio:
    caller.require_sight(bank)
    query = select(Portfolio).where(Portfolio.bank == bank, Portfolio.id == name)
    portfolio = session.scalar(locked(query) if lock else query)
    if portfolio is None:
        find_bank(session, caller, bank)
        raise NotFound(
            f"The bank {bank!r} has no portfolio {name!r}. A PUT to its address registers it."
        )
    return portfolio


def add_portfolio(
    session: Session, caller: Caller, bank: Bank, name: str, settings: PortfolioSettings
) -> Portfolio:
    """With the bank's defaults for whatever `settings` leaves unsaid. The caller holds `lock_names`."""
    given, usual = (
        settings.as_stored(only_given=True),
        PortfolioSettings(**bank.defaults).as_stored(),
    )
    reserved = SUPERVISORS_ALONE | (bank.defaults.keys() & BINDING_DEFAULTS)
    reserved |= {"rulebook"} if bank.defaults.get("rulebooks") else set()
    check_reserved(
        caller,
        {field for field in reserved & given.keys() if given[field] != usual[field]},
    )
    values, declared = usual | given, "pit_orientation" in given | bank.defaults
    check_life(values["opened"], values["closed"])
    session.add(
        portfolio := Portfolio(bank=bank.id, id=name, pit_declared=declared, **values)
    )
    record_event(
        session, EventKind.PORTFOLIO_REGISTERED, caller, bank.id, name, **values
    )
    return portfolio


def check_reserved(caller: Caller, fields: Collection[str]) -> None:
    if fields and not caller.may(Action.SUPERVISE):
        raise Forbidden(
            f"Only a supervisor can change a portfolio's {' or '.join(sorted(fields))}."
        )


def check_life(opened: date | None, closed: date | None) -> None:
    if opened and closed and closed < opened:
        raise Invalid(
            f"A portfolio cannot close on {closed}, before it opened on {opened}."
        )


def lock_names(session: Session, bank: str) -> None:
    """Take this before any portfolio's own lock."""
    lock(session, f"portfolios of {bank}")
