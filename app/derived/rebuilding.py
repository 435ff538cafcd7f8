"""Makes every derived row again from nothing, to check the tables or to repair them."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.derived.rows import derive
from app.derived.sources import load_sources
from app.derived.storing import Difference, differences, stored_rows, write
from app.derived.verdict_columns import update_current, wrong_columns
from app.records.decisions import unfollowed_notices
from app.records.loading import load_record
from app.records.portfolios import locked
from app.storage.database import Database
from app.storage.tables.portfolios import Portfolio
from tailwatch.problems import shown


@dataclass
class Verification:
    """What a comparison of the derived tables with a rebuild found."""

    checked: int = 0
    waiting: int = 0  # portfolios that have yet to follow a decision, and are left out
    differences: list[str] = field(default_factory=list)


def verify_derived(database: Database) -> Verification:
    """Compare each portfolio's derived rows with a rebuild, and change nothing."""
    result = Verification()
    for number in _all_portfolios(database):
        with database.snapshot() as session:
            portfolio = session.get_one(Portfolio, number)
            if unfollowed_notices(session, portfolio):
                result.waiting += 1
                continue
            result.checked += 1
            result.differences += rebuild_portfolio(session, portfolio, repair=False)
    return result


def rebuild_derived(database: Database) -> list[str]:
    """Repair each portfolio in a transaction of its own. Return what was wrong.

    One that has yet to follow a decision is left to that, which announces what is new.
    """
    found = []
    for number in _all_portfolios(database):
        with database.write() as session:
            query = locked(select(Portfolio).filter_by(number=number))
            portfolio = session.scalars(query).one()
            if not unfollowed_notices(session, portfolio):
                found += rebuild_portfolio(session, portfolio)
    return found


def rebuild_portfolio(
    session: Session, portfolio: Portfolio, *, repair: bool = True
) -> list[str]:
    """Return each difference in words, and write the right rows if asked to.

    The rows are made as of the day on which they were last refreshed, and no event is
    recorded. What has fallen due since is announced when the service next follows it.
    """
    record = load_record(session, portfolio, today=portfolio.followed_on)
    right = derive(load_sources(session, portfolio, record))
    words = []
    for period, columns in wrong_columns(session, portfolio, right.corrected_periods):
        words.append(f"the listed verdict for {period} has wrong {', '.join(columns)}")
        if repair:
            update_current(session, portfolio, period, columns)
    if words and repair:  # the multiplier in force is read from those columns
        right = derive(load_sources(session, portfolio, record))
    found = list(differences(stored_rows(session, portfolio), right))
    words += map(_in_words, found)
    if repair:
        write(session, portfolio, found)
    name = shown(f"{portfolio.bank}/{portfolio.id}", 200)
    return [f"{name}: {each}" for each in words]


def _in_words(difference: Difference) -> str:
    """Return a phrase that names a wrong row and says what is wrong with it."""
    key = " ".join(map(str, difference.key.values()))
    row = f"the row {key}".strip() + f" of {difference.table.__tablename__}"
    stored = difference.stored
    right = difference.right
    if stored is None:
        return f"{row} is lacking"
    if right is None:
        return f"{row} should not be there"
    wrong = [name for name in right if stored[name] != right[name]]
    return f"{row} has wrong {', '.join(wrong)}"


def _all_portfolios(database: Database) -> Iterator[int]:
    """Yield the number of every portfolio, with no transaction left open."""
    with database.read() as session:
        query = select(Portfolio.number).order_by(Portfolio.number)
        numbers = session.scalars(query).all()
    yield from numbers
