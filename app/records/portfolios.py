"""Finding a bank or a portfolio that the caller may see, and adding a portfolio."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Any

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

# The settings that only a supervisor may choose.
SUPERVISORS_ALONE = {
    "opened",
    "closed",
    "series",
    "due_within",
    "explain_from",
    "explain_within",
    "rulebooks",
    "discretions",
    "kept_in_model",
    "starts_eligible",
}
# A bank may choose these for a new portfolio, unless its supervisor has set a default.
BINDING_DEFAULTS = {"rulebook", "calendar"}
# All the settings that decide what is counted, and what follows from the count.
LEGAL_SETTINGS = SUPERVISORS_ALONE | BINDING_DEFAULTS | {"level", "challenger_of"}
MOST_SEARCH_WORDS = 8


def find_bank(session: Session, caller: Caller, bank_id: str) -> Bank:
    """Return a bank that the caller may see, or raise `NotFound`."""
    caller.require_sight(bank_id)
    bank = session.get(Bank, bank_id)
    if bank is None:
        raise no_such_bank(bank_id)
    return bank


def visible_banks(session: Session, caller: Caller) -> Sequence[Bank]:
    """Return the banks that the caller may see, by name."""
    return session.scalars(
        select(Bank).where(caller.visible(Bank.id)).order_by(Bank.name, Bank.id)
    ).all()


def named(search: str) -> list[ColumnElement[bool]]:
    """Return the SQL conditions for the portfolios that match a search.

    Each word must be in the id or name of the portfolio or of its bank, or in its
    business line.
    """
    columns = [Portfolio.id, Portfolio.name, Portfolio.business_line, Portfolio.bank]
    conditions = []
    for word in search.split()[:MOST_SEARCH_WORDS]:
        in_columns = [column.icontains(word, autoescape=True) for column in columns]
        banks = select(Bank.id).where(Bank.name.icontains(word, autoescape=True))
        conditions.append(or_(*in_columns, Portfolio.bank.in_(banks)))
    return conditions


def locked(query: Select[Portfolio]) -> Select[Portfolio]:
    """Return the query, made to lock the portfolios that it reads.

    They are locked in one fixed order, so that two writers cannot wait for each other.
    """
    return query.order_by(Portfolio.number).with_for_update(key_share=True)


def find_portfolio(
    session: Session, caller: Caller, bank: str, name: str, *, lock: bool = False
) -> Portfolio:
    """Return a portfolio that the caller may see, or raise `NotFound`.

    With `lock`, its row stays locked until the transaction ends.
    """
    caller.require_sight(bank)
    query = select(Portfolio).where(Portfolio.bank == bank, Portfolio.id == name)
    if lock:
        query = locked(query)
    portfolio = session.scalar(query)
    if portfolio is None:
        find_bank(session, caller, bank)
        raise NotFound(
            f"The bank {bank!r} has no portfolio {name!r}. "
            "A PUT to its address registers it."
        )
    return portfolio


def reserved_choices(bank: Bank, settings: PortfolioSettings) -> set[str]:
    """Return those of a new portfolio's settings that only a supervisor may choose."""
    given = settings.as_stored(only_given=True)
    defaults = PortfolioSettings(**bank.defaults).as_stored()
    chosen = {field for field, value in given.items() if value != defaults[field]}
    reserved = SUPERVISORS_ALONE | (bank.defaults.keys() & BINDING_DEFAULTS)
    if bank.defaults.get("rulebooks"):
        reserved.add("rulebook")
    return chosen & reserved


def first_settings(
    caller: Caller, bank: Bank, settings: PortfolioSettings
) -> dict[str, Any]:
    """Return a new portfolio's settings, with its bank's defaults for those left out.

    Raise an error if the caller may not choose them.
    """
    check_reserved(caller, reserved_choices(bank, settings))
    defaults = PortfolioSettings(**bank.defaults).as_stored()
    values = defaults | settings.as_stored(only_given=True)
    check_life(values["opened"], values["closed"])
    return values


def add_portfolio(
    session: Session, caller: Caller, bank: Bank, name: str, settings: PortfolioSettings
) -> Portfolio:
    """Add a portfolio with its `first_settings`. Take `lock_names` first."""
    values = first_settings(caller, bank, settings)
    given = settings.model_fields_set
    pit_declared = "pit_orientation" in given or "pit_orientation" in bank.defaults
    portfolio = Portfolio(bank=bank.id, id=name, pit_declared=pit_declared, **values)
    session.add(portfolio)
    record_event(
        session, EventKind.PORTFOLIO_REGISTERED, caller, bank.id, name, **values
    )
    return portfolio


def check_reserved(caller: Caller, fields: Collection[str]) -> None:
    """Raise `Forbidden` if anyone but a supervisor changes these reserved settings."""
    if fields and not caller.may(Action.SUPERVISE):
        raise Forbidden(
            f"Only a supervisor can change a portfolio's {' or '.join(sorted(fields))}."
        )


def check_life(opened: date | None, closed: date | None) -> None:
    """Raise `Invalid` if a portfolio would close before it opened."""
    if opened and closed and closed < opened:
        raise Invalid(
            f"A portfolio cannot close on {closed}, before it opened on {opened}."
        )


def lock_names(session: Session, bank: str) -> None:
    """Lock a bank's list of portfolios, so that no name is registered twice.

    Take this before any portfolio's own lock.
    """
    lock(session, f"portfolios of {bank}")
